"""Progress and time left on the left; the value under the cursor on the right."""

import math
import time

from PySide6.QtWidgets import QProgressBar, QStatusBar

from microstudio.gui import theme


class TimeLeft:
    def __init__(self) -> None:
        self._started = 0.0

    def at(self, done: float) -> str:
        """As the end of a sentence."""
        if done == 0:
            self._started = time.monotonic()
        elapsed = time.monotonic() - self._started
        if not (0 < done < 1 and elapsed > (0.5 if done > 0.08 else 10)):
            return "…"
        seconds = elapsed * (1 - done) / done
        if seconds > 5400:
            return f", {seconds / 3600:.1f} h left"
        return f", {round(seconds / 60)} min left" if seconds > 100 else f", {math.ceil(seconds)} s left"


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self._time_left = TimeLeft()
        self.bar = QProgressBar()
        self.bar.setAccessibleName("Progress")
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(160)
        self.message, self.pointer = theme.plain_label(), theme.plain_label(muted=True)
        for label in (self.message, self.pointer):
            label.setWordWrap(False)
        self.setSizeGripEnabled(False)
        self.setContentsMargins(7, 1, 9, 1)
        self.addWidget(self.bar)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.pointer)
        self.bar.hide()

    def show_progress(self, done: float, stage: str) -> None:
        self.bar.setRange(0, 100 if done else 0)
        self.bar.setValue(round(100 * done))
        self.bar.show()
        self.message.setText(stage + self._time_left.at(done))

    def say(self, text: str) -> None:
        self.bar.hide()
        self.message.setText(text)
