"""One 3D view: it shows the latest frame, and turns the mouse and keys into a new camera or look."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from microstudio.gui import theme, widgets
from microstudio.gui.colouring import draw_keys
from microstudio.gui.volume import overlay
from microstudio.gui.volume.overlay import GRIP_RADIUS, Grip
from microstudio.study.scene.client import Frame, Subject
from microstudio.study.scene.view import Camera, Look, Projection

_DEGREES_PER_PIXEL = 0.4


@dataclass(frozen=True)
class Shot:
    """All that decides a frame."""

    subject: Subject
    look: Look
    camera: Camera
    span: float
    size: tuple[int, int]
    pixel_ratio: float
    background: str
    draft: bool

    def projection(self, pixel_ratio: float = 1.0) -> Projection:
        width, height = (max(round(side * pixel_ratio), 1) for side in self.size)
        return Projection(self.camera, self.subject.extent, self.span, (width, height))


class Pane(QWidget):
    turned = Signal(object)
    edited = Signal(object)
    resized = Signal()

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title, self.hint, self.note = title, "", ""
        self.subject: Subject | None = None
        self.shot: Shot | None = None
        self.camera, self.look, self.shows_clip, self.shows_key = Camera(), Look(), False, True
        self._image = QImage()
        self._drag: tuple[np.ndarray, Camera, Look, Grip | None] | None = None
        self.setAccessibleName(f"{title} in 3D")
        self.setToolTip("Drag to turn, Shift-drag to move, scroll to zoom, double-click to reset")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(140, 140)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    def show_frame(self, shot: Shot, frame: Frame) -> None:
        height, width = frame.pixels.shape[:2]
        self._image = QImage(frame.pixels.data, width, height, 3 * width, QImage.Format.Format_RGB888).copy()
        self.shot, self.note = shot, frame.note
        self.update()

    @property
    def grips(self) -> list[Grip]:
        shot = self.shot
        return [] if shot is None else overlay.grips(shot.subject, shot.look, shot.projection(), self.shows_clip)

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint_on(painter, self.grips)

    def paint_on(self, painter: QPainter, grips: list[Grip]) -> None:
        painter.setFont(self.font())
        painter.fillRect(self.rect(), QColor(theme.current().canvas))
        painter.setPen(QColor(theme.current().muted))
        text_area = QRectF(self.rect()).adjusted(10, 8, -10, -8)
        if self.subject is None or (shot := self.shot) is None:
            painter.drawText(
                text_area,
                Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                "Drawing…" if self.subject else self.hint,
            )
            return
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(0, 0, *shot.size), self._image)
        painter.drawText(text_area, Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap, self.note)
        painter.setPen(QColor(theme.current().text))
        painter.drawText(text_area, Qt.AlignmentFlag.AlignTop, self.title)
        overlay.draw(painter, shot.subject, shot.look, shot.projection(), grips)
        if self.shows_key:
            draw_keys(painter, QRectF(self.rect()), shot.subject.pictures[0], shot.subject.colouring)

    def resizeEvent(self, _: QResizeEvent) -> None:
        self.resized.emit()

    def _grip_at(self, pixel: np.ndarray) -> Grip | None:
        """A grip, or else the slice that is in front there."""
        if (shot := self.shot) is None:
            return None
        projection, grips = shot.projection(), self.grips
        near = [(np.hypot(*(projection.to_screen(grip.place) - pixel)), grip) for grip in grips]
        distance, nearest = min(near, key=lambda pair: pair[0], default=(np.inf, None))
        if distance <= GRIP_RADIUS + 3:
            return nearest
        low, high = np.multiply([shot.look.low, shot.look.high], shot.subject.extent)
        hits = [
            (point @ projection.camera.frame[2], grip)
            for grip in grips
            if grip.part == "slices"
            and (point := projection.on_plane(pixel, grip.axis, grip.place[grip.axis])) is not None
            and np.all((point >= low - 1e-9) & (point <= high + 1e-9))
        ]
        return max(hits, key=lambda pair: pair[0], default=(0, None))[1]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        pixel = np.array(event.position().toTuple())
        self._drag = (pixel, self.camera, self.look, None if _pans(event) else self._grip_at(pixel))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = np.array(event.position().toTuple())
        if self._drag is None or self.shot is None or not event.buttons():
            self.setCursor(Qt.CursorShape.SizeAllCursor if self._grip_at(pixel) else Qt.CursorShape.OpenHandCursor)
            return
        start, camera, look, grip = self._drag
        moved = pixel - start
        if grip is not None:
            ends = self.shot.projection().to_screen(np.outer((0, 1), np.eye(3)[grip.axis] * self.shot.subject.extent))
            along = ends[1] - ends[0]
            # An axis that points at the eye would otherwise shoot across the volume.
            share = getattr(look, grip.part)[grip.axis] + moved @ along / max(along @ along, 40**2)
            self.edited.emit(look.moved(grip.part, grip.axis, share))
        elif _pans(event):
            x, y = camera.pan + moved / min(self.shot.size)
            self.turned.emit(replace(camera, pan=(float(x), float(y))))
        else:
            self.turned.emit(camera.turned(-_DEGREES_PER_PIXEL * moved[0], _DEGREES_PER_PIXEL * moved[1]))

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._drag = None

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.turned.emit(Camera())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(1.2 ** (event.angleDelta().y() / 120))

    def zoom_by(self, factor: float) -> None:
        zoom = float(np.clip(self.camera.zoom * factor, 0.2, 40))
        x, y = (offset * zoom / self.camera.zoom for offset in self.camera.pan)
        self.turned.emit(replace(self.camera, zoom=zoom, pan=(x, y)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if turn := widgets.TURNS.get(Qt.Key(event.key())):
            self.turned.emit(self.camera.turned(*turn))
        else:
            event.ignore()


def _pans(event: QMouseEvent) -> bool:
    return event.buttons() != Qt.MouseButton.LeftButton or bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
