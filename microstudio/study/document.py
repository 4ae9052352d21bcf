"""What the window has open: an exemplar, every result made so far, and the edits that can be undone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from microstudio.comparison.reference import Reference, is_measurable
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.work import Outcome
from microstudio.synthesis.request import check_exemplar

_MOST_EDITS = 30


@dataclass(eq=False)
class Exemplar:
    """A picture as it was read, and as it was prepared."""

    original: Microstructure
    preparation: Preparation
    prepared: Microstructure
    reference: Reference | None = None

    @classmethod
    def of(cls, original: Microstructure, preparation: Preparation) -> Self:
        return cls(original, preparation, work.prepare(original, preparation))

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that is known against it so far."""
        try:
            check_exemplar(self.prepared)
        except MicroStudioError as error:
            return (*self.prepared.warnings, str(error))
        return self.prepared.warnings + (self.reference.warnings if self.reference else ())

    def measure(self) -> Reference | None:
        """Slow the first time. None for a picture too small to measure."""
        if self.reference is None and is_measurable(self.prepared):
            self.reference = Reference.of(self.prepared)
        return self.reference


@dataclass(eq=False)
class Entry:
    """A result in the strip."""

    exemplar: Exemplar
    outcome: Outcome
    needs_saving: bool = True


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
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    def set_exemplar(self, exemplar: Exemplar, edit_name: str) -> None:
        before = self.exemplar
        if before is None:
            self._show_exemplar(exemplar)
        else:
            self._do(_Edit(edit_name, lambda: self._show_exemplar(exemplar), lambda: self._show_exemplar(before)))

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
            self.entries.remove(entry)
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
