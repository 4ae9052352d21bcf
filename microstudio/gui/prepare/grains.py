"""How to find grains, and what else a polycrystal needs."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from microstudio.core.crystal.frames import FRAMES
from microstudio.core.crystal.lattice import LAUE_GROUPS, laue_group
from microstudio.core.microstructure import Microstructure
from microstudio.gui.options_form import OptionsForm
from microstudio.prepare.options import Preparation

_METHODS = {
    None: "None",
    "boundaries": "Between etched boundaries",
    "colours": "As flat colours",
    "values": "As regions of one value",
}
_FRAMES = {"map": "The map's own", "oxford": "Oxford"} | {f"edax{n}": f"EDAX setting {n}" for n in range(1, 5)}


class GrainControls(QWidget):
    changed = Signal()

    def __init__(self, original: Microstructure, start: Preparation) -> None:
        super().__init__()
        self._original, self._start = original, start
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        methods = {key: title for key, title in _METHODS.items() if len(original.shape) == 2 or key in (None, "values")}
        self.method = self._add_choice("grains", methods, start.grains or "colours" * start.assign_orientations)
        self.numbers = OptionsForm(
            start, ("sensitivity", "grain_angle", "smallest_grain", "fill", "assign_orientations")
        )
        self.numbers.controls["grain_angle"].setProperty("placeholderText", f"{original.scan.grain_angle:g}")
        self._form.addRow(self.numbers)
        groups = {group: f"{system} ({group})" for group, (system, _) in LAUE_GROUPS.items()}
        self.symmetry = self._add_choice("symmetry", {None: "Choose one"} | groups, laue_group(start.symmetry or ""))
        self.symmetry.setToolTip("The crystal symmetry of the orientations that are assigned")
        frames = {frame: _FRAMES[frame] for frame in FRAMES}
        self.frame = self._add_choice("frame", frames, start.frame or original.scan.frame)
        self.numbers.changed.connect(self._show_what_applies)
        self._show_what_applies()

    def _add_choice(self, name: str, titles: dict[Any, str], chosen: str | None) -> QComboBox:
        option, combo = Preparation.declared()[name][0], QComboBox()
        for value, title in titles.items():
            combo.addItem(title, value)
        combo.setCurrentIndex(max(combo.findData(chosen), 0))
        combo.setAccessibleName(option.label)
        combo.setToolTip(f"<p>{option.help}</p>")
        combo.currentIndexChanged.connect(self._show_what_applies)
        self._form.addRow(option.label, combo)
        return combo

    def values(self) -> dict[str, Any]:
        values = {name: value for name, value in self.numbers.values().items() if name in self._applying()}
        if self._original.kind == "orientations":
            frame = None if self.frame.currentData() == self._original.scan.frame else self.frame.currentData()
            return values | {"frame": frame, "symmetry": self._start.symmetry, "grains": self._start.grains}
        symmetry = self.symmetry.currentData() if values.get("assign_orientations") else None
        return values | {"grains": self._method, "symmetry": symmetry}

    @property
    def _method(self) -> str | None:
        return None if self._original.is_polycrystal else self.method.currentData()

    def _applying(self) -> list[str]:
        original, method = self._original, self._method
        if original.kind == "orientations":
            return ["grain_angle", "smallest_grain", "fill"]
        applies = {
            "sensitivity": method in ("boundaries", "colours"),
            "smallest_grain": method is not None,
            "assign_orientations": "colour" in original.companions
            or method == "colours"
            or (method == "values" and original.kind == "colour"),
        }
        return [name for name, does in applies.items() if does]

    def _show_what_applies(self) -> None:
        self.numbers.show_only(applying := self._applying())
        self.numbers.setVisible(bool(applying))
        self._form.setRowVisible(self.method, not self._original.is_polycrystal)
        self._form.setRowVisible(self.symmetry, bool(self.values().get("assign_orientations")))
        self._form.setRowVisible(self.frame, self._original.kind == "orientations")
        self.changed.emit()
