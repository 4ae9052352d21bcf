"""Local stress, strain and flux on the canvas: the choice of one, and its colour scale."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QToolButton, QWidget

from microstudio.core.heatmap import Heatmap
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, step
from microstudio.core.target import Target
from microstudio.gui import theme, widgets
from microstudio.gui.files import Files
from microstudio.gui.properties.inputs import load_title
from microstudio.gui.session import Session
from microstudio.properties.physics import Physics
from microstudio.study.properties.heatmaps import FIELDS, heatmaps_of

if TYPE_CHECKING:
    from microstudio.properties.results import Properties


class ColourScale(QWidget):
    """For under the canvas."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.low, self.high, self._ramp = theme.plain_label(), QLabel(), QLabel(), QLabel()
        self.dismiss = QToolButton()
        self.dismiss.setAutoRaise(True)
        self.dismiss.setToolTip("Show the material again")
        self.dismiss.setAccessibleName(self.dismiss.toolTip())
        theme.set_icon(self.dismiss, "close")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(9, 3, 4, 3)
        for widget in (self.title, self.low, self._ramp, self.high, self.dismiss):
            layout.addWidget(widget, widget is self.title)
        self.hide()

    def show_for(self, heatmap: Heatmap, title: str) -> None:
        self.title.setText(title)
        self.low.setText(f"≤ {heatmap.levels[0]:.3g}")
        self.high.setText(f"≥ {heatmap.levels[1]:.3g}")
        image = QImage(heatmap.ramp[1:].tobytes(), 255, 1, 3 * 255, QImage.Format.Format_RGB888)
        self._ramp.setPixmap(QPixmap.fromImage(image.scaled(140, 12)))
        self.show()


class LocalFields(QWidget):
    changed = Signal()  # `heatmaps` has

    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._files, self._kind = session, files, ""
        self._found: list[Properties] = []
        self.is_solving = False
        # The fields of one load are kept, since they are large.
        self._fields: dict[str, list[dict[str, np.ndarray]]] = {}
        self.heatmaps: dict[Microstructure, Heatmap] = {}  # by their pictures
        self.field, self.load, self.scale = QComboBox(), QComboBox(), ColourScale()
        self.save = widgets.save_button("Save all local fields of this load, as VTI")
        widgets.describe(self.field, "What to show on the canvas and in 3D")
        widgets.describe(self.load, "The load of the local fields")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel("Show"), self.field, self.load, self.save):
            layout.addWidget(widget, isinstance(widget, QComboBox))
        for combo in (self.field, self.load):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            combo.setMaxVisibleItems(20)
            combo.currentIndexChanged.connect(self._chosen)
        self.save.clicked.connect(self._save)
        self.scale.dismiss.clicked.connect(lambda: self.field.setCurrentIndex(0))

    def show_for(self, kind: str, found: Sequence["Properties"]) -> None:
        found = [one for one in found if not isinstance(one.picture, Target) and not one.question.options.taylor_only]
        self.is_solving &= self._session.is_running
        self.setEnabled(self.is_solving or not self._session.is_running)
        if (kind, found) == (self._kind, self._found):
            return
        self._kind, self._found, self._fields = kind, found, {}
        with QSignalBlocker(self.field), QSignalBlocker(self.load):
            self.field.clear()
            self.load.clear()
            self.field.addItem("The material")
            for name, (title, _) in FIELDS[kind].items():
                self.field.addItem(title, name)
            for load in self._loads():
                self.load.addItem(load_title(load, kind), load)
        self.setVisible(self.load.count() > 0)
        self._show([])

    def _loads(self) -> list[str]:
        if not self._found:
            return []
        if test := self._found[0].plasticity:
            return [test.load]
        loads = Physics(self._kind == "elastic", min(len(one.picture.shape) for one in self._found)).loads
        paths = [one.tortuosity for one in self._found if one.tortuosity is not None]
        return [load for load in loads if all(one.get(load) for one in paths)]

    def _solved(self, found: list["Properties"], load: str) -> Job[list[dict[str, np.ndarray]]]:
        from microstudio.study.properties import jobs

        fields = list(self._fields.get(load, ()))
        for place, one in enumerate(found[len(fields) :]):
            question = replace(one.question, options=replace(one.question.options, load=load))
            job = jobs.local_fields(one.picture, question, one.plasticity)
            fields.append((yield from part(job, place / len(found), (place + 1) / len(found))))
        return fields

    def _chosen(self) -> None:
        name, load, found = self.field.currentData(), self.load.currentData(), self._found
        if name is None:
            self._show([])
            return

        def job() -> Job[tuple[list[dict[str, np.ndarray]], list[Heatmap]]]:
            fields = yield from self._solved(found, load)
            pictures = [one.picture for one in found]
            return fields, (yield from step(Progress(0.95, "Colouring"), heatmaps_of, pictures, fields, name))

        def show(made: tuple[list[dict[str, np.ndarray]], list[Heatmap]]) -> None:
            self._session.said.emit("")
            if found is self._found and (name, load) == (self.field.currentData(), self.load.currentData()):
                self._fields = {load: made[0]}
                self._show(made[1])

        self._start(job(), show)

    def _start(self, job: Job[Any], then: Callable[[Any], object]) -> None:
        """It replaces an earlier choice's job; during any other run these controls are off."""
        self._session.stop()
        self.is_solving = True
        self._session.start(job, then)

    def _show(self, heatmaps: list[Heatmap]) -> None:
        had, self.heatmaps = (
            self.heatmaps,
            {one.picture: made for one, made in zip(self._found, heatmaps, strict=False)},
        )
        self.scale.hide()
        if heatmaps:
            title, unit = FIELDS[self._kind][self.field.currentData()]
            self.scale.show_for(heatmaps[0], f"{title} ({unit}). {self.load.currentText()}")
        if had or heatmaps:
            self.changed.emit()

    def _save(self) -> None:
        from microstudio.study.properties import jobs

        picture, load = self._found[-1].picture, self.load.currentData()

        def write(path: Path) -> None:
            def save(fields: list[dict[str, np.ndarray]]) -> None:
                self._session.save(path.name, partial(jobs.save_fields, picture, fields[-1], path))

            self._start(self._solved(self._found, load), save)

        self._files.ask_for_path("Save the local fields", f"{picture.name}_fields_{load}", {"VTK": (".vti",)}, write)
