"""The tools, values and settings around the Paint tab's canvas."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
)

from microstudio.core.fields import QUANTITIES, Key
from microstudio.gui import theme, widgets
from microstudio.gui.paint.colour_bar import ColourBar
from microstudio.study.painting.layers import MASKS, OUTLINE


@dataclass(frozen=True)
class Tool:
    title: str
    icon: str
    key: str
    help: str
    # Which layers it serves: "v" for values, "o" for an orientation, "m" for masks.
    serves: str


TOOLS = {
    "brush": Tool("Brush", "brush", "B", "Paint the value.", "vom"),
    "comb": Tool("Comb", "hair-dryer-outline", "C", "Features follow the stroke.", "o"),
    "smooth": Tool("Smooth", "blur", "S", "Even out what is painted.", "vo"),
    "erase": Tool("Erase", "eraser", "E", "Take the paint away.", "vom"),
    "fill": Tool("Fill", "format-color-fill", "F", "Click to give the whole layer the value.", "vom"),
    "linear": Tool("Linear gradient", "gradient-horizontal", "L", "Drag from the first value to the second.", "vo"),
    "radial": Tool("Radial gradient", "circle-opacity", "G", "Drag outwards, from the first value to the second.", "v"),
    "circular": Tool("Circular", "record-circle-outline", "O", "Click the centre that features go round.", "o"),
    "spokes": Tool("Radial", "asterisk", "R", "Click the centre that features point to.", "o"),
    "pin": Tool(
        "Pins", "map-marker-outline", "P", "Click to add a pin or take one away. The layer is interpolated.", "vo"
    ),
    "pick": Tool("Eyedropper", "eyedropper", "I", "Click the exemplar, or this canvas, to take its value.", "vo"),
}
BRUSHES = ("brush", "comb", "smooth", "erase")
GRADIENTS = ("linear", "radial")


def kind_of(key: Key) -> str:
    return "m" if key in MASKS else "o" if key.quantity == "orientation" else "v"


class ToolStrip(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        layout, group = QGridLayout(self), QButtonGroup(self)
        layout.setContentsMargins(3, 3, 3, 3)
        layout.setSpacing(0)
        for row, (name, tool) in enumerate(TOOLS.items()):
            button = self.buttons[name] = QToolButton()
            button.setCheckable(True)
            button.setAutoRaise(True)
            button.setIconSize(QSize(18, 18))
            button.setMinimumHeight(18)
            button.setShortcut(tool.key)
            button.setAccessibleName(tool.title)
            button.setToolTip(f"<p><b>{tool.title}</b> ({tool.key})<br>{tool.help}</p>")
            theme.set_icon(button, tool.icon)
            group.addButton(button)
            layout.addWidget(button, row, 0)
        layout.setRowStretch(len(TOOLS), 1)
        self.buttons["brush"].setChecked(True)
        group.buttonToggled.connect(lambda _, is_on: self.changed.emit() if is_on else None)

    @property
    def tool(self) -> str:
        return next(name for name, button in self.buttons.items() if button.isChecked())

    def show_for(self, key: Key) -> None:
        for name, button in self.buttons.items():
            button.setVisible(kind_of(key) in TOOLS[name].serves)
        self.buttons["comb" if kind_of(key) == "o" else "brush"].setChecked(True)


def slider(name: str, help: str, value: int, least: int = 0) -> QSlider:
    control = QSlider(Qt.Orientation.Horizontal)
    control.setRange(least, 100)
    control.setValue(value)
    control.setMinimumWidth(40)
    control.setAccessibleName(name)
    control.setToolTip(f"<p>{help}</p>")
    return control


def size_box(size: int) -> QSpinBox:
    box = QSpinBox()
    box.setRange(1, 4000)
    box.setValue(size)
    box.setSuffix(" px")
    box.setStepType(QSpinBox.StepType.AdaptiveDecimalStepType)
    box.setAccessibleName("Brush size")
    box.setToolTip("The width of the brush. [ and ] change it too.")
    return box


def resize_brush(box: QSpinBox, factor: float) -> None:
    box.setValue(round(box.value() * factor) + (1 if factor > 1 else -1) * (box.value() < 4))


class ValueBar(QWidget):
    """Under the canvas."""

    def __init__(self) -> None:
        super().__init__()
        self.value, self.second, self.colours = QDoubleSpinBox(), QDoubleSpinBox(), ColourBar()
        self.outside, self.brush_size = QComboBox(), size_box(64)
        self.strength = slider("Strength", "How far one stroke goes towards the value.", 100, 5)
        self.opacity = slider("Opacity", "How strongly the layer shows over the result.", 22)
        self.strictness = slider(
            "Strictness",
            "Left keeps the material's natural fluctuation about a painted fraction. "
            "Right takes it away, for engineered parts.",
            0,
        )
        self.strictness.setTracking(False)
        self.hint = theme.plain_label(muted=True)
        self.colours.setToolTip(
            "<p>Click to choose a value. The bracket is what the exemplar holds; beyond it, the result is hatched.</p>"
        )
        self._labels: dict[QWidget, QLabel] = {}
        rows = QGridLayout(self)
        rows.setContentsMargins(6, 3, 6, 3)
        rows.setVerticalSpacing(2)
        first = (
            (self.value, "Value", 0),
            (self.second, "to", 0),
            (self.colours, "", 1),
            (self.hint, "", 1),
            (self.outside, "Outside", 0),
        )
        second = (
            (self.brush_size, "Size", 0),
            (self.strength, "Strength", 1),
            (self.opacity, "Opacity", 1),
            (self.strictness, "Strictness", 1),
        )
        for number, items in enumerate((first, second)):
            rows.addLayout(row := QHBoxLayout(), number, 0)
            row.setSpacing(6)
            for control, text, stretch in items:
                if text:
                    row.addWidget(self._labels.setdefault(control, QLabel(text)))
                row.addWidget(control, stretch)
        for control, name in (
            (self.value, "Value"),
            (self.second, "Value at the end"),
            (self.outside, "Phase outside"),
        ):
            control.setAccessibleName(name)
        self.colours.chosen.connect(self.value.setValue)
        self.value.valueChanged.connect(self.colours.set_value)

    def show_for(self, key: Key, tool: str, has_phases: bool) -> None:
        is_mask = key in MASKS
        for control, applies in (
            (self.value, not is_mask),
            (self.colours, not is_mask),
            (self.hint, is_mask),
            (self.second, tool in GRADIENTS),
            (self.outside, key == OUTLINE and has_phases),
            (self.brush_size, tool in BRUSHES),
            (self.strength, tool in BRUSHES[:3] and not is_mask),
            (self.strictness, has_phases),
        ):
            control.setVisible(applies)
            self._labels.get(control, control).setVisible(applies)
        self.hint.setText(f"{MASKS[key][1]}." if is_mask else "")

    def show_values(self, key: Key, unit: str, limits: tuple[float, float], values: tuple[float, float]) -> None:
        span = limits[1] - limits[0]
        low, high = (
            (0, 180)
            if kind_of(key) == "o"
            else np.clip(QUANTITIES[key.quantity].limits, limits[0] - 20 * span, limits[1] + 20 * span)
        )
        for box, value in zip((self.value, self.second), values, strict=True):
            with QSignalBlocker(box):
                box.setDecimals(int(np.clip(np.ceil(2 - np.log10(span)), 0, 30)))
                box.setRange(low, high)
                box.setSingleStep(5 if kind_of(key) == "o" else span / 20)
                box.setSuffix(f" {unit}".rstrip().replace(" °", "°"))
                box.setValue(value)
        self.colours.set_value(self.value.value())


class RangeDialog(QDialog):
    """What black and white stand for in an image."""

    def __init__(self, parent: QWidget, like: QDoubleSpinBox, limits: tuple[float, float]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Range of the image")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.ends, form = (QDoubleSpinBox(), QDoubleSpinBox()), QFormLayout(self)
        for box, name, value in zip(self.ends, ("Black", "White"), limits, strict=True):
            box.setDecimals(like.decimals() + 1)
            box.setRange(like.minimum(), like.maximum())
            box.setSingleStep(like.singleStep())
            box.setSuffix(like.suffix())
            box.setValue(value)
            box.setAccessibleName(name)
            form.addRow(f"{name} stands for", box)
        form.addRow(widgets.ok_and_cancel(self, self.accept))
