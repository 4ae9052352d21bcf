"""The settings of a run: the seed, periodicity, and the chosen method's own options."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFormLayout, QSpinBox, QWidget

from microstudio.gui import theme
from microstudio.gui.options_form import OptionsForm
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.synthesis.registry import DEFAULT_METHOD, METHODS


class SettingsForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.seed = QSpinBox()
        self.seed.setRange(-1, 2**31 - 1)
        self.seed.setSpecialValueText("New each time")
        self.seed.setValue(-1)
        self.seed.setAccessibleName("Seed")
        self.seed.setToolTip("The same seed and settings give the same result. Any whole number from 0.")
        self.periodic = QCheckBox("Periodic")
        self.periodic.setToolTip(
            "Make opposite edges or faces join, as FFT solvers and periodic boundary conditions need."
        )
        self.forms = {name: OptionsForm(method.options()) for name, method in METHODS.items()}
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(self.periodic)
        layout.addRow("Seed", self.seed)
        for form in self.forms.values():
            layout.addRow(form)
        self._citation = theme.plain_label(muted=True)
        self._citation.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout.addRow(self._citation)
        self.show_method(DEFAULT_METHOD)

    def show_method(self, method: str) -> None:
        for name, form in self.forms.items():
            form.setVisible(name == method)
        self._citation.setText(METHODS[method].citation)
        self._citation.setVisible(bool(METHODS[method].citation))

    def restore(self, stored: Mapping[str, Any]) -> None:
        """From what `remembered` gave."""
        self.seed.setValue(-1 if stored.get("seed") is None else stored["seed"])
        self.periodic.setChecked(bool(stored.get("periodic")))
        for name, form in self.forms.items():
            form.set_values(stored.get("options", {}).get(name, {}))

    def remembered(self) -> dict[str, Any]:
        options = {name: form.values() for name, form in self.forms.items()}
        return {"options": options, "seed": self.chosen_seed, "periodic": self.periodic.isChecked()}

    @property
    def chosen_seed(self) -> int | None:
        return self.seed.value() if self.seed.value() >= 0 else None

    def method(self, name: str) -> MethodSetting:
        return MethodSetting.of(name, self.forms[name].values())

    def run_settings(self, shape: tuple[int, ...], method: str | None) -> RunSettings:
        chosen = None if method is None else self.method(method)
        return RunSettings(shape, chosen, self.chosen_seed, self.periodic.isChecked())
