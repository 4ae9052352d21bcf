"""The open document and the work under way on it. The window shows it, and asks it to act."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from microstudio import export
from microstudio.core.colours import get_ready_to_show
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, step
from microstudio.formats.stores import folders
from microstudio.gui.runner import Runner, Task
from microstudio.prepare.options import Preparation
from microstudio.study import requesting, trials, work
from microstudio.study.document import Document, Entry, Exemplar, opening_edits
from microstudio.study.painting.layers import Painting
from microstudio.study.project.contents import Project
from microstudio.study.run_settings import RunSettings
from microstudio.study.work import Outcome
from microstudio.synthesis import registry
from microstudio.synthesis.request import task_of
from microstudio.synthesis.tiles.choice import NeedsStore


class Opener(NamedTuple):
    """For what is opened as a picture is, but becomes no exemplar."""

    read: Callable[[str, Preparation], Any]  # on another thread; gives None for a source of another kind
    show: Callable[[Any], object]


class Session(QObject):
    changed = Signal()
    opened = Signal()
    previewed = Signal()
    progressed = Signal(float, str)
    said = Signal(str)
    noted = Signal(str)
    failed = Signal(object)
    asked = Signal(object, object)  # a `ChoiceNeeded`, and what to call with the value chosen
    layout_needed = Signal(str, object, object)  # a raw file, its preparation, and the options that were guessed
    store_needed = Signal()  # for a result that outgrows memory
    went_well = Signal()  # so an earlier failure is no longer news
    tried = Signal(object)  # a `Trial`
    _trial_ended = Signal(object, object)  # from the run's thread: its exemplar too

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.document = Document()
        self.runner = Runner(self)
        self.openers: list[Opener] = []
        self.preview: Microstructure | None = None
        self.energy: tuple[tuple[int, float], ...] = ()  # of the preview
        self.all_descriptors = False
        self.saves_under_way = 0
        self._warmed: set[tuple[object, ...]] = set()
        self._run: Task | None = None
        self._opening: Task | None = None
        self._measuring: Task | None = None
        self._measured: tuple[Exemplar, bool] | None = None
        self._comparing: set[Entry] = set()
        self._trial_ended.connect(self._keep_trial)

    @property
    def is_running(self) -> bool:
        return self._run is not None

    @property
    def is_opening(self) -> bool:
        return self._opening is not None

    def open(
        self, source: str, preparation: Preparation | None = None, then: Callable[[], object] | None = None
    ) -> None:
        """By the first of the `openers` that knows it; or else as the exemplar, and `then` follows."""
        steps, source = preparation or Preparation(), folders.of_file(source)

        def read() -> Callable[[], object]:
            for opener in self.openers:
                if (found := opener.read(source, steps)) is not None:
                    return partial(show_other, opener, found)
            edits = opening_edits(work.read(source, steps), steps)
            get_ready_to_show(*(picture for one in edits.values() for picture in (one.original, one.prepared)))
            return partial(show_exemplar, edits)

        def show_other(opener: Opener, found: object) -> None:
            self.said.emit(f"Opened {Path(source).name}")
            self.changed.emit()
            opener.show(found)

        def show_exemplar(edits: dict[str, Exemplar]) -> None:
            if (guess := edits["Open"].original.hints.raw) and not steps.raw_shape:
                self._ask_for_layout(source, steps, guess)
                return
            *earlier, (name, exemplar) = edits.items()
            for edit_name, one in earlier:
                self.document.set_exemplar(one, edit_name)
            self.set_exemplar(exemplar, name)
            self.said.emit(f"Opened {exemplar.prepared.name}")
            if "Segment" in edits:
                self.noted.emit("This JPEG holds blurred labels, so it was segmented. Undo shows it as it is.")
            if then is not None:
                then()

        def refuse(error: Exception) -> None:
            if isinstance(error, ChoiceNeeded) and error.option == "raw_type":
                self._ask_for_layout(source, steps, {})
            else:
                self._ask_or_fail(error, steps, lambda chosen: self.open(source, chosen, then))

        self.begin_opening(read, lambda show: show(), refuse)

    def begin_opening(
        self, read: Callable[[], Any], show: Callable[[Any], object], refuse: Callable[[Exception], object]
    ) -> None:
        """An earlier opening is given up, or it would replace this one by ending later."""

        def end(act: Callable[[Any], object], value: Any) -> None:
            self._opening = None
            act(value)

        if self._opening is not None:
            self._opening.abandon()
        self._opening = self.runner.call(read, partial(end, show), partial(end, refuse))
        self.progressed.emit(0, "Opening")
        self.changed.emit()

    def _ask_for_layout(self, source: str, steps: Preparation, guess: Mapping[str, Any]) -> None:
        self.said.emit("")
        self.changed.emit()
        self.layout_needed.emit(source, steps, guess)

    def set_exemplar(self, exemplar: Exemplar, edit_name: str) -> None:
        self.stop()
        self.preview = None
        self.document.set_exemplar(exemplar, edit_name)
        self.opened.emit()
        self.changed.emit()

    def take(self, project: Project, is_saved: bool) -> None:
        self.stop()
        self.preview = None
        self.document.take(project, is_saved)
        self.opened.emit()
        self._edited()

    def set_prepared(self, prepared: Exemplar) -> None:
        """The further sections follow the exemplar's preparation."""
        sides = self.document.exemplar.sides if self.document.exemplar else {}
        if not sides:
            self.set_exemplar(prepared, "Prepare")
            return
        follow = partial(prepared.with_sides, {plane: side.original for plane, side in sides.items()})
        self.runner.call(follow, lambda whole: self.set_exemplar(whole, "Prepare"), self.fail)

    def set_stiffness(self, choices: tuple[str, ...]) -> None:
        if (exemplar := self.document.exemplar) is None:
            return

        def show(restated: Exemplar) -> None:
            self.edit(partial(self.document.restate, exemplar, restated, "Stiffness"))

        preparation = replace(exemplar.preparation, stiffness=choices)
        self.runner.call(partial(Exemplar.of, exemplar.original, preparation), show, self.fail)

    def set_section(self, plane: str, source: str | None, reading: Preparation | None = None) -> None:
        """Put a file on a side of the cube; None clears that side."""
        if (exemplar := self.document.exemplar) is None:
            return
        if plane == "xy" and source is not None:
            self.open(source)
            return
        steps = reading or Preparation()

        def show(changed: Exemplar) -> None:
            if exemplar is self.document.exemplar:
                self.set_exemplar(changed, "Add section" if source else "Remove section")

        self.runner.call(
            lambda: exemplar.with_sides({plane: work.read(source, steps) if source else None}),
            show,
            lambda error: self._ask_or_fail(error, steps, partial(self.set_section, plane, source)),
        )

    def get_ready(self, method: str, shape: tuple[int, ...]) -> None:
        """Measure the exemplar and load the kernels that such a run needs, unless that is done or under way."""
        if (exemplar := self.document.exemplar) is None:
            return
        if (exemplar, self.all_descriptors) != self._measured:
            if self._measuring is not None:  # a large volume takes many seconds
                self._measuring.abandon()
            self._measured, measure = (exemplar, self.all_descriptors), partial(exemplar.measure, self.all_descriptors)
            self._measuring = self.runner.call(measure, lambda _: self.changed.emit(), self.fail)
        if registry.METHODS[method].refusal(exemplar.prepared, shape):
            return
        picture = exemplar.prepared
        wanted = method, picture.kind, task_of(picture.still.shape, shape), False, isinstance(picture, Movie)
        if wanted not in self._warmed:
            self._warmed.add(wanted)
            self.runner.call(partial(registry.warm_up, *wanted), lambda _: None, self.fail)

    def edit(self, change: Callable[[], object]) -> None:
        """Select, remove, undo or redo."""
        change()
        self._edited()

    def change_painting(self, edit_name: str, **changes: Any) -> None:
        self.edit(partial(self.document.paint, replace(self.document.painting, **changes), edit_name))

    def _edited(self) -> None:
        self._compare(self.document.selected)
        self.went_well.emit()
        self.changed.emit()

    def set_all_descriptors(self, wanted: bool) -> None:
        self.all_descriptors = wanted
        self._compare(self.document.selected)
        self.changed.emit()

    def reconstruct(
        self, settings: RunSettings, *, needs_saving: bool = True, beside: Microstructure | None = None
    ) -> None:
        """`beside` is a second exemplar, to blend with."""
        exemplar = self.document.exemplar
        if exemplar is None or self._run is not None:
            return
        try:
            request = requesting.request(exemplar.pictures if beside is None else (exemplar.prepared, beside), settings)
        except MicroStudioError as error:
            self.fail(error)
            return
        self.start(work.reconstruction(request), partial(self._keep, exemplar, needs_saving), exemplar)

    def try_out(self, exemplar: Exemplar, plan: trials.Plan) -> None:
        def job() -> Job[list[trials.Trial]]:
            references = yield from step(Progress(0, "Measuring the exemplar"), exemplar.measure)
            return (yield from trials.run(plan, references, partial(self._trial_ended.emit, exemplar)))

        self.start(job(), lambda _: self.said.emit("All runs have ended"), exemplar)

    def start(
        self, job: Job[Any], then: Callable[[Any], object], exemplar: Exemplar | None = None, keeps: bool = True
    ) -> None:
        """The one long job, which Stop ends. Its previews are results of `exemplar`; it `keeps` the last, or not."""
        begun = time.perf_counter()

        def end(act: Callable[[Any], object], value: Any) -> None:
            self._run = self.preview = None
            act(value)
            self.changed.emit()

        def keep_unfinished(picture: Microstructure | None) -> None:
            if picture is None or exemplar is None or not keeps:
                self.said.emit("Stopped")
            else:
                outcome = Outcome(exemplar.pictures, picture, time.perf_counter() - begun, energy=self.energy)
                self._keep(exemplar, True, outcome)

        self.energy = ()
        self._run = self.runner.start(job, partial(end, then), partial(end, self.fail))
        self._run.stopped.connect(partial(end, keep_unfinished))
        self._run.progressed.connect(self.progressed)
        self._run.annealed.connect(partial(setattr, self, "energy"))
        self._run.previewed.connect(partial(self._show_preview, exemplar))
        self.changed.emit()

    def _keep(self, exemplar: Exemplar, needs_saving: bool, outcome: Outcome) -> None:
        # Where nothing steers it, it follows the painting as it stands, and an undo can come back to it.
        is_plain = not self.document.painting.steers and outcome.guide is None
        self.keep(Entry(exemplar, outcome, needs_saving, painting=self.document.painting if is_plain else Painting()))

    def revise(self, entry: Entry, outcome: Outcome, painting: Painting) -> None:
        entry.outcome, entry.painting, entry.needs_saving = outcome, painting, True
        if entry.exemplar is self.document.exemplar:
            self.document.select(entry)
        self._compare(entry)
        self.changed.emit()

    def keep(self, entry: Entry) -> None:
        outcome = entry.outcome
        self.add(entry)
        made = ". ".join(filter(None, (f"Made in {outcome.seconds:.2f} s", outcome.ending)))
        self.said.emit(made if outcome.result.finished else "Stopped")

    def _keep_trial(self, exemplar: Exemplar, trial: trials.Trial) -> None:
        self.preview = None
        if trial.outcome is not None:
            self.add(Entry(exemplar, trial.outcome))
        self.tried.emit(trial)

    def stop(self) -> None:
        if self._run is None:
            return
        if self.preview is not None:
            self._run.stop()
            return
        # Nothing to keep yet, and compiling cannot be interrupted: don't wait for it.
        self._run.abandon()
        self._run = None
        self.said.emit("Stopped")
        self.changed.emit()

    def compare_file(self, source: str) -> None:
        """Judge a picture from elsewhere against the exemplar."""
        exemplar = self.document.exemplar
        if exemplar is None:
            return

        def judge() -> Entry:
            result = work.read_result(source, exemplar.preparation, exemplar.prepared)
            comparison = work.compare(exemplar.pictures, result, exemplar.measure())
            return Entry(exemplar, Outcome(exemplar.pictures, result, 0, comparison), needs_saving=False)

        def show(entry: Entry) -> None:
            self.add(entry)
            self.said.emit(f"Compared {entry.outcome.result.name}")

        self.progressed.emit(0, "Comparing")
        self.runner.call(judge, show, self.fail)

    def save(
        self,
        name: str,
        write: Callable[[], list[str] | None],
        entry: Entry | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        """`write` may return notes for the user. `entry` is the result that it puts in safety."""

        def saved(notes: list[str] | None) -> None:
            self.saves_under_way -= 1
            if entry is not None:
                entry.needs_saving = False
            if then is not None:
                then()
            self.went_well.emit()
            if notes:
                self.noted.emit(" ".join(notes))
            self.said.emit(" and ".join([f"Saved {name}", *map(str, export.companions_of(Path(name)))]))
            self.changed.emit()

        def refuse(error: Exception) -> None:
            self.saves_under_way -= 1
            self.fail(error)

        self.saves_under_way += 1
        self.progressed.emit(0, f"Saving {name}")
        self.runner.call(write, saved, refuse)

    def _show_preview(self, exemplar: Exemplar | None, picture: Microstructure) -> None:
        if exemplar is self.document.exemplar:
            self.preview = picture
            self.previewed.emit()

    def add(self, entry: Entry) -> None:
        self.document.add(entry)
        self.changed.emit()
        self._compare(entry)

    def _compare(self, entry: Entry | None) -> None:
        """Unless it has been, or is being, by all the descriptors that are wanted."""
        if entry is None or entry in self._comparing or not work.is_comparable(entry.outcome):
            return
        measured, wanted = entry.outcome, self.all_descriptors
        if measured.fields is not None or (measured.comparison and (entry.has_all_descriptors or not wanted)):
            return

        def compared(outcome: Outcome) -> None:
            if entry.outcome is measured:  # or a stroke has revised it meanwhile
                entry.outcome, entry.has_all_descriptors = outcome, wanted
            self._comparing.discard(entry)
            self.changed.emit()
            self._compare(entry)

        def compare() -> Outcome:
            return work.with_comparison(measured, () if measured.guide else entry.exemplar.measure(wanted), wanted)

        def refuse(error: Exception) -> None:
            self._comparing.discard(entry)
            self.fail(error)

        self._comparing.add(entry)
        self.runner.call(compare, compared, refuse)

    def _ask_or_fail(self, error: Exception, steps: Preparation, retry: Callable[[Preparation], object]) -> None:
        if not isinstance(error, ChoiceNeeded) or error.option == "raw_type":
            self.fail(error)
            return
        self.said.emit("")
        self.changed.emit()
        self.asked.emit(error, lambda value: retry(replace(steps, **{error.option: value})))

    def fail(self, error: Exception) -> None:
        self.said.emit("")
        self.failed.emit(error)
        if isinstance(error, NeedsStore):
            self.store_needed.emit()
        self.changed.emit()
