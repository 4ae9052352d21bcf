"""Each crystal's stiffness: a preset, or typed constants."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from microstudio.core.crystal.elasticity import PRESETS, TYPED, chosen_for
from microstudio.core.microstructure import Microstructure
from microstudio.gui import theme


class StiffnessChooser(QWidget):
    chosen = Signal(tuple)  # as `Preparation.stiffness`

    def __init__(self) -> None:
        super().__init__()
        self.boxes: list[QComboBox] = []
        self._picture: Microstructure | None = None
        self._choices: tuple[str, ...] = ()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(3)

    def show_for(self, picture: Microstructure | None) -> None:
        if picture is self._picture:
            return
        self._picture, self._choices = picture, ()
        for box in self.boxes:
            box.blockSignals(True)
            self._line_of(box).blockSignals(True)
            self._form.removeRow(box)
        self.boxes = []
        for phase in picture.phases if picture else ():
            if phase.crystal is not None:
                self._add_row(phase.name, phase.crystal.symmetry, chosen_for(phase.crystal, phase.name) or "")
        self._choices = self._typed()

    def _add_row(self, name: str, symmetry: str, choice: str) -> None:
        box = QComboBox(editable=True)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.addItems([key for key, preset in PRESETS.items() if preset.symmetry == symmetry])
        box.setCurrentIndex(box.findText(choice))
        box.setEditText(choice)
        box.setAccessibleName(f"Stiffness of {name}")
        box.setToolTip(f"<p>Choose a preset, or type in GPa {TYPED}.</p>")
        self._line_of(box).setPlaceholderText("Type its constants in GPa")
        self._line_of(box).editingFinished.connect(self._choose)
        box.activated.connect(self._choose)
        label = theme.plain_label(f"Stiffness of {name[:20]}")
        label.setWordWrap(False)
        label.setMinimumWidth(label.fontMetrics().horizontalAdvance(label.text()))
        self._form.addRow(label, box)
        self.boxes.append(box)

    @staticmethod
    def _line_of(box: QComboBox) -> QLineEdit:
        line = box.lineEdit()
        assert line is not None
        return line

    def _typed(self) -> tuple[str, ...]:
        return tuple(box.currentText().strip() for box in self.boxes)

    def _choose(self) -> None:
        if (typed := self._typed()) != self._choices:
            self._choices = typed
            self.chosen.emit(typed)
