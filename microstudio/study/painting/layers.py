"""What has been painted. All of it is immutable, so an undo step is just an earlier `Painting`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.fields import QUANTITIES, Field, Key, Label
from microstudio.core.microstructure import Microstructure
from microstudio.study.run_settings import Constraints, FieldSetting
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.registry import DEFAULT_METHOD, usual_method

LOCK, OUTLINE, HOLE = Key("lock"), Key("outline"), Key("inpaint")
MASKS = {
    LOCK: ("Lock", "What is painted here stays as it is"),
    OUTLINE: ("Outline", "Only what is painted here is filled with material"),
    HOLE: ("Inpaint the exemplar", "Brush over a scratch, a scale bar or a missing piece, and it fills in"),
}
# By dimensions. Fields are smooth, so a finer grid would cost memory and speed for nothing.
_LONGEST_SIDE = {2: 1024, 3: 128}
# Changes are grown anew this many pixels beyond their edge.
_MARGIN = 6


class Pin(NamedTuple):
    place: tuple[float, ...]  # along z, y and x, from 0 to 1
    value: np.ndarray


@dataclass(frozen=True, eq=False)
class Layer:
    values: np.ndarray  # as `Field.values`; a mask is set where it is over 0.5
    key_slices: frozenset[tuple[int, float]] = frozenset()  # the axis, and the place on it from 0 to 1
    pins: tuple[Pin, ...] = ()

    def on(self, grid: tuple[int, ...]) -> np.ndarray:
        """The values on a grid of three axes."""
        from microstudio.core.stretch import stretched

        return self.values if self.values.shape[:3] == grid else stretched(self.values, grid)


def three_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (1, *shape)[-3:]


def grid_for(key: Key, shape: tuple[int, ...]) -> tuple[int, ...]:
    """A hole is marked pixel by pixel."""
    scale = 1 if key == HOLE else min(_LONGEST_SIDE[len(shape)] / max(shape), 1)
    return three_axes(tuple(max(round(length * scale), 1) for length in shape))


def can_paint(exemplar: Microstructure) -> bool:
    return usual_method(exemplar) == DEFAULT_METHOD and not exemplar.is_polycrystal and "t" not in exemplar.axes


def keys_for(exemplar: Microstructure, dimensions: int) -> list[Key]:
    """The layers that apply. Of two phases, the rarer comes first, and one interface serves both."""
    phases = sorted(exemplar.fractions, key=exemplar.fractions.__getitem__)
    keys = []
    for name, quantity in QUANTITIES.items():
        if dimensions == 3 or not quantity.needs_volume:
            owners = phases[: 1 if len(phases) == 2 and name != "fraction" else None]
            keys += [Key(name, phase) for phase in owners] if quantity.needs_phases else [Key(name)]
    return keys + list(MASKS)


def title_of(key: Key, exemplar: Microstructure) -> str:
    return MASKS[key][0] if key in MASKS else key.title(exemplar)


@dataclass(frozen=True, eq=False)
class Painting:
    layers: Mapping[Key, Layer] = field(default_factory=dict)
    options: GuideOptions = field(default_factory=GuideOptions)
    outside: Label | None = None
    pool: tuple[Microstructure, ...] = ()  # as they were read

    def with_layer(self, key: Key, layer: Layer | None) -> Self:
        """An empty layer is dropped."""
        layers = {other: one for other, one in self.layers.items() if other != key}
        if layer is not None and np.any(layer.values > 0.5 if key in MASKS else ~np.isnan(layer.values)):
            layers[key] = layer
        return replace(self, layers=layers)

    @property
    def steers(self) -> bool:
        """Whether a whole new result would differ from a plain one."""
        return bool(self.pool or self.layers.keys() - {LOCK, HOLE})

    def mask(self, key: Key, shape: tuple[int, ...]) -> np.ndarray:
        if (layer := self.layers.get(key)) is None:
            return np.zeros(shape, bool)
        if key == OUTLINE:
            return (layer.on(three_axes(shape)) > 0.5).reshape(shape)
        return _enlarged(layer.values[..., 0] > 0.5, shape)

    def constraints(self, shape: tuple[int, ...]) -> Constraints:
        """Return the painted fields and outline, for a result of this shape."""
        fields = tuple(
            FieldSetting(key.quantity, Field(key, layer.values).array, key.phase)
            for key, layer in self.layers.items()
            if key not in MASKS
        )
        if OUTLINE not in self.layers:
            return Constraints(fields)
        return Constraints(fields, outline=self.mask(OUTLINE, shape), outside=self.outside)

    def changed_from(self, earlier: "Painting", shape: tuple[int, ...]) -> np.ndarray:
        """The pixels of a result that no longer follow this painting, with their surroundings."""
        from scipy import ndimage

        if (self.options, self.pool) != (earlier.options, earlier.pool) and (self.steers or earlier.steers):
            return np.ones(shape, bool)
        grid = grid_for(LOCK, shape)
        changed = np.zeros(grid, bool)
        for key in (self.layers.keys() | earlier.layers.keys()) - {LOCK, HOLE}:
            now, before = (one.layers.get(key) for one in (self, earlier))
            if key == OUTLINE:
                inside = [np.True_ if one is None else one.on(grid)[..., 0] > 0.5 for one in (now, before)]
                changed |= (inside[0] != inside[1]) | (~inside[0] & (self.outside != earlier.outside))
            elif now is not before:
                new, old = (np.full((1, 1, 1, 1), np.nan) if one is None else one.on(grid) for one in (now, before))
                changed |= np.any((np.isnan(new) != np.isnan(old)) | (np.abs(new - old) > 0.004 * np.abs(old)), axis=-1)
        reach = int(np.ceil(_MARGIN * grid[-1] / shape[-1]))
        return _enlarged(ndimage.maximum_filter(changed, np.minimum(grid, 2 * reach + 1)), shape)


def _enlarged(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    for axis, length in reversed(list(enumerate(three_axes(shape)))):
        if mask.shape[axis] != length:
            mask = mask.take((2 * np.arange(length) + 1) * mask.shape[axis] // (2 * length), axis)
    return mask.reshape(shape)
