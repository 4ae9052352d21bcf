"""A name and a colour for each phase."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QGridLayout, QLabel, QLineEdit, QToolButton, QWidget

from microstudio.core.microstructure import MOST_PHASES, Microstructure, Phase
from microstudio.gui import theme
from microstudio.study.document import Exemplar


class PhaseControls(QWidget):
    changed = Signal()

    def __init__(self, start: Exemplar) -> None:
        super().__init__()
        self._phases: tuple[Phase, ...] = start.prepared.phases
        # The user's own choices, by phase value.
        self.names = {p.value: p.name for p in self._phases if start.preparation.phase_names}
        self.colours = {p.value: p.colour for p in self._phases if start.preparation.phase_colours}
        self.rows: list[tuple[QToolButton, QLineEdit, QLabel]] = []
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(3)
        for index in range(max(MOST_PHASES, len(start.original.phases))):
            button, name, share = row = (QToolButton(), QLineEdit(), theme.plain_label(muted=True))
            button.setAccessibleName(f"Colour of phase {index + 1}")
            button.setToolTip("Choose a colour")
            button.clicked.connect(lambda _=False, index=index: self._ask_colour(index))
            name.setAccessibleName(f"Name of phase {index + 1}")
            name.textEdited.connect(lambda text, index=index: self._choose(self.names, index, text))
            share.setWordWrap(False)
            share.setMinimumWidth(0)
            for column, widget in enumerate(row):
                layout.addWidget(widget, index, column)
            self.rows.append(row)
        self.show_picture(start.prepared)

    def show_picture(self, picture: Microstructure) -> None:
        self._phases = picture.phases
        for index, row in enumerate(self.rows):
            for widget in row:
                widget.setVisible(index < len(self._phases))
        for phase, (button, name, share) in zip(self._phases, self.rows, strict=False):
            button.setIcon(theme.swatch(phase.colour))
            if name.text() != (text := self.names.get(phase.value, phase.name)):
                name.setText(text)
            share.setText(f"value {phase.value:g} · {picture.fractions[phase.value]:.1%}")

    def _choose(self, choices: dict[float, str], index: int, choice: str) -> None:
        choices[self._phases[index].value] = choice
        self.changed.emit()

    def _ask_colour(self, index: int) -> None:
        dialog = QColorDialog(QColor(self._phases[index].colour), self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.colorSelected.connect(lambda colour: self._choose(self.colours, index, colour.name()))
        dialog.open()
