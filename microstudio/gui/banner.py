"""Messages above the canvas."""

import traceback
from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QFrame, QHBoxLayout, QPushButton, QToolButton

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import with_labels
from microstudio.core.version import __version__
from microstudio.gui import theme


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self._details = ""
        self.message = theme.plain_label()
        self.copy = QPushButton("Copy details")
        self.copy.clicked.connect(lambda: QApplication.clipboard().setText(self._details))
        self.dismiss = QToolButton()
        self.dismiss.setAutoRaise(True)
        self.dismiss.setAccessibleName("Dismiss the message")
        theme.set_icon(self.dismiss, "close")
        self.dismiss.clicked.connect(self.hide)
        layout = self._row = QHBoxLayout(self)
        layout.setContentsMargins(10, 6, 6, 6)
        layout.addWidget(self.message, 1)
        layout.addWidget(self.copy)
        layout.addWidget(self.dismiss)
        self.hide()

    def add_button(self, text: str, act: Callable[[], object]) -> QPushButton:
        (button := QPushButton(text)).clicked.connect(lambda: act())
        self._row.insertWidget(self._row.count() - 1, button)
        return button

    def show_note(self, text: str, tone: str = "caution", details: str = "") -> None:
        self._details = details
        self.message.setText(with_labels(text))
        self.copy.setVisible(bool(details))
        theme.set_tone(self, tone)
        self.show()

    def show_error(self, error: BaseException) -> None:
        if isinstance(error, MicroStudioError):
            self.show_note(str(error), "bad")
        elif isinstance(error, MemoryError):
            self.show_note("The computer ran out of memory; choose a smaller size, or remove some results.", "bad")
        else:
            self.show_note(
                f"Something unexpected went wrong ({type(error).__name__}). Your results are still here. "
                "Please send the details with a bug report.",
                "bad",
                f"MicroStudio {__version__}\n" + "".join(traceback.format_exception(error)),
            )
