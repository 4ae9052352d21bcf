"""The timeline, and the buttons that play a movie."""

import time
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSlider, QSpinBox, QToolButton, QWidget

from microstudio.core.movie import Movie
from microstudio.gui import theme, widgets

_SPEEDS = (0.25, 0.5, 1, 2, 4, 8)


class Player(QWidget):
    moved = Signal(int)

    def __init__(self, is_behind: Callable[[], bool] = lambda: False) -> None:
        """Playing waits while a view `is_behind`, and skips frames where drawing is merely slow."""
        super().__init__()
        self.index = 0
        self._movie: Movie | None = None
        self._made: int | None = None
        self._follows = True
        self._is_behind, self._due = is_behind, 0.0
        self._timer = QTimer(self, interval=10, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self.back = _button("skip-previous", "Previous frame", ",")
        self.play = _button("play", "Play or pause", "Ctrl+Space")
        self.forward = _button("skip-next", "Next frame", ".")
        self.loop = _button("repeat", "Loop")
        self.slider, self.number, self.time, self.speed = (
            QSlider(Qt.Orientation.Horizontal),
            QSpinBox(),
            QLabel(),
            QComboBox(),
        )
        self.slider.setMinimumWidth(40)
        for speed in _SPEEDS:
            self.speed.addItem(f"{speed:g}×", speed)
        self.speed.setCurrentIndex(_SPEEDS.index(1))
        for control, name in ((self.slider, "Timeline"), (self.number, "Frame number"), (self.speed, "Speed")):
            widgets.describe(control, name)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 3, 4, 3)
        layout.setSpacing(4)
        for widget in (self.back, self.play, self.forward, self.slider, self.number, self.time, self.loop, self.speed):
            layout.addWidget(widget, widget is self.slider)
        for button in (self.play, self.loop):
            button.setCheckable(True)
        self.loop.setChecked(True)
        self.play.toggled.connect(self._set_playing)
        self.back.clicked.connect(lambda: self._step(-1))
        self.forward.clicked.connect(lambda: self._step(1))
        for control in (self.slider, self.number):
            control.valueChanged.connect(self._chosen)
        self.hide()

    @property
    def is_playing(self) -> bool:
        return self.play.isChecked()

    @property
    def _last(self) -> int:
        return (self._made or (self._movie.count if self._movie else 1)) - 1

    def show_movie(self, movie: Movie | None, made: int | None = None, is_growing: bool = False) -> None:
        """`made` is how many frames a result has. While it grows, the newest is shown until the user takes over."""
        is_other = movie is not None and (self._movie is None or movie.count != self._movie.count)
        if movie is not self._movie:
            self.play.setChecked(False)
        self._follows |= not is_growing
        self._movie, self._made = movie, made
        self.setVisible(movie is not None)
        if movie is None:
            return
        for control in (self.slider, self.number):
            with QSignalBlocker(control):
                control.setRange(0, movie.count - 1)
        if is_growing and self._follows and not self.is_playing:
            self.go_to(self._last)
        else:
            self.go_to(movie.count // 2 if is_other else self.index)

    def go_to(self, index: int) -> None:
        before, self.index = self.index, min(max(index, 0), self._last)
        for control in (self.slider, self.number):
            with QSignalBlocker(control):
                control.setValue(self.index)
        if (movie := self._movie) is not None:
            is_plain = not movie.clock.is_known and (movie.clock.start, movie.clock.step) == (0, 1)
            self.time.setText(f"of {movie.count - 1}" if is_plain else movie.time_text(self.index))
            self.time.setMinimumWidth(max(self.time.minimumWidth(), self.time.sizeHint().width()))
        if self.index != before:
            self.moved.emit(self.index)

    def hideEvent(self, _: QHideEvent) -> None:
        self.play.setChecked(False)

    def _chosen(self, index: int) -> None:
        self._follows = False
        self.go_to(index)

    def _step(self, frames: int) -> None:
        self.play.setChecked(False)
        self._chosen((self.index + frames) % (self._last + 1) if self.loop.isChecked() else self.index + frames)

    def _set_playing(self, is_playing: bool) -> None:
        theme.set_icon(self.play, "pause" if is_playing else "play")
        self._follows = False
        if not is_playing:
            self._timer.stop()
            self.moved.emit(self.index)
            return
        if self.index == self._last:
            self.go_to(0)
        self._due = time.perf_counter() + self._seconds
        self._timer.start()

    @property
    def _seconds(self) -> float:
        assert self._movie is not None
        return 1 / (self._movie.clock.rate * self.speed.currentData())

    def _tick(self) -> None:
        if (now := time.perf_counter()) < self._due or self.slider.isSliderDown() or self._is_behind():
            self._due = max(self._due, now)
            return
        frames = 1 + int((now - self._due) / self._seconds)
        self._due += frames * self._seconds
        if self.index < self._last or self.loop.isChecked():
            self.go_to(self.index + frames if self.index < self._last else 0)
        else:
            self.play.setChecked(False)


def _button(icon: str, name: str, keys: str = "") -> QToolButton:
    button = QToolButton()
    theme.set_icon(button, icon)
    button.setAutoRaise(True)
    button.setAccessibleName(name)
    button.setShortcut(keys)
    button.setToolTip(f"{name} ( {keys} )" if keys else name)
    return button
