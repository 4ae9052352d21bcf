"""A row of constants for each phase, with presets."""

from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from microstudio.core.crystal import elasticity
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.roads import AIR, has_roads
from microstudio.gui import theme
from microstudio.properties.constants import CONDUCTIVITY_FORMS, MATERIALS, ROAD_PREFIX, ROADS, SLIP_LAWS

_TYPED, _ANISOTROPIC = "Typed", "Anisotropic"


class _Form(NamedTuple):
    columns: dict[str, str]  # each heading with its help
    presets: Mapping[str, tuple[object, ...]]  # a value for each column
    prefix: str = ""  # of what is typed


_ROAD = _Form(
    {
        "Ex (GPa)": "Young's modulus along the road",
        "Ep (GPa)": "Young's modulus across it",
        "νxp": "Poisson's ratio for a pull along it",
        "νp": "Poisson's ratio in the plane across it",
        "Gxp (GPa)": "The shear modulus in planes along it",
    },
    ROADS,
    ROAD_PREFIX,
)


def _form_of(kind: str, phase: Phase) -> _Form:
    if kind == "plastic":
        columns = {
            "τ₀ MPa": "The slip systems' strength at the start, in MPa",
            "τ∞ MPa": "Their strength at saturation, in MPa",
            "h₀ MPa": "The hardening rate at the start, in MPa",
            "a": "The hardening exponent",
            "n": "The stress exponent: slip goes as the resolved stress to this power",
        }
        return _Form(columns, {name: law[:5] for name, law in SLIP_LAWS.items()})
    if kind == "conductivity":
        help = f"In any one unit; the presets' are thermal. Type {CONDUCTIVITY_FORMS}"
        return _Form({"k (W/(m K))": help}, {name: one[2:] for name, one in MATERIALS.items()})
    if phase.crystal is None:
        columns = {"E (GPa)": "Young's modulus; 0 for empty space", "ν": "Poisson's ratio"}
        return _Form(columns, {name: one[:2] for name, one in MATERIALS.items()})
    suited = {name: one.constants for name, one in elasticity.PRESETS.items() if one.symmetry == phase.crystal.symmetry}
    return _Form({"Cij (GPa)": elasticity.TYPED}, {name: (":".join(map(str, one)),) for name, one in suited.items()})


class Row(QObject):
    changed = Signal()

    def __init__(self, phase: Phase, form: _Form, text: str, parent: QWidget) -> None:
        super().__init__(parent)
        self._form, self.preset = form, QComboBox()
        self.preset.addItems([_TYPED, *form.presets, *[_ANISOTROPIC] * (len(form.columns) == 2)])
        self.preset.setAccessibleName(f"Preset of {phase.name}")
        self.preset.setMaxVisibleItems(20)
        self.lines = [self._line(f"{heading} of {phase.name}", help) for heading, help in form.columns.items()]
        self.tensor = self._line(f"Stiffness of {phase.name}", f"In GPa: {elasticity.TYPED}")
        self.tensor.setPlaceholderText("C11:C12:C44, or more")
        parts = text.removeprefix(form.prefix).split(":") if len(self.lines) > 1 else [text]
        if text in form.presets:
            self.preset.setCurrentText(text)
        elif len(parts) > len(self.lines) == 2:
            self.preset.setCurrentText(_ANISOTROPIC)
            self.tensor.setText(text)
        else:
            for line, part in zip(self.lines, parts, strict=False):
                line.setText(part)
        self.preset.currentIndexChanged.connect(self.fill)

    def _line(self, name: str, help: str) -> QLineEdit:
        line = QLineEdit()
        line.setAccessibleName(name)
        line.setToolTip(f"<p>{help}.</p>")
        line.setMinimumWidth(30)
        line.textEdited.connect(self._typed)
        return line

    def _typed(self) -> None:
        if self.preset.currentText() != _ANISOTROPIC:
            self.preset.setCurrentText(_TYPED)
        self.changed.emit()

    def fill(self) -> None:
        choice = self.preset.currentText()
        for line, value in zip(self.lines, self._form.presets.get(choice, ()), strict=False):
            line.setText(str(value))
            line.setCursorPosition(0)
        self.tensor.setVisible(choice == _ANISOTROPIC)
        for line in self.lines:
            line.setVisible(choice != _ANISOTROPIC)
        self.changed.emit()

    @property
    def text(self) -> str:
        choice = self.preset.currentText()
        if choice == _TYPED:
            return self._form.prefix + ":".join(line.text().strip() for line in self.lines)
        return self.tensor.text() if choice == _ANISOTROPIC else choice


class PhaseTable(QWidget):
    changed = Signal()

    def __init__(self, kind: str, picture: Microstructure, typed: Mapping[str, str]) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        is_printed = kind == "elastic" and has_roads(picture)
        for phase in picture.phases:
            if (picture.kind == "orientations" and phase.crystal is None) or (is_printed and phase.value == AIR.value):
                continue
            form, label, place = _ROAD if is_printed else _form_of(kind, phase), str(phase.value), len(self.rows) + 1
            usual = elasticity.known_for(phase.crystal, phase.name) if phase.crystal and kind == "elastic" else None
            text = typed.get(label, next(iter(form.presets)) if kind == "plastic" or is_printed else usual or "")
            self.rows[label] = row = Row(phase, form, text, self)
            swatch, name = QLabel(), theme.plain_label()
            swatch.setPixmap(theme.swatch(phase.colour).pixmap(12, 12))
            name.setWordWrap(False)
            name.setText(name.fontMetrics().elidedText(" ".join(phase.name.split()), Qt.TextElideMode.ElideRight, 85))
            name.setMinimumWidth(name.fontMetrics().horizontalAdvance(name.text()) + 4)
            for column, widget in enumerate((swatch, name, row.preset, *row.lines)):
                grid.addWidget(widget, place, column)
            grid.addWidget(row.tensor, place, 3, 1, len(row.lines))
            for column, heading in enumerate(form.columns if place == 1 else (), 3):
                grid.addWidget(theme.plain_label(heading, muted=True), 0, column)
                grid.setColumnStretch(column, 1)
            row.fill()
            row.changed.connect(self.changed)

    def values(self) -> dict[str, str]:
        return {label: row.text for label, row in self.rows.items()}
