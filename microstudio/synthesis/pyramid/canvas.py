"""The part of one level of the result that is being made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microstudio.core.chance import first_counter, mixed
from microstudio.core.jit import kernel
from microstudio.core.parallel import run_all
from microstudio.synthesis.pyramid import search
from microstudio.synthesis.pyramid.exemplar import Level
from microstudio.synthesis.pyramid.options import PyramidOptions
from microstudio.synthesis.pyramid.plan import Box, Stage
from microstudio.synthesis.pyramid.prices import KINDS

_DISTANCES_A_TURN = 2**16


@dataclass(frozen=True, eq=False)
class View:
    """An exemplar's level, and which axes of the result its z, y and x lie along."""

    level: Level
    axes: tuple[int, ...]


class Canvas:
    """Each pixel has a source in each view, and a value that is composed of theirs."""

    def __init__(
        self, stage: Stage, views: Sequence[View], options: PyramidOptions, periodic: bool, start: "Canvas | int"
    ) -> None:
        """`start` is the coarser level, or for the coarsest the seed."""
        self.stage, self.views, self._options, self._periodic = stage, views, options, periodic
        self.sources = [
            np.ascontiguousarray(self._inherited(k, start) if isinstance(start, Canvas) else self._tiled(k, start))
            for k in range(len(views))
        ]
        self.values = self._composed(self.sources)

    def slices(self, box: Box) -> tuple[slice, ...]:
        return tuple(
            slice(side.start - held.start, side.stop - held.start, side.step)
            for side, held in zip(box, self.stage.held, strict=True)
        )

    def usage(self, pixels: Box) -> np.ndarray:
        """[view, kind]: how many of these pixels have a source of each kind."""
        kinds = (
            view.level.kinds[search.unpacked(sources[self.slices(pixels)])]
            for view, sources in zip(self.views, self.sources, strict=True)
        )
        return np.array([np.bincount(one.ravel(), minlength=KINDS) for one in kinds])

    def correct(self, pixels: Box, key: int, prices: np.ndarray) -> float:
        """Gives the mean distance of the matches."""
        if not all(pixels):
            return 0
        found = [np.empty([len(side) for side in pixels], np.int64) for _ in self.views]
        keys = [_hashes(np.array(side) + first_counter(key, axis)) for axis, side in enumerate(pixels)]
        exhaustive, spread = self._options.search == "exhaustive", (1 + self._options.leeway) ** 2
        values = self.values.reshape(len(self.values), -1)
        pieces = []
        for k, view in enumerate(self.views):
            level, axes, turned = view.level, view.axes, found[k].transpose(view.axes)
            around = [self._around(axis, pixels[axis], radius) for axis, radius in zip(axes, level.radii, strict=True)]
            own = [keys[axis] + 1000 * k for axis in axes]
            tried = level.values[0].size // 64 + 1 if exhaustive else 32
            for z, y, x in _parts(turned.shape, _DISTANCES_A_TURN // tried):
                cut = [(one[0][z], one[1][y], one[2][x]) for one in (around, own)]
                pieces.append((turned[z, y, x], (level, values, self.sources[k].ravel(), *cut, prices[k])))

        def match(piece: tuple[np.ndarray, Any]) -> int:
            piece[0][:], total = search.correct(*piece[1], spread, exhaustive)  # type: ignore[call-arg]
            return total

        total = sum(run_all(match, pieces))
        for sources, new in zip(self.sources, found, strict=True):
            sources[self.slices(pixels)] = new
        self.values[:, *self.slices(pixels)] = self._composed(found)
        return total / found[0].size / len(found)

    def _around(self, axis: int, pixels: range, radius: int) -> np.ndarray:
        places, length = np.add.outer(pixels, range(-radius, radius + 1)), self.stage.shape[axis]
        # Mirrored at an open edge: half windows would be easier to match, and so draw features to it.
        places = places % length if self._periodic else np.minimum(places % (2 * length), ~places % (2 * length))
        return (places - self.stage.held[axis].start) * math.prod(map(len, self.stage.held[axis + 1 :]))

    def _composed(self, sources: list[np.ndarray]) -> np.ndarray:
        places = map(search.unpacked, sources)
        offers = [view.level.values[:, z, y, x] for view, (z, y, x) in zip(self.views, places, strict=True)]
        return np.ascontiguousarray(compose(offers, self._options.compose))

    def _coordinates(self, view: View) -> list[np.ndarray]:
        """Of the held pixels, along the view's z, y and x."""
        grids = np.ix_(*self.stage.held)
        return [grids[axis] for axis in view.axes]

    def _tiled(self, k: int, seed: int) -> np.ndarray:
        """Tiles of one window each, from random places: unlike noise, they start with the right statistics."""
        level, places = self.views[k].level, self._coordinates(self.views[k])
        sides = [2 * radius + 1 for radius in level.radii]
        tiles = sum(
            _hashes((place // side).ravel() + first_counter(seed, k, axis)).reshape(place.shape)
            for axis, (place, side) in enumerate(zip(places, sides, strict=True))
        )
        corners = (_hashes(np.ravel(tiles) + axis).reshape(np.shape(tiles)) for axis in range(3))
        lengths = level.values.shape[1:]
        return search.packed(*((a + b % c) % n for a, b, c, n in zip(corners, places, sides, lengths, strict=True)))

    def _inherited(self, k: int, coarse: "Canvas") -> np.ndarray:
        parents = np.ix_(*(np.array(a) // 2 - b.start for a, b in zip(self.stage.held, coarse.stage.held, strict=True)))
        axes = zip(
            search.unpacked(coarse.sources[k][parents]),
            self._coordinates(self.views[k]),
            self.views[k].level.values.shape[1:],
            strict=True,
        )
        return search.packed(*(np.minimum(2 * source + place % 2, length - 1) for source, place, length in axes))


def compose(offers: list[np.ndarray], how: str) -> np.ndarray:
    if len(offers) == 1:
        return offers[0]
    if how == "maximum":
        return np.max(offers, axis=0)
    mean = np.mean(offers, axis=0, dtype=float)
    return (mean if offers[0].dtype.kind == "f" else np.rint(mean)).astype(offers[0].dtype)


def _parts(shape: tuple[int, ...], pixels: int) -> list[tuple[slice, ...]]:
    """Blocks of about so many pixels, or of one."""
    sides: list[int] = []
    for length in reversed(shape):
        sides.insert(0, min(max(pixels, 1), length))
        pixels //= length
    counts = [-(-length // side) for length, side in zip(shape, sides, strict=True)]
    return [tuple(slice(k * n, k * n + n) for k, n in zip(at, sides, strict=True)) for at in np.ndindex(*counts)]


@kernel
def _hashes(counters: np.ndarray) -> np.ndarray:
    """Small enough for a few to be added."""
    hashes = np.empty_like(counters)
    for k in range(len(counters)):
        hashes[k] = mixed(counters[k]) & (2**60 - 1)
    return hashes
