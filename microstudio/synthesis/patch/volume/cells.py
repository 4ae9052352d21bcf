"""Fill a periodic box with cells whose sections are like the exemplar's grains.

Flips of single voxels never close a net of walls, so polycrystals start from a Laguerre tessellation: the cells
around a packing of spheres.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, spatial, special
from skimage.measure import label

from microstudio.core.jit import kernel
from microstudio.core.parallel import check_stop, in_slabs, run_all
from microstudio.synthesis.patch.mosaic import nearest
from microstudio.synthesis.patch.watershed import SMALLEST_CELL

# Standard deviations of the spheres' log radii to choose from.
_SPREADS = (0.05, 0.25, 0.45, 0.65)
_TRIAL_CELLS, _TRIAL_SIDE = 300, 64
_PACKING = 0.7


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


def tessellate(shape: tuple[int, ...], grains: Grains, stretch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cell numbers, from 1. `stretch` is the cells' relative length along each axis; its product is 1."""

    def trial(spread: float) -> Grains:
        cells = _cells((_TRIAL_SIDE,) * 3, _TRIAL_CELLS, spread, 0, np.ones(3), np.random.default_rng(0))
        return Grains.of([label(section) for section in cells[::4]])

    trials = run_all(trial, _SPREADS)
    spread = np.interp(grains.unevenness, np.maximum.accumulate([one.unevenness for one in trials]), _SPREADS)
    per_pixel = np.interp(spread, _SPREADS, [one.per_pixel for one in trials])
    count = _TRIAL_CELLS * math.prod(shape) / _TRIAL_SIDE**3 * (grains.per_pixel / per_pixel) ** 1.5
    # Flat faces are the shortest boundaries. Bending lengthens them by about its square.
    surplus = grains.outline / np.interp(spread, _SPREADS, [one.outline for one in trials]) - 1
    bending = np.sqrt(np.clip(surplus, 0, 0.1))
    cells = _cells(shape, max(round(count), 2), float(spread), bending, stretch, rng)
    if min(shape) * grains.per_pixel**0.5 < 2:
        return cells
    # A box of few cells strays from the trials' rule.
    made = Grains.of([label(cells.take(at, axis)) for axis, n in enumerate(shape) for at in range(0, n, n // 12 + 1)])
    if abs(grains.per_pixel / made.per_pixel - 1) < 0.04:
        return cells
    count *= np.clip(grains.per_pixel / made.per_pixel, 0.5, 2) ** 1.5
    return _cells(shape, max(round(count), 2), float(spread), bending, stretch, rng)


def _cells(
    shape: tuple[int, ...], count: int, spread: float, bending: float, stretch: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    box = np.divide(shape, stretch)
    radii = np.exp(spread * special.ndtri((np.arange(count) + 0.5) / count).clip(-2.5, 2.5))
    radii *= (_PACKING * box.prod() / (4 / 3 * np.pi * np.sum(radii**3))) ** (1 / 3)
    centres = _packed(radii, box, rng) * stretch
    cells = np.zeros(shape, np.int32)
    width = (box.prod() / count) ** (1 / 3)
    zs, ys, xs = (_bumps(length, side / (width / 5)) for length, side in zip(shape, box, strict=True))
    heights = rng.standard_normal((3, zs.shape[1], ys.shape[1], xs.shape[1])) * (bending * width / 5 * 2**0.5)

    def paint(start: int, stop: int) -> None:
        shifts = (ys @ np.einsum("zk,ckji->czji", zs[start:stop], heights) @ xs.T).astype(np.float32)
        reach = width
        while not cells[start:stop].all():
            _paint(cells[start:stop], start, len(cells), centres, radii, stretch, shifts, reach)
            reach *= 2

    in_slabs(paint, len(cells), 8)
    return cells


def _bumps(length: int, count: float) -> np.ndarray:
    """[place, bump]: periodic Gaussians, scaled so that a sum with random heights has the variance 1."""
    bumps = max(round(count), 1)
    apart = (np.subtract.outer(np.arange(length) * bumps / length, np.arange(bumps)) + bumps / 2) % bumps - bumps / 2
    weights = np.exp(-(apart**2) / 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _packed(radii: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random centres, pushed apart where spheres overlap."""
    centres = rng.random((len(radii), 3)) * box
    for _ in range(4):
        check_stop()
        tree = spatial.KDTree(centres, boxsize=box)
        near = tree.query(centres, min(len(radii), 24))[1][:, 1:]
        for _ in range(5):
            apart = (centres[:, None] - centres[near] + box / 2) % box - box / 2
            distance = np.linalg.norm(apart, axis=2) + 1e-9
            overlap = np.maximum(radii[:, None] + radii[near] - distance, 0)
            yields = radii[near] ** 3 / (radii[:, None] ** 3 + radii[near] ** 3)
            centres = centres + 0.6 * np.einsum("ij,ijk->ik", overlap * yields / distance, apart)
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
) -> None:
    """Each voxel, once shifted, goes to the sphere with the shortest tangent from it, of those within `reach`."""
    count, height, width = slab.shape
    least = np.full(slab.shape, reach**2, np.float32)
    slack = np.abs(shifts).max()
    for cell in range(len(radii)):
        centre, farthest = centres[cell], np.sqrt(radii[cell] ** 2 + reach**2) + slack
        for z in range(count):
            dz = ((start + z - centre[0] + depth / 2) % depth - depth / 2) / stretch[0]
            if abs(dz) > farthest:
                continue
            for y in range(int(centre[1] - farthest * stretch[1]), int(centre[1] + farthest * stretch[1]) + 1):
                dy, row = (y - centre[1]) / stretch[1], y % height
                half = np.sqrt(max(farthest**2 - dz**2 - dy**2, 0)) * stretch[2]
                column = int(centre[2] - half) % width
                for x in range(int(centre[2] - half), int(centre[2] + half) + 1):
                    power = (dz + shifts[0, z, row, column]) ** 2 + (dy + shifts[1, z, row, column]) ** 2
                    power += ((x - centre[2]) / stretch[2] + shifts[2, z, row, column]) ** 2 - radii[cell] ** 2
                    if power < least[z, row, column]:
                        least[z, row, column], slab[z, row, column] = power, cell + 1
                    column = column + 1 if column + 1 < width else 0


def walled(
    cells: np.ndarray, fractions: np.ndarray, wall: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Labels with walls as thick as their fraction asks, and the voxels that must stay for the cells to keep whole."""
    core = np.zeros(cells.shape, bool)
    for axis in range(3):
        core |= cells != np.roll(cells, 1, axis)
    # Where there is wall enough, cells do not touch at edges or corners either.
    tight = core.copy()
    for corner in ((0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1)):
        tight |= cells != np.roll(cells, corner, (0, 1, 2))
    core = tight if tight.mean() <= fractions[wall] else core
    thickness = max(fractions[wall] / max(core.mean(), 1e-6), 1)
    nearness = ndimage.gaussian_filter(core, 0.3 + thickness / 3, output=np.float32, mode="wrap", truncate=3)
    nearness += core
    sample = nearness.ravel()[:: nearness.size // 200_000 * 2 + 1]
    others = np.where(np.arange(len(fractions)) == wall, 0, fractions)
    labels = share_out(cells, others / others.sum(), rng).astype(np.uint8)[cells]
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


def share_out(cells: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each cell, one of the choices, so that each gets about its share of the volume."""
    volumes = np.bincount(cells.ravel()[::7], minlength=cells.max() + 1) + 1e-9
    order = rng.permutation(len(volumes))
    middles = np.empty(len(volumes))
    middles[order] = (np.cumsum(volumes[order]) - volumes[order] / 2) / volumes.sum()
    return np.searchsorted(np.cumsum(shares) / shares.sum(), middles)
