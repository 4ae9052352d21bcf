"""A design, with its supports, loads and directions of stress drawn over it."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from microstudio.core.fields import vectors_of
from microstudio.core.heatmap import Heatmap
from microstudio.core.sections import FAMILIES
from microstudio.design.design import Design
from microstudio.design.loading import LoadCase, Place, nodes_at
from microstudio.gui.brush_view import BrushView, outlined

_SUPPORT, _LOAD, _STRESS = QColor("#009e73"), QColor("#d55e00"), QColor("#f0b429")
_RAMP = np.linspace((240, 242, 245), (22, 50, 92), 256).astype(np.uint8)
_ARROW, _WEDGE, _APART = 40, 11, 18  # on the screen


class DesignView(BrushView):
    marked = Signal(tuple)  # a `Place`

    def __init__(self) -> None:
        self.case = LoadCase((1, 1))
        self.is_through = True  # whether a mark in a volume runs through all slices
        self._vectors: np.ndarray | None = None
        self._corners: list[tuple[float, float]] = []
        super().__init__("Design")
        self.set_tool(True, 0)
        self.pressed.connect(lambda at: setattr(self, "_corners", [at, at]))
        self.dragged.connect(lambda at: setattr(self, "_corners", [self._corners[0], at]))
        self.released.connect(self._mark)

    def show_design(self, case: LoadCase, design: Design | None, volume: float) -> None:
        self.case, self._vectors = case, None
        if design is not None:
            along = vectors_of(design.direction)[..., 1:] if len(case.shape) == 2 else design.direction[..., ::-1]
            self._vectors = along * (design.density > 0.1)[..., None]
        density = volume * case.open_cells(case.shape) if design is None else design.density
        self.show_picture(Heatmap(density, "grey", levels=(0, 1), ramp=_RAMP))

    def fit(self) -> None:
        """With room for the arrows."""
        if self.section is not None:
            height, width = self.section.shape
            zoom = min((self.box.width() - 2.6 * _ARROW) / width, (self.box.height() - 2.6 * _ARROW) / height)
            self.set_zoom(max(zoom, 1e-3), QPointF(width / 2, height / 2))
            self._fitting = True

    @property
    def _axes(self) -> list[int]:
        """Of the array, down the view's rows and along them."""
        return [0, 1] if len(self.case.shape) == 2 else list(FAMILIES[self.axis][1:])

    def _marked_place(self) -> Place:
        shape = self.case.shape
        spans = [(0.0, 1.0)] * len(shape)
        for axis, ends in zip(self._axes, np.transpose(self._corners), strict=True):
            low, high = (np.sort(ends.round().clip(0, shape[axis])) / shape[axis]).round(4).tolist()
            spans[axis] = low, high
        if len(shape) == 3 and not self.is_through:
            share = round((self.index + (2 * self.index >= shape[self.axis] + 1)) / shape[self.axis], 4)
            spans[self.axis] = share, share
        return tuple(spans[::-1])

    def _mark(self, end: tuple[float, float]) -> None:
        self._corners[1] = end
        place, self._corners = self._marked_place(), []
        self.marked.emit(place)

    def _area(self, place: Place) -> QRectF:
        rows, columns = (nodes_at(place, self.case.shape)[axis] for axis in self._axes)
        corners = QPointF(columns.start, rows.start), QPointF(columns.stop - 1, rows.stop - 1)
        return QRectF(*(self.to_screen.map(corner) for corner in corners))

    def _is_in_slice(self, place: Place) -> bool:
        across = nodes_at(place, self.case.shape)[self.axis if len(self.case.shape) == 3 else 0]
        return len(self.case.shape) == 2 or across.start - 1 <= self.index < across.stop

    def draw_over(self, painter: QPainter, frame: QRectF) -> None:
        painter.setPen(QColor("gray"))
        painter.drawRect(frame)
        self._draw_stress(painter)
        for place in filter(self._is_in_slice, self.case.holes):
            painter.fillRect(self._area(place), QBrush(QColor("gray"), Qt.BrushStyle.BDiagPattern))
        for place, held in self.case.supports:
            painter.setOpacity(1 if self._is_in_slice(place) else 0.35)
            self._draw_support(painter, frame, self._area(place), held)
        for place, force in self.case.loads:
            painter.setOpacity(1 if self._is_in_slice(place) else 0.35)
            along = np.array((*force, 0)[: len(self.case.shape)])[::-1]
            self._draw_load(painter, self._area(place), along[self._axes] / (np.linalg.norm(along) or 1))
        painter.setOpacity(1)
        if self._corners:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            outlined(painter, lambda: painter.drawRect(self._area(self._marked_place()).adjusted(-2, -2, 2, 2)))

    def _draw_stress(self, painter: QPainter) -> None:
        if (vectors := self._vectors) is None:
            return
        vectors = vectors if vectors.ndim == 3 else vectors.take(self.index, self.axis)[..., self._axes]
        every, scale = max(round(_APART / self.zoom), 1), self.to_screen
        painter.setPen(QPen(_STRESS, 1.5))
        for row in range(every // 2, len(vectors), every):
            for column in range(every // 2, vectors.shape[1], every):
                centre, half = QPointF(column + 0.5, row + 0.5), QPointF(*vectors[row, column, ::-1]) * 0.4 * every
                painter.drawLine(scale.map(QLineF(centre - half, centre + half)))

    def _draw_support(self, painter: QPainter, frame: QRectF, area: QRectF, held: str) -> None:
        """A wedge for each axis that it holds, on the side of the nearer edge."""
        painter.setPen(QPen(_SUPPORT, 3))
        painter.setBrush(_SUPPORT)
        painter.drawRect(area)
        painter.setPen(QPen(QColor("white"), 0.8))
        away = area.center() - frame.center()
        steps = QPointF(0, np.copysign(_WEDGE, away.y())), QPointF(np.copysign(_WEDGE, away.x()), 0)
        for axis, step in zip(self._axes, steps, strict=True):
            side = step.transposed() * 0.55
            for tip in _points_over(area) if "zyx"[-len(self.case.shape) :][axis] in held else ():
                painter.drawPolygon([tip, tip + step + side, tip + step - side])

    def _draw_load(self, painter: QPainter, area: QRectF, along: np.ndarray) -> None:
        painter.setPen(QPen(_LOAD, 2.5))
        painter.setBrush(_LOAD)
        step, side = QPointF(along[1], along[0]), QPointF(-along[0], along[1])
        for tail in _points_over(area):
            tip = tail + step * _ARROW
            painter.drawEllipse(tail, 2.5, 2.5)
            painter.drawLine(tail, tip)
            painter.drawPolygon([tip, tip - step * 9 + side * 4, tip - step * 9 - side * 4])


def _points_over(area: QRectF) -> list[QPointF]:
    xs, ys = (
        np.linspace(low, high, min(int((high - low) / _APART / 1.5) + 1 + (high > low), 20))
        for low, high in ((area.left(), area.right()), (area.top(), area.bottom()))
    )
    return [QPointF(x, y) for x in xs for y in ys]
