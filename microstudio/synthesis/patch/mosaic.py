"""Keep the grains of a flat-coloured mosaic whole.

Where two pieces meet, their colours seldom agree, so a seam cuts grains into slivers. Here neighbours grow
over the fragments that hold least of their grain, and whole fragments change colour to mend the histogram.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from skimage.measure import label

from microstudio.core.colours import display_range
from microstudio.core.parallel import check_stop

_FEWEST_GRAINS = 12
_SMALLEST_GRAIN = 6
_WRAP_MARGIN = 48
_BINS = 32


@dataclass(frozen=True)
class Mosaic:
    tones: np.ndarray  # [y, x, channel], from 0 to 1
    grains: np.ndarray  # from 1; blurred edge pixels go with the nearest grain
    is_flat: np.ndarray

    @classmethod
    def find(cls, tones: np.ndarray) -> Self | None:
        """None unless most pixels lie in many patches of nearly one colour."""
        low, high = display_range(tones)
        values = ((np.atleast_3d(tones) - np.float64(low)) / (high - low)).astype(np.float32)
        spread = values.std(axis=(0, 1)).sum()
        steps = [np.abs(np.diff(values, axis=axis)).sum(axis=2) > 0.1 * spread for axis in (0, 1)]
        is_flat = np.ones(values.shape[:2], bool)
        for edge, sides in zip(steps, ((is_flat[1:], is_flat[:-1]), (is_flat[:, 1:], is_flat[:, :-1])), strict=True):
            for side in sides:
                side &= ~edge
        if is_flat.mean() < 0.3:
            return None
        patches = ndimage.label(is_flat)[0]
        is_flat &= (np.bincount(patches.ravel()) >= _SMALLEST_GRAIN)[patches]
        grains, count = ndimage.label(is_flat)
        if count < _FEWEST_GRAINS:
            return None
        inside, areas = grains[is_flat], np.bincount(grains[is_flat]).clip(1)
        planes = values[is_flat].T
        within = sum(np.var(plane - (np.bincount(inside, plane) / areas)[inside]) for plane in planes)
        if within > 0.05 * planes.var(axis=1).sum() or areas.max() > 0.2 * areas.sum():
            return None
        return cls(values, nearest(grains, is_flat), is_flat)

    @cached_property
    def donors(self) -> np.ndarray:
        """One pixel from the middle of each grain, to stand for its colour."""
        depth = ndimage.distance_transform_cdt(self.is_flat).ravel()
        by_grain = np.lexsort((depth, self.grains.ravel()))
        return by_grain[np.cumsum(np.bincount(self.grains.ravel())[1:]) - 1]

    def absorb_slivers(self, sources: np.ndarray, least_share: float, periodic: bool) -> np.ndarray:
        """Sources without the fragments that hold less than `least_share` of their grain."""
        margin = _WRAP_MARGIN * periodic
        padded = np.pad(sources, margin, "wrap")
        grains = self.grains.take(padded)
        fragments = label(grains, connectivity=1)
        areas = np.bincount(fragments.ravel())
        # The frame cuts a grain in half, on average.
        areas[np.unique(np.r_[fragments[0], fragments[-1], fragments[:, 0], fragments[:, -1]])] *= 2
        slivers = areas[fragments] < least_share * np.bincount(self.grains.ravel())[grains]
        is_flat = self.is_flat.take(padded)
        # The blurred rim of a growing grain would stay behind as a ghost line.
        vacant = slivers | (ndimage.maximum_filter(slivers, 5) & ~is_flat)
        if not (seeds := is_flat & ~slivers).any():
            return sources
        filled = np.where(vacant, nearest(padded, seeds), padded)
        return np.ascontiguousarray(filled[margin:, margin:][: len(sources), : sources.shape[1]])

    def balance_colours(self, sources: np.ndarray, periodic: bool, rng: np.random.Generator) -> np.ndarray:
        """Give fragments the colours of other grains until the histogram is within 2%, or comes no nearer."""
        bins = (self.tones * (_BINS - 1e-3)).astype(np.intp).reshape(self.grains.size, -1)
        bins += _BINS * np.arange(bins.shape[1])
        size = _BINS * bins.shape[1]
        wanted = np.bincount(bins.ravel(), minlength=size) * sources.size / len(bins)
        excess = np.bincount(bins[sources].ravel(), minlength=size) - wanted
        colours = self.tones.reshape(len(bins), -1)
        donor_colours = colours[self.donors]
        fragments = label(self.grains.take(sources), connectivity=1)
        boxes = ndimage.find_objects(fragments)
        sources = sources.copy()
        for index in np.tile(rng.permutation(len(boxes)), 2):
            check_stop()
            if np.abs(excess).reshape(-1, _BINS).sum(axis=1).max() / 2 < 0.02 * sources.size:
                break
            box = boxes[index]
            if periodic and any(side.start == 0 or side.stop == n for side, n in zip(box, sources.shape, strict=True)):
                continue  # its other half lies across the frame
            inside = fragments[box] == index + 1
            old = sources[box][inside]
            without = excess - np.bincount(bins[old].ravel(), minlength=size)
            # Only like colours, which keep the contrast with the neighbours.
            alike = self.donors[np.argsort(np.abs(donor_colours - colours[old].mean(axis=0)).sum(axis=1))[:12]]
            best = alike[without[bins[alike]].sum(axis=1).argmin()]
            without[bins[best]] += len(old)
            if without @ without < excess @ excess:
                sources[box][inside], excess = best, without
        return sources


def nearest(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each pixel's value from the nearest one that is `known`."""
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]
