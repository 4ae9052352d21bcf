"""What the Compare dock shows: a result's checks, its fields, one time of a movie, or the exemplar alone."""

from PySide6.QtWidgets import QStackedWidget

from microstudio.comparison.movies import MovieReference
from microstudio.core.movie import Movie
from microstudio.gui import hints
from microstudio.gui.compare_panel import ComparePanel
from microstudio.gui.fields_panel import FieldsPanel
from microstudio.gui.movie.scope import Scope
from microstudio.gui.runner import Runner
from microstudio.gui.session import Session
from microstudio.study import work


class EvidenceStack(QStackedWidget):
    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.scope = Scope(runner)
        self.compare, self.fields = ComparePanel(self.scope), FieldsPanel()
        self.addWidget(self.compare)
        self.addWidget(self.fields)

    def show_for(self, session: Session, frame: int) -> None:
        exemplar, entry = session.document.exemplar, session.document.selected
        reference, outcome = exemplar.reference if exemplar else None, entry.outcome if entry else None
        movie = exemplar.prepared if exemplar and isinstance(exemplar.prepared, Movie) else None
        self.scope.setVisible(movie is not None)
        self.setCurrentWidget(self.fields if outcome and outcome.guide else self.compare)
        if movie is not None:
            self.compare.plot_view.time_line.setValue(movie.times[frame])
            result = outcome.result if outcome and isinstance(outcome.result, Movie) else None
            has_grains = isinstance(reference, MovieReference) and reference.cells is not None
            if not session.is_running and (found := self.scope.evidence(movie, result, frame, has_grains)):
                self.compare.show_evidence(*found)
                return
        if entry is None or outcome is None:
            self.compare.show_evidence(reference, hints.for_evidence(exemplar, session.is_running))
        elif outcome.guide is not None:
            self.fields.show_result(outcome.result, outcome.fields)
        elif outcome.comparison is not None:
            said = entry.exemplar.volume_warnings  # beside the exemplar
            self.compare.show_evidence(
                outcome.comparison, "", [one for one in outcome.result.warnings if one not in said]
            )
        else:
            message = "Comparing…" if work.is_comparable(outcome) else "The result is too small to compare."
            self.compare.show_evidence(reference, message)
