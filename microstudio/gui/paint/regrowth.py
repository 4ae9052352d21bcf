"""Keep the selected result in step with the painting."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, QTimer

from microstudio.gui.session import Session
from microstudio.study.document import Entry, Exemplar
from microstudio.study.painting import growing
from microstudio.study.painting.layers import HOLE, LOCK, Painting
from microstudio.study.run_settings import RunSettings
from microstudio.study.work import Outcome
from microstudio.synthesis.registry import DEFAULT_METHOD


class Regrowth(QObject):
    """Strokes gather in one result of their own, so the one that they began on stays in the strip."""

    def __init__(self, session: Session, settings: Callable[[str], RunSettings | None]) -> None:
        """`settings` gives those of a method, or of the chosen one."""
        super().__init__(session)
        self.is_live = True
        self._session, self._document, self._settings = session, session.document, settings
        self._original: object = None
        self._seen = Painting()
        self._hole_is_due = self._fields_are_due = False
        session.changed.connect(self._notice)

    @property
    def base(self) -> Entry | None:
        """The selected result, if it can be painted on. An inpainted exemplar leaves that to the last other one."""
        entry, exemplar = self._document.selected, self._document.exemplar
        if entry is not None and entry.is_inpainted:
            others = (one for one in reversed(self._document.entries) if one.exemplar is exemplar)
            entry = next((one for one in others if not one.is_inpainted), None)
        if entry is None or exemplar is None:
            return None
        result, picture = entry.outcome.result, exemplar.prepared
        is_alike = result.kind == picture.kind and {phase.value for phase in result.phases} <= picture.fractions.keys()
        return entry if is_alike and len(result.shape) >= len(picture.shape) else None

    def _notice(self) -> None:
        exemplar, painting = self._document.exemplar, self._document.painting
        if exemplar is None or exemplar.original is not self._original:
            self._original, self._hole_is_due, self._fields_are_due = exemplar and exemplar.original, False, False
        elif painting is not self._seen:
            is_hole = painting.layers.get(HOLE) is not self._seen.layers.get(HOLE)
            self._hole_is_due, self._fields_are_due = self._hole_is_due or is_hole, self._fields_are_due or not is_hole
        self._seen = painting
        if (self._hole_is_due or self._fields_are_due) and not self._session.is_running:
            QTimer.singleShot(0, self, self._catch_up)

    def _catch_up(self) -> None:
        if self._session.is_running or not (self._hole_is_due or self._fields_are_due):
            return
        is_hole, painting = self._hole_is_due, self._document.painting
        entry = self._document.selected if is_hole and HOLE in painting.layers else self.base
        self._hole_is_due, self._fields_are_due = False, is_hole and self._fields_are_due
        if entry is not None and entry.versions is not None and painting in entry.versions:
            self._session.revise(entry, entry.versions[painting], painting)
        elif self.is_live:
            self.update(is_hole)

    def update(self, is_hole: bool) -> None:
        """Fill the holes in the exemplar, or regrow what has been painted since the result was made."""
        exemplar, painting, selected = self._document.exemplar, self._document.painting, self._document.selected
        if exemplar is None or self._session.is_running or (settings := self._settings(DEFAULT_METHOD)) is None:
            return
        if is_hole and HOLE in painting.layers:
            base = selected if selected is not None and selected.is_inpainted else None
            job = growing.inpainting(exemplar, painting, settings)
            self._session.start(job, partial(self._revise, exemplar, base, painting), exemplar, False)
        elif not is_hole and ((base := self.base) is not None or painting.steers):
            growth = growing.growth(exemplar, painting, settings, base, False)
            self._session.start(growth, partial(self._revise, exemplar, base, painting), exemplar, False)

    def reconstruct(self, settings: RunSettings) -> bool:
        """A whole new result, but for what is locked. False if the painting has no bearing on it."""
        exemplar, painting, base = self._document.exemplar, self._document.painting, self.base
        if exemplar is None or not (painting.steers or (LOCK in painting.layers and base is not None)):
            return False
        self._seen = painting
        if base is not None and (LOCK not in painting.layers or base.outcome.result.shape != settings.shape):
            base = None
            if LOCK in painting.layers:
                self._session.noted.emit("The size has changed, so what was locked could not be kept.")

        def keep(outcome: Outcome | None) -> None:
            if outcome is None:
                self._session.noted.emit("Everything is locked, so nothing can change. Erase some of the Lock layer.")
            else:
                self._session.keep(Entry(exemplar, outcome, painting=painting))

        self._session.start(growing.growth(exemplar, painting, settings, base, True), keep, exemplar, False)
        return True

    def _revise(self, exemplar: Exemplar, base: Entry | None, painting: Painting, outcome: Outcome | None) -> None:
        if outcome is None:
            self._session.said.emit("Nothing to regrow")
        elif base is not None and base.versions is not None and base in self._document.entries:
            base.versions[painting] = outcome
            self._session.revise(base, outcome, painting)
            self._session.said.emit(f"Regrown in {outcome.seconds:.2f} s")
        else:
            versions = WeakKeyDictionary({painting: outcome} | ({base.painting: base.outcome} if base else {}))
            self._session.keep(Entry(exemplar, outcome, painting=painting, versions=versions))
        if outcome is not None:
            self._session.went_well.emit()
