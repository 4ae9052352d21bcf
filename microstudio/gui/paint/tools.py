"""What a press, a drag and a release do on the Paint tab's canvas."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from microstudio.core.sections import FAMILIES
from microstudio.gui.paint.controls import BRUSHES, GRADIENTS, TOOLS, kind_of
from microstudio.study.painting import patterns
from microstudio.study.painting.brush import Brush, Point, Stroke
from microstudio.study.painting.layers import Layer, Pin, three_axes

if TYPE_CHECKING:
    from microstudio.gui.paint.tab import PaintTab

# In screen pixels: a click this near a pin means that pin, and a shorter drag means no gradient.
_NEAR = 9


class Hand:
    def __init__(self, tab: "PaintTab") -> None:
        self._tab, self._view = tab, tab.view
        self._stroke: Stroke | None = None
        self._start: Point = (0, 0)
        self._tool, self._key = "", tab.key
        tab.view.pressed.connect(self._press)
        tab.view.dragged.connect(self._drag)
        tab.view.released.connect(self._release)

    def _value(self, number: float) -> np.ndarray:
        if kind_of(self._key) != "o":
            return np.array([1 if kind_of(self._key) == "m" else number], np.float32)
        vector = np.zeros(3, np.float32)
        vector[list(FAMILIES[self._view.plane[0]][1:])] = -np.sin(np.radians(number)), np.cos(np.radians(number))
        return vector

    def _place(self, point: Point) -> list[float]:
        axis, index = self._view.plane
        return np.insert(np.array(point, float), axis, index + 0.5).tolist()

    def _press(self, point: Point) -> None:
        tab, bar = self._tab, self._tab.bar
        self._start, self._key, self._tool = point, tab.key, tab.tools.tool if tab.is_ready else ""
        if self._tool in BRUSHES:
            strength, value = bar.strength.value() / 100, self._value(bar.value.value())
            brush = Brush(cast(Any, self._tool), bar.brush_size.value(), strength, value, tab.neutral)
            self._stroke = Stroke(tab.key, tab.layer, tab.shape, *self._view.plane, brush)
            tab.show_values(self._stroke.values)
            self._drag(point)

    def _drag(self, point: Point) -> None:
        if self._stroke is not None:
            if (box := self._stroke.move_to(point)) is not None:
                self._view.refresh(box)
        elif self._tool in GRADIENTS:
            self._view.line = (self._start, point)
            self._tab.show_layer(self._gradient(point))

    def _release(self, point: Point) -> None:
        tab, tool, layer = self._tab, self._tool, None
        if self._stroke is not None:
            self._stroke.move_to(point)
            layer, self._stroke = self._stroke.finished(), None
        elif tool in GRADIENTS and np.hypot(*np.subtract(point, self._start)) * self._view.zoom > _NEAR:
            layer = self._gradient(point)
        elif tool == "fill":
            layer = patterns.filled(self._value(tab.bar.value.value()))
        elif tool in ("circular", "spokes"):
            layer = patterns.around(tab.shape, self._place(point), self._view.plane[0], tool == "circular")
        elif tool == "pin":
            layer = patterns.between(tab.shape, self._toggled_pin(point))
        elif tool == "pick":
            tab.pick_from_canvas(point)
        self._view.line = None
        if layer is not None or tool == "pin":
            tab.commit(layer, TOOLS[tool].title, self._key)
        else:
            tab.show_layer(tab.layer)

    def _gradient(self, end: Point) -> Layer:
        values = [self._value(box.value()) for box in (self._tab.bar.value, self._tab.bar.second)]
        return patterns.gradient(
            self._tab.shape, self._place(self._start), self._place(end), values, self._tool == "radial"
        )

    def _toggled_pin(self, point: Point) -> list[Pin]:
        sides, place = three_axes(self._tab.shape), self._place(point)
        pins = self._tab.layer.pins if self._tab.layer else ()
        kept = [pin for pin in pins if np.linalg.norm(np.multiply(pin.place, sides) - place) * self._view.zoom > _NEAR]
        new = Pin(tuple(np.divide(place, sides).tolist()), self._value(self._tab.bar.value.value()))
        return kept if len(kept) < len(pins) else [*kept, new]
