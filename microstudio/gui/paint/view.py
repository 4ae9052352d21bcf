"""The canvas of the Paint tab: a layer over the result, with its glyphs and pins."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from microstudio.core.fields import angles_of
from microstudio.core.sections import FAMILIES
from microstudio.gui.brush_view import BrushView, outlined
from microstudio.study.field_pictures import coloured
from microstudio.study.painting.brush import Box, Point

_GLYPH_STEP = 30


class PaintView(BrushView):
    def __init__(self) -> None:
        self.values: np.ndarray | None = None  # of the slice that is shown, as [row, column, channel]
        self.pins: list[Point] = []
        self.line: tuple[Point, Point] | None = None
        self._hatch: np.ndarray | None = None
        self._scale, self._limits = "rising", (0.0, 1.0)
        super().__init__("Painting", "Open a micrograph to paint its microstructure.")

    @property
    def plane(self) -> tuple[int, int]:
        """The axis across it and the slice; on a picture, 0 and 0."""
        return (self.axis, self.index) if self.picture is not None and len(self.picture.shape) == 3 else (0, 0)

    def show_values(self, values: np.ndarray | None, scale: str, limits: tuple[float, float]) -> None:
        self.values, self._scale, self._limits = values, scale, limits
        self.overlay = None if values is None else self._coloured(values)
        self.viewport().update()

    def refresh(self, box: Box) -> None:
        if self.overlay is not None and self.values is not None:
            self.overlay[box] = self._coloured(self.values[box])

    def mark_beyond(self, beyond: np.ndarray | None) -> None:
        self._hatch = None
        if beyond is not None and (few := beyond[:: (every := max(beyond.shape) // 513 + 1), ::every]).any():
            few = few.repeat(zoom := max(512 // max(few.shape), 1), 0).repeat(zoom, 1)
            stripes = np.add.outer(*map(np.arange, few.shape)) % 20
            words = np.select([stripes == 0, stripes == 1], [0xFFFFFFFF, 0xFF000000]).astype("<u4") * few
            self._hatch = words[..., None].view(np.uint8)

    def numbers(self, values: np.ndarray) -> np.ndarray:
        """What the colours stand for: of a direction, its angle in this plane."""
        return values[..., 0] if values.shape[-1] == 1 else angles_of(values[..., FAMILIES[self.plane[0]][1:]])

    def value_at(self, point: Point) -> np.ndarray | None:
        if self.values is None or self.section is None:
            return None
        place = np.floor(np.multiply(point, self.values.shape[:2]) / self.section.shape).astype(int)
        is_inside = (place >= 0).all() and (place < self.values.shape[:2]).all()
        return self.values[*place] if is_inside and not np.isnan(self.values[*place, 0]) else None

    def _coloured(self, values: np.ndarray) -> np.ndarray:
        if self._scale == "mask":
            return ((values > 0.5) * coloured(np.zeros(1), "mask", (0, 1)).view(np.uint32)[0]).view(np.uint8)
        return coloured(self.numbers(values), self._scale, self._limits)

    def draw_over(self, painter: QPainter, frame: QRectF) -> None:
        if self.overlay is not None:  # it fades after a stroke, so that the structure shows
            self.draw_pixels(
                painter, frame, self.overlay, min(2.2 * self.opacity, 1) if self.is_drawing else self.opacity
            )
        if self._hatch is not None and self.opacity:
            self.draw_pixels(painter, frame, self._hatch, min(0.2 + self.opacity, 0.8))
        if self.values is not None and self.values.shape[-1] == 3 and self.opacity:
            glyphs = self._glyphs(frame, self.values)
            outlined(painter, lambda: painter.drawLines(glyphs), 1.5)
        if self.line is not None:
            ends = QLineF(*(self.to_screen.map(QPointF(column, row)) for row, column in self.line))
            outlined(painter, lambda: painter.drawLine(ends), 1.6)
        painter.setBrush(QColor("#1d2530"))
        spots = [self.to_screen.map(QPointF(column, row)) for row, column in (*self.pins, *(self.line or ()))]
        outlined(painter, lambda: [painter.drawEllipse(spot, 5, 5) for spot in spots], 1.6)

    def _glyphs(self, frame: QRectF, vectors: np.ndarray) -> list[QLineF]:
        shown = frame.intersected(QRectF(self.viewport().rect()))
        ys, xs = (
            np.arange(start + _GLYPH_STEP / 2, stop - 4, _GLYPH_STEP)
            for start, stop in ((shown.top(), shown.bottom()), (shown.left(), shown.right()))
        )
        rows = ((ys - frame.top()) / frame.height() * vectors.shape[0]).astype(int)
        columns = ((xs - frame.left()) / frame.width() * vectors.shape[1]).astype(int)
        halves = 0.3 * _GLYPH_STEP * vectors[np.ix_(rows, columns)][..., FAMILIES[self.plane[0]][1:]]
        return [
            QLineF(xs[j] - halves[i, j, 1], ys[i] - halves[i, j, 0], xs[j] + halves[i, j, 1], ys[i] + halves[i, j, 0])
            for i, j in np.argwhere(~np.isnan(halves[..., 0]))
        ]
