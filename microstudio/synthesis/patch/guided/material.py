"""What is known of the exemplars. It is worked out on demand and kept, so that a stroke need not wait for it."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from microstudio.core.fields import Key, unit_vectors
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import direction, local
from microstudio.descriptors.local import Windows
from microstudio.properties.options import AxesOptions
from microstudio.synthesis.guide import Stiffness
from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.growth import Growth
from microstudio.synthesis.patch.guided import coding
from microstudio.synthesis.patch.guided.atlas import Piece, atlas_of
from microstudio.synthesis.patch.network import Network

Value = TypeVar("Value")
# The fractions of a grown or thinned copy of the exemplars; None is the exemplars as they are.
Sheet = tuple[float, ...] | None

CELL = 2
# The range that the exemplar is said to hold. Rarer values would be drawn from the same few places.
HELD = (0.08, 0.92)
# Isotropic materials reach a clarity of about 0.15 by chance.
_LEAST_CLARITY = 0.2
_MOST_KEPT = 400


class Material:
    def __init__(
        self, picture: Microstructure, pieces: Sequence[Piece], window: int | None, stiffness: Stiffness | None = None
    ) -> None:
        """`picture` gives the kind, the phases and the scale."""
        self.picture, self.phases, self.dimensions = picture, len(picture.phases), pieces[0][1].ndim
        self.length = local.typical_length(picture, *pieces[0])
        self.pixels, self.healthy = atlas_of(pieces, self.length)
        usual = np.clip(3 * self.length, 14 if self.dimensions == 2 else 10, min(pieces[0][1].shape) / 4)
        self.window = window or int(usual) // 4 * 4 + 2
        self.windows = Windows(self.healthy, CELL, self.window)
        # Cells whose windows say enough.
        self.sound = (self.windows.cover >= 0.7 * self.windows.cover.max()) & (self.windows.pixels > 0)
        self.fractions = np.zeros(0)
        if self.phases:
            counts = np.sum([np.bincount(pixels[ok], minlength=self.phases) for pixels, ok in pieces], axis=0)
            self.fractions = counts / counts.sum()
        self._stiffness = stiffness
        self._kept: dict[Hashable, Any] = {}

    def _keep(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if (found := self._kept.get(key)) is None:
            if len(self._kept) > _MOST_KEPT:
                self._kept = {}
            found = self._kept[key] = make()
        return found

    def get_ready(self) -> None:
        """Work out what most strokes need."""
        self.coder(False)
        if self.phases:
            self._growth()
            self.network  # noqa: B018 (cached)

    def _growth(self) -> Growth:
        return self._keep("growth", lambda: Growth(self.pixels, self.phases, self.healthy))

    def sheet(self, sheet: Sheet) -> np.ndarray:
        if sheet is None:
            return self.pixels
        return self._keep(sheet, lambda: self._growth().labels(np.array(sheet)))

    def coder(self, turns: bool) -> coding.Coder:
        return self._keep(("coder", turns), lambda: coding.Coder(self.picture, self.pixels, self.length, turns))

    def zoom(self, is_posed: bool) -> int:
        """Turned or scaled patches of a picture are read from a finer copy, which is quicker than interpolating."""
        return 2 if is_posed and self.dimensions == 2 else 1

    def pyramid(self, sheet: Sheet, levels: int, is_posed: bool) -> list[np.ndarray]:
        def make() -> list[np.ndarray]:
            channels = self.coder(is_posed).channels(self.sheet(sheet))
            return [coding.packed(planes, self.zoom(is_posed)) for planes in halvings(channels, levels)]

        return self._keep(("pyramid", sheet, levels, is_posed), make)

    def ballots(self, sheet: Sheet, is_posed: bool) -> list[np.ndarray]:
        """Four phases to an array."""

        def make() -> list[np.ndarray]:
            planes = coding.ballots_of(self.sheet(sheet), self.phases)
            return [coding.packed(planes[k : k + 4], self.zoom(is_posed)) for k in range(0, len(planes), 4)]

        return self._keep(("ballots", sheet, is_posed), make)

    def tones(self, is_posed: bool) -> np.ndarray:
        """The pixels, on the grid that patches are read from."""

        def make() -> np.ndarray:
            low, high = self.pixels.min(), self.pixels.max()
            planes = np.moveaxis(np.atleast_3d(self.pixels), -1, 0) - np.float64(low)
            finer = np.stack([coding.enlarged(plane, 2) for plane in planes], axis=-1) + np.float64(low)
            finer = finer.clip(low, high).reshape(*finer.shape[:2], *self.pixels.shape[2:])
            return (finer if self.pixels.dtype.kind == "f" else finer.round()).astype(self.pixels.dtype)

        return self.pixels if self.zoom(is_posed) == 1 else self._keep("tones", make)

    def descriptor(self, key: Key, sheet: Sheet = None) -> np.ndarray:
        """Its mean about each cell."""
        return self._keep((key, sheet), lambda: self.windows.means(per_pixel(self.picture, self.sheet(sheet), key)))

    def mean(self, key: Key) -> float:
        if key.quantity == "fraction":
            return float(self.fractions[local.place_of(self.picture, key)])
        return float(self.descriptor(key)[self.sound].mean())

    def held(self, key: Key, shares: Sequence[float] = HELD) -> np.ndarray:
        return self._keep(("held", key, *shares), lambda: np.quantile(self.descriptor(key)[self.sound], shares))

    def scatter(self, key: Key, width: int) -> float:
        """The standard deviation of a descriptor between windows, without what a gradient adds to it."""

        def measure() -> float:
            own, wide = self.descriptor(key), Windows(self.healthy, CELL, 3 * self.window)
            short_range = 1.5 * np.median(np.abs(own - wide.means_of_cells(own))[self.sound])
            expected = short_range * (self.window / width) ** (self.dimensions / 2)
            windows = Windows(self.healthy, CELL, width)
            whole = windows.cover > 0.95
            if np.count_nonzero(self.healthy) < 4 * width**self.dimensions or not whole.any():
                return float(expected)
            return float(min(windows.means(per_pixel(self.picture, self.pixels, key))[whole].std(), 2 * expected))

        return self._keep(("scatter", key, width), measure)

    def room(self, depth: int, radius: int) -> np.ndarray:
        """The cells of a level about which a patch of this radius is wholly healthy."""

        def find() -> np.ndarray:
            whole = local.cell_sums(self.healthy, CELL << depth) == (CELL << depth) ** self.dimensions
            return ndimage.minimum_filter(whole, 2 * -(-radius // CELL) + 1, mode="constant")

        return self._keep(("room", depth, radius), find)

    @functools.cached_property
    def network(self) -> Network | None:
        if self.dimensions == 3:
            return None
        if self.healthy.all():
            return Network.find(self.pixels, self.phases)
        return Network.find_around(self.pixels, self.phases, self.healthy)

    @functools.cached_property
    def _tensors(self) -> tuple[np.ndarray, float]:
        """Smoothed as widely as keeps most of their clarity: over a bend if the features curve, or else over all."""
        cell = CELL * (self.dimensions - 1)
        inner = ndimage.minimum_filter(self.healthy, 5, mode="constant")
        raw = direction.structure_tensor(local.planes_of(self.picture, self.pixels), cell, inner)
        weights = np.einsum("...ii", raw) + 1e-12

        def at(sigma: float) -> tuple[np.ndarray, float]:
            tensors = direction.smoothed(raw, sigma / cell)
            return tensors, float(np.average(direction.clarity(tensors), weights=weights))

        sigma = float(np.clip(1.2 * self.length, 3, 24))
        tensors, clearest = at(sigma)
        wide = at(3 * sigma)[1]
        for wider in (np.inf, 4 * sigma, 2 * sigma):
            candidate, clarity = at(wider)
            if clarity >= (0.85 if clearest > 0.6 else 0.6) * clearest:
                return candidate, wide
        return (tensors if clearest > 0.45 else at(2 * sigma)[0]), wide

    @property
    def has_direction(self) -> bool:
        if self._stiffness is not None:
            return bool(self.directions[1].mean() > 0.25)
        return self._tensors[1] >= _LEAST_CLARITY / (self.dimensions - 1)

    @functools.cached_property
    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the long axis and how clear it is."""
        if self._stiffness is not None:
            return self._principal_axes(*self._stiffness)
        tensors = self._tensors[0]
        spread = np.ix_(*(np.arange(length) // (self.dimensions - 1) for length in self.sound.shape))
        return direction.long_axis(tensors)[spread].astype(np.float32), direction.clarity(tensors)[spread]

    def _principal_axes(self, elastic: tuple[str, ...] | None, options: AxesOptions) -> tuple[np.ndarray, np.ndarray]:
        """An axis that is undefined is not clear at all, and lies along x."""
        from microstudio.properties import axes

        picture = Microstructure(
            self.picture.values_of(self.pixels), "labels", None, self.picture.phases, self.picture.name
        )
        constants = axes.usual_constants(picture)
        found = axes.principal_axes(picture, constants | dict(zip(constants, elastic or (), strict=False)), options)
        major = found.axes[..., 0, ::-1]
        if self.dimensions == 3:  # in a laminate, any direction within the layers will do
            within = np.cross(
                found.axes[..., 2, ::-1], np.eye(3)[np.nan_to_num(abs(found.axes[..., 2, ::-1])).argmin(-1)]
            )
            major = np.where(np.isnan(major), unit_vectors(within), major)
        major = np.concatenate([np.zeros_like(major[..., : 3 - self.dimensions]), major], axis=-1)
        cells = found.nearest([(np.arange(length) + 0.5) * CELL for length in self.sound.shape])
        is_clear = ~np.isnan(major[..., -1:])
        return np.where(is_clear, major, (0, 0, 1)).astype(np.float32)[cells], is_clear[..., 0].astype(np.float32)[
            cells
        ]


def per_pixel(picture: Microstructure, pixels: np.ndarray, key: Key) -> np.ndarray:
    """Beside the Minkowski densities: a "tone", whose key names the channel, and the "contrast"."""
    if key.quantity == "tone":
        return local.planes_of(picture, pixels)[int(key.phase or 0)]
    if key.quantity == "contrast":
        return np.sqrt(local.roughness(local.planes_of(picture, pixels)))
    return local.density(picture, pixels, key)


def halvings(planes: list[np.ndarray], levels: int) -> list[list[np.ndarray]]:
    found = [planes]
    while len(found) < levels:
        found.append([guides.halve(plane) for plane in found[-1]])
    return found
