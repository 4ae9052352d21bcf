"""The controls of the 3D tab. They edit one `Look`."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from microstudio.core.microstructure import MOST_PHASES, POLYCRYSTALS, Microstructure, Phase
from microstudio.gui import theme
from microstudio.study.scene.view import Look

# The title and help of each mode, and the kinds of data that it suits.
_MODES = {
    "block": ("Block", "The outer faces", ("labels", "grey", "colour", *POLYCRYSTALS)),
    "surfaces": ("Surfaces", "The surface of each visible phase", ("labels",)),
    "volume": ("Volume", "Translucent volume rendering", ("labels", "grey")),
    "slices": ("Slices", "Three slices to drag", ("labels", "grey", "colour", *POLYCRYSTALS)),
    "clusters": ("Clusters", "A colour for each connected part of the visible phases", ("labels",)),
}
_STEPS = 1000


class Controls(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.look = Look()
        self._picture: Microstructure | None = None
        self._material = ""
        self._phases: tuple[Phase, ...] = ()
        self._phases_chosen = False
        self.mode = QComboBox()
        self.mode.setAccessibleName("How to draw the volume")
        self.mode.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.mode.activated.connect(self._mode_chosen)
        self.clip = _check_box("Clip", "Cut the volume with a box; drag the squares on its faces")
        self.clip.toggled.connect(self._clip_toggled)
        self.beside = _check_box("Exemplar", "Show the exemplar beside the result, from the same side and at one scale")
        self.beside.toggled.connect(self.changed)
        self.hide_largest = _check_box("Hide the largest", "Show only what is not joined to the largest cluster")
        self.hide_largest.toggled.connect(lambda on: self._change(hides_largest=on))
        self.dark = _check_box("Show the dark part", "Make the bright part clear instead")
        self.dark.toggled.connect(lambda on: self._change(shows_bright=not on))
        self.threshold = _slider("Brightness at which the volume turns opaque")
        self.threshold.valueChanged.connect(lambda value: self._change(threshold=value / _STEPS))
        self.screenshot, self.movie = QToolButton(), QToolButton()
        self.visible = [_check_box("", "Show this phase") for _ in range(MOST_PHASES)]
        self.opacity = [_slider("Opacity of this phase") for _ in range(MOST_PHASES)]
        names = {"slices": "{} slice", "low": "Clip from {}", "high": "Clip to {}"}
        self.places = {part: [_slider(name.format(axis)) for axis in "xyz"] for part, name in names.items()}
        self._readouts = {part: [QLabel() for _ in "xyz"] for part in names}
        self._lay_out()
        for box, slider in zip(self.visible, self.opacity, strict=True):
            box.toggled.connect(self._phase_chosen)
            slider.valueChanged.connect(self._phase_chosen)
        for part, sliders in self.places.items():
            for axis, slider in enumerate(sliders):
                slider.valueChanged.connect(partial(self._move, part, axis))

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 5, 9, 5)
        layout.setSpacing(2)
        row = QHBoxLayout()
        row.setSpacing(9)
        widget: QWidget
        for widget in (self.mode, self.clip, self.beside, self.hide_largest):
            row.addWidget(widget)
        row.addStretch()
        row.addWidget(self.screenshot)
        row.addWidget(self.movie)
        phases = QGridLayout()
        phases.setHorizontalSpacing(9)
        for index, pair in enumerate(zip(self.visible, self.opacity, strict=True)):
            for side, widget in enumerate(pair):
                phases.addWidget(widget, index // 2, index % 2 * 2 + side)
                phases.setColumnStretch(index % 2 * 2 + side, side)
        self._rows = {"tones": _row([QLabel("Threshold"), self.threshold, self.dark])}
        for part, title in (("slices", "Slices"), ("low", "Clip from"), ("high", "Clip to")):
            pairs = zip(self._readouts[part], self.places[part], strict=True)
            self._rows[part] = _row([label := QLabel(title), *(widget for pair in pairs for widget in pair)])
            label.setMinimumWidth(label.fontMetrics().horizontalAdvance("Clip from "))
        for widget in self._rows.values():
            layout.addWidget(widget)
        # The rows that come and go lie on top, so that nothing moves under the pointer.
        layout.addLayout(phases)
        layout.addLayout(row)

    def show_for(self, picture: Microstructure, phases: tuple[Phase, ...], material: str) -> None:
        """The look is kept for as long as the material and its phases are the same."""
        old, self._picture = self._picture, picture
        if material != self._material:
            self._material, old, self.look = material, None, Look()
            self.clip.setChecked(False)
            self.hide_largest.setChecked(False)
            self.dark.setChecked(False)
        if old is not None and (old.kind, self._phases) == (picture.kind, phases):
            return
        self._phases = phases
        self.mode.clear()
        for mode, (title, help, kinds) in _MODES.items():
            if ("labels" if phases else picture.kind) in kinds:
                self.mode.addItem(title, mode)
                self.mode.setItemData(self.mode.count() - 1, help, Qt.ItemDataRole.ToolTipRole)
        for phase, box, slider in zip(phases, self.visible, self.opacity, strict=False):
            box.setText(
                box.fontMetrics()
                .elidedText(" ".join(phase.name.split()), Qt.TextElideMode.ElideRight, 110)
                .replace("&", "&&")
            )
            box.setIcon(theme.swatch(phase.colour))
            box.setAccessibleName(f"Show {phase.name}")
            slider.setAccessibleName(f"Opacity of {phase.name}")
            with QSignalBlocker(slider):
                slider.setValue(_STEPS)
        self._phases_chosen = False
        if phases and phases[0].name in ("Air", "Empty"):  # which would hide a print or a lattice
            self._phases_chosen = True
            self._change(mode="surfaces", opacities=(0.0, *[1.0] * (len(phases) - 1)))
            return
        keeps_slices = old is not None and old.is_polycrystal and self.look.mode == "slices"
        self._change(mode="slices" if keeps_slices else "block", opacities=(1.0,) * len(phases))

    def set_look(self, look: Look) -> None:
        self.look = look
        self.mode.setCurrentIndex(self.mode.findData(look.mode))
        for index, (box, slider) in enumerate(zip(self.visible, self.opacity, strict=True)):
            is_used = index < len(look.opacities)
            for widget in (box, slider):
                widget.setVisible(is_used)
            with QSignalBlocker(box):
                box.setChecked(is_used and look.opacities[index] > 0)
            slider.setEnabled(box.isChecked())
            slider.setToolTip(f"Opacity {slider.value() / _STEPS:.0%}")
        shares = [(self.threshold, look.threshold)]
        shares += [
            pair for part, sliders in self.places.items() for pair in zip(sliders, getattr(look, part), strict=True)
        ]
        for slider, share in shares:
            with QSignalBlocker(slider):
                slider.setValue(round(share * _STEPS))
        if (picture := self._picture) is not None:
            voxels = dict(
                zip(("low", "high"), look.box(picture.shape), strict=True), slices=look.slice_indices(picture.shape)
            )
            for part, labels in self._readouts.items():
                for label, axis, voxel in zip(labels, "xyz", voxels[part], strict=True):
                    label.setText(f"{axis} {voxel}")
                    label.setMinimumWidth(label.fontMetrics().horizontalAdvance("x 000"))
        self.hide_largest.setVisible(look.mode == "clusters")
        shown = {"tones": look.mode == "volume" and not look.opacities, "slices": look.mode == "slices"}
        for part, row in self._rows.items():
            row.setVisible(shown.get(part, self.clip.isChecked()))
        self.changed.emit()

    def _change(self, **values: Any) -> None:
        self.set_look(replace(self.look, **values))

    def _move(self, part: str, axis: int, value: int) -> None:
        self.set_look(self.look.moved(part, axis, value / _STEPS))

    def _mode_chosen(self) -> None:
        mode, opacities, picture = self.mode.currentData(), self.look.opacities, self._picture
        if picture is not None and self._phases and not self._phases_chosen:
            # With every phase opaque there would be nothing to see but the block.
            fractions = list(picture.fractions.values())
            hidden = -1 if mode in ("block", "slices") else fractions.index(max(fractions))
            opacities = tuple(float(index != hidden) for index in range(len(fractions)))
        self._change(mode=mode, opacities=opacities)

    def _phase_chosen(self) -> None:
        self._phases_chosen = True
        pairs = list(zip(self.visible, self.opacity, strict=True))[: len(self.look.opacities)]
        self._change(opacities=tuple(box.isChecked() * max(slider.value() / _STEPS, 0.02) for box, slider in pairs))

    def _clip_toggled(self, on: bool) -> None:
        self._change(low=Look.low, high=(1.0, 0.6, 1.0) if on else Look.high)


def _check_box(text: str, help: str) -> QCheckBox:
    box = QCheckBox(text)
    box.setToolTip(help)
    box.setAccessibleName(text or help)
    return box


def _slider(name: str) -> QSlider:
    slider = QSlider(Qt.Orientation.Horizontal)
    slider.setRange(0, _STEPS)
    slider.setSingleStep(10)
    slider.setPageStep(100)
    slider.setMinimumWidth(40)
    slider.setAccessibleName(name)
    slider.setToolTip(name)
    return slider


def _row(widgets: list[QWidget]) -> QWidget:
    layout = QHBoxLayout(row := QWidget())
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return row
