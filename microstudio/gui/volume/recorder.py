"""Save the 3D view: as it stands, or going once around."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QImage

from microstudio.gui.session import Session
from microstudio.gui.volume.tab import VolumeTab
from microstudio.study import films

_FRAMES = 90
_STILL_WIDTH = 1800


class Recorder(QObject):
    """Takes each frame once the tab has drawn it in full detail."""

    def __init__(self, tab: VolumeTab, session: Session) -> None:
        super().__init__(tab)
        self._tab, self._session = tab, session
        self._path: Path | None = None
        self._frames: list[np.ndarray] = []
        self._count, self._start = 0, tab.camera
        tab.drawn.connect(self._take, Qt.ConnectionType.QueuedConnection)
        tab.failed.connect(self.stop)

    @property
    def is_recording(self) -> bool:
        return self._path is not None

    def record(self, path: Path, turning: bool) -> None:
        self._path, self._frames, self._count, self._start = path, [], _FRAMES if turning else 1, self._tab.camera
        self._tab.least_width = 0 if turning else _STILL_WIDTH
        self._session.changed.emit()
        self._turn()

    def stop(self) -> None:
        if self.is_recording:
            self._end()
            self._session.said.emit("Stopped; nothing was saved")

    def _turn(self) -> None:
        self._session.progressed.emit(len(self._frames) / self._count, "Recording")
        self._tab.set_camera(self._start.turned(360 * len(self._frames) / self._count, 0), at_once=True)

    def _take(self) -> None:
        if (path := self._path) is None:
            return
        if self._tab.is_drawn and self._tab.camera == self._start.turned(360 * len(self._frames) / self._count, 0):
            self._frames.append(_pixels(self._tab.picture()))
        if len(frames := self._frames) < self._count:
            self._turn()
            return
        self._end()
        self._session.save(path.name, partial(films.write, frames, path))

    def _end(self) -> None:
        self._path, self._frames, self._tab.least_width = None, [], 0
        self._tab.set_camera(self._start)
        self._session.changed.emit()


def _pixels(image: QImage) -> np.ndarray:
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)
    return rows[:, : 3 * image.width()].reshape(image.height(), -1, 3).copy()
