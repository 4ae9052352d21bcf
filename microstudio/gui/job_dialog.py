"""A dialog beside the main window, with a job of its own that one button starts and stops."""

from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QDialog, QGridLayout, QLayout, QProgressBar, QPushButton, QWidget

from microstudio.core.errors import MicroStudioError
from microstudio.core.progress import Job
from microstudio.gui import theme
from microstudio.gui.banner import Banner
from microstudio.gui.runner import Task

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class JobDialog(QDialog):
    def __init__(self, window: "MainWindow", title: str, verb: str) -> None:
        super().__init__(window)
        self.setWindowTitle(title)
        self._window, self._session, self._verb = window, window.session, verb
        self._task: Task | None = None
        self.banner, self.status, self._bar = Banner(), theme.plain_label(muted=True), QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedHeight(4)
        self._bar.hide()
        self.run = QPushButton(verb)
        theme.set_icon(self.run, "play")
        self.run.clicked.connect(self.start_or_stop)

    def job(self) -> Job[Any]:
        raise NotImplementedError

    def finished_with(self, value: Any) -> None:
        """The job's result; or if it was stopped, its last preview or None. None after a failure."""
        raise NotImplementedError

    def previewed(self, value: Any) -> None:
        """For a job that has previews."""

    def lay_out(self, main: QWidget | QLayout, side: QLayout, side_width: int) -> None:
        grid, column = QGridLayout(self), QWidget()
        side.setContentsMargins(0, 0, 0, 0)
        column.setLayout(side)
        column.setFixedWidth(side_width)
        grid.addWidget(self.banner, 0, 0, 1, 2)
        if isinstance(main, QWidget):
            grid.addWidget(main, 1, 0)
        else:
            grid.addLayout(main, 1, 0)
        grid.addWidget(column, 1, 1)
        grid.addWidget(self._bar, 2, 0, 1, 2)
        grid.addWidget(self.status, 3, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(1, 1)
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)
        self.resize(1040, 620)

    def start_or_stop(self) -> None:
        if self._task is not None:
            self._task.stop()
            return
        self.banner.hide()
        try:
            job = self.job()
        except MicroStudioError as error:
            self.banner.show_error(error)
            return
        self._set_task(task := self._session.runner.start(job, self._end, self._fail))
        task.stopped.connect(self._end)
        task.previewed.connect(self.previewed)
        task.progressed.connect(self._show_progress)

    def _show_progress(self, done: float, stage: str) -> None:
        self._bar.setValue(round(100 * done))
        self.status.setText(stage)

    def _fail(self, error: Exception) -> None:
        self.banner.show_error(error)
        self._end(None)

    def _end(self, value: Any) -> None:
        self._set_task(None)
        self.status.clear()
        self.finished_with(value)

    def _set_task(self, task: Task | None) -> None:
        self._task = task
        self._bar.setVisible(task is not None)
        self.run.setText(self._verb if task is None else "Stop")
        theme.set_icon(self.run, "play" if task is None else "stop")

    def abandon(self) -> None:
        if self._task is not None:
            self._task.abandon()
            self._set_task(None)

    def done(self, result: int) -> None:
        self.abandon()
        super().done(result)
