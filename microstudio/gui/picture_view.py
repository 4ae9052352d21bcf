"""A picture to zoom and pan, with a scale bar and the value under the cursor."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPixmap, QResizeEvent

from microstudio.core.colours import length_text, levels_of, render, scale_bar_length
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.heatmap import Heatmap
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie, frame_of
from microstudio.core.sections import FAMILIES, as_shown, section_of
from microstudio.core.target import Target
from microstudio.gui import theme
from microstudio.gui.colouring import draw_keys

_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}


class PictureView(pg.GraphicsView):
    zoomed = Signal(float)
    pointed = Signal(str)
    sliced = Signal()  # it shows another picture, plane or slice

    def __init__(self, name: str, hint: str = "") -> None:
        # What it was given, and of a movie the frame that it shows; anything else is its own frame.
        self.whole: Microstructure | None = None
        self.picture: Microstructure | None = None
        self._frame = 0
        self._heatmap: Microstructure | None = None
        # The picture itself, or of a volume the slice at `index` across `axis`.
        self.section: Microstructure | None = None
        self.axis = self.index = 0
        self._fitting = True
        self._hint = hint
        self.levels = (0.0, 255.0)
        self.colouring = Colouring()
        self.keyed: Microstructure | None = None  # whose IPF key it shows
        self._drawn: tuple[slice, slice, int] | None = None
        super().__init__()
        self.setAccessibleName(name)
        self.setAcceptDrops(False)
        self.setMinimumSize(160, 140)
        # The scale bar stays put while the picture moves under it.
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self.box.disableAutoRange()
        self.setCentralItem(self.box)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._image)
        self.box.sigRangeChanged.connect(self._draw_visible_part)
        self.box.sigRangeChangedManually.connect(self._moved_by_hand)
        self.restyle()

    def restyle(self) -> None:
        self.setBackground(theme.current().canvas)

    def show_picture(self, picture: Microstructure | None, levels: tuple[float, float] | None = None) -> None:
        """The view stays as it is for a picture of the same size."""
        if picture is self.whole:
            return
        is_alike = picture is not None and self.picture is not None and picture.still.shape == self.picture.shape
        self._heatmap = None
        self.whole, self.picture = picture, picture and frame_of(picture, self._frame)
        if picture is not None:
            self.levels = levels or levels_of(picture)
        self.show_slice(self.axis, self.index if is_alike else None)

    def show_frame(self, index: int) -> None:
        before, self._frame = self._frame, index
        if isinstance(self.whole, Movie) and index != before:
            self.picture, self._heatmap = frame_of(self.whole, index), None
            self.show_slice(self.axis, self.index)

    @property
    def shown(self) -> Microstructure | None:
        return self._heatmap or self.picture

    def show_heatmap(self, heatmap: Microstructure | None) -> None:
        """In the picture's place, until that changes."""
        if heatmap is not self._heatmap:
            self._heatmap = heatmap
            self.show_slice(self.axis, self.index)

    def show_slice(self, axis: int, index: int | None = None) -> None:
        """The middle one, unless `index` is given."""
        picture, old = self.shown, self.section
        if picture is not None and len(picture.shape) == 3:
            self.axis, self.index = axis, picture.shape[axis] // 2 if index is None else index
            picture = section_of(picture, self.axis, self.index)
        picture = None if picture is None or isinstance(picture, Target) else as_shown(picture)
        self.section, self._drawn = picture, None
        self._image.setVisible(picture is not None)
        if picture is not None:
            self.box.setAspectLocked(True, self._pixel_aspect)
            self.box.setLimits(minXRange=4, maxXRange=max(40 * max(picture.shape), 20_000))
            if old is None or old.shape != picture.shape:
                self.fit()
            self._draw_visible_part()
        self.viewport().update()
        self.sliced.emit()

    def set_colouring(self, colouring: Colouring) -> None:
        self.colouring, self._drawn = colouring, None
        self._draw_visible_part()
        self.viewport().update()

    def set_hint(self, hint: str) -> None:
        self._hint = hint
        self.viewport().update()

    @property
    def _pixel_aspect(self) -> float:
        spacing = self.section.spacing if self.section else None
        return spacing[-1] / spacing[-2] if spacing else 1.0

    @property
    def zoom(self) -> float:
        """Screen pixels across one pixel of the picture."""
        return self.box.width() / self.box.viewRect().width()

    def set_zoom(self, zoom: float, centre: QPointF | None = None) -> None:
        self._fitting = False
        area = QRectF(0, 0, self.box.width() / zoom, self.box.height() / zoom * self._pixel_aspect)
        area.moveCenter(self.box.viewRect().center() if centre is None else centre)
        self.box.setRange(area, padding=0)

    def zoom_to(self, zoom: float) -> None:
        self.set_zoom(zoom)
        self.zoomed.emit(self.zoom)

    def fit(self) -> None:
        if self.section is None:
            return
        height, width = self.section.shape[-2:]
        zoom = min((self.box.width() - 18) / width, (self.box.height() - 18) / height * self._pixel_aspect)
        # A whole-number zoom draws every pixel the same size, and is worth a little empty room.
        snapped = math.floor(zoom) if math.floor(zoom) > 0.8 * zoom else zoom
        self.set_zoom(max(snapped, 1e-3), QPointF(width / 2, height / 2))
        self._fitting = True
        self.zoomed.emit(self.zoom)

    def _moved_by_hand(self) -> None:
        self._fitting = False
        if self.section is not None:
            self.zoomed.emit(self.zoom)

    def _draw_visible_part(self) -> None:
        """Only as many pixels as the screen shows, so that a picture of any size draws at once."""
        if self.section is None:
            return
        every = max(1, int(1 / max(self.zoom * self.devicePixelRatioF(), 1e-4)))
        is_smooth = self.section.kind != "labels" and self.zoom < 1
        self.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_smooth)
        (left, right), (top, bottom) = self.box.viewRange()
        rows, columns = (
            slice(min(max(int(start) // every * every, 0), length - 1), min(max(int(stop) + 1, 1), length), every)
            for start, stop, length in ((top, bottom, self.section.shape[-2]), (left, right, self.section.shape[-1]))
        )
        enlarged = min(max(int(self.zoom), 1), 12) if self.colouring.boundaries else 1
        if self._drawn != (rows, columns, enlarged):
            self._drawn = (rows, columns, enlarged)
            pixels = render(self.section, (rows, columns), self.levels, self.colouring, enlarged)
            self._image.setImage(pixels, autoLevels=False, levels=None)
            self._image.setRect(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.section is None:
            super().resizeEvent(event)
            return
        zoom = self.zoom
        super().resizeEvent(event)
        if self._fitting:
            self.fit()
        else:
            self.set_zoom(zoom)

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        painter.resetTransform()
        painter.setFont(self.font())
        area = QRectF(self.viewport().rect())
        if self.keyed is not None and self._heatmap is None:
            draw_keys(painter, area, self.keyed, self.colouring)
        if self.section is None:
            painter.setPen(QColor(theme.current().muted))
            painter.drawText(
                area.adjusted(20, 0, -20, 0), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._hint
            )
            return
        per_screen_pixel = (self.section.spacing[-1] if self.section.spacing else 1) / self.zoom
        length = scale_bar_length(min(120, area.width() / 3) * per_screen_pixel)
        text, bar = length_text(length, self.section.unit), length / per_screen_pixel
        plate = QRectF(10, area.bottom() - 40, max(bar, painter.fontMetrics().horizontalAdvance(text)) + 16, 30)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(15, 18, 22, 185))
        painter.drawRoundedRect(plate, 4, 4)
        painter.fillRect(QRectF(plate.center().x() - bar / 2, plate.bottom() - 8, bar, 3), QColor("white"))
        painter.setPen(QColor("white"))
        painter.drawText(plate.adjusted(0, 0, 0, -8), Qt.AlignmentFlag.AlignCenter, text)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        point = self.box.mapSceneToView(self.mapToScene(event.position().toPoint()))
        self.pointed.emit(self._describe(math.floor(point.y()), math.floor(point.x())))

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.fit()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.pointed.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (direction := _ARROWS.get(Qt.Key(event.key()))) and self.section is not None:
            self.set_zoom(self.zoom, self.box.viewRect().center() + QPointF(*direction) * 40 / self.zoom)
        else:
            event.ignore()

    def _describe(self, row: int, column: int) -> str:
        picture = self.section
        if picture is None or not (0 <= row < picture.shape[-2] and 0 <= column < picture.shape[-1]):
            return ""
        down, across = picture.spacing[-2:] if picture.spacing else (1, 1)
        places = {"x": column * across, "y": row * down}
        if self.picture is not None and len(self.picture.shape) == 3:
            depth = self.index * (self.picture.spacing[self.axis] if self.picture.spacing else 1)
            places = dict(
                zip(("zyx"[axis] for axis in FAMILIES[self.axis]), (depth, row * down, column * across), strict=True)
            )
        where = "".join(f"{axis} {places[axis]:.5g} {picture.unit}    " for axis in sorted(places))
        return where + self._value_text(row, column)

    def _value_text(self, row: int, column: int) -> str:
        return value_at(self.section, (row, column)) if self.section else ""


def value_at(picture: Microstructure, place: tuple[int, int]) -> str:
    value = picture.data[place]
    if isinstance(picture, Heatmap):
        return "empty" if np.isnan(value) else f"{value:.4g}"
    name = next((f"{phase.name} " for phase in picture.phases if phase.value == picture.labels[place]), "")
    if not picture.is_polycrystal:
        return f"{name}({', '.join(f'{float(number):.6g}' for number in np.ravel(value))})"
    parts = [name.strip(), f"grain {number}" if (number := picture.grains[place]) else "no grain"]
    if picture.kind == "orientations" and not np.isnan(value).any():
        parts.append("Euler " + ", ".join(f"{angle:.1f}°" for angle in np.degrees(value)))
    return "    ".join(filter(None, parts))


def thumbnail(
    picture: Microstructure,
    side: int,
    levels: tuple[float, float],
    widest: int = 720,
    colouring: Colouring | None = None,
) -> QPixmap:
    """The middle square, of a volume's middle slice or a movie's middle frame."""
    picture = picture.still
    if len(picture.shape) == 3:
        picture = section_of(picture, 0, len(picture.data) // 2)
    picture = as_shown(picture)
    length = min(*picture.shape, widest)
    region = tuple(slice((n - length) // 2, (n + length) // 2) for n in picture.shape[-2:])
    pixels = render(picture, region, levels, colouring)
    layout = QImage.Format.Format_RGB888 if pixels.ndim == 3 else QImage.Format.Format_Grayscale8
    image = QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], layout).copy()
    return QPixmap.fromImage(image.scaled(side, side, mode=Qt.TransformationMode.SmoothTransformation))
