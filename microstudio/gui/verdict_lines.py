"""The lines under a verdict: amount, size, shape and connection, then any further doubts. Each has its remedy."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from microstudio.comparison.checks import State
from microstudio.comparison.doubts import Action, Remedy
from microstudio.comparison.verdict import Comparison
from microstudio.gui import theme, widgets

_BUTTONS: dict[Action, str] = {
    "open_exemplar": "Open…",
    "prepare": "Prepare…",
    "add_section": "Add a section…",
    "enlarge_result": "Make it larger",
    "run_again": "Run again",
}
_MARK_SIDE = 16


class Line(QWidget):
    def __init__(self, heading: str, state: State, sentence: str, remedy: Remedy | None) -> None:
        super().__init__()
        self.heading, self.sentence = theme.plain_label(heading, bold=True), theme.plain_label(sentence)
        self.remedy = theme.plain_label(remedy.text if remedy else "", muted=True)
        self.button = QPushButton(_BUTTONS[remedy.action]) if remedy and remedy.action else None
        mark = QLabel()
        mark.setPixmap(theme.mark(state).pixmap(_MARK_SIDE, _MARK_SIDE))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(1, 1)
        grid.addWidget(mark, 0, 0)
        grid.addWidget(self.heading, 0, 1, 1, 2)
        grid.addWidget(self.sentence, 1, 1, 1, 2)
        if remedy is not None:
            grid.addWidget(self.remedy, 2, 1)
        if self.button is not None:
            self.button.setAccessibleDescription(self.remedy.text())
            grid.addWidget(self.button, 2, 2, Qt.AlignmentFlag.AlignTop)


class VerdictLines(QWidget):
    remedy_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)

    def show_comparison(self, comparison: Comparison) -> None:
        widgets.clear(self._column)
        self.lines = []
        for one in comparison.aspects.values():
            self._add(f"{one.title}: {one.state}", one.state, one.sentence, one.advice)
        for doubt in comparison.further_doubts:
            self._add(
                f"A doubt about the {doubt.aspect}" if doubt.aspect else "Weak evidence",
                "can't tell",
                doubt.reason,
                doubt.remedy,
            )

    def _add(self, heading: str, state: State, sentence: str, remedy: Remedy | None) -> None:
        self.lines.append(line := Line(heading, state, sentence, remedy))
        self._column.addWidget(line)
        if line.button is not None and remedy is not None:
            line.button.clicked.connect(lambda: self.remedy_chosen.emit(remedy.action))
