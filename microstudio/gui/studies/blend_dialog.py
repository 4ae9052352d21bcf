"""A slider between two materials. Each place that it is set to makes a result, by the gradient method."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QDialog, QGridLayout, QLabel, QSlider

from microstudio.core.colours import levels_of
from microstudio.core.microstructure import Microstructure
from microstudio.gui import theme
from microstudio.gui.picture_view import thumbnail
from microstudio.study.document import Exemplar

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_NOTCHES, _REST_MILLISECONDS = 20, 400


class BlendDialog(QDialog):
    def __init__(self, window: "MainWindow", exemplar: Exemplar, other: Microstructure) -> None:
        super().__init__(window)
        self.setWindowTitle("Blend two materials")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._window, self._exemplar, self._other = window, exemplar, other
        self.slider, self._share = QSlider(Qt.Orientation.Horizontal), theme.plain_label(muted=True)
        self.slider.setAccessibleName("The share of the second material")
        self.slider.setRange(0, _NOTCHES)
        self.slider.setValue(_NOTCHES // 2)
        self.slider.setMinimumWidth(220)
        layout = QGridLayout(self)
        for column, picture in ((0, exemplar.prepared), (2, other)):
            (shown := QLabel()).setPixmap(thumbnail(picture, 110, levels_of(picture)))
            layout.addWidget(shown, 0, column)
            layout.addWidget(theme.plain_label(picture.name[:18]), 1, column)
        layout.addWidget(self.slider, 0, 1)
        layout.addWidget(self._share, 1, 1)
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._make)
        self.slider.valueChanged.connect(self._moved)
        self._moved()

    def _moved(self) -> None:
        self._share.setText(f"{self.slider.value() / _NOTCHES:.0%} of the second")
        self._rest.start()

    def _make(self) -> None:
        window, session = self._window, self._window.session
        if session.document.exemplar is not self._exemplar:
            self.close()
        elif session.is_running or self.slider.isSliderDown():
            self._rest.start()
        elif (settings := window.settings("gradient")) is not None and settings.method is not None:
            method = settings.method.with_options(blend=self.slider.value() / _NOTCHES)
            session.reconstruct(replace(settings, method=method), beside=self._other)
