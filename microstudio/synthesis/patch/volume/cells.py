"""Fill a periodic box with cells whose sections are like the exemplar's grains.

Flips of single voxels never close a net of walls, so polycrystals start from a Laguerre tessellation: the cells
around a packing of spheres.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage, spatial, special
from skimage.measure import label

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.jit import kernel
from microstudio.core.parallel import check_stop, in_slabs, run_all
from microstudio.synthesis.patch.mosaic import nearest
from microstudio.synthesis.patch.watershed import SMALLEST_CELL

# Standard deviations of the spheres' log radii to choose from.
_SPREADS = (0.05, 0.25, 0.45, 0.65)
_TRIAL_CELLS, _TRIAL_SIDE = 300, 64
_PACKING = 0.7
# In widths of a cell: how far the pushes of packing carry.
_INFLUENCE = 8


@dataclass(frozen=True)
class Grains:
    """What sections say of the grains."""

    per_pixel: float
    unevenness: float  # the standard deviation of their areas, over the mean
    outline: float  # the length of boundary in a square of one grain's area

    @classmethod
    def of(cls, sections: Sequence[np.ndarray]) -> Self:
        """Each section gives every pixel its grain's number. One that the frame cuts counts half, as in ASTM E112."""
        counts, areas, lengths = [], [], []
        for grains in sections:
            sizes = np.bincount(grains.ravel())
            rim = np.unique(np.r_[grains[0], grains[-1], grains[:, 0], grains[:, -1]])
            is_real = sizes >= SMALLEST_CELL
            counts.append(max(is_real.sum() - is_real[rim].sum() / 2 - 1, 1) / grains.size)
            areas.append(sizes[is_real] / sizes[is_real].mean() if is_real.any() else [1.0])
            lengths.append(sum(np.count_nonzero(np.diff(grains, axis=axis)) for axis in (0, 1)) / grains.size)
        per_pixel = float(np.mean(counts))
        return cls(per_pixel, float(np.concatenate(areas).std()), float(np.mean(lengths)) / per_pixel**0.5)


def grains_within(wall: np.ndarray) -> np.ndarray:
    """Each pixel's grain, with walls and pinholes shared out."""
    grains = ndimage.label(~wall)[0]
    return nearest(grains, ~wall & (np.bincount(grains.ravel()) >= SMALLEST_CELL)[grains])


class Cells(NamedTuple):
    numbers: np.ndarray  # from 1
    # For each number a place from 0 to 1, such that any span of those holds its share of the volume.
    draws: np.ndarray

    def choices(self, shares: np.ndarray) -> np.ndarray:
        """For each number, one of the choices."""
        return np.searchsorted(np.cumsum(shares) / shares.sum(), self.draws)


class Site(NamedTuple):
    """Where a tile lies in a larger result. The spheres of every tile follow from the seed, so all agree on cells."""

    box: Box
    edges: tuple[tuple[int, ...], ...]
    periodic: bool
    seed: int


class _Style(NamedTuple):
    per_voxel: float
    spread: float
    bending: float
    stretch: np.ndarray


def tessellate(shape: tuple[int, ...], grains: Grains, stretch: np.ndarray, rng: np.random.Generator) -> Cells:
    """`stretch` is the cells' relative length along each axis; its product is 1."""
    style = _style(grains, stretch)
    cells = _cells(shape, style, rng)
    if min(shape) * grains.per_pixel**0.5 >= 2:
        # A box of few cells strays from the trials' rule.
        sections = [label(cells.take(at, axis)) for axis, n in enumerate(shape) for at in range(0, n, n // 12 + 1)]
        if abs((ratio := grains.per_pixel / Grains.of(sections).per_pixel) - 1) >= 0.04:
            cells = _cells(shape, style._replace(per_voxel=style.per_voxel * np.clip(ratio, 0.5, 2) ** 1.5), rng)
    return Cells(cells, _draws(np.bincount(cells.ravel()[::7], minlength=cells.max() + 1) + 1e-9, rng))


def tessellate_at(site: Site, grains: Grains, stretch: np.ndarray) -> Cells:
    """Spheres are drawn block by block, and packed together with enough of those around for tiles to agree."""
    style, parts = _style(grains, stretch), []
    counts = np.array([len(edges) - 1 for edges in site.edges])
    block, margin = [edges[-1] for edges in site.edges] / counts, _INFLUENCE * stretch / style.per_voxel ** (1 / 3)
    low, high = np.transpose([(side.start, side.stop) for side in site.box]) + np.outer((-1, 1), margin)
    for index in itertools.product(*map(range, np.floor(low / block).astype(int), np.ceil(high / block).astype(int))):
        rng = np.random.default_rng([site.seed, *np.mod(index, counts if site.periodic else 2**32).tolist()])
        count = int(style.per_voxel * block.prod() + rng.random())
        places, draws = (rng.random((count, 3)) + index) * block, rng.random((count, 2))
        parts.append(np.c_[places, draws][((low < places) & (places < high)).all(axis=1)])
    centres, sizes, draws = np.split(np.concatenate(parts), (3, 4), axis=1)
    radii = np.quantile(_radii(1000, 1000 / style.per_voxel, style.spread), sizes[:, 0])
    centres = _packed(centres / stretch, radii) * stretch - [side.start for side in site.box]
    # Only the bending repeats from block to block.
    cells = _painted(site.box, block.tolist(), centres, radii, style, np.random.default_rng(site.seed), False)
    return Cells(cells, np.r_[0, draws[:, 0]])


def _style(grains: Grains, stretch: np.ndarray) -> _Style:
    per_pixel, unevenness, outline = np.transpose([astuple(one) for one in _trials()])
    spread = float(np.interp(grains.unevenness, np.maximum.accumulate(unevenness), _SPREADS))
    per_voxel = _TRIAL_CELLS / _TRIAL_SIDE**3 * (grains.per_pixel / np.interp(spread, _SPREADS, per_pixel)) ** 1.5
    # Flat faces are the shortest boundaries. Bending lengthens them by about its square.
    surplus = grains.outline / np.interp(spread, _SPREADS, outline) - 1
    return _Style(float(per_voxel), spread, float(np.sqrt(np.clip(surplus, 0, 0.1))), stretch)


@functools.cache
def _trials() -> list[Grains]:
    def trial(spread: float) -> Grains:
        style = _Style(_TRIAL_CELLS / _TRIAL_SIDE**3, spread, 0, np.ones(3))
        return Grains.of(
            [label(section) for section in _cells((_TRIAL_SIDE,) * 3, style, np.random.default_rng(0))[::4]]
        )

    return run_all(trial, _SPREADS)


def _cells(shape: tuple[int, ...], style: _Style, rng: np.random.Generator) -> np.ndarray:
    box, count = np.divide(shape, style.stretch), max(round(style.per_voxel * math.prod(shape)), 2)
    radii = _radii(count, math.prod(shape), style.spread)
    centres = _packed(rng.random((count, 3)) * box, radii, box) * style.stretch
    return _painted(boxes.whole(shape), shape, centres, radii, style, rng, True)


def _radii(count: int, volume: float, spread: float) -> np.ndarray:
    radii = np.exp(spread * special.ndtri((np.arange(count) + 0.5) / count).clip(-2.5, 2.5))
    return radii * (_PACKING * volume / (4 / 3 * np.pi * np.sum(radii**3))) ** (1 / 3)


def _painted(
    box: Box,
    periods: Sequence[float],
    centres: np.ndarray,
    radii: np.ndarray,
    style: _Style,
    rng: np.random.Generator,
    wraps: bool,
) -> np.ndarray:
    cells = np.zeros(boxes.shape_of(box), np.int32)
    width = min(style.per_voxel ** (-1 / 3), (math.prod(periods) / 2) ** (1 / 3))
    zs, ys, xs = map(_bumps, box, periods, np.divide(periods, style.stretch) / (width / 5))
    heights = rng.standard_normal((3, zs.shape[1], ys.shape[1], xs.shape[1])) * (style.bending * width / 5 * 2**0.5)

    def paint(start: int, stop: int) -> None:
        shifts = (ys @ np.einsum("zk,ckji->czji", zs[start:stop], heights) @ xs.T).astype(np.float32)
        reach = width
        while not cells[start:stop].all():
            _paint(cells[start:stop], start, len(cells), centres, radii, style.stretch, shifts, reach, wraps)
            reach *= 2

    in_slabs(paint, len(cells), 8)
    return cells


def _bumps(side: slice, period: float, count: float) -> np.ndarray:
    """[place, bump]: periodic Gaussians, scaled so that a sum with random heights has the variance 1."""
    bumps, places = max(round(count), 1), np.arange(side.start, side.stop)
    apart = (np.subtract.outer(places * bumps / period, np.arange(bumps)) + bumps / 2) % bumps - bumps / 2
    weights = np.exp(-(apart**2) / 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _packed(centres: np.ndarray, radii: np.ndarray, box: np.ndarray | None = None) -> np.ndarray:
    """Pushed apart where spheres overlap. A `box` wraps around."""
    for _ in range(4):
        check_stop()
        near = spatial.KDTree(centres, boxsize=box).query(centres, min(len(radii), 24))[1][:, 1:]
        for _ in range(5):
            apart = centres[:, None] - centres[near]
            apart = apart if box is None else (apart + box / 2) % box - box / 2
            distance = np.linalg.norm(apart, axis=2) + 1e-9
            overlap = np.maximum(radii[:, None] + radii[near] - distance, 0)
            yields = radii[near] ** 3 / (radii[:, None] ** 3 + radii[near] ** 3)
            centres = centres + 0.6 * np.einsum("ij,ijk->ik", overlap * yields / distance, apart)
        if box is not None:
            centres = centres % box % box  # a tiny negative number first comes out as the box itself
    return centres


@kernel
def _paint(
    slab: np.ndarray,
    start: int,
    depth: int,
    centres: np.ndarray,
    radii: np.ndarray,
    stretch: np.ndarray,
    shifts: np.ndarray,
    reach: float,
    wraps: bool,
) -> None:
    """Each voxel, once shifted, goes to the sphere with the shortest tangent from it, of those within `reach`."""
    count, height, width = slab.shape
    least = np.full(slab.shape, reach**2, np.float32)
    slack = np.abs(shifts).max()
    for cell in range(len(radii)):
        centre, farthest = centres[cell], np.sqrt(radii[cell] ** 2 + reach**2) + slack
        for z in range(count):
            dz = start + z - centre[0]
            dz = ((dz + depth / 2) % depth - depth / 2 if wraps else dz) / stretch[0]
            if abs(dz) > farthest:
                continue
            for y in range(int(centre[1] - farthest * stretch[1]), int(centre[1] + farthest * stretch[1]) + 1):
                dy, row = (y - centre[1]) / stretch[1], y % height
                half = np.sqrt(max(farthest**2 - dz**2 - dy**2, 0)) * stretch[2]
                first, last = int(centre[2] - half), int(centre[2] + half)
                if not wraps:
                    first, last = max(first, 0), min(last, width - 1) if row == y else -1
                column = first % width
                for x in range(first, last + 1):
                    power = (dz + shifts[0, z, row, column]) ** 2 + (dy + shifts[1, z, row, column]) ** 2
                    power += ((x - centre[2]) / stretch[2] + shifts[2, z, row, column]) ** 2 - radii[cell] ** 2
                    if power < least[z, row, column]:
                        least[z, row, column], slab[z, row, column] = power, cell + 1
                    column = column + 1 if column + 1 < width else 0


def walled(tessellation: Cells, fractions: np.ndarray, wall: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Labels with walls as thick as their fraction asks, and the voxels that must stay for the cells to keep whole."""
    cells, mode = tessellation.numbers, "wrap" if periodic else "nearest"
    padded = np.pad(cells, (1, 0), "wrap" if periodic else "edge")

    def differs(*corners: tuple[int, ...]) -> np.ndarray:
        shifted = (padded[tuple(slice(None, -1) if back else slice(1, None) for back in corner)] for corner in corners)
        return functools.reduce(np.logical_or, (cells != one for one in shifted))

    core = differs((1, 0, 0), (0, 1, 0), (0, 0, 1))
    # Where there is wall enough, cells do not touch at edges or corners either.
    tight = core | differs((0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1))
    core = tight if tight.mean() <= fractions[wall] else core
    thickness = max(fractions[wall] / max(core.mean(), 1e-6), 1)
    nearness = ndimage.gaussian_filter(core, 0.3 + thickness / 3, output=np.float32, mode=mode, truncate=3)
    nearness += core
    sample = nearness.ravel()[:: nearness.size // 200_000 * 2 + 1]
    others = np.where(np.arange(len(fractions)) == wall, 0, fractions)
    labels = tessellation.choices(others).astype(np.uint8)[cells]
    labels[core | (nearness > np.quantile(sample, 1 - fractions[wall]))] = wall
    is_wall, at_surface = labels == wall, np.zeros(cells.shape, bool)
    for axis, shift in itertools.product(range(3), (-1, 1)):
        at_surface |= is_wall != np.roll(is_wall, shift, axis)
    return labels, core | ~at_surface


def without_pockets(labels: np.ndarray, wall: int) -> np.ndarray:
    """A few voxels shut inside a wall are no cell. At the frame they may be the tip of one."""
    cells = ndimage.label(labels != wall)[0]
    is_pocket = np.bincount(cells.ravel()) < SMALLEST_CELL**2
    for axis in range(3):
        is_pocket[cells.take([0, -1], axis)] = False
    return np.where(is_pocket[cells], np.uint8(wall), labels)


def _draws(volumes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(len(volumes))
    middles = np.empty(len(volumes))
    middles[order] = (np.cumsum(volumes[order]) - volumes[order] / 2) / volumes.sum()
    return middles
