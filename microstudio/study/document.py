"""What the window has open: an exemplar, every result made so far, and the edits that can be undone."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self
from weakref import WeakKeyDictionary, WeakSet

from microstudio.comparison.reference import Reference, is_measurable
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.sections import check_sections
from microstudio.design.design import Design
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.painting.layers import HOLE, Layer, Painting, title_of
from microstudio.study.work import Outcome
from microstudio.synthesis import advice
from microstudio.synthesis.request import check_exemplar

if TYPE_CHECKING:
    from microstudio.properties.results import Properties
    from microstudio.study.project.contents import Project

# In the `origin` of a picture that is uneven on purpose. An origin outlasts renaming, preparing and a project.
GRADED = "graded"
_MOST_EDITS = 30


class Computed(NamedTuple):
    asked: Mapping[str, Any]  # as `effective_properties` takes it
    found: "Properties"


@dataclass(eq=False)
class Exemplar:
    """A picture as it was read, and as it was prepared."""

    original: Microstructure
    preparation: Preparation
    prepared: Microstructure
    reference: Reference | None = None
    # Further sections, under "xz" and "yz".
    sides: Mapping[str, "Exemplar"] = field(default_factory=dict)
    # What is to be said before a volume is made from it. Known once it is measured.
    volume_warnings: tuple[str, ...] = ()
    properties: dict[str, Computed] = field(default_factory=dict)  # by the flag that asks for them
    _measuring: threading.Lock = field(default_factory=threading.Lock, init=False)

    @classmethod
    def of(cls, original: Microstructure, preparation: Preparation) -> Self:
        return cls(original, preparation, work.prepare(original, preparation))

    @property
    def settled(self) -> Preparation:
        """With the crop and the grid that were found in a movie, or the crop of an info bar."""
        found = self.prepared.origin.get("preparations", ())[len(self.original.origin.get("preparations", ())) :]
        return (
            Preparation.of(found[0])
            if found and isinstance(self.original, Movie)
            else work.without_info_bar(self.original, self.preparation)
        )

    @property
    def sections(self) -> tuple["Exemplar", ...]:
        return self, *(self.sides[plane] for plane in sorted(self.sides))

    @property
    def pictures(self) -> tuple[Microstructure, ...]:
        return tuple(section.prepared for section in self.sections)

    def with_sides(self, originals: Mapping[str, Microstructure | None]) -> Self:
        """With these sections added, or removed where None. All are prepared as it is, but for its crop."""
        preparation = replace(self.preparation.for_others, crop=None)
        kept = {plane: side.original for plane, side in self.sides.items()} | dict(originals)
        sides = {plane: Exemplar.of(original, preparation) for plane, original in kept.items() if original}
        changed = replace(self, sides=sides, volume_warnings=(), properties=dict(self.properties))
        check_sections(changed.pictures)
        return changed

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that is known against it so far."""
        try:
            check_exemplar(self.prepared)
        except MicroStudioError as error:
            return (*self.prepared.warnings, str(error))
        if self.reference is None or self.prepared.origin.get(GRADED):
            return self.prepared.warnings
        return self.prepared.warnings + self.reference.warnings

    def measure(self, all_descriptors: bool = False) -> list[Reference | None]:
        """For each section; None for one too small to measure. Slow the first time."""
        with self._measuring:
            for section in self.sections:
                if section.reference is None or all_descriptors > section.reference.has_all:
                    section.reference = work.reference_of(section.prepared, all_descriptors)
            if self.prepared.axes == "yx" and is_measurable(self.prepared) and not self.volume_warnings:
                self.volume_warnings = advice.on(self.pictures, "sections")
        return [section.reference for section in self.sections]


def opening_edits(original: Microstructure, preparation: Preparation) -> dict[str, Exemplar]:
    """By name. What is done to a file unasked is an edit of its own, which can be undone."""
    steps, hints = {"Open": preparation}, original.hints
    if work.without_info_bar(original, preparation) != preparation:
        steps = {"Open": replace(preparation, keep_info_bar=True), "Crop the info bar": preparation}
    if hints.blurred_labels and preparation == Preparation():
        steps["Segment"] = Preparation(phases=hints.blurred_labels)
    return {name: Exemplar.of(original, own) for name, own in steps.items()}


@dataclass(eq=False)
class Entry:
    """A result in the strip."""

    exemplar: Exemplar
    outcome: Outcome
    needs_saving: bool = True
    has_all_descriptors: bool = False
    # What it follows. A result that strokes revise keeps a version for each painting that undo can still reach.
    painting: Painting = field(default_factory=Painting)
    versions: "WeakKeyDictionary[Painting, Outcome] | None" = None
    properties: dict[str, Computed] = field(default_factory=dict)

    @property
    def is_inpainted(self) -> bool:
        return self.outcome.guide is not None and self.outcome.guide.is_inpainting


class _Edit(NamedTuple):
    name: str
    apply: Callable[[], None]
    revert: Callable[[], None]


class Document:
    """Making a result is no edit, so undoing never takes one away."""

    def __init__(self) -> None:
        self.exemplar: Exemplar | None = None
        self.entries: list[Entry] = []
        self.selected: Entry | None = None
        self.saved_layers: WeakSet[Layer] = WeakSet()
        # By the picture as it was read, so that a painting outlasts preparing it again.
        self.paintings: dict[Microstructure, Painting] = {}
        self._painters: dict[Microstructure, Exemplar] = {}
        # Likewise, the phases' constants as they were typed: by property, and then by label.
        self.constants: dict[Microstructure, dict[str, dict[str, str]]] = {}
        self.design: Design | None = None
        self.saved_design: Design | None = None
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    def set_exemplar(self, exemplar: Exemplar, edit_name: str) -> None:
        before = self.exemplar
        if before is None:
            self._show_exemplar(exemplar)
            return
        painted = self.painting
        # Holes are marked on the cropped picture, and would lie elsewhere on another crop.
        is_recropped = exemplar.original is before.original and exemplar.preparation.crop != before.preparation.crop

        def show(wanted: Exemplar, painting: Painting) -> None:
            if is_recropped and HOLE in painted.layers:
                self.paintings[wanted.original] = painting
            self._show_exemplar(wanted)

        self._do(
            _Edit(edit_name, partial(show, exemplar, painted.with_layer(HOLE, None)), partial(show, before, painted))
        )

    def restate(self, exemplar: Exemplar, restated: Exemplar, edit_name: str) -> None:
        """With other constants but the same pixels. Its results stay its own, and are to be compared anew."""

        def swap(old: Exemplar, new: Exemplar) -> None:
            for entry in self.entries:
                if entry.exemplar is old:
                    entry.exemplar, entry.outcome = new, replace(entry.outcome, exemplars=new.pictures, comparison=None)
            self.exemplar = new if self.exemplar is old else self.exemplar

        self._do(_Edit(edit_name, lambda: swap(exemplar, restated), lambda: swap(restated, exemplar)))

    @property
    def painting(self) -> Painting:
        return Painting() if self.exemplar is None else self.paintings.setdefault(self.exemplar.original, Painting())

    def paint(self, painting: Painting, edit_name: str) -> None:
        exemplar, before = self.exemplar, self.painting
        assert exemplar is not None
        self._painters[exemplar.original] = exemplar

        def show(wanted: Painting) -> None:
            self.paintings[exemplar.original] = wanted
            if self.exemplar is None or self.exemplar.original is not exemplar.original:
                self._show_exemplar(exemplar)

        self._do(_Edit(edit_name, lambda: show(painting), lambda: show(before)))

    def computed(self, kind: str, pictures: Sequence[Microstructure]) -> list[Computed]:
        """For the exemplar and the result, or a frame of each; the result's only if asked alike."""
        owners = [one for one in (self.exemplar, self.selected) if one is not None]
        found: list[Computed] = []
        for owner, picture in zip(owners, pictures, strict=False):
            one = owner.properties.get(kind)
            if (
                one is None
                or one.found.picture is not picture
                or (found and one.found.question != found[0].found.question)
            ):
                break
            found.append(one)
        return found

    @property
    def painted(self) -> list[Exemplar]:
        """The exemplars that have something painted on them."""
        return [one for original, one in self._painters.items() if self.paintings.get(original, Painting()).layers]

    @property
    def has_unsaved_design(self) -> bool:
        return self.design not in (None, self.saved_design)

    @property
    def has_unsaved_work(self) -> bool:
        """That a project can keep, which needs an exemplar."""
        is_designed = self.exemplar is not None and self.has_unsaved_design
        return is_designed or self.has_unsaved_layers or any(entry.needs_saving for entry in self.entries)

    def take(self, project: "Project", is_saved: bool) -> None:
        """It takes the place of what is open, or joins it if that has not been saved."""
        if not (joins := self.has_unsaved_work):
            for held in (self.entries, self.paintings, self.constants, self._painters, self._done, self._undone):
                held.clear()
        if not (joins or self.has_unsaved_design):
            self.design = None
        self.design = project.design or self.design
        self.entries += project.entries
        self.paintings |= project.paintings
        self.constants |= project.constants
        self._painters |= {one.original: one for one in project.sources[::-1]}
        self.exemplar, self.selected = project.sources[0], project.selected
        for entry in project.entries:
            entry.needs_saving = not is_saved
        self._retrace_painting()
        if is_saved:
            self.note_saved(project)

    def _retrace_painting(self) -> None:
        """A project keeps no strokes, so each of its layers becomes one edit that can be undone."""
        assert self.exemplar is not None
        whole = self.painting
        layers = list(whole.layers.items())
        if layers:
            self.paintings[self.exemplar.original] = replace(whole, layers={})
        for count, (key, _) in enumerate(layers, 1):
            painting = whole if count == len(layers) else replace(whole, layers=dict(layers[:count]))
            self.paint(painting, title_of(key, self.exemplar.prepared))

    def note_saved(self, project: "Project") -> None:
        saved, self.saved_design = set(project.results), project.design
        for entry in self.entries:
            entry.needs_saving &= entry.outcome.result not in saved
        self.saved_layers.update(layer for one in project.paintings.values() for layer in one.layers.values())

    @property
    def has_unsaved_layers(self) -> bool:
        return any(layer not in self.saved_layers for one in self.paintings.values() for layer in one.layers.values())

    def add(self, entry: Entry) -> None:
        """The view moves to it, unless another exemplar was opened while it was being made."""
        self.entries.append(entry)
        if entry.exemplar is self.exemplar:
            self.selected = entry

    def select(self, entry: Entry) -> None:
        """A result is always shown beside the exemplar that it came from."""
        self.selected, self.exemplar = entry, entry.exemplar

    def remove(self, entry: Entry) -> None:
        place = self.entries.index(entry)

        def take_out() -> None:
            self.entries[:] = [one for one in self.entries if one is not entry]
            self._show_exemplar(self.exemplar or entry.exemplar)

        def put_back() -> None:
            self.entries.insert(place, entry)
            self.select(entry)

        self._do(_Edit("Remove result", take_out, put_back))

    @property
    def undo_name(self) -> str | None:
        return self._done[-1].name if self._done else None

    @property
    def redo_name(self) -> str | None:
        return self._undone[-1].name if self._undone else None

    def undo(self) -> None:
        self._undone.append(edit := self._done.pop())
        edit.revert()

    def redo(self) -> None:
        self._done.append(edit := self._undone.pop())
        edit.apply()

    def _do(self, edit: _Edit) -> None:
        edit.apply()
        self._done = [*self._done[1 - _MOST_EDITS :], edit]
        self._undone.clear()

    def _show_exemplar(self, exemplar: Exemplar) -> None:
        self.exemplar = exemplar
        self.selected = next((entry for entry in reversed(self.entries) if entry.exemplar is exemplar), None)
