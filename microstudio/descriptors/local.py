"""Descriptors as maps: their means over a moving window, on a grid of cells a few pixels wide."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from microstudio.core.fields import Key
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import cubes, minkowski
from microstudio.descriptors.sample import Sample

_DENSITIES = {"interface": ("surface", 1.0), "euler": ("euler", 1.0), "curvature": ("mean_width", 2 * np.pi)}


def cell_sums(values: np.ndarray, cell: int) -> np.ndarray:
    """The last cell along an axis may be cut short."""
    for axis in range(values.ndim):
        before = (slice(None),) * axis
        sums = values[*before, ::cell].astype(np.float32)
        for offset in range(1, cell):
            part = values[*before, offset::cell]
            sums[*before, : part.shape[axis]] += part
        values = sums
    return values


def cell_centres(box: Sequence[slice], cell: int) -> list[np.ndarray]:
    starts = [np.arange(side.start, side.stop, cell) for side in box]
    return [(along + np.minimum(along + cell, side.stop)) / 2 for along, side in zip(starts, box, strict=True)]


class Windows:
    """Square windows about each cell, which count only the pixels of a mask."""

    def __init__(self, counted: np.ndarray, cell: int, width: int, periodic: bool = False) -> None:
        self.cell, self._counted = cell, None if counted.all() else counted
        self._size, self._mode = max(round(width / cell), 1), "wrap" if periodic else "constant"
        self.pixels = cell_sums(counted, cell)
        # The share of each window that counts.
        self.cover = self._filter(self.pixels) / cell**counted.ndim

    def means(self, values: np.ndarray) -> np.ndarray:
        return self._over_windows(cell_sums(values if self._counted is None else values * self._counted, self.cell))

    def means_of_cells(self, values: np.ndarray) -> np.ndarray:
        return self._over_windows(values * self.pixels)

    def _over_windows(self, sums: np.ndarray) -> np.ndarray:
        return self._filter(sums) / (np.maximum(self.cover, 1e-5) * self.cell**sums.ndim)

    def _filter(self, sums: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter(sums, self._size, mode=self._mode)


def pixels_of(picture: Microstructure) -> np.ndarray:
    return picture.indices if picture.phases else picture.data


def place_of(picture: Microstructure, key: Key) -> int:
    return [phase.value == key.phase for phase in picture.phases].index(True)


def density(picture: Microstructure, indices: np.ndarray, key: Key) -> np.ndarray:
    """What each pixel adds to a Minkowski density, in the units and phases of `picture`."""
    mask = indices == place_of(picture, key)
    if key.quantity == "fraction":
        return mask
    name, factor = _DENSITIES[key.quantity]
    table = factor * minkowski.per_cell(Sample(picture, indices, 0, (0, 1)), name)[1]
    codes = cubes.patterns(np.pad(mask, [(0, int(length == 1)) for length in mask.shape], "edge"))
    return np.pad(table.astype(np.float32).take(codes), [(0, int(length > 1)) for length in mask.shape], "edge")


def planes_of(picture: Microstructure, pixels: np.ndarray) -> list[np.ndarray]:
    """A float32 plane for each phase or colour. Of two phases, one says all."""
    if phases := len(picture.phases):
        return [(pixels == phase).astype(np.float32) for phase in range(phases == 2, phases)]
    planes = np.moveaxis(pixels, -1, 0) if picture.kind == "colour" else pixels[None]
    # float32 would lose a small range on a large offset
    offset = np.float64(picture.data.flat[0]) if planes.dtype.itemsize > 2 else 0
    return [(plane - offset).astype(np.float32) for plane in planes]


def roughness(planes: Sequence[np.ndarray]) -> np.ndarray:
    """The squared step to the next pixel, as a mean over the axes."""
    total = np.zeros_like(planes[0])
    for plane, axis in itertools.product(planes, range(total.ndim)):
        total[(slice(None),) * axis + (slice(-1),)] += np.diff(plane, axis=axis) ** 2
    return total / total.ndim


def feature_length(variance: np.ndarray | float, rough: np.ndarray | float, is_labels: bool) -> np.ndarray:
    """In pixels. Of two phases, it is the harmonic mean of their mean chords."""
    ratio = np.maximum(variance, 0) / np.maximum(rough, 1e-12)
    return 4 * ratio if is_labels else np.pi * np.sqrt(ratio)


def variance_and_roughness(picture: Microstructure, pixels: np.ndarray, windows: Windows) -> tuple[np.ndarray, ...]:
    planes = planes_of(picture, pixels)
    variance = np.sum([windows.means(plane**2) - windows.means(plane) ** 2 for plane in planes], axis=0)
    return variance, windows.means(roughness(planes))


def typical_length(picture: Microstructure, pixels: np.ndarray, counted: np.ndarray | None = None) -> float:
    """The feature length over windows of 64 pixels, so that a gradient does not count as a feature."""
    counted = np.ones(pixels.shape[: len(picture.shape)], bool) if counted is None else counted
    half = 384 if counted.ndim == 2 else 48
    middle = tuple(slice(max(length // 2 - half, 0), length // 2 + half) for length in counted.shape)
    if counted[middle].mean() > 0.2:
        pixels, counted = pixels[middle], counted[middle]
    # Steps reach one pixel further.
    windows = Windows(counted if counted.all() else ndimage.minimum_filter(counted, 3), 4, 64)
    variance, rough = (
        np.average(one, weights=windows.pixels + 1e-20) for one in variance_and_roughness(picture, pixels, windows)
    )
    return float(np.clip(feature_length(variance, rough, bool(picture.phases)), 2, 64))


def judging_width(length: float, dimensions: int) -> int:
    """The window over which a result is held to a field: wide enough for several features."""
    return max(128 >> dimensions - 1, 8 * round((6 - dimensions) * length / 8))
