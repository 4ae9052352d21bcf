"""Run jobs on QThreads, and bring what they report back to the window's thread."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal, Slot

from microstudio.core.progress import Job, Progress, step

_PREVIEW_SECONDS = 0.04


class Task(QThread):
    """One job. Exactly one of `succeeded`, `stopped` and `failed` follows, unless it is abandoned."""

    progressed = Signal(float, str)
    previewed = Signal(object)
    annealed = Signal(object)  # the history of the energy, with each preview
    succeeded = Signal(object)
    stopped = Signal(object)  # the last preview, or None
    failed = Signal(object)
    _reported = Signal(object, object)

    def __init__(self, job: Job[Any], parent: QObject) -> None:
        super().__init__(parent)
        self.abandoned = False
        self._job = job
        self._stopping = False
        self._reported.connect(self._pass_on)

    def stop(self) -> None:
        self._stopping = True

    def abandon(self) -> None:
        """Stop, and report nothing more."""
        self.abandoned = self._stopping = True

    def run(self) -> None:
        with closing(self._job):
            try:
                signal, value = self._follow()
            except Exception as error:
                signal, value = self.failed, error
            # Before closing, which may have to wait for a step that cannot be interrupted.
            self._reported.emit(signal, (value,))

    def _follow(self) -> tuple[Any, Any]:
        shown, due = None, 0.0
        while True:
            try:
                progress = next(self._job)
            except StopIteration as end:
                return self.succeeded, end.value
            if self._stopping:
                return self.stopped, progress.preview() if progress.preview and not self.abandoned else None
            self._reported.emit(self.progressed, (progress.done, progress.stage))
            if progress.preview not in (None, shown) and (start := time.perf_counter()) > due:
                shown = progress.preview
                self._reported.emit(self.annealed, (progress.energy,))
                self._reported.emit(self.previewed, (shown(),))
                # Previews of a large result are dear, so they get a tenth of the time at most.
                due = start + max(_PREVIEW_SECONDS, 10 * (time.perf_counter() - start))

    @Slot(object, object)
    def _pass_on(self, signal: Any, values: tuple[Any, ...]) -> None:
        if not self.abandoned:
            signal.emit(*values)


class Runner(QObject):
    """Owns the tasks, so that none outlives the window. Every signal of a task arrives on the window's thread."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks: list[Task] = []

    @property
    def idle(self) -> bool:
        return not self._tasks

    def start(self, job: Job[Any], succeeded: Callable[[Any], object], failed: Callable[[Exception], object]) -> Task:
        task = Task(job, self)
        task.succeeded.connect(succeeded)
        task.failed.connect(failed)
        task.finished.connect(self._retire)
        self._tasks.append(task)
        task.start()
        return task

    def call(
        self, work: Callable[[], Any], succeeded: Callable[[Any], object], failed: Callable[[Exception], object]
    ) -> Task:
        return self.start(step(Progress(0, ""), work), succeeded, failed)

    def shut_down(self) -> None:
        for task in self._tasks:
            task.abandon()
        for task in self._tasks:
            task.wait()

    @Slot()
    def _retire(self) -> None:
        task = self.sender()
        assert isinstance(task, Task)
        task.wait()
        self._tasks.remove(task)
        task.deleteLater()
