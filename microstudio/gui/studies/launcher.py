"""Open those dialogs, and start the work that they ask for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.gui.studies.automaton_dialog import AutomatonDialog
from microstudio.gui.studies.blend_dialog import BlendDialog
from microstudio.gui.studies.target_dialog import TargetDialog
from microstudio.gui.studies.trials_dialog import TrialsDialog
from microstudio.gui.studies.window_dialog import WindowSizeDialog
from microstudio.prepare.options import Preparation
from microstudio.study import trials, work
from microstudio.study.document import Exemplar
from microstudio.study.run_settings import MethodSetting
from microstudio.study.trials import Plan, Trial
from microstudio.synthesis.registry import METHODS, WINDOW_METHODS
from microstudio.synthesis.request import dimensions_of
from microstudio.synthesis.window_size import WindowSize

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class Studies:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._session = window, window.session
        self.table = TrialsDialog(window)
        self.table.chosen.connect(self._show)
        self.table.export_requested.connect(window.files.save_table)
        self.table.stop.clicked.connect(window.stop)
        self._session.tried.connect(self.table.add)
        self._session.changed.connect(self._follow)

    def choose_target(self) -> None:
        dialog = TargetDialog(self._window, self._session.document.exemplar, dimensions_of(self._window.toolbar.shape))
        dialog.chosen.connect(self._session.open)
        dialog.open()

    def show_window_size(self) -> None:
        def show(found: WindowSize) -> None:
            self._session.said.emit("")
            dialog = WindowSizeDialog(self._window, found)
            dialog.sweep_requested.connect(self.sweep_windows)
            dialog.export_requested.connect(self._window.files.save_plot)
            dialog.open()

        if (exemplar := self._session.document.exemplar) is not None:
            self._session.progressed.emit(0, "Fitting the autocovariance")
            self._session.runner.call(partial(WindowSize.of, exemplar.prepared), show, self._session.fail)

    def try_methods(self) -> None:
        form, shape = self._window.exemplar.settings, self._window.toolbar.shape

        def plan_for(pictures: tuple[Microstructure, ...]) -> Plan:
            methods: dict[str, MethodSetting | str] = {}
            for name in trials.usual_methods(pictures[0]):
                try:
                    methods[name] = form.method(name)
                except MicroStudioError as error:  # the others are still tried
                    methods[name] = str(error)
            return trials.plan_runs(pictures, form.run_settings(shape, None), methods)

        self._try("All methods", plan_for)

    def show_automaton(self) -> None:
        for earlier in self._window.findChildren(AutomatonDialog):
            earlier.close()
        AutomatonDialog(self._window).show()

    def blend(self) -> None:
        def prepare(source: str) -> None:
            if (exemplar := self._session.document.exemplar) is not None:
                steps = replace(exemplar.preparation.for_others, crop=None, **Preparation().reading)
                self._session.runner.call(
                    lambda: Exemplar.of(work.read(source), steps).prepared, partial(show, exemplar), self._session.fail
                )

        def show(exemplar: Exemplar, other: Microstructure) -> None:
            BlendDialog(self._window, exemplar, other).show()

        self._window.files.ask_to_open("Choose the material to blend with", prepare)

    def sweep_windows(self) -> None:
        """Of the chosen method, or else of the first that has a window."""
        chosen = self._window.toolbar.method.currentData()
        method = chosen if chosen in WINDOW_METHODS else WINDOW_METHODS[0]
        if (settings := self._window.settings(method)) is None:
            return
        self._try(
            f"Window sizes of the {METHODS[method].title} method",
            lambda pictures: trials.of_windows(pictures, settings, trials.USUAL_WINDOWS),
        )

    def rerun_papers(self) -> None:
        from microstudio.study.papers import page

        def begin(path: Path) -> None:
            self._session.start(page.run(None, path), lambda _: self._session.said.emit(f"Saved {path.name}"))

        self._window.files.ask_for_path(
            "Run the papers' cases, and save them as", "papers", {"HTML": (".html",)}, begin
        )

    def _try(self, title: str, plan_for: Callable[[tuple[Microstructure, ...]], Plan]) -> None:
        if (exemplar := self._session.document.exemplar) is None or self._session.is_running:
            return
        self._window.banner.hide()
        try:
            plan = plan_for(exemplar.pictures)
        except MicroStudioError as error:
            self._session.fail(error)
            return
        self._session.try_out(exemplar, plan)
        self.table.begin(title, list(plan))

    def _follow(self) -> None:
        if self.table.stop.isEnabled() and not self._session.is_running:
            self.table.set_running(False)

    def _show(self, trial: Trial) -> None:
        for entry in self._session.document.entries:
            if entry.outcome.result is trial.result and not self._session.is_running:
                self._window.select(entry)
