"""Place supports and loads, watch the design evolve, and fill it."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from microstudio.core.progress import Job
from microstudio.design import file, simp
from microstudio.design.design import Design
from microstudio.design.loading import PRESETS, LoadCase
from microstudio.design.options import DesignOptions
from microstudio.gui import theme
from microstudio.gui.design.case_form import CaseForm
from microstudio.gui.design.fill_form import FillForm
from microstudio.gui.design.view import DesignView
from microstudio.gui.job_dialog import JobDialog
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.plot_view import ThemedPlot
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.study.design import jobs

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_HINT = "Click or drag on the box to place supports and loads, and then press Optimise."


class DesignDialog(JobDialog):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window, "Design a part", "Optimise")
        self._document = window.session.document
        self._adopted: Design | None = None  # the document's, when it was last looked at
        self.design: Design | None = None  # None once the load case has changed
        self.view, self.loads, self.fill = DesignView(), CaseForm(), FillForm(window)
        self.settings, self.tabs = OptionsForm(DesignOptions()), QTabWidget()
        self.plot, self._curve = ThemedPlot("Compliance"), pg.PlotCurveItem(antialias=True)
        self.plot.addItem(self._curve)
        self.plot.setLabel("left", "Compliance")
        self.plot.setLabel("bottom", "Iteration")
        self.plot.setFixedHeight(140)
        self.save, self.load = QPushButton("Save…"), QPushButton("Open…")
        self._arrange()
        self._connect()
        self._choose_preset()
        self._follow()

    def _arrange(self) -> None:
        main, side, buttons, settings = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(), QVBoxLayout(page := QWidget())
        settings.addWidget(self.settings)
        settings.addStretch()
        for widget, title in ((self.loads, "Loads"), (page, "Settings"), (self.fill, "Fill")):
            self.tabs.addTab(widget, title)
        main.addWidget(with_slice_bar(self.view), 1)
        main.addWidget(self.plot)
        for button in (self.run, self.save, self.load):
            buttons.addWidget(button)
        side.addWidget(self.tabs, 1)
        side.addLayout(buttons)
        self.lay_out(main, side, 350)

    def _connect(self) -> None:
        self.view.marked.connect(self.loads.place)
        self.loads.through.toggled.connect(partial(setattr, self.view, "is_through"))
        self.loads.preset.activated.connect(self._choose_preset)
        self.loads.changed.connect(self._edited)
        self.loads.refused.connect(self.banner.show_error)
        self.fill.begun.connect(self.hide)
        self.save.clicked.connect(self._save)
        self.load.clicked.connect(lambda: self._window.files.ask_to_open("Open a design", self._open))
        self._session.changed.connect(self._follow)

    def _choose_preset(self) -> None:
        preset = PRESETS.get(self.loads.preset.currentData())
        self._show_inputs(
            preset.case if preset else LoadCase(jobs.USUAL_SHAPE),
            DesignOptions(**preset.options if preset else {}),
        )
        self._edited()

    def _show_inputs(self, case: LoadCase, options: DesignOptions) -> None:
        self.loads.show_case(case)
        with QSignalBlocker(self.settings):
            self.settings.set_values(vars(options))

    def _edited(self) -> None:
        self.abandon()
        self.banner.hide()
        self._show(None)

    def _follow(self) -> None:
        """A design also comes from a file or a project."""
        if (design := self._document.design) is not self._adopted and design is not None:
            self.abandon()
            self.loads.preset.setCurrentIndex(-1)
            self._show_inputs(design.case, design.options)
            self._show(design)
        elif design is None and self._adopted is not None:
            self._show(None)
        self._adopted = design
        self.fill.show_for(self.design if self._task is None else None)

    def job(self) -> Job[Design]:
        job = simp.optimisation(self.loads.case, DesignOptions.of(self.settings.values()))
        self.fill.show_for(None)
        return job

    def previewed(self, design: Design | None) -> None:
        self.view.show_design(self.loads.case, design, self.settings.values()["volume"])
        self._curve.setData([] if design is None else design.compliances, pen=pg.mkPen(theme.current().accent, width=2))

    def finished_with(self, design: Design | None) -> None:
        self._show(design)
        if design is not None:
            self._document.design = self._adopted = design
            self.tabs.setCurrentWidget(self.fill)
            self._session.changed.emit()

    def _show(self, design: Design | None) -> None:
        self.design = design
        self.previewed(design)
        self.fill.show_for(design)
        self.save.setEnabled(design is not None)
        self.status.setText(_HINT if design is None else f"{design.summary}. The lines follow the largest stress.")

    def _open(self, path: str) -> None:
        self._session.runner.call(partial(file.read, Path(path)), self._window.designs.take, self.banner.show_error)

    def _save(self) -> None:
        def write(design: Design, path: Path) -> None:
            file.write(design, path)
            self._document.saved_design = design

        assert self.design is not None
        self._window.files.ask_to_save("Save the design", "design", {"Design": (".npz",)}, partial(write, self.design))
