"""What to compute: the property, the phases' constants and the settings."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QPushButton, QTabBar, QVBoxLayout, QWidget

from microstudio.core.microstructure import Microstructure
from microstudio.core.target import Target
from microstudio.gui import theme
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.properties.phase_table import PhaseTable
from microstudio.properties.options import PropertyOptions

KINDS = {"elastic": "Stiffness", "conductivity": "Conductivity", "transport": "Tortuosity", "plastic": "Plasticity"}
_LINEAR = ["tolerance", "iterations"]
_SETTINGS = {
    "elastic": ["scheme", "mirror", *_LINEAR],
    "conductivity": ["scheme", "mirror", *_LINEAR],
    "transport": ["along", *_LINEAR],
    "plastic": ["strain", "strain_rate", "stride", "taylor_only", "iterations"],
}


def load_title(load: str, kind: str) -> str:
    if kind in ("conductivity", "transport"):
        return f"Flow along {load[0]}"
    if load[0] != load[1]:
        return f"Shear in {load}"
    return f"{'Tension' if kind == 'plastic' else 'Strain'} along {load[0]}"


class Inputs(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._picture: Microstructure | None = None
        self._typed: dict[str, dict[str, str]] = {}
        self._has_plane = False
        self.table: PhaseTable | None = None
        self.kinds, self.phase, self.test = QTabBar(), QComboBox(), QComboBox()
        self.kinds.setAccessibleName("Property")
        self.kinds.setUsesScrollButtons(False)
        self.kinds.setElideMode(Qt.TextElideMode.ElideRight)
        for title in KINDS.values():
            self.kinds.addTab(title)
        self.phase.setAccessibleName("The phase that transports")
        self.phase.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.test.setAccessibleName("The plastic test")
        for load in ("xx", "yy", "zz", "xy", "xz", "yz"):
            self.test.addItem(load_title(load, "plastic"), load)
        self.form = OptionsForm(PropertyOptions(), [name for name in PropertyOptions.declared() if name != "load"])
        self.more, self.compute = QCheckBox("More settings"), QPushButton("Compute")
        self.compute.setToolTip("For the exemplar and the selected result (Ctrl+K)")
        theme.set_icon(self.compute, "play")
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.kinds, self.phase, self.test, self.form):
            self._column.addWidget(widget)
        self._column.addLayout(row := QHBoxLayout())
        row.addWidget(self.more, 1)
        row.addWidget(self.compute)
        self.kinds.currentChanged.connect(self._rebuild)
        self.more.toggled.connect(self._show_settings)
        for signal in (self.phase.currentIndexChanged, self.test.currentIndexChanged, self.form.changed):
            signal.connect(self._note)

    @property
    def kind(self) -> str:
        return list(KINDS)[self.kinds.currentIndex()]

    def show_for(self, picture: Microstructure, has_plane: bool, typed: dict[str, dict[str, str]]) -> None:
        """What the user types is kept in `typed`."""
        is_same = typed is self._typed and self._picture is not None and picture.phases == self._picture.phases
        self._picture, self._typed, self._has_plane = picture, typed, has_plane
        if is_same:
            self._show_settings()
            return
        with QSignalBlocker(self.kinds), QSignalBlocker(self.phase):
            self.kinds.setTabVisible(2, not isinstance(picture, Target))
            self.kinds.setTabVisible(3, picture.kind == "orientations")
            self.phase.clear()
            for phase in picture.phases:
                self.phase.addItem(
                    theme.swatch(phase.colour), f"Through {' '.join(phase.name.split())}", str(phase.value)
                )
            self.phase.setCurrentIndex(max(self.phase.findData(next(iter(typed.get("transport", ())), None)), 0))
        self._rebuild()

    def _rebuild(self) -> None:
        if self.table is not None:
            self.table.hide()
            self.table.deleteLater()
        self.table = None
        if self._picture is not None and self.kind != "transport":
            self.table = PhaseTable(self.kind, self._picture, self._typed.get(self.kind, {}))
            self.table.changed.connect(self._note)
            self._column.insertWidget(1, self.table)
            lines = [widget for row in self.table.rows.values() for widget in (row.preset, *row.lines, row.tensor)]
            for before, after in zip([self.kinds, *lines], lines, strict=False):
                self.setTabOrder(before, after)
        self.phase.setVisible(self.kind == "transport")
        self.test.setVisible(self.kind == "plastic")
        self._show_settings()
        self.changed.emit()

    @property
    def _usual(self) -> list[str]:
        return ["plane"] * (self.kind == "elastic" and self._has_plane) + ["dimensions"] * isinstance(
            self._picture, Target
        )

    def _show_settings(self) -> None:
        self.form.show_only(self._usual + _SETTINGS[self.kind] * self.more.isChecked())

    def _note(self) -> None:
        self._typed[self.kind] = self.table.values() if self.table else {self.phase.currentData(): ""}
        self.changed.emit()

    def arguments(self) -> dict[str, Any]:
        values = self.form.values()
        found = {self.kind: self.table.values() if self.table else self.phase.currentData()}
        found |= {"load": self.test.currentData()} if self.kind == "plastic" else {}
        return found | {name: values[name] for name in (*self._usual, *_SETTINGS[self.kind])}
