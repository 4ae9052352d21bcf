"""Which time the Compare dock speaks of: the whole movie, the current frame, or two frames side by side."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSpinBox, QTabBar, QVBoxLayout, QWidget

from microstudio.core.crystal.elasticity import PRESETS
from microstudio.core.movie import Movie
from microstudio.gui import widgets
from microstudio.gui.compare_panel import Evidence
from microstudio.gui.runner import Runner, Task
from microstudio.study import times, work

WHOLE, FRAME, TWO_TIMES = range(3)


class _Question(NamedTuple):
    exemplar: Movie
    result: Movie | None
    frame: int
    other: int | None  # the frame that it is set beside
    crystal: str | None


class Scope(QWidget):
    changed = Signal()

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self._runner = runner
        self._task: Task | None = None
        self._answered: _Question | None = None
        self._answer: tuple[Evidence, str] = (None, "Measuring…")
        self.tabs, self.subject, self.other, self.crystal = QTabBar(), QComboBox(), QSpinBox(), QComboBox()
        for title in ("Over time", "This frame", "Two times"):
            self.tabs.addTab(title)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.subject.addItems(["Result", "Exemplar"])
        self.crystal.addItems(list(PRESETS))
        widgets.describe(self.tabs, "The time to show the evidence for")
        widgets.describe(self.subject, "The movie to measure")
        widgets.describe(self.other, "The frame to set the current one beside")
        widgets.describe(self.crystal, "The crystal that the colours stand for")
        self._row = QWidget()
        row = QHBoxLayout(self._row)
        for widget in (self.subject, QLabel("beside frame"), self.other, self.crystal):
            row.addWidget(widget)
        row.addStretch()
        column = QVBoxLayout(self)
        column.addWidget(self.tabs)
        column.addWidget(self._row)
        for layout in (row, column):
            layout.setContentsMargins(0, 0, 0, 0)
        for signal in (
            self.tabs.currentChanged,
            self.subject.activated,
            self.other.valueChanged,
            self.crystal.activated,
        ):
            signal.connect(self.changed)
        self.hide()

    def evidence(
        self, exemplar: Movie, result: Movie | None, index: int, has_grains: bool
    ) -> tuple[Evidence, str] | None:
        """With a message; None for the whole movie. What is not measured yet follows, and `changed` tells of it."""
        scope, has_crystal = (
            self.tabs.currentIndex(),
            has_grains and exemplar.kind == "colour" and exemplar.axes == "tyx",
        )
        self._row.setVisible(scope == TWO_TIMES)
        self.subject.setVisible(result is not None)
        self.crystal.setVisible(has_crystal)
        if scope == WHOLE:
            return None
        if scope == FRAME:
            question = _Question(exemplar, result, index, None, None)
        else:
            movie = result if result is not None and self.subject.currentIndex() == 0 else exemplar
            self.other.setMaximum(movie.count - 1)
            question = _Question(
                movie, None, index, self.other.value(), self.crystal.currentText() if has_crystal else None
            )
        if question != self._answered and self._task is None:
            show: Callable[[object], None] = partial(self._show, question)
            self._task = self._runner.call(partial(_answer, question), show, lambda error: show((None, str(error))))
        is_related = self._answered is not None and self._answered[:2] == question[:2]
        is_related = is_related and self._answered is not None and (self._answered.other is None) == (scope == FRAME)
        return self._answer if is_related else (None, "Measuring…")

    def _show(self, question: _Question, answer: tuple[Evidence, str]) -> None:
        self._task, self._answered, self._answer = None, question, answer
        self.changed.emit()


def _answer(question: _Question) -> tuple[Evidence, str]:
    exemplar, result, index, other, crystal = question
    if other is not None:
        found = times.two_times(exemplar, other, index, crystal)
        return found.plots, found.note
    frame, when = exemplar.frame(index), exemplar.time_text(index)
    if result is None:
        return work.reference_of(frame), f"{when}: the exemplar's own descriptors"
    return work.compare((frame,), work.frames_to_compare(exemplar, result, index)[1]), f"{when}. "
