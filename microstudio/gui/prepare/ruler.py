"""The pixel size from a scale bar: drag along it, and type its length."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QPushButton, QWidget

from microstudio.formats.text import microns_in
from microstudio.gui import theme
from microstudio.gui.picture_view import PictureView

_LEVEL = math.tan(math.radians(4))


class Ruler(QWidget):
    measured = Signal(float)  # µm a pixel

    def __init__(self, view: PictureView) -> None:
        super().__init__()
        self._view, self._start, self._pixels = view, QPointF(), 0.0
        self._line = pg.PlotCurveItem(pen=pg.mkPen("#00c2ff", width=3))
        self._line.setZValue(20)
        view.box.addItem(self._line, ignoreBounds=True)
        view.viewport().installEventFilter(self)
        self.button, self.length, self.unit = QPushButton("Measure a scale bar"), QLineEdit(), QComboBox()
        self.button.setCheckable(True)
        self.button.setAutoDefault(False)
        self.length.setPlaceholderText("Its length")
        self.length.setAccessibleName("Length of the scale bar")
        self.unit.addItems(["nm", "µm", "mm"])
        self.unit.setCurrentIndex(1)
        self.unit.setAccessibleName("Unit of the scale bar")
        self._hint = theme.plain_label(muted=True)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for column, widget in enumerate((self.button, self.length, self.unit)):
            layout.addWidget(widget, 0, column)
        layout.addWidget(self._hint, 1, 0, 1, 3)
        self.button.toggled.connect(self._arm)
        self.length.textChanged.connect(self._tell)
        self.unit.currentIndexChanged.connect(self._tell)
        self._arm(False)

    def _arm(self, is_armed: bool) -> None:
        self._view.viewport().setCursor(Qt.CursorShape.CrossCursor if is_armed else Qt.CursorShape.ArrowCursor)
        dragged = f"The line is {self._pixels:.1f} pixels long." if self._pixels else ""
        self._hint.setText("Drag along the bar in the original. The wheel zooms." if is_armed else dragged)
        self._hint.setVisible(bool(self._hint.text()))
        for widget in (self.length, self.unit):
            widget.setEnabled(self._pixels > 0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or not self.button.isChecked():
            return False
        point = self._view.box.mapSceneToView(self._view.mapToScene(event.position().toPoint()))
        if event.type() == QEvent.Type.MouseButtonPress:
            self._start = point
        elif event.buttons() or event.type() == QEvent.Type.MouseButtonRelease:
            start, across, down = self._start, point.x() - self._start.x(), point.y() - self._start.y()
            # Bars lie along an axis, and hands do not.
            across, down = across * (abs(across) > _LEVEL * abs(down)), down * (abs(down) > _LEVEL * abs(across))
            self._line.setData([start.x(), start.x() + across], [start.y(), start.y() + down])
            self._pixels = math.hypot(across, down)
        if event.type() == QEvent.Type.MouseButtonRelease and self._pixels:
            self.button.setChecked(False)
            self.length.setFocus()
            self._tell()
        return True

    def _tell(self) -> None:
        try:
            length = float(self.length.text().replace(",", ".")) * microns_in(self.unit.currentText())
        except ValueError:
            return
        if 0 < length < math.inf and self._pixels:
            self.measured.emit(length / self._pixels)
