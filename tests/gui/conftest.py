import gc
import itertools
import secrets

import pytest
from PySide6.QtCore import QCoreApplication, Qt
from PySide6.QtWidgets import QDialog

from tests.gui.driver import Driver


@pytest.fixture
def launch(qtbot, qapp, tmp_path, monkeypatch):
    """Opens windows that share one set of preferences, and fails if any of them leaves a thread running."""
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    qapp.setStyle("Fusion")
    gc.disable()  # as the application does
    drivers, seeds = [], itertools.count(1)
    monkeypatch.setattr(secrets, "randbelow", lambda _: next(seeds))  # so that no test passes or fails by chance

    def open_window():
        drivers.append(Driver(qtbot, tmp_path))
        return drivers[-1]

    yield open_window
    for driver in drivers:
        for dialog in driver.window.findChildren(QDialog):
            dialog.reject()
        driver.session.document.entries.clear()
        driver.session.document.paintings.clear()
        driver.session.document.design = None
        driver.window.volume.shut_down()
        driver.session.runner.shut_down()
        driver.window.close()
        driver.wait_until_idle()
        driver.window.deleteLater()
    qtbot.wait(1)
    gc.collect()
    gc.enable()


@pytest.fixture
def user(launch):
    return launch()
