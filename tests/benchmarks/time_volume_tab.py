"""Time the 3D tab in a process of its own: `python -m tests.benchmarks.time_volume_tab FILE`"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from microstudio.gui.application import make_window
from microstudio.gui.preferences import Preferences
from microstudio.prepare.options import Preparation
from tests.benchmarks.time_window import run_until


def measure(file, folder):
    window = make_window(QApplication([]), Preferences(folder))
    tab, pane = window.volume, window.volume.exemplar
    run_until(window.windowHandle().isExposed)
    ticks, pulse = [], QTimer(interval=2)
    pulse.timeout.connect(lambda: ticks.append(time.perf_counter()))
    pulse.start()
    start = time.perf_counter()
    window.start(file, Preparation())
    run_until(lambda: pane.shot is not None)
    found = {"seconds to show": time.perf_counter() - start}
    run_until(lambda: window.session.runner.idle)
    found["seconds to measure"] = time.perf_counter() - start
    for index in range(tab.controls.mode.count()):
        start = time.perf_counter()
        tab.controls.mode.setCurrentIndex(index)
        tab.controls.mode.activated.emit(index)
        run_until(lambda: tab.is_drawn)
        mode = tab.controls.look.mode
        found[f"{mode} seconds to full detail"], start = time.perf_counter() - start, time.perf_counter()
        for _ in range(30):
            tab.set_camera(tab.camera.turned(3, 0))
            run_until(lambda: pane.shot.camera == tab.camera)
        found[f"{mode} frames a second"] = 30 / (time.perf_counter() - start)
    found["longest stall"] = np.diff(ticks).max()
    window.close()
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(sys.argv[1], Path(scratch))))
