"""The 3D tab: keeps its panes' frames up with the volume, the look and the camera."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QImage, QPainter, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from microstudio.core.crystal.colouring import Colouring
from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import by_plane
from microstudio.core.target import Target
from microstudio.gui import theme
from microstudio.gui.runner import Runner, Task
from microstudio.gui.volume.controls import Controls
from microstudio.gui.volume.pane import Pane, Shot
from microstudio.gui.volume.three_slices import ThreeSlices
from microstudio.study.scene.client import Frame, Painter, Subject
from microstudio.study.scene.view import Camera

# Full detail follows once nothing has changed for this long.
_REST_MILLISECONDS = 250


class VolumeTab(QWidget):
    drawn = Signal()  # every pane is up to date, in full detail
    failed = Signal()
    started = Signal()  # the drawing process has given its first frame, or has failed

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.camera = Camera()
        self.exemplar, self.result = self.panes = (Pane("Exemplar"), Pane("Result"))
        self.controls, self.fallback = Controls(), ThreeSlices()
        self._runner = runner
        self._painter: Painter | None = None
        self._task: Task | None = None
        self._waiting: list[Pane] = []
        self._is_live = False
        self._has_drawn = False
        # Frames are drawn at least this wide in all, whatever the screen shows.
        self.least_width = 0
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._draw_next)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(row := QHBoxLayout(), 1)
        row.setSpacing(1)
        for pane in self.panes:
            row.addWidget(pane, 1)
            pane.turned.connect(self.set_camera)
            pane.edited.connect(self.controls.set_look)
            pane.resized.connect(self._changed)
        row.addWidget(self.fallback, 1)
        layout.addWidget(self.controls)
        self.fallback.hide()
        self.controls.changed.connect(self._changed)

    @property
    def works(self) -> bool:
        return self.fallback.isHidden()

    @property
    def has_volume(self) -> bool:
        return any(pane.subject is not None for pane in self.panes)

    @property
    def is_starting(self) -> bool:
        return self._task is not None and not self._has_drawn

    @property
    def is_behind(self) -> bool:
        """Whether a pane in view has yet to show its volume at all."""
        return self.isVisible() and any(
            not pane.shot or pane.shot.subject is not pane.subject for pane in self._shown_panes
        )

    @property
    def is_drawn(self) -> bool:
        panes = self._shown_panes
        return bool(panes) and all(pane.shot == self._shot(pane, draft=False) for pane in panes)

    def get_ready(self) -> None:
        """The drawing process takes a second or two to start."""
        if self._painter is None and self.works:
            self._painter = Painter()

    def shut_down(self) -> None:
        self._rest.stop()
        if self._task is not None:
            self._task.abandon()
        if self._painter is not None:
            self._painter.close()

    def show_volumes(
        self,
        exemplars: tuple[Microstructure, ...],
        result: Microstructure | None,
        levels: tuple[float, float],
        colouring: Colouring,
        is_live: bool,
    ) -> None:
        """`result` is a volume or None. A live one will soon be replaced, so drafts will do."""
        self._is_live = is_live
        volume = result or (exemplars[0] if exemplars and len(exemplars[0].shape) == 3 else None)
        made = Subject((result,), result.shape, result.spacing, levels, colouring) if result else None
        _set_subject(self.result, made)
        if volume is None:
            _set_subject(self.exemplar, None)
        else:
            frame = exemplars[0] if len(exemplars[0].shape) == 3 else volume
            pictures = by_plane(exemplars) if len(exemplars) > 1 else exemplars
            subject = Subject(pictures, frame.shape, frame.spacing, levels, colouring)
            _set_subject(self.exemplar, None if isinstance(exemplars[0], Target) else subject)
            self.controls.show_for(volume, (made or subject).phases, exemplars[0].name)
        self.fallback.show_volume(None if self.works else volume, levels, colouring)
        self._changed()

    def set_hint(self, hint: str) -> None:
        self.result.hint = hint
        self.result.update()

    def set_camera(self, camera: Camera, at_once: bool = False) -> None:
        """`at_once` skips the draft."""
        self.camera = camera
        self._changed(at_once)

    def picture(self) -> QImage:
        """The panes side by side, without their grips."""
        panes, ratio = self._shown_panes, self._pixel_ratio
        width = sum(pane.width() for pane in panes)
        image = QImage(round(width * ratio), round(panes[0].height() * ratio), QImage.Format.Format_RGB888)
        image.setDevicePixelRatio(ratio)
        with QPainter(image) as painter:
            for pane in panes:
                painter.setClipRect(pane.rect())
                pane.paint_on(painter, [])
                painter.translate(pane.width(), 0)
        return image

    def restyle(self) -> None:
        self.fallback.restyle()
        self._changed()

    def showEvent(self, _: QShowEvent) -> None:
        self._changed()

    @property
    def _shown_panes(self) -> list[Pane]:
        return [pane for pane in self.panes if pane.subject is not None and not pane.isHidden()]

    @property
    def _pixel_ratio(self) -> float:
        return max(self.devicePixelRatioF(), math.ceil(self.least_width / self.width()))

    def _shot(self, pane: Pane, draft: bool) -> Shot:
        assert pane.subject is not None
        diagonal = max(float(np.linalg.norm(one.subject.extent)) for one in self._shown_panes if one.subject)
        # The labels of the axes need a margin of their own.
        span = diagonal * (0.92 + 130 / max(min(pane.width(), pane.height()), 140))
        size = (pane.width(), pane.height())
        ratio = 1.0 if draft else self._pixel_ratio
        return Shot(pane.subject, self.controls.look, self.camera, span, size, ratio, theme.current().canvas, draft)

    def _changed(self, at_once: bool = False) -> None:
        has_result, has_exemplar = (pane.subject is not None for pane in (self.result, self.exemplar))
        self.controls.setVisible(self.works and self.has_volume)
        self.controls.beside.setEnabled(has_exemplar and has_result)
        self.exemplar.setVisible(self.works and has_exemplar and (self.controls.beside.isChecked() or not has_result))
        self.result.setVisible(self.works and (has_result or not has_exemplar))
        self.exemplar.shows_key = not has_result
        for pane in self.panes:
            pane.camera, pane.look, pane.shows_clip = self.camera, self.controls.look, self.controls.clip.isChecked()
            pane.update()
        if at_once:
            self._rest.stop()
        elif not self.is_drawn:
            self._rest.start()
        self._draw_next()

    def _draw_next(self) -> None:
        """One frame is made at a time; what changes meanwhile goes into the next. Linked panes take turns."""
        if self._task is not None or not self.isVisible():
            return
        draft = self._rest.isActive()
        for pane in sorted(self._shown_panes, key=lambda pane: pane in self._waiting):
            shot = self._shot(pane, draft or (self._is_live and self.controls.look.mode not in ("block", "slices")))
            if pane.shot not in (shot, self._shot(pane, draft=False)):
                self.get_ready()
                assert self._painter is not None
                arguments = (shot.subject, shot.look, shot.projection(shot.pixel_ratio), shot.background, shot.draft)
                draw: Callable[[], Frame] = partial(self._painter.draw, pane.title, *arguments)
                self._task, self._waiting = (
                    self._runner.call(draw, partial(self._show, pane, shot), self._fall_back),
                    [pane],
                )
                return
        if self.is_drawn:
            self.drawn.emit()

    def _show(self, pane: Pane, shot: Shot, frame: Frame) -> None:
        self._task = None
        pane.show_frame(shot, frame)
        if not self._has_drawn:
            self._has_drawn = True
            self.started.emit()
        self._draw_next()

    def _fall_back(self, error: Exception) -> None:
        self._task = None
        self.shut_down()
        self._painter = None
        subject = self.result.subject or self.exemplar.subject
        self.fallback.reason.setText(str(error))
        self.fallback.show()
        if subject is not None:
            self.fallback.show_volume(subject.pictures[0], subject.levels, subject.colouring)
        self._changed()
        self.failed.emit()
        self.started.emit()


def _set_subject(pane: Pane, subject: Subject | None) -> None:
    """An equal one stays, since a new one is sent to the drawing process again."""
    if subject is None:
        pane.subject = pane.shot = None
    elif pane.subject is None or vars(pane.subject) != vars(subject):
        pane.subject = subject
