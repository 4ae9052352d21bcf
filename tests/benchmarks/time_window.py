"""Time the real window in a process of its own: `python -m tests.benchmarks.time_window START FILE...`"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from microstudio.gui.application import make_window
from microstudio.gui.preferences import Preferences
from microstudio.prepare.options import Preparation
from microstudio.study.report import write_report


def run_until(condition):
    while not condition():
        QTimer.singleShot(3, (loop := QEventLoop()).quit)
        loop.exec()


def measure(start, files, folder):
    window = make_window(QApplication([]), Preferences(folder))
    session = window.session
    run_until(window.windowHandle().isExposed)
    found = {"window shown": time.time() - start}
    settle = partial(run_until, lambda: session.runner.idle)
    window.start(None, Preparation())
    run_until(lambda: session.document.entries)
    found["first result"] = time.time() - start
    settle()

    ticks, previews, stops = [], [], []
    pulse = QTimer(interval=2)
    pulse.timeout.connect(lambda: ticks.append(time.perf_counter()))
    pulse.start()
    for file in files:
        session.open(file)
        settle()
        for shape in (window.toolbar.shape, (2048, 2048)):
            window.toolbar.set_shape(shape)
            clicked = time.perf_counter()
            window.commands.reconstruct.trigger()
            run_until(lambda: session.preview is not None)
            previews.append(time.perf_counter() - clicked)
            settle()
        outcome = session.document.selected.outcome
        session.save(
            "report", partial(write_report, folder / "a.html", outcome.exemplars, outcome.result, outcome.comparison)
        )
        settle()
        window.commands.reconstruct.trigger()
        run_until(lambda: window.status.bar.value() > 55 and session.preview is not None)
        clicked = time.perf_counter()
        window.commands.stop.trigger()
        run_until(lambda: not session.is_running)
        stops.append(time.perf_counter() - clicked)
        settle()
    return found | {
        "slowest first preview": max(previews),
        "longest stall": np.diff(ticks).max(),
        "slowest stop": max(stops),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(float(sys.argv[1]), sys.argv[2:], Path(scratch))))
