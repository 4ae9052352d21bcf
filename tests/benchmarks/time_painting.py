"""Time the Paint tab in a process of its own: `python -m tests.benchmarks.time_painting FILE`"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from microstudio.gui.application import make_window
from microstudio.gui.preferences import Preferences
from tests.benchmarks.time_window import run_until


def drag(view, points):
    """Returns the seconds for each step, with its drawing."""
    kinds, seconds = (
        [QEvent.Type.MouseButtonPress, *[QEvent.Type.MouseMove] * (len(points) - 1), QEvent.Type.MouseButtonRelease],
        [],
    )
    for kind, point in zip(kinds, [*points, points[-1]], strict=True):
        start, at, left = time.perf_counter(), view.to_screen.map(QPointF(*point)), Qt.MouseButton.LeftButton
        QApplication.sendEvent(view.viewport(), QMouseEvent(kind, at, at, left, left, Qt.KeyboardModifier.NoModifier))
        view.viewport().repaint()
        seconds.append(time.perf_counter() - start)
    return seconds


def measure(file, folder):
    window = make_window(QApplication([]), Preferences(folder))
    session, paint, found = window.session, window.paint, {}

    def settle():
        run_until(lambda: session.runner.idle)

    def regrowth(points):
        before = session.document.selected.outcome.result
        release = drag(paint.view, points)[-1]
        start = time.perf_counter()
        run_until(lambda: session.document.selected.outcome.result is not before)
        seconds = time.perf_counter() - start + release
        settle()
        return seconds

    session.open(file)
    settle()
    for side in (512, 4096):
        window.toolbar.set_shape((side, side))
        paint.menu.clear_all.trigger()
        settle()
        window.reconstruct()
        window.tabs.setCurrentWidget(paint)
        settle()
        paint.bar.brush_size.setValue(64)
        for name, length in (("short", 64), ("long", 300)):
            seconds = []
            for row, value in enumerate((0.4, 0.3, 0.1, 0.45, 0.35)):
                paint.bar.value.setValue(value - length / 6000)
                seconds.append(regrowth([(100 + x, 60 + 90 * row) for x in np.linspace(0, length, 9)]))
            found[f"seconds to regrow a {name} stroke on {side}²"] = np.median(seconds)
            found[f"slowest {name} stroke on {side}²"] = max(seconds)
    paint.live.setChecked(False)
    for layer, tool in (
        ("Fraction", "brush"),
        ("Fraction", "smooth"),
        ("Orientation", "comb"),
        ("Orientation", "smooth"),
    ):
        paint.layers.setCurrentIndex(paint.layers.findText(layer, Qt.MatchFlag.MatchStartsWith))
        paint.tools.buttons[tool].setChecked(True)
        paint.bar.brush_size.setValue(1000)
        steps = drag(paint.view, [(2000 + 1400 * np.cos(t), 2000 + 1400 * np.sin(t)) for t in np.linspace(0, 6, 60)])
        found[f"frames a second, {layer.lower()} {tool}"] = 1 / np.mean(steps[1:-1])
    settle()
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(sys.argv[1], Path(scratch))))
