"""Start Qt and open the window."""

import gc
import os
import signal
import sys
import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from microstudio.core.errors import MicroStudioError
from microstudio.gui.preferences import Preferences
from microstudio.gui.window import MainWindow
from microstudio.prepare.options import Preparation


def open_window(source: str | None, preparation: Preparation) -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise MicroStudioError(
            "There is no display to open the window on; `microstudio --help` lists commands that need none."
        )
    application = QApplication(["MicroStudio"])
    window = make_window(application, Preferences())
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    QTimer.singleShot(0, window, lambda: window.start(source, preparation))
    return application.exec()


def make_window(application: QApplication, preferences: Preferences) -> MainWindow:
    application.setStyle("Fusion")
    # Each Qt callback waits this long for the GIL while a worker runs Python; the default 5 ms adds up.
    sys.setswitchinterval(0.0005)
    window = MainWindow(preferences)
    application.setWindowIcon(window.windowIcon())

    def show_unexpected(kind: type[BaseException], error: BaseException, traceback: object) -> None:
        sys.__excepthook__(kind, error, error.__traceback__)
        window.banner.show_error(error)

    sys.excepthook = show_unexpected
    # Left to itself, the collector may destroy a Qt object on a worker thread, which crashes.
    gc.disable()
    gc.freeze()
    timer = QTimer(window, interval=500)
    timer.timeout.connect(_collect_garbage)
    timer.start()
    window.show()
    return window


def _collect_garbage() -> None:
    start = time.perf_counter()
    gc.collect()
    if time.perf_counter() - start > 0.015:
        gc.freeze()  # a library has been loaded; don't walk through it again
