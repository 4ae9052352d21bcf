"""The Jobs dock. Each job takes all cores, so they run in turn."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QScrollArea, QVBoxLayout, QWidget

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import with_labels
from microstudio.core.progress import Job
from microstudio.gui import theme, widgets
from microstudio.gui.runner import Runner, Task
from microstudio.gui.status_bar import TimeLeft


class JobRow(QWidget):
    """`job` makes it anew for each start, since it goes on from what is on disk."""

    previewed = Signal(object)
    succeeded = Signal(object)
    failed = Signal(object)
    changed = Signal()
    shown = Signal()

    def __init__(self, title: str, job: Callable[[], Job[Any]]) -> None:
        super().__init__()
        self.state, self._job, self._time_left = "waiting", job, TimeLeft()
        self._task: Task | None = None
        self.status, self.bar, self.button = theme.plain_label(muted=True), QProgressBar(), QPushButton()
        self.bar.setTextVisible(False)
        self.bar.setAccessibleName(f"Progress of {title}")
        self.bar.setValue(0)
        self.button.clicked.connect(self._act)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 2)
        for widget, stretch in (
            (theme.plain_label(theme.breakable(title)), 4),
            (self.bar, 2),
            (self.status, 5),
            (self.button, 0),
        ):
            layout.addWidget(widget, stretch)
        self._become("waiting", "Waiting")

    def start(self, runner: Runner) -> None:
        self._task = task = runner.start(self._job(), self._succeed, self._fail)
        task.progressed.connect(self._show_progress)
        task.previewed.connect(self.previewed)
        # Its workers must be gone before it may start again.
        task.finished.connect(self._ended)
        self._become("running", "Starting")

    def _act(self) -> None:
        if self.state == "done":
            self.shown.emit()
        elif self.state == "stopped":
            self._become("waiting", "Waiting")
        elif self._task is None:
            self._become("stopped", "Cancelled")
        else:
            self._task.stop()
            self._become("stopping", "Cancelling…")

    def _show_progress(self, done: float, stage: str) -> None:
        if self.state == "running":
            self.bar.setValue(round(100 * done))
            self.status.setText(stage + self._time_left.at(done))

    def _succeed(self, value: Any) -> None:
        self.bar.setValue(100)
        self._become("done", "Finished")
        self.succeeded.emit(value)

    def _fail(self, error: Exception) -> None:
        self._become("stopping", with_labels(str(error)) if isinstance(error, MicroStudioError) else "Failed")
        self.failed.emit(error)

    def _ended(self) -> None:
        self._task = None
        if self.state == "stopping":
            self._become("stopped", self.status.text().replace("Cancelling…", "Cancelled. Finished work is kept."))

    def _become(self, state: str, text: str) -> None:
        self.state = state
        self.status.setText(text)
        self.button.setText({"done": "Show", "stopped": "Resume"}.get(state, "Cancel"))
        self.button.setEnabled(state != "stopping")
        self.changed.emit()


class JobList(QScrollArea):
    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.rows: list[JobRow] = []
        self._runner = runner
        self._hint = theme.plain_label("Ensembles and stores are listed here while they are made.", muted=True)
        self._column = QVBoxLayout(content := QWidget())
        self._column.setContentsMargins(9, 2, 9, 2)
        self._column.addWidget(self._hint)
        self._column.addStretch()
        widgets.scroll_vertically(self, content)

    @property
    def is_busy(self) -> bool:
        return any(row.state in ("running", "stopping") for row in self.rows)

    def add(self, row: JobRow) -> None:
        self._hint.hide()
        self.rows.append(row)
        self._column.insertWidget(0, row)
        row.changed.connect(self._start_next)
        self._start_next()

    def _start_next(self) -> None:
        if not self.is_busy and (row := next((one for one in self.rows if one.state == "waiting"), None)):
            row.start(self._runner)
