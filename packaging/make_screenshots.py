"""Take the screenshots of the README and the docs from the real window. Needs a display, or xvfb-run."""

import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from microstudio.gui.application import make_window
from microstudio.gui.preferences import Preferences
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.window import MainWindow
from microstudio.prepare.options import Preparation

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"


def settle(window: MainWindow) -> None:
    while True:
        QTimer.singleShot(300, (loop := QEventLoop()).quit)
        loop.exec()
        if window.session.runner.idle:
            return


def take(window: MainWindow) -> None:
    window.resize(1440, 900)
    window.set_dark(False)
    window.exemplar.settings.seed.setValue(1)
    for name in ("grains", "electrode"):
        window.session.open(f"gallery:{name}", then=window.reconstruct)
        settle(window)
    window.grab().save(str(IMAGES / "window.png"))
    window.session.open("gallery:sandstone", Preparation(pixel_size=5))
    settle(window)
    window.toolbar.slices.setValue(128)
    window.reconstruct()
    settle(window)
    window.volume.controls.visible[1].setChecked(False)
    settle(window)
    window.grab().save(str(IMAGES / "volume.png"))
    names = ("Ferrite", "Cementite")
    window.session.open("gallery:lamellae", Preparation(crop=(20, 20, 280, 250), phases=2, phase_names=names))
    settle(window)
    window.resize(1280, 620)
    window.show_prepare()
    settle(window)
    window.findChildren(PrepareDialog)[0].grab().save(str(IMAGES / "prepare.png"))


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        take(window := make_window(QApplication([]), Preferences(Path(scratch))))
        window.volume.shut_down()
