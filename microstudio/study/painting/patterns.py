"""Tools that set a whole layer. Places are in pixels along z, y and x."""

from collections.abc import Sequence

import numpy as np

from microstudio.core.fields import unit_vectors
from microstudio.core.sections import FAMILIES
from microstudio.study.painting.brush import axis_of, blended
from microstudio.study.painting.layers import Layer, Pin, three_axes

Place = Sequence[float]
# Of the thesis's Eq. 4.5.
_POWER = 4
# By dimensions.
_LONGEST_SIDE = {2: 384, 3: 48}


def _offsets(shape: tuple[int, ...], origin: Place) -> np.ndarray:
    """[z, y, x, axis], on a grid that is fine enough for smooth patterns."""
    sides = three_axes(shape)
    counts = np.minimum(sides, _LONGEST_SIDE[len(shape)])
    axes = (
        ((np.arange(count) + 0.5) * side / count - at).astype(np.float32)
        for count, side, at in zip(counts, sides, origin, strict=True)
    )
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def filled(value: np.ndarray) -> Layer:
    return Layer(value.reshape(1, 1, 1, -1).astype(np.float32))


def gradient(shape: tuple[int, ...], start: Place, end: Place, values: Sequence[np.ndarray], is_radial: bool) -> Layer:
    offsets, way = _offsets(shape, start), np.subtract(end, start).astype(np.float32)
    along = np.linalg.norm(offsets, axis=-1) * np.linalg.norm(way) if is_radial else offsets @ way
    shares = (along / (way @ way + 1e-9)).clip(0, 1)[..., None]
    return Layer(blended(values[0], values[1], shares).astype(np.float32))


def around(shape: tuple[int, ...], centre: Place, axis: int, is_circular: bool) -> Layer:
    """Directions round, or away from, a line across the plane that is shown."""
    offsets, (_, rows, columns) = _offsets(shape, centre), FAMILIES[axis]
    vectors, down, across = np.zeros_like(offsets), offsets[..., rows], offsets[..., columns] + 1e-4
    vectors[..., rows], vectors[..., columns] = (across, -down) if is_circular else (down, across)
    return Layer(unit_vectors(vectors))


def between(shape: tuple[int, ...], pins: Sequence[Pin]) -> Layer | None:
    """Inverse-distance interpolation."""
    if not pins:
        return None
    places, sums, total = _offsets(shape, (0, 0, 0)), np.zeros(1), np.zeros(1)
    for place, value in pins:
        squared = np.sum((places - np.multiply(place, three_axes(shape))) ** 2, axis=-1)
        weights = (squared + 1e-6) ** (-_POWER / 2)
        sums = sums + np.multiply.outer(weights, np.outer(value, value).ravel() if len(value) > 1 else value)
        total = total + weights
    means = sums / total[..., None]
    values = means if means.shape[-1] == 1 else axis_of(means.reshape(*total.shape, 3, 3))
    return Layer(values.astype(np.float32), pins=tuple(pins))
