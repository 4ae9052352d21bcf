"""Form rows made from the declaration of an `Options` class."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtCore import QRegularExpression, Signal
from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from microstudio.core.options import Option, Options


class OptionsForm(QWidget):
    changed = Signal()

    def __init__(self, start: Options, names: Iterable[str] | None = None) -> None:
        super().__init__()
        self.controls: dict[str, QWidget] = {}
        self._declared = start.declared()
        self._readers: dict[str, Callable[[], Any]] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names or self._declared:
            option, default = self._declared[name]
            control, self._readers[name] = self._control(option, default, getattr(start, name))
            span = (
                f" From {option.limits[0]:g} to {option.limits[1]:g} {option.unit}".rstrip() + "."
                if option.limits
                else ""
            )
            control.setToolTip(f"<p>{option.help}{span}</p>")
            control.setAccessibleName(option.label)
            self.controls[name] = control
            if option.type is bool:
                self._form.addRow(control)
            else:
                self._form.addRow(
                    option.label + f" ({option.unit})" * bool(option.unit and isinstance(control, QLineEdit)), control
                )

    def values(self) -> dict[str, Any]:
        return {name: read() for name, read in self._readers.items()}

    def set_values(self, values: Mapping[str, Any]) -> None:
        for name in values.keys() & self.controls.keys():
            control, value = self.controls[name], values[name]
            if isinstance(control, QCheckBox):
                control.setChecked(bool(value))
            elif isinstance(control, QComboBox):
                control.setCurrentText(str(value).capitalize())
            elif isinstance(control, QDoubleSpinBox):
                control.setValue(control.minimum() if value is None else value)
            elif isinstance(control, QLineEdit):
                control.setText(
                    ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
                )

    def show_for(self, kind: str) -> None:
        self.show_only([name for name in self.controls if kind in self._declared[name][0].kinds])

    def show_only(self, names: list[str]) -> None:
        for name, control in self.controls.items():
            self._form.setRowVisible(control, name in names)

    def _control(self, option: Option, default: Any, value: Any) -> tuple[QWidget, Callable[[], Any]]:
        if option.type is bool:
            box = QCheckBox(option.label)
            box.setChecked(value)
            box.toggled.connect(self.changed)
            return box, box.isChecked
        if option.choices:
            combo = QComboBox()
            combo.addItems([choice.capitalize() for choice in option.choices])
            combo.setCurrentIndex(option.choices.index(value))
            combo.currentIndexChanged.connect(self.changed)
            return combo, lambda: option.choices[combo.currentIndex()]
        if option.type is str:
            line = QLineEdit(value or "")
            line.textChanged.connect(self.changed)
            return line, lambda: line.text().strip() or None
        low, high = option.limits or (0, 1e9)
        if option.several:
            return self._several_numbers(option, value)
        if option.type is float and (default is None or 0 < default < 1e-3):
            return self._free_number(
                value, ("Unknown" if option.unit else "Automatic") if default is None else repr(default)
            )
        spin = QDoubleSpinBox()
        spin.setDecimals(0 if option.type is int else 3 if high <= 1 else 2)
        spin.setSingleStep(1 if option.type is int else 0.05 if high <= 2 else 0.25)
        spin.setSuffix(f" {option.unit}".rstrip())
        # One step below the range stands for None.
        spin.setRange(low - (default is None), high)
        spin.setSpecialValueText("Automatic" if default is None else "")
        spin.setValue(spin.minimum() if value is None else value)
        spin.setKeyboardTracking(False)
        spin.valueChanged.connect(self.changed)

        def read() -> Any:
            spin.interpretText()  # a shortcut does not end the typing
            return None if spin.value() < low else option.type(spin.value())

        return spin, read

    def _several_numbers(self, option: Option, value: tuple[int, ...] | None) -> tuple[QWidget, Callable[[], Any]]:
        line = QLineEdit(", ".join(f"{number:g}" for number in value or ()))
        line.setPlaceholderText(f"Automatic, or {option.several}")
        line.setValidator(QRegularExpressionValidator(QRegularExpression(r"(-?[0-9]{1,9}[ ,x×]+)*-?[0-9]{0,9}"), line))
        line.textChanged.connect(self.changed)
        return line, lambda: [int(number) for number in re.findall("-?[0-9]+", line.text())] or None

    def _free_number(self, value: float | None, if_empty: str) -> tuple[QWidget, Callable[[], Any]]:
        """For a number of any magnitude. A comma is a decimal mark, never a thousands separator."""
        line = QLineEdit("" if value is None else repr(value))
        line.setPlaceholderText(if_empty)
        line.setValidator(QRegularExpressionValidator(QRegularExpression(r"[0-9]*[.,]?[0-9]*([eE]-?[0-9]+)?"), line))
        line.textChanged.connect(self.changed)

        def read() -> float | str | None:
            try:
                return float(line.text().replace(",", ".")) if line.text() else None
            except ValueError:
                return line.text()  # half typed; the option's own check says what is wrong

        return line, read
