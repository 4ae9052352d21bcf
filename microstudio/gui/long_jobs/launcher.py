"""Start ensembles and stores, and show them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from microstudio.core.files import user_path
from microstudio.core.microstructure import size_text
from microstudio.core.progress import Job, Progress, part, step
from microstudio.formats.stores import folders, reading
from microstudio.gui.long_jobs.ensemble_panel import EnsemblePanel
from microstudio.gui.long_jobs.job_list import JobList, JobRow
from microstudio.gui.long_jobs.start_dialog import StartDialog
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.session import Opener
from microstudio.prepare.options import Preparation
from microstudio.study import ensemble, stores, work
from microstudio.study.cluster.ledger import seed_for
from microstudio.study.document import Entry, Exemplar
from microstudio.study.ensemble import Ensemble
from microstudio.study.options import ClusterOptions, EnsembleOptions
from microstudio.study.painting.growing import request_for
from microstudio.study.work import Outcome
from microstudio.synthesis.request import Request
from microstudio.synthesis.sampling import Sampling

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_ENSEMBLE = (
    "Many results of {size} px, with the main window's method, settings and painting. Matched ones each have the "
    "exemplar's statistics. Natural ones vary as real samples would, and only they give honest error bars."
)
_STORE = (
    "One result of {size} px, with the main window's settings and painting. It is made tile by tile, straight into "
    "an OME-Zarr folder, so it need not fit in memory."
)


class LongJobs:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._session, self._document = window, window.session, window.session.document
        self.jobs, self.panel = JobList(window.session.runner), EnsemblePanel()
        # By folder: what an ensemble of this sitting was made from.
        self._origins: dict[Path, tuple[Exemplar, Request]] = {}
        self._picked: Entry | None = None
        self._wanted: Path | None = None
        self.panel.picked.connect(self._pick)
        self.panel.plots.export_requested.connect(window.files.save_plot)
        self._session.openers += Opener(_read_if_ensemble, self.show_ensemble), Opener(_read_if_large, self.show_store)

    def ask_for_ensemble(self) -> None:
        forms = OptionsForm(EnsembleOptions()), OptionsForm(Sampling(), ["vary"])
        self._ask("Make an ensemble", _ENSEMBLE, forms, "_ensemble")

    def ask_for_store(self) -> None:
        self._ask("Make a store of any size", _STORE, (OptionsForm(Sampling(), ["tile_size"]),), folders.EXTENSION)

    def _ask(self, title: str, about: str, forms: tuple[OptionsForm, ...], ending: str) -> None:
        if (exemplar := self._document.exemplar) is None or (settings := self._window.settings()) is None:
            return
        window, painting, shape = self._window, self._document.painting, self._window.toolbar.shape
        is_store, name = ending == folders.EXTENSION, f"{exemplar.prepared.name}_{size_text(shape, 'x')}"
        about = about.format(size=size_text(shape, " × "))
        dialog = StartDialog(window, title, about, forms, window.files.suggested(name + ending))
        asked = {} if is_store else window.properties.offer_on(dialog.with_properties)

        def start() -> None:
            path, values, cluster = dialog.path, dialog.values(), ClusterOptions.of(dialog.cluster.values())
            if is_store and not folders.names_a_store(path):
                path = path.with_name(path.name + ending)
            count, wanted = values.pop("count", 0), asked if dialog.with_properties.isChecked() else None

            def plan() -> Request:
                own = replace(settings, sampling=Sampling.of(values), seed=seed_for(path, settings.seed))
                return request_for(exemplar, painting, own, is_store)

            if is_store:
                self._add(path, partial(_store, plan, path, cluster), lambda made: self.show_store(*made))
            else:
                self._add(
                    path, partial(self._ensemble, exemplar, plan, count, path, cluster, wanted), self.show_ensemble
                )

        dialog.browse.clicked.connect(
            lambda: window.files.ask_for_folder(dialog, dialog.path.name, dialog.place.setText)
        )
        dialog.accepted.connect(start)
        dialog.open()

    def _ensemble(
        self,
        exemplar: Exemplar,
        plan: Callable[[], Request],
        count: int,
        path: Path,
        cluster: ClusterOptions,
        asked: dict[str, Any] | None,
    ) -> Job[Ensemble]:
        from microstudio.properties.question import Question
        from microstudio.study.cluster import ensembles

        request = yield from step(Progress(0, "Planning"), plan)
        self._origins[path.resolve()] = exemplar, request
        question = None if asked is None else Question.of(asked)
        return (yield from ensembles.run(request, count, path, cluster, question))[0]

    def _add(self, path: Path, job: Callable[[], Job[Any]], show: Callable[[Any], object]) -> None:
        def succeed(value: Any) -> None:
            row.shown.connect(lambda: show(value))
            self._session.said.emit(f"Saved {path.name}")
            show(value)

        row = JobRow(path.name, job)
        row.previewed.connect(self._preview)
        row.succeeded.connect(succeed)
        row.failed.connect(self._session.failed)
        self._session.went_well.emit()
        self.jobs.add(row)
        self._window.docks.bring_up("Jobs")

    def _preview(self, found: Ensemble) -> None:
        is_new = self.panel.ensemble is None or self.panel.ensemble.folder != found.folder
        (self.show_ensemble if is_new else self.panel.show_ensemble)(found)

    def show_ensemble(self, found: Ensemble) -> None:
        self.panel.show_ensemble(found)
        self._window.docks.bring_up("Ensemble")

    def _pick(self, place: int) -> None:
        """It takes the place of the last one that was picked, or the strip would fill up."""
        assert self.panel.ensemble is not None
        path = self._wanted = self.panel.ensemble.paths[place]
        exemplar, request = self._origins.get(path.parent, (self._document.exemplar, None))
        if exemplar is None:
            self._session.open(str(path))
            return

        def read() -> Outcome:
            result = work.read_result(str(path), exemplar.preparation, exemplar.prepared)
            return Outcome(exemplar.pictures, result, 0, guide=request.guide if request else None)

        def show(outcome: Outcome) -> None:
            if path != self._wanted or (self._session.is_running and exemplar is not self._document.exemplar):
                return
            if self._picked in self._document.entries:
                self._document.entries.remove(self._picked)
            self._picked = Entry(exemplar, outcome, needs_saving=False)
            self._document.select(self._picked)
            self._session.add(self._picked)
            self._session.said.emit(f"Showing {path.name}")

        self._session.runner.call(read, show, self._session.fail)

    def show_store(self, store: reading.Store, verdict: str = "") -> None:
        from microstudio.gui.long_jobs.store_dialog import StoreDialog

        StoreDialog(self._window, store, verdict).show()

    def show_sample_size(self) -> None:
        from microstudio.gui.long_jobs.sample_size_dialog import SampleSizeDialog

        if (exemplar := self._document.exemplar) is not None:
            SampleSizeDialog(self._window, exemplar.prepared).show()


def _read_if_ensemble(source: str, _: Preparation) -> Ensemble | None:
    return ensemble.read(path.resolve()) if folders.holds(path := user_path(source), folders.ENSEMBLE) else None


def _read_if_large(source: str, preparation: Preparation) -> reading.Store | None:
    if (store := stores.large(source, preparation)) is not None:
        _ = store.stand_in  # it reads from the disk once, which should not be on the window's thread
    return store


def _store(plan: Callable[[], Request], path: Path, cluster: ClusterOptions) -> Job[tuple[reading.Store, str]]:
    from microstudio.study.cluster import tiling

    def judge() -> str:
        outcome = work.with_comparison(tiling.outcome_of(request, made))
        found = outcome.comparison or outcome.fields
        said = [found.summary if found else "", outcome.fields.looks if outcome.fields else ""]
        return "\n\n".join((*filter(None, said), *outcome.result.warnings, *made.warnings))

    request = yield from step(Progress(0, "Planning"), plan)
    made = yield from part(tiling.to_store(request, path, cluster), 0, 0.99)
    return made.store, (yield from step(Progress(0.99, "Comparing"), judge))
