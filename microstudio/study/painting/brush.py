"""One stroke of a brush, on one slice of a layer."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from microstudio.core.fields import QUANTITIES, Key, unit_vectors
from microstudio.core.sections import FAMILIES
from microstudio.study.painting.layers import HOLE, LOCK, MASKS, Layer, grid_for, three_axes

Point = tuple[float, float]  # row and column, from the picture's outer corner
Box = tuple[slice, slice]


@dataclass(frozen=True)
class Brush:
    tool: Literal["brush", "comb", "smooth", "erase"]
    size: float  # its width, in pixels of the result
    strength: float
    value: np.ndarray
    # What a soft edge fades into where nothing is painted yet.
    neutral: float


def reach_of(start: Point, end: Point, radii: Point, shape: tuple[int, ...]) -> tuple[Box, np.ndarray]:
    """The pixels near a segment, and how far each lies from it, in radii."""
    rows, columns = (
        slice(int(np.clip(min(a, b) - radius, 0, length)), int(np.clip(max(a, b) + radius + 1, 0, length)))
        for a, b, radius, length in zip(start, end, radii, shape, strict=False)
    )
    dy, dx = (
        ((np.arange(side.start, side.stop) + 0.5 - origin) / radius).astype(np.float32)
        for side, origin, radius in zip((rows, columns), start, radii, strict=True)
    )
    down, across = (np.float32((b - a) / radius) for a, b, radius in zip(start, end, radii, strict=True))
    along = ((dy[:, None] * down + dx * across) / np.float32(down**2 + across**2 + 1e-12)).clip(0, 1)
    return (rows, columns), np.sqrt((dy[:, None] - along * down) ** 2 + (dx - along * across) ** 2)


def blended(old: np.ndarray, new: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Directions take the shorter way round, and so blend modulo 180°."""
    if old.shape[-1] == 1:
        return old + share * (new - old)
    sign = np.where(np.sum(old * new, axis=-1, keepdims=True) < 0, np.float32(-1), np.float32(1))
    return unit_vectors(old + share * (sign * new - old))


def axis_of(tensors: np.ndarray) -> np.ndarray:
    """The mean direction, from a sum of the outer products of vectors."""
    from microstudio.descriptors.direction import long_axis

    is_flat = tensors.shape[-1] == 3 and not tensors[..., 0, 0].any()
    return long_axis(-tensors[..., 1:, 1:] if is_flat else -tensors).astype(np.float32)


class Stroke:
    def __init__(
        self, key: Key, layer: Layer | None, shape: tuple[int, ...], axis: int, index: int, brush: Brush
    ) -> None:
        """It lies on the slice `index` across `axis` of a result of this `shape`; on a picture, both are 0."""
        self._key, self._layer, self._axis, self._brush = key, layer, axis, brush
        grid, self._is_mask = grid_for(key, shape), key in MASKS
        empty = np.float32(0 if self._is_mask else np.nan)
        self._whole = np.broadcast_to(empty, (*grid, len(brush.value))) if layer is None else layer.on(grid)
        self._scales = (np.array(grid) / three_axes(shape))[list(FAMILIES[axis])]
        self._index = int((index + 0.5) * self._scales[0])
        self._base: np.ndarray = np.moveaxis(self._whole, axis, 0)[self._index]
        self.values = self._base.copy()
        self._cover = np.zeros(self.values.shape[:2], np.float32)
        self._last: Point | None = None
        self._heading = np.zeros(2)

    def move_to(self, point: Point) -> Box | None:
        """Returns the part of `values` that has changed."""
        start, brush = self._last or point, self._brush
        value = brush.value
        if brush.tool == "comb":
            # A hand jitters, so the direction is taken over some way.
            if np.hypot(*np.subtract(point, start)) < max(brush.size / 8, 3):
                self._last = start
                return None
            self._heading = 0.3 * self._heading + np.subtract(point, start)
            value = np.zeros(3, np.float32)
            value[list(FAMILIES[self._axis][1:])] = self._heading / (np.hypot(*self._heading) or 1)
        self._last = point
        down, across = self._scales[1:]
        radii = (max(brush.size / 2 * down, 0.71), max(brush.size / 2 * across, 0.71))
        box, distance = reach_of(
            (start[0] * down, start[1] * across), (point[0] * down, point[1] * across), radii, self._cover.shape
        )
        if not distance.size:
            return None
        if self._is_mask or brush.tool == "erase":
            self.values[box][distance < 1] = value if brush.tool == "brush" else 0 if self._is_mask else np.nan
            self._cover[box][distance < 1] = 1
            return box
        edge = (2.2 * (1 - distance)).clip(0, 1)
        cover = edge * edge * (3 - 2 * edge) * np.float32(brush.strength)
        if brush.tool == "smooth":
            self._smooth(box, cover, radii)
        else:
            # Where a comb turns, the nearest part of its path decides.
            claim = cover * (2 - distance) if brush.tool == "comb" else cover
            self._paint(box, cover, (claim > self._cover[box]) & (cover > 0.02 * brush.strength), value)
            cover = claim
        np.maximum(self._cover[box], cover, out=self._cover[box])
        return box

    def _paint(self, box: Box, cover: np.ndarray, chosen: np.ndarray, value: np.ndarray) -> None:
        old = self._base[box][chosen]
        old = np.where(np.isnan(old), np.float32(self._brush.neutral) if len(value) == 1 else value, old)
        self.values[box][chosen] = blended(old, value, cover[chosen][:, None])

    def _smooth(self, box: Box, cover: np.ndarray, radii: Point) -> None:
        from scipy import ndimage

        old = self.values[box]
        is_set = ~np.isnan(old[..., :1])
        terms = np.where(is_set, old, np.float32(0))
        if old.shape[-1] == 3:
            terms = terms if terms[..., 0].any() else terms[..., 1:]
            terms = terms[..., None] * terms[..., None, :]
        sums, weights = (
            ndimage.uniform_filter(one, [int(radius / 2) * 2 + 3 for radius in radii] + [1] * (one.ndim - 2))
            for one in (terms, is_set.astype(np.float32))
        )
        means = sums / np.maximum(weights, 1e-6) if old.shape[-1] == 1 else axis_of(sums)
        old[:] = np.where(cover[..., None] > 0, blended(old, means, cover[..., None]), old)

    def finished(self) -> Layer | None:
        """None if it touched nothing."""
        if not self._cover.any():
            return None
        earlier = self._layer or Layer(self._whole)
        if (length := self._whole.shape[self._axis]) == 1:
            return Layer(self._limited(np.expand_dims(self.values, self._axis)), pins=earlier.pins)
        whole, touched = self._whole.copy(), self._cover > 0
        shares = self._shares(earlier, length).astype(np.float32)[:, None, None]
        stack = np.moveaxis(whole, self._axis, 0)
        old, before, after = stack[:, touched], self._base[touched], self.values[touched]
        if self._brush.tool == "erase" or self._is_mask:
            new = np.where(shares > 0.5, after, old)
        elif old.shape[-1] == 3:
            new = blended(np.where(np.isnan(old), after, old), after, shares)
        else:
            neutral = self._brush.neutral
            new = np.nan_to_num(old, nan=neutral) + shares * (after - np.nan_to_num(before, nan=neutral))
        stack[:, touched] = np.where((shares > 0) & (~np.isnan(after) | (self._brush.tool == "erase")), new, old)
        keys = earlier.key_slices | {(self._axis, (self._index + 0.5) / length)}
        return Layer(self._limited(whole), frozenset() if self._key in (HOLE, LOCK) else keys, earlier.pins)

    def _shares(self, earlier: Layer, length: int) -> np.ndarray:
        """How much of the stroke each slice gets. It fades towards the next key slices, which interpolates them.

        A hole or a lock is as deep as the brush is wide.
        """
        slices = np.arange(length)
        if self._key in (HOLE, LOCK):
            return np.abs(slices - self._index) <= self._brush.size / 2 * self._scales[0]
        keys = sorted({int(place * length) for axis, place in earlier.key_slices if axis == self._axis} | {self._index})
        return np.interp(slices, keys, np.equal(keys, self._index))

    def _limited(self, values: np.ndarray) -> np.ndarray:
        return values if self._is_mask else values.clip(*QUANTITIES[self._key.quantity].limits).astype(np.float32)
