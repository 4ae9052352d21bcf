"""Progress and time left on the left; the value under the cursor on the right."""

import math
import time

from PySide6.QtWidgets import QProgressBar, QStatusBar

from microstudio.gui import theme


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self._started = 0.0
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
        now = time.monotonic()
        if done == 0:
            self._started = now
        elapsed = now - self._started
        left = f", {math.ceil(elapsed * (1 - done) / done)} s left" if 0.08 < done < 1 and elapsed > 0.5 else "…"
        self.bar.setRange(0, 100 if done else 0)
        self.bar.setValue(round(100 * done))
        self.bar.show()
        self.message.setText(stage + left)

    def say(self, text: str) -> None:
        self.bar.hide()
        self.message.setText(text)
