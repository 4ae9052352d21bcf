"""The Paint tab: puts the canvas and its controls together, and keeps them in step with the painting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QHBoxLayout, QPushButton, QToolButton, QWidget

from microstudio.core.fields import QUANTITIES, Key
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.gui import theme
from microstudio.gui.brush_view import BrushView
from microstudio.gui.files import Files
from microstudio.gui.paint.controls import BRUSHES, TOOLS, ToolStrip, ValueBar, kind_of, resize_brush
from microstudio.gui.paint.layer_menu import LayerMenu
from microstudio.gui.paint.regrowth import Regrowth
from microstudio.gui.paint.tools import Hand
from microstudio.gui.paint.view import PaintView
from microstudio.gui.session import Session
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.study.document import Exemplar
from microstudio.study.painting import growing, samples
from microstudio.study.painting.brush import Point
from microstudio.study.painting.layers import HOLE, LOCK, MASKS, Layer, can_paint, keys_for, three_axes, title_of
from microstudio.study.painting.samples import Holding
from microstudio.study.run_settings import RunSettings
from microstudio.synthesis import registry
from microstudio.synthesis.request import task_of


class PaintTab(QWidget):
    def __init__(
        self,
        session: Session,
        files: Files,
        exemplar_view: BrushView,
        settings: Callable[[str], RunSettings | None],
        shape: Callable[[], tuple[int, ...]],
    ) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self._exemplar_view, self._shape = exemplar_view, shape
        self.regrowth = Regrowth(session, settings)
        self.view, self.tools, self.bar = PaintView(), ToolStrip(), ValueBar()
        self.layers, self.more = QComboBox(), QToolButton()
        self.live, self.update_button = QCheckBox("Live"), QPushButton("Regrow")
        self.menu = LayerMenu(self, session, files)
        self._keys: list[Key] = []
        self._holdings: dict[Key, Holding] = {}
        self._studied: object = None
        self._values: dict[Key, tuple[float, float]] = {}  # what was last chosen for each layer
        self._shown_key: Key | None = None
        self._blank: Microstructure | None = None
        self._hand = Hand(self)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self.layers.setAccessibleName("Layer")
        self.layers.setMaxVisibleItems(30)
        self.layers.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.layers.setMinimumContentsLength(12)
        self.more.setText("Layer ▾")
        self.more.setMenu(self.menu)
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.live.setChecked(True)
        self.live.setToolTip("Regrow after each stroke")
        self.update_button.setToolTip("Regrow what has been painted since this result was made")
        top = QHBoxLayout()
        top.setContentsMargins(6, 4, 6, 4)
        top.setSpacing(6)
        for widget in (self.layers, self.more, self.live, self.update_button):
            top.addWidget(widget, widget is self.layers)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(top, 0, 0, 1, 2)
        layout.addWidget(self.tools, 1, 0)
        layout.addWidget(with_slice_bar(self.view), 1, 1)
        layout.addWidget(self.bar, 2, 0, 1, 2)
        layout.setRowStretch(1, 1)
        layout.setColumnStretch(1, 1)

    def _connect(self) -> None:
        bar = self.bar
        self.layers.currentIndexChanged.connect(self.refresh)
        self.tools.changed.connect(self._tool_changed)
        self.live.toggled.connect(self._live_toggled)
        self.update_button.clicked.connect(lambda: self.regrowth.update(self.key == HOLE))
        self.view.sliced.connect(self._follow_slice)
        self.view.resized.connect(partial(resize_brush, bar.brush_size))
        bar.brush_size.valueChanged.connect(self._set_cursors)
        bar.opacity.valueChanged.connect(self._set_cursors)
        bar.strictness.valueChanged.connect(self._strictness_changed)
        bar.outside.activated.connect(
            lambda: self._session.change_painting("Outside", outside=bar.outside.currentData())
        )
        for box in (bar.value, bar.second):
            box.valueChanged.connect(lambda: self._values.update({self.key: (bar.value.value(), bar.second.value())}))
        self._exemplar_view.released.connect(self._pick_from_exemplar)

    @property
    def key(self) -> Key:
        return self._keys[self.layers.currentIndex()] if self._keys else LOCK

    @property
    def layer(self) -> Layer | None:
        return self._document.painting.layers.get(self.key)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.view.picture.shape if self.view.picture is not None else ()

    @property
    def is_ready(self) -> bool:
        """A density has no scale until the exemplar is measured."""
        return self.key.phase is None or self.key.quantity == "fraction" or self.key in self._holdings

    @property
    def neutral(self) -> float:
        """What the exemplar has."""
        if (holding := self._holdings.get(self.key)) is not None:
            return holding.mean
        exemplar = self._document.exemplar
        return (
            exemplar.prepared.fractions.get(self.key.phase or 0, 1)
            if exemplar and self.key.quantity == "fraction"
            else 1
        )

    def commit(self, layer: Layer | None, name: str, key: Key | None = None) -> None:
        self._session.edit(
            partial(self._document.paint, self._document.painting.with_layer(key or self.key, layer), name)
        )

    def _strictness_changed(self, value: int) -> None:
        self._session.change_painting(
            "Strictness", options=replace(self._document.painting.options, strictness=value / 100)
        )

    def _live_toggled(self, is_live: bool) -> None:
        self.regrowth.is_live = is_live
        self.refresh()

    def showEvent(self, _: QShowEvent) -> None:
        self.refresh()

    def hideEvent(self, _: object) -> None:
        self._exemplar_view.set_tool(False, 0)

    def refresh(self) -> None:
        exemplar, painting = self._document.exemplar, self._document.painting
        if exemplar is None or not self.isVisible() or not can_paint(exemplar.prepared):
            return
        base = self.regrowth.base
        result = None if base is None else base.outcome.result
        shape = self._shape() if result is None else result.shape
        self._list_layers(exemplar, len(shape))
        self._study(exemplar, shape)
        self._show_picture(exemplar, result, shape)
        if self.key != self._shown_key:
            self._shown_key = self.key
            self.tools.show_for(self.key)
            self.bar.brush_size.setValue(max(min(self.shape) // (16 if self.key == HOLE else 8), 4))
        self._show_scale(exemplar.prepared)
        with QSignalBlocker(self.bar.strictness):
            self.bar.strictness.setValue(round(100 * painting.options.strictness))
        self.bar.outside.clear()
        for phase in exemplar.prepared.phases:
            self.bar.outside.addItem(theme.swatch(phase.colour), phase.name, phase.value)
        self.bar.outside.setCurrentIndex(max(self.bar.outside.findData(painting.outside), 0))
        is_behind = painting.steers if base is None else base.painting is not painting
        self.update_button.setEnabled(
            not self._session.is_running and (HOLE in painting.layers if self.key == HOLE else is_behind)
        )
        self._set_cursors()
        self._follow_slice()

    def _list_layers(self, exemplar: Exemplar, dimensions: int) -> None:
        """Layers that no longer apply are listed too, so that they can be saved or cleared."""
        painted, key = self._document.painting.layers, self.key if self._keys else None
        keys = list(dict.fromkeys([*keys_for(exemplar.prepared, dimensions), *painted]))
        with QSignalBlocker(self.layers):
            if keys != self._keys:
                self._keys = keys
                self.layers.clear()
                self.layers.addItems([""] * len(keys))
                self.layers.setCurrentIndex(keys.index(key) if key in keys and key in painted else 0)
            for index, one in enumerate(keys):
                help = MASKS[one][1] if one in MASKS else QUANTITIES[one.quantity].help
                self.layers.setItemText(index, title_of(one, exemplar.prepared))
                self.layers.setItemIcon(index, theme.icon("circle" if one in painted else "circle-outline"))
                self.layers.setItemData(index, help, Qt.ItemDataRole.ToolTipRole)

    def _study(self, exemplar: Exemplar, shape: tuple[int, ...]) -> None:
        painting, dimensions = self._document.painting, len(shape)
        wanted = (exemplar, dimensions, painting.pool, painting.options.field_window, painting.options.stiffness)
        if wanted == self._studied:
            return
        self._studied, self._holdings, self._values, self._shown_key = wanted, {}, {}, None
        picture, keys = exemplar.prepared, keys_for(exemplar.prepared, dimensions)

        def study() -> dict[Key, Holding]:
            registry.warm_up(registry.DEFAULT_METHOD, picture.kind, task_of(picture.shape, shape), True)
            own = exemplar.pictures if dimensions == 3 else exemplar.pictures[:1]
            return samples.holdings(
                own, growing.pooled(painting.pool, exemplar.preparation), keys, dimensions, *wanted[-2:]
            )

        def show(holdings: dict[Key, Holding]) -> None:
            if wanted == self._studied:
                self._holdings = holdings
                self.refresh()

        if dimensions >= len(picture.shape):
            self._session.runner.call(study, show, self._session.failed.emit)

    def _show_picture(self, exemplar: Exemplar, result: Microstructure | None, shape: tuple[int, ...]) -> None:
        selected, painting = self._document.selected, self._document.painting
        if self.key == HOLE:
            is_current = (
                selected and selected.is_inpainted and selected.painting.layers.get(HOLE) is painting.layers.get(HOLE)
            )
            result = selected.outcome.result if selected and is_current else exemplar.prepared
        elif result is None:
            sides = tuple(max(length, 8) for length in shape)
            own = exemplar.prepared.spacing
            spacing = own and (own[-1], *own)[-len(sides) :]
            if self._blank is None or (self._blank.shape, self._blank.spacing) != (sides, spacing):
                self._blank = Microstructure(
                    np.broadcast_to(np.uint8(0), sides), "labels", spacing, phases=(Phase(0, "empty", "#8b939f"),)
                )
            result = self._blank
        preview = self._session.preview
        if preview is not None and preview.shape == result.shape:
            result = preview
        if not self.view.is_drawing or result.shape == self.shape:
            self.view.show_picture(result, self._exemplar_view.levels)

    @property
    def _scale(self) -> tuple[str, tuple[float, float]]:
        key = self.key
        if kind_of(key) != "v":
            return ("mask", (0, 1)) if key in MASKS else ("cyclic", (0, 180))
        if (holding := self._holdings.get(key)) is None or key.quantity == "fraction":
            return "rising", (0.4, 3) if key.quantity == "feature_size" else (0, 1)
        span = max(holding.high - holding.low, 0.2 * abs(holding.mean), 1e-12)
        ends = (
            (0, 2.5 * holding.mean)
            if key.quantity == "interface"
            else (holding.low - span / 2, holding.high + span / 2)
        )
        return "rising", (float(f"{ends[0]:.2g}"), float(f"{ends[1]:.2g}") or span)

    def _show_scale(self, picture: Microstructure) -> None:
        (scale, limits), holding = self._scale, self._holdings.get(self.key)
        self.bar.show_for(self.key, self.tools.tool, bool(picture.phases))
        self.bar.colours.show_scale(scale, limits, holding[1:] if holding else None)
        self.bar.setEnabled(self.is_ready)
        if self.key not in MASKS and not (self.bar.value.hasFocus() and self.key in self._values):
            step = (limits[1] - limits[0]) / 5 * (1 if self.neutral < np.mean(limits) else -1)
            usual = (0, 90) if scale == "cyclic" else (self.neutral + step, self.neutral - step / 2)
            unit = self.key.unit(picture, len(self.shape))
            self.bar.show_values(self.key, unit, limits, self._values.get(self.key, usual))

    def _tool_changed(self) -> None:
        if (exemplar := self._document.exemplar) is not None:
            self.bar.show_for(self.key, self.tools.tool, bool(exemplar.prepared.phases))
        self._set_cursors()
        self._session.said.emit(TOOLS[self.tools.tool].help)

    def _set_cursors(self) -> None:
        tool = self.tools.tool
        self.view.opacity = self.bar.opacity.value() / 100
        self.view.set_tool(True, self.bar.brush_size.value() * (tool in BRUSHES))
        self._exemplar_view.set_tool(tool == "pick" and self.isVisible(), 0)

    def _follow_slice(self) -> None:
        if self.view.picture is None or self.view.is_drawing:
            return
        (axis, index), beyond = self.view.plane, self.view.picture.companions.get("beyond")
        self.view.mark_beyond(beyond if beyond is None or beyond.ndim == 2 else beyond.take(index, axis))
        self.show_layer(self.layer)

    def show_layer(self, layer: Layer | None) -> None:
        (axis, index), sides = self.view.plane, three_axes(self.shape)
        places = [np.multiply(pin.place, sides) for pin in (layer.pins if layer else ())]
        self.view.pins = [tuple(np.delete(place, axis)) for place in places if abs(place[axis] - index - 0.5) < 2]
        if layer is None:
            self.show_values(None)
        else:
            self.show_values(
                np.moveaxis(layer.values, axis, 0)[int((index + 0.5) / sides[axis] * layer.values.shape[axis])]
            )

    def show_values(self, values: np.ndarray | None) -> None:
        self.view.show_values(values, *self._scale)

    def pick_from_canvas(self, point: Point) -> None:
        """The layer's own value, or where it has none, the result's."""
        if (value := self.view.value_at(point)) is not None:
            self._take(float(self.view.numbers(value)))
        elif self.view.picture is not self._blank:
            self._measure(self.view, point)

    def _pick_from_exemplar(self, point: Point) -> None:
        self._measure(self._exemplar_view, point)

    def _measure(self, view: BrushView, point: Point) -> None:
        if (picture := view.picture) is None or view.section is None or self.key in MASKS:
            return
        place = np.clip(point, 0, np.subtract(view.section.shape, 1)).astype(int).tolist()
        if len(picture.shape) == 3:
            place.insert(view.axis, view.index)
        measure = partial(samples.value_at, picture, self.key, place, view.axis, len(self.shape))
        self._session.runner.call(measure, self._take, self._session.fail)

    def _take(self, value: float) -> None:
        self.bar.value.setValue(value)
        self.tools.buttons["brush"].setChecked(True)
        self._session.said.emit(f"Picked {self.bar.value.text()}")
