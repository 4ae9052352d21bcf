"""Saving and opening projects, and keeping unsaved work safe from a crash."""

import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QLockFile, QObject, QTimer

from microstudio.core.colours import get_ready_to_show
from microstudio.core.files import user_path
from microstudio.gui.banner import Banner
from microstudio.gui.closing import may_drop_design
from microstudio.gui.runner import Task
from microstudio.gui.session import Opener
from microstudio.prepare.options import Preparation
from microstudio.study.project import EXTENSION, is_project
from microstudio.study.project.contents import Project

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_AUTOSAVE_SECONDS = 5


def _write(project: Project, path: Path) -> None:
    from microstudio.study.project import file

    file.write(project, path)


def _lock_of(path: Path) -> QLockFile:
    """It is free once its process has ended, and never by age."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Projects(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window, self._session, self._document = window, window.session, window.session.document
        self.path: Path | None = None
        self._masks_folder = window.preferences.painted_folder
        self._spare = window.preferences.recovery_folder / f"{secrets.token_hex(6)}{EXTENSION}"
        self._lock, self._kept = _lock_of(self._spare), list[object]()
        self._task: Task | None = None
        self._offered: tuple[Path, QLockFile] | None = None
        self.offer = Banner()
        self.recover = self.offer.add_button("Recover", lambda: self._answer(recovers=True))
        self.discard = self.offer.add_button("Discard it", lambda: self._answer(recovers=False))
        self.timer = QTimer(self, singleShot=True, interval=1000 * _AUTOSAVE_SECONDS)
        self.timer.timeout.connect(self._autosave)
        self._session.changed.connect(self._notice)
        self._session.openers.append(Opener(self._read_if_project, lambda found: self._show(*found)))

    def _snapshot(self) -> Project:
        toolbar = self._window.toolbar
        settings = {"shape": list(toolbar.shape), "method": toolbar.method.currentData()}
        return Project.of(self._document, settings | self._window.exemplar.settings.remembered())

    def save(self, then: Callable[[], object] | None = None) -> None:
        """`then` is called once the save has begun."""
        if self.path is None:
            self.save_as(then)
        else:
            self._save(then, self.path)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        assert self._document.exemplar is not None
        name = self.path.stem if self.path else self._document.exemplar.prepared.name
        self._window.files.ask_for_path(
            "Save the project", name, {"MicroStudio project": (EXTENSION,)}, partial(self._save, then)
        )

    def _save(self, then: Callable[[], object] | None, path: Path) -> None:
        project = self._snapshot()

        def saved() -> None:
            self._document.note_saved(project)
            self._use(path)

        self._session.save(path.name, partial(_write, project, path), then=saved)
        if then is not None:
            then()

    def _use(self, path: Path | None) -> None:
        self.path = path
        if path is not None:
            self._window.preferences.remember(str(path.resolve()))

    def _read_if_project(self, source: str, preparation: Preparation) -> tuple[Path, Project] | None:
        """One array of a project is a picture like any other."""
        if preparation.array is None and is_project(path := user_path(source)):
            return path, self._read(path)
        return None

    def _read(self, path: Path) -> Project:
        from microstudio.study.project import file

        project = file.read(path, self._masks_folder)
        get_ready_to_show(*project.pictures.values())
        return project

    def _show(self, path: Path | None, project: Project) -> None:
        """Recovered work has no path."""
        if project.design is not None and not may_drop_design(self._window, "Open the project all the same?"):
            return
        joins = self._document.has_unsaved_work
        self._use(None if joins else path)
        self._session.take(project, is_saved=path is not None)
        self._restore(project.settings)
        self._session.said.emit("Recovered" if path is None else f"Opened {path.name}")
        if joins:
            self._session.noted.emit("What was open had not been saved, so it stays, beside the project's results.")

    def _recover(self, spare: Path, lock: QLockFile) -> None:
        def show(project: Project) -> None:
            self._show(None, project)
            # It becomes this window's own spare, so the work is never without one.
            self.forget_spare()
            self._spare, self._lock = spare, lock

        self._session.begin_opening(partial(self._read, spare), show, self._session.fail)

    def _restore(self, settings: Mapping[str, Any]) -> None:
        window = self._window
        if "shape" in settings:
            window.toolbar.set_shape(tuple(settings["shape"]))
        if (index := window.toolbar.method.findData(settings.get("method"))) >= 0:
            window.toolbar.method.setCurrentIndex(index)
        window.exemplar.settings.restore(settings)

    @property
    def _state(self) -> list[object]:
        """It changes whenever there is something new to keep."""
        document = self._document
        parts: list[object] = [document.exemplar, document.design, *document.paintings.values()]
        for entry in document.entries:
            parts += [entry.outcome.result, *(one.found for one in entry.properties.values())]
        return parts

    def _notice(self) -> None:
        if not self._document.has_unsaved_work:
            self.forget_spare()
        elif self._task is None and not self.timer.isActive() and self._state != self._kept:
            self.timer.start()

    def _autosave(self) -> None:
        if not self._document.has_unsaved_work:
            return
        state, begun = self._state, time.monotonic()

        def end(error: object) -> None:
            self._task, self._kept = None, state
            # Large projects are kept less often, so that this takes a tenth of the time at most.
            self.timer.setInterval(round(1000 * max(_AUTOSAVE_SECONDS, 10 * (time.monotonic() - begun))))
            if error is not None:
                self._session.noted.emit(f"Your work could not be kept for recovery, so save it soon. {error}")
            self._notice()

        with suppress(OSError):
            self._spare.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        self._task = self._session.runner.call(partial(_write, self._snapshot(), self._spare), end, end)

    def forget_spare(self) -> None:
        """The work is saved, or was given up."""
        self.timer.stop()
        self._kept = []
        if self._lock.isLocked() and (self._task is None or self._task.abandoned):
            with suppress(OSError):
                self._spare.unlink()
            self._lock.unlock()

    def offer_recovery(self) -> None:
        """Of the newest work whose window is gone. Left unanswered, it is offered again at the next start."""
        found: list[Path] = []
        with suppress(OSError):
            found = sorted(self._spare.parent.glob(f"*{EXTENSION}"), key=lambda one: -one.stat().st_mtime)
        for path in found:
            if (lock := _lock_of(path)).tryLock(0):
                self._offered = path, lock
                when = time.strftime("%d %B, %H:%M", time.localtime(path.stat().st_mtime))
                self.offer.show_note(f"MicroStudio did not close properly. Your unsaved work from {when} was kept.")
                return

    def _answer(self, recovers: bool) -> None:
        assert self._offered is not None
        self.offer.hide()
        path, lock = self._offered
        if recovers:
            self._recover(path, lock)
            return
        with suppress(OSError):
            path.unlink()
        lock.unlock()
        self.offer_recovery()
