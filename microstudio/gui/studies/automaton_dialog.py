"""Train an automaton, and watch one live: run it, damage it, and look at its hidden channels."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout

from microstudio import formats
from microstudio.core.colours import levels_of
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import HIDDEN_CHANNELS, Model, visible_channels
from microstudio.gui import theme
from microstudio.gui.banner import Banner
from microstudio.gui.brush_view import BrushView
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.plot_view import ThemedPlot
from microstudio.gui.runner import Task
from microstudio.prepare.options import Preparation
from microstudio.study import training
from microstudio.study.document import Exemplar
from microstudio.study.painting.brush import Point, reach_of
from microstudio.synthesis import registry

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow
    from microstudio.synthesis.nca.colony import Colony

_SIDE, _BRUSH = 192, 48.0
# Between the colony's steps, in milliseconds. While it trains, the cores are needed for that.
_PACE, _PACE_IN_TRAINING = 20, 150


class AutomatonDialog(QDialog):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        exemplar = window.session.document.exemplar
        assert exemplar is not None
        self.setWindowTitle(f"Automaton of {exemplar.prepared.name}")
        self._window, self._session, self._picture = window, window.session, exemplar.prepared
        self.model = self._picture if isinstance(self._picture, Model) else None
        self.colony: Colony | None = None
        self._task: Task | None = None
        self._last_place: Point = (0, 0)
        self.view, self.banner = (
            BrushView("Automaton", "Press Train. It takes a few minutes, and can be stopped."),
            Banner(),
        )
        self.view.set_tool(True, _BRUSH)
        self.plot, self._curve, self._status = ThemedPlot("Loss"), pg.PlotCurveItem(), theme.plain_label(muted=True)
        self.plot.addItem(self._curve)
        self.plot.setLabel("left", "log₁₀ loss")
        self.plot.setLabel("bottom", "Training steps")
        self.form = OptionsForm(training.options_of(self._picture), ("training_steps", "tile", "far_sight", "features"))
        self.train, self.save, self.play, self.step, self.restart = map(
            QPushButton, ("Train", "Save model…", "Play", "Step", "Restart")
        )
        self.play.setCheckable(True)
        self.channel, self.brush = QComboBox(), QComboBox()
        self._visible = visible_channels(self._picture)
        names = ["Visible channel"] if self._visible == 1 else [f"Share of {one.name}" for one in self._picture.phases]
        self.channel.addItems([*names, *(f"Hidden channel {k + 1}" for k in range(HIDDEN_CHANNELS)), "Result"])
        self.brush.addItems(["Sets the visible channel to 0.5", "Wipes the hidden channels too"])
        self._timer = QTimer(self)
        self._lay_out()
        self._connect()
        self._show_model(self.model)

    def _lay_out(self) -> None:
        side, rows, running, saving = QVBoxLayout(), QFormLayout(), QHBoxLayout(), QHBoxLayout()
        for layout, buttons in ((saving, (self.train, self.save)), (running, (self.play, self.step, self.restart))):
            for button in buttons:
                button.setAutoDefault(False)
                layout.addWidget(button)
        rows.addRow("Show", self.channel)
        rows.addRow("The brush", self.brush)
        side.addWidget(self.form)
        side.addLayout(saving)
        side.addWidget(self.plot, 1)
        side.addLayout(running)
        side.addLayout(rows)
        side.setSpacing(6)
        grid = QGridLayout(self)
        grid.addWidget(self.banner, 0, 0, 1, 2)
        grid.addWidget(self.view, 1, 0)
        grid.addLayout(side, 1, 1)
        grid.addWidget(self._status, 2, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(1, 1)
        self.plot.setFixedWidth(340)
        self.resize(980, 660)

    def _connect(self) -> None:
        self.train.clicked.connect(self._train_or_stop)
        self.save.clicked.connect(self._save)
        self.play.toggled.connect(self._set_pace)
        self.step.clicked.connect(self._advance)
        self.restart.clicked.connect(self._restart)
        self._timer.timeout.connect(self._advance)
        self.channel.currentIndexChanged.connect(self._draw)
        self.view.pressed.connect(self._press)
        self.view.dragged.connect(self._damage)
        self.view.resized.connect(self._resize_brush)

    def _resize_brush(self, factor: float) -> None:
        self.view.set_tool(True, float(np.clip(self.view.brush_size * factor, 2, 2 * _SIDE)))

    def _train_or_stop(self) -> None:
        if self._task is not None:
            self._task.stop()
            return
        self.banner.hide()
        settings = self._window.exemplar.settings
        chosen = {name: value for name, value in settings.forms["nca"].values().items() if name != "steps"}
        source = self.model or self._picture
        try:
            options = training.options_of(source).updated(({} if self.model else chosen) | self.form.values())
        except MicroStudioError as error:
            self.banner.show_error(error)
            return
        job = training.train(source, options, settings.chosen_seed)
        self._task = task = self._session.runner.start(job, self._adopt, self._fail)
        task.stopped.connect(self._adopt)
        task.finished.connect(self._go_if_closed)
        task.previewed.connect(self._show_model)
        task.progressed.connect(lambda _, stage: self._status.setText(stage))
        self._show_model(self.model)

    def _fail(self, error: Exception) -> None:
        self.banner.show_error(error)
        self._task = None
        self._show_model(self.model)

    def _adopt(self, model: Model | None) -> None:
        """The model becomes the exemplar, and grows a result, so that it is kept as any other work is."""
        self._task = None
        self._show_model(model or self.model)
        if model is None:
            return
        if warnings := model.warnings[len(self._picture.warnings) :]:
            self.banner.show_note(" ".join(warnings))
        self._picture = model = replace(model, origin={})
        self._session.set_exemplar(Exemplar(model, Preparation(), model), "Train")
        self._window.reconstruct()

    def _show_model(self, model: Model | None) -> None:
        self.model = model
        self.train.setText("Stop" if self._task else "Train further" if model else "Train")
        self.form.setEnabled(self._task is None)
        self.save.setEnabled(model is not None)
        for control in (self.play, self.step, self.restart, self.channel, self.brush):
            control.setEnabled(self.colony is not None)
        self._set_pace()
        if model is None:
            return
        self._curve.setData(np.log10(model.losses.clip(1e-12)), pen=pg.mkPen(theme.current().accent))
        if self.colony is not None:
            self.colony.model = model
        elif self._task is not None:
            self._begin(None)
        else:
            warm_up = partial(registry.warm_up, "nca", model.kind, "picture")
            self._session.runner.call(warm_up, self._begin, self.banner.show_error)

    def _begin(self, _: object) -> None:
        self._restart()
        self.play.setChecked(not self.isHidden())
        self._show_model(self.model)

    def _restart(self) -> None:
        from microstudio.synthesis.nca.colony import Colony

        assert self.model is not None
        self.colony = Colony(self.model, (_SIDE, _SIDE), self._window.exemplar.settings.chosen_seed or 0)
        self._draw()

    def _set_pace(self) -> None:
        self.play.setText("Pause" if self.play.isChecked() else "Play")
        if (pace := _PACE_IN_TRAINING if self._task else _PACE) != self._timer.interval():
            self._timer.setInterval(pace)
        if self.play.isChecked() != self._timer.isActive():
            (self._timer.start if self.play.isChecked() else self._timer.stop)()

    def _advance(self) -> None:
        assert self.colony is not None
        self.colony.advance()
        self._draw()

    def _press(self, place: Point) -> None:
        self._last_place = place
        self._damage(place)

    def _damage(self, place: Point) -> None:
        """All the way from the last place, since a fast hand gives few events."""
        start, self._last_place = self._last_place, place
        if self.colony is not None:
            mask, radius = np.zeros((_SIDE, _SIDE), bool), self.view.brush_size / 2
            box, distance = reach_of(start, place, (radius, radius), mask.shape)
            mask[box] = distance <= 1
            self.colony.damage(mask, hidden_too=self.brush.currentIndex() == 1)
            self._draw()

    def _draw(self) -> None:
        if (colony := self.colony) is None:
            return
        picture, index = self._picture, self.channel.currentIndex()
        if index == colony.state.shape[2]:
            values = colony.values(colony.shares())
            data = picture.values_of(values) if picture.phases else values
            self.view.show_picture(
                Microstructure(data, picture.kind, picture.spacing, picture.phases), levels_of(picture)
            )
        else:
            shift, levels = (0.5, (0.0, 1.0)) if index < self._visible else (0, (-1.0, 1.0))
            self.view.show_picture(Microstructure(colony.state[..., index] + shift, "grey", picture.spacing), levels)
        if self._task is None:
            self._status.setText(f"Step {colony.age:,}. Drag on the picture to damage it; [ and ] resize the brush.")

    def _save(self) -> None:
        assert self.model is not None
        write = partial(formats.write, self.model)
        self._window.files.ask_to_save("Save the model", f"{self.model.name}_model", {"Model": (".npz",)}, write)

    def done(self, result: int) -> None:
        self.play.setChecked(False)
        if self._task is not None:
            self._task.stop()
        super().done(result)
        self._go_if_closed()

    def _go_if_closed(self) -> None:
        """Not before a stopped training has handed over what it learnt."""
        if self.isHidden() and self._task is None:
            self.deleteLater()
