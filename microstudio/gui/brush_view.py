"""A picture to draw on, under a translucent overlay."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPen, QTransform

from microstudio.gui.picture_view import PictureView


def image_of(pixels: np.ndarray) -> QImage:
    """It shares the RGBA array's memory, so the array must outlive it."""
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], QImage.Format.Format_RGBA8888)


def outlined(painter: QPainter, draw: Callable[[], object], width: float = 1.2) -> None:
    """White on black, which shows on anything."""
    for colour, extra in ((QColor(0, 0, 0, 170), 1.8), (QColor("white"), 0)):
        painter.setPen(QPen(colour, width + extra, c=Qt.PenCapStyle.RoundCap))
        draw()


class BrushView(PictureView):
    """The left button draws while `draws` is set. With Shift, or the middle button, it pans."""

    # Each with a row and a column, from the picture's outer corner.
    pressed = Signal(tuple)
    dragged = Signal(tuple)
    released = Signal(tuple)
    resized = Signal(float)  # the brush, by this factor

    def __init__(self, name: str, hint: str = "") -> None:
        self.overlay: np.ndarray | None = None  # RGBA, stretched over the picture
        self.opacity, self.brush_size, self.draws, self.is_drawing = 0.5, 0.0, False, False
        self._pointer: QPointF | None = None
        super().__init__(name, hint)

    def set_tool(self, draws: bool, brush_size: float) -> None:
        self.draws, self.brush_size = draws, brush_size
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if draws else Qt.CursorShape.ArrowCursor)
        self.viewport().update()

    @property
    def to_screen(self) -> QTransform:
        return self.box.childGroup.sceneTransform() * self.viewportTransform()

    def _place(self, position: QPointF) -> tuple[float, float]:
        point = self.to_screen.inverted()[0].map(position)
        return point.y(), point.x()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        is_plain = (
            event.button() == Qt.MouseButton.LeftButton and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        )
        if self.draws and is_plain and self.section is not None:
            self.is_drawing = True
            self.setFocus()
            self.pressed.emit(self._place(event.position()))
        elif not self.is_drawing:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.draws:
            self.mousePressEvent(event)
        else:
            super().mouseDoubleClickEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        if self.is_drawing:
            self.dragged.emit(self._place(event.position()))
        else:
            super().mouseMoveEvent(event)
        if self.draws:
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self.is_drawing:
            super().mouseReleaseEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            self.is_drawing = False
            self.released.emit(self._place(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.viewport().update()
        super().leaveEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text() in ("[", "]"):
            self.resized.emit(1.25 if event.text() == "]" else 0.8)
        elif event.key() == Qt.Key.Key_Space and self.draws and self.section is not None and not self.is_drawing:
            middle = self._place(QRectF(self.viewport().rect()).center())
            self.pressed.emit(middle)
            self.released.emit(middle)
        else:
            super().keyPressEvent(event)

    def draw_over(self, painter: QPainter, frame: QRectF) -> None:
        """On the screen's own scale; `frame` is where the picture lies."""
        if self.overlay is not None:
            self.draw_pixels(painter, frame, self.overlay, self.opacity)

    def draw_pixels(self, painter: QPainter, frame: QRectF, pixels: np.ndarray, opacity: float) -> None:
        every = max(int(pixels.shape[1] / max(frame.width() * self.devicePixelRatioF(), 1)), 1)
        pixels = np.ascontiguousarray(pixels.view(np.uint32)[::every, ::every]).view(np.uint8)
        painter.save()
        painter.setOpacity(opacity)
        is_coarse = self.section is not None and pixels.shape[1] * every < self.section.shape[1]
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_coarse)
        painter.drawImage(frame, image_of(pixels))
        painter.restore()

    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        if self.section is not None:
            painter.save()
            painter.resetTransform()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = self.to_screen
            self.draw_over(painter, scale.mapRect(QRectF(0, 0, *self.section.shape[::-1])))
            if self.draws and self.brush_size and (centre := self._pointer) is not None:
                painter.setBrush(Qt.BrushStyle.NoBrush)
                across, down = (self.brush_size / 2 * factor for factor in (scale.m11(), scale.m22()))
                outlined(painter, lambda: painter.drawEllipse(centre, across, down), 1)
            painter.restore()
        super().drawForeground(painter, area)
