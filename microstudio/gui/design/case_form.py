"""Edit a load case: its size, and what the mouse places."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSpinBox,
    QWidget,
)

from microstudio.core.errors import MicroStudioError
from microstudio.design.loading import PLACE_FORM, PRESETS, Load, LoadCase, Place, Support, place_text
from microstudio.gui import theme

_KINDS = {
    "supports": ("Support", "triangle"),
    "loads": ("Load", "arrow-down-bold"),
    "holes": ("Hole", "square-outline"),
}
_ROLE = Qt.ItemDataRole.UserRole


class CaseForm(QWidget):
    changed = Signal()
    refused = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.case = LoadCase((1, 1))
        self.preset, self.tool, self.through = QComboBox(), QComboBox(), QCheckBox("Through all slices")
        for name, preset in PRESETS.items():
            self.preset.addItem(preset.title, name)
        self.preset.addItem("Empty box")
        self.preset.setPlaceholderText("Your own")
        for kind, (title, icon) in _KINDS.items():
            self.tool.addItem(theme.icon(icon), title, kind)
        self.through.setChecked(True)
        self.sides = [QSpinBox(minimum=axis != "z", maximum=2000) for axis in "xyz"]
        self.sides[2].setSpecialValueText("–")
        self.holds = [QCheckBox(axis) for axis in "xyz"]
        self.force = [QDoubleSpinBox(minimum=-1e6, maximum=1e6, prefix=f"{axis} ", value=axis == "y") for axis in "xyz"]
        self.items, self.remove = QListWidget(), QPushButton("Remove the selected one")
        self.items.setAccessibleName("Supports, loads and holes")
        self.items.setToolTip(f"<p>Double-click to type one exactly: {PLACE_FORM}.</p>")
        self._form = QFormLayout(self)
        self._form.addRow("Preset", self.preset)
        self._add_row("Cells", self.sides)
        self._form.addRow("Click or drag a", self.tool)
        self._rows = {"supports": self._add_row("It holds", self.holds), "loads": self._add_row("Force", self.force)}
        key = theme.plain_label("x,y in shares of the sides = the axes that are held, or the force", muted=True)
        for widget in (self.through, self.items, key, self.remove):
            self._form.addRow(widget)
        for box, spin, side in zip(self.holds, self.force, self.sides, strict=True):
            box.setChecked(True)
            spin.setToolTip("In all, spread evenly over its place. y points down.")
            spin.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
            spin.setMinimumWidth(50)
            side.setKeyboardTracking(False)
            side.valueChanged.connect(self._read)
        self.tool.currentIndexChanged.connect(self._show_tool)
        self.items.itemChanged.connect(self._read, Qt.ConnectionType.QueuedConnection)
        self.items.currentRowChanged.connect(self._show_tool)
        self.remove.clicked.connect(self._remove)

    def _add_row(self, title: str, widgets: list) -> QHBoxLayout:
        row = QHBoxLayout()
        for widget, axis in zip(widgets, "xyz", strict=True):
            widget.setAccessibleName(f"{title} along {axis}")
            row.addWidget(widget)
        self._form.addRow(title, row)
        return row

    def show_case(self, case: LoadCase) -> None:
        self.case = case
        for spin, length in zip(self.sides, (*case.shape[::-1], 0), strict=False):
            with QSignalBlocker(spin):
                spin.setValue(length)
        self.items.clear()
        for kind in _KINDS:
            for text in case.arguments[kind]:
                self._add_item(kind, text)
        self._show_tool()

    def _add_item(self, kind: str, text: str) -> None:
        item = QListWidgetItem(theme.icon(_KINDS[kind][1]), text)
        item.setData(_ROLE, kind)
        item.setToolTip(_KINDS[kind][0])
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        self.items.addItem(item)

    def _show_tool(self) -> None:
        for kind, row in self._rows.items():
            self._form.setRowVisible(row, kind == self.tool.currentData())
        self._form.setRowVisible(self.through, is_volume := len(self.case.shape) == 3)
        for widget in (self.holds[2], self.force[2]):
            widget.setEnabled(is_volume)
        self.remove.setEnabled(self.items.currentRow() >= 0)

    def place(self, place: Place) -> None:
        axes = "".join(box.text() for box in self.holds if box.isChecked())
        force = tuple(spin.value() for spin in self.force[: len(self.case.shape)])
        if (kind := self.tool.currentData()) == "supports" and not axes:
            self.refused.emit(MicroStudioError("The support holds nothing; tick at least one axis."))
            return
        made = {"supports": Support(place, axes), "loads": Load(place, force), "holes": place_text(place)}
        self._add_item(kind, str(made[kind]))
        self._read()

    def _remove(self) -> None:
        self.items.takeItem(self.items.currentRow())
        self._read()

    def _read(self) -> None:
        items = [self.items.item(row) for row in range(self.items.count())]
        texts = {kind: [item.text() for item in items if item.data(_ROLE) == kind] for kind in _KINDS}
        try:
            case = LoadCase.of([spin.value() for spin in self.sides[::-1] if spin.value()], **texts)
        except MicroStudioError as error:
            self.show_case(self.case)
            self.refused.emit(error)
            return
        self.case = case
        self.preset.setCurrentIndex(-1)
        self._show_tool()
        self.changed.emit()
