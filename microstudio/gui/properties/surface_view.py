"""A value against direction in 3D, as surfaces to turn with the mouse or the arrow keys."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from microstudio.gui import theme, widgets
from microstudio.study.plots import Surface
from microstudio.study.scene.view import Camera


class SurfaceView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.camera = Camera()
        self.surfaces: Sequence[Surface] = ()
        self._held = QPointF()
        self.setAccessibleName("The value against direction in 3D")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def draw(self, surfaces: Sequence[Surface]) -> None:
        self.surfaces = surfaces
        self.update()

    def _turn(self, azimuth: float, elevation: float) -> None:
        self.camera = self.camera.turned(azimuth, elevation)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._held = event.position() - self._held, event.position()
        self._turn(-moved.x() / 2, moved.y() / 2)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if turn := widgets.TURNS.get(Qt.Key(event.key())):
            self._turn(*turn)
        else:
            event.ignore()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place, surface in enumerate(self.surfaces):
                width = self.width() / len(self.surfaces)
                self._paint(painter, surface, QRectF(place * width, 4, width, self.height() - 8))

    def _paint(self, painter: QPainter, surface: Surface, area: QRectF) -> None:
        values = np.array([one.values for one in self.surfaces])
        low, high, frame = values.min(), values.max(), self.camera.frame
        scale = 0.37 * min(area.width(), area.height()) / high * np.array([1, -1])

        def on_screen(point: np.ndarray) -> QPointF:
            return area.center() + QPointF(*(point[:2] * scale).tolist())

        points = surface.points @ frame.T
        quads = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], 2).reshape(-1, 4, 3)
        quads = quads[np.argsort(quads[..., 2].mean(axis=1))]
        normals = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])
        light = 0.6 + 0.4 * abs(normals[:, 2:]) / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        shares = (np.linalg.norm(quads, axis=2).mean(axis=1) - low) / max(high - low, 1e-4 * high)
        colours = (pg.colormap.get("viridis").map(shares)[:, :3] * light).astype(int).tolist()
        for quad, colour in zip(quads, colours, strict=True):
            painter.setPen(QColor(*colour))
            painter.setBrush(QColor(*colour))
            painter.drawPolygon([on_screen(point) for point in quad])
        painter.setPen(QColor(theme.current().text))
        for name, axis, length in zip("xyz", frame.T, surface.along_axes, strict=True):
            outwards = axis if axis[2] >= 0 else -axis  # the surface hides the far half
            painter.drawLine(on_screen(length * outwards), on_screen(1.12 * high * outwards))
            label = QRectF(on_screen(1.25 * high * outwards) - QPointF(15, 10), QRectF(0, 0, 30, 20).size())
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, name if axis[2] >= 0 else f"−{name}")
        middle = Qt.AlignmentFlag.AlignHCenter
        painter.drawText(area, middle | Qt.AlignmentFlag.AlignTop, surface.title)
        span = f"{surface.values.min():.4g} to {surface.values.max():.4g}"
        painter.drawText(area, middle | Qt.AlignmentFlag.AlignBottom, span)
