"""Pick a formula for S2, and drag its parameters."""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Option, with_labels
from microstudio.core.target import Target
from microstudio.formats import formulas
from microstudio.gui import theme, widgets
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.plot_view import PlotView
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.document import Exemplar
from microstudio.study.plots import Plot
from microstudio.synthesis import realisability

_STEPS = 400


class Parameter(QWidget):
    """A slider with its number. One that spans decades slides by ratios."""

    changed = Signal()

    def __init__(self, option: Option, value: float) -> None:
        super().__init__()
        assert option.limits is not None
        low, high = option.limits
        is_wide = low > 0 and high >= 100 * low
        self._place: Callable[[float], float] = math.log if is_wide else float
        self._value: Callable[[float], float] = math.exp if is_wide else float
        self._start, self._span = self._place(low), self._place(high) - self._place(low)
        self.slider, self.number = QSlider(Qt.Orientation.Horizontal), QDoubleSpinBox()
        self.slider.setRange(0, _STEPS)
        self.number.setRange(low, high)
        self.number.setDecimals(3)
        self.number.setSingleStep(1 if high > 10 else 0.05)
        self.number.setSuffix(f" {option.unit}".rstrip())
        self.number.setKeyboardTracking(False)
        self.number.setFixedWidth(self.fontMetrics().horizontalAdvance("500.000 rad") + 36)
        self.number.setValue(value)
        self._follow_number()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for control in (self.slider, self.number):
            control.setAccessibleName(option.label)
            control.setToolTip(option.help)
            layout.addWidget(control)
        self.slider.valueChanged.connect(self._follow_slider)
        self.number.valueChanged.connect(self._follow_number)

    def _follow_slider(self, step: int) -> None:
        with QSignalBlocker(self.number):
            self.number.setValue(float(f"{self._value(self._start + self._span * step / _STEPS):.3g}"))
        self.changed.emit()

    def _follow_number(self) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(_STEPS * (self._place(self.number.value()) - self._start) / self._span))
        self.changed.emit()


class TargetDialog(QDialog):
    chosen = Signal(str, object)  # a source, and its `Preparation`

    def __init__(self, parent: QWidget, exemplar: Exemplar | None, dimensions: int) -> None:
        """It starts from the exemplar, if that is a target."""
        super().__init__(parent)
        self.setWindowTitle("Target from a formula")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._dimensions = dimensions
        self._start = exemplar if exemplar and isinstance(exemplar.original, Target) else None
        self._preparation = self._start.preparation if self._start else Preparation()
        source = self._start.original.origin["source"] if self._start else formulas.PREFIX + "debye"
        self._first = formulas.parse(source) if source.startswith(formulas.PREFIX) else None
        self.parameters: dict[str, Parameter] = {}
        self.formula = QComboBox()
        self.formula.setAccessibleName("Formula")
        for name, kind in formulas.FORMULAS.items():
            self.formula.addItem(kind.title, name)
        if self._first is None and self._start is not None:
            self.formula.addItem(f"The table {self._start.original.name}")
        self.formula.setCurrentIndex(
            self.formula.findText(self._first.title) if self._first else len(formulas.FORMULAS)
        )
        self.scale, self.plot = OptionsForm(self._preparation, ["pixel_size"]), PlotView()
        self.warning = theme.plain_label(tone="caution")
        self._form = QFormLayout()
        self._form.addRow("Formula", self.formula)
        self._buttons = widgets.ok_and_cancel(self, self._choose)
        hint = "Annealing needs no picture. File ▸ Open also takes a CSV table of r and S2."
        layout = QVBoxLayout(self)
        layout.addWidget(theme.plain_label(hint, muted=True))
        layout.addLayout(self._form)
        for widget in (self.scale, self.plot, self.warning, self._buttons):
            layout.addWidget(widget, int(widget is self.plot))
        self.resize(560, 620)
        self.scale.changed.connect(self._draw)
        self.formula.currentIndexChanged.connect(self._show_parameters)
        self._show_parameters()

    def _show_parameters(self) -> None:
        while self._form.rowCount() > 1:
            self._form.removeRow(1)
        self.parameters = {}
        if (kind := formulas.FORMULAS.get(self.formula.currentData())) is not None:
            start = self._first if type(self._first) is kind else kind()
            for name, (option, _) in kind.declared().items():
                self.parameters[name] = Parameter(option, getattr(start, name))
                self.parameters[name].changed.connect(self._draw)
                self._form.addRow(option.label, self.parameters[name])
        self._draw()

    def _choice(self) -> tuple[Target, Preparation]:
        kind = formulas.FORMULAS.get(self.formula.currentData())
        values = {name: parameter.number.value() for name, parameter in self.parameters.items()}
        original = work.read(kind.of(values).source) if kind else self._start and self._start.original
        assert isinstance(original, Target)
        preparation = replace(self._preparation, **self.scale.values())
        prepared = work.prepare(original, preparation)
        assert isinstance(prepared, Target)
        return prepared, preparation

    def _draw(self) -> None:
        accept = self._buttons.button(QDialogButtonBox.StandardButton.Ok)
        try:
            target = self._choice()[0]
            self.plot.draw(Plot.of_target(target))
            warning = realisability.warning(target, self._dimensions) or ""
            accept.setEnabled(True)
        except MicroStudioError as error:
            warning = with_labels(str(error))
            accept.setEnabled(False)
        self.warning.setText(warning)
        self.warning.setVisible(bool(warning))

    def _choose(self) -> None:
        target, preparation = self._choice()
        self.chosen.emit(target.origin["source"], preparation)
        self.accept()
