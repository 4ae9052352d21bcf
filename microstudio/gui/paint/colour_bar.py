"""The colour bar: it explains the overlay, shows what the exemplar holds, and sets the brush's value."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from microstudio.gui import theme
from microstudio.gui.brush_view import image_of, outlined
from microstudio.study.field_pictures import colour_table


class ColourBar(QWidget):
    chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.scale, self.limits = "rising", (0.0, 1.0)
        self.held: tuple[float, float] | None = None
        self.value: float | None = None
        self.setFixedHeight(20 + self.fontMetrics().height())
        self.setMinimumWidth(90)

    def show_scale(self, scale: str, limits: tuple[float, float], held: tuple[float, float] | None = None) -> None:
        self.scale, self.limits, self.held = scale, limits, held
        self.update()

    def set_value(self, value: float) -> None:
        self.value = value
        self.update()

    @property
    def _bar(self) -> QRectF:
        return QRectF(5, 3, self.width() - 10, 11)

    def x_of(self, value: float) -> float:
        share = (value - self.limits[0]) / ((self.limits[1] - self.limits[0]) or 1)
        return self._bar.left() + self._bar.width() * min(max(share, 0), 1)

    def paintEvent(self, _: QPaintEvent) -> None:
        painter, bar, colours = QPainter(self), self._bar, theme.current()
        painter.drawImage(bar, image_of(colour_table(self.scale)[None, :256]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        line = QRectF(bar.left(), bar.bottom() + 5, bar.width(), self.fontMetrics().height())
        ends = [f"{limit:.3g}" for limit in self.limits]
        painter.setPen(QColor(colours.muted))
        painter.drawText(line, Qt.AlignmentFlag.AlignLeft, ends[0])
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, ends[1])
        if self.held is not None:
            left, right = map(self.x_of, self.held)
            painter.setPen(QPen(QColor(colours.text), 1.6))
            corners = ((left, -3), (left, 3), (right, 3), (right, -3))
            painter.drawPolyline([QPointF(x, bar.bottom() + y) for x, y in corners])
            text = f"exemplar {self.held[0]:.2g} to {self.held[1]:.2g}"
            width, first, last = (self.fontMetrics().horizontalAdvance(one) + 8 for one in (text, *ends))
            if first + width + last < bar.width():
                start = min(max((left + right - width) / 2, bar.left() + first), bar.right() - last - width)
                painter.drawText(QRectF(start, line.top(), width, line.height()), Qt.AlignmentFlag.AlignCenter, text)
        if self.value is not None:
            outlined(
                painter, lambda: painter.drawEllipse(QPointF(self.x_of(self.value or 0), bar.center().y()), 4, 6.5), 1.6
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        share = np.clip((event.position().x() - self._bar.left()) / self._bar.width(), 0, 1)
        self.chosen.emit(float(self.limits[0] + share * (self.limits[1] - self.limits[0])))

    mouseMoveEvent = mousePressEvent
