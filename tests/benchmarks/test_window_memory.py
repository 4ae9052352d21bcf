"""The real window runs in a process of its own, since it changes how garbage is collected."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from tests.materials import ROOT

RUNS, SIDE = 100, 512


def megabytes_after_each_run(folder):
    from PySide6.QtWidgets import QApplication

    from microstudio.gui.application import make_window
    from microstudio.gui.preferences import Preferences
    from tests.benchmarks.time_window import run_until

    window = make_window(QApplication([]), Preferences(folder))
    session = window.session
    session.open("gallery:sandstone")
    run_until(lambda: session.runner.idle)
    window.toolbar.set_shape((SIDE, SIDE))
    for _ in range(RUNS):
        window.commands.reconstruct.trigger()
        run_until(lambda: session.runner.idle)
        assert session.document.selected.outcome.comparison is not None
        window.commands.remove.trigger()
        yield psutil.Process().memory_info().rss / 1e6


def test_resident_memory_levels_off():
    """Needs a display: run it under xvfb-run where there is none."""
    command = [sys.executable, "-m", "tests.benchmarks.test_window_memory"]
    found = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    print("\nresident after " + ", ".join(f"run {run}: {found[run - 1]:.0f} MB" for run in (1, 10, 30, 50, 75, RUNS)))
    # Undo keeps the last thirty results, which shows what a leaked run would cost. Fragmentation adds less than that.
    kept = (found[29] - found[9]) / 20
    later = (min(found[-10:]) - min(found[35:45])) / (RUNS - 45)
    print(f"a run adds {kept:.2f} MB while Undo fills, and {later:.2f} MB after that")
    assert later < kept / 2


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(list(megabytes_after_each_run(Path(scratch)))))
