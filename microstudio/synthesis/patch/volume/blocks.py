"""Match and vote with cubic patches: the kernels of `from_volume`."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.chance import random_bits
from microstudio.core.jit import inlined, kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.grid import HALF, SIDE, corners_along
from microstudio.synthesis.patch.simd import ROW_BYTES, add_weighted_row, distance_4_rows
from microstudio.synthesis.patch.vote import window

_SLAB = 4


@dataclass(frozen=True)
class Lattice:
    """The corners of overlapping patches that cover a volume."""

    shape: tuple[int, ...]
    periodic: bool
    corners: tuple[np.ndarray, ...]

    @classmethod
    def covering(cls, shape: tuple[int, ...], stride: int, periodic: bool) -> Self:
        return cls(shape, periodic, tuple(corners_along(length, stride, periodic) for length in shape))

    @property
    def places(self) -> np.ndarray:
        """[i, j, k, axis]"""
        return np.stack(np.meshgrid(*self.corners, indexing="ij"), axis=-1).astype(np.int32)


class Rules(NamedTuple):
    prices: np.ndarray  # added to the distance of each source, one for 2×2×2 of them
    reach: int  # a patch that continues the same piece as one this many patches away...
    toll: float  # ...pays this, which keeps copied pieces small
    trials: int  # random candidates, beside the neighbours'
    backwards: bool
    seed: int


def improve(
    sources: np.ndarray, lattice: Lattice, canvas: np.ndarray, exemplar: np.ndarray, rules: Rules
) -> tuple[np.ndarray, float]:
    """One PatchMatch pass. Returns the new sources and their mean squared distance."""
    if lattice.periodic:
        canvas = np.pad(canvas, [(0, SIDE)] * 3 + [(0, 0)], "wrap")
    places, found = lattice.places, sources.copy()
    periods = np.array(lattice.shape) * lattice.periodic
    totals = in_slabs(
        lambda start, stop: _improve(sources, found, places, periods, canvas, exemplar, rules, start, stop),
        len(found),
        _SLAB,
    )
    return found, sum(totals) / (found.size // 3)


@inlined
def _distance(
    canvas: np.ndarray, z: int, y: int, x: int, exemplar: np.ndarray, w: int, v: int, u: int, bound: float
) -> int:
    """Over every other row, in a chequer pattern; it stops early once it is past `bound`."""
    channels, total = exemplar.shape[3], 0
    canvas_pitch, exemplar_pitch = canvas.shape[2] * channels, exemplar.shape[2] * channels
    for dz in (3, 4, 1, 6, 2, 5, 0, 7):
        canvas_at = ((z + dz) * canvas.shape[1] + y + (dz & 1)) * canvas_pitch + x * channels
        exemplar_at = ((w + dz) * exemplar.shape[1] + v + (dz & 1)) * exemplar_pitch + u * channels
        for at in range(0, channels * SIDE, ROW_BYTES):
            total += distance_4_rows(
                canvas, canvas_at + at, 2 * canvas_pitch, exemplar, exemplar_at + at, 2 * exemplar_pitch
            )
        if total > bound:
            break
    return total


@kernel
def _improve(
    before: np.ndarray,
    found: np.ndarray,
    places: np.ndarray,
    periods: np.ndarray,
    canvas: np.ndarray,
    exemplar: np.ndarray,
    rules: Rules,
    start: int,
    stop: int,
) -> int:
    counts, limits = np.array(found.shape[:3]), np.array(exemplar.shape[:3]) - SIDE
    index, other, source, best = (
        np.zeros(3, np.int64),
        np.zeros(3, np.int64),
        np.zeros(3, np.int64),
        np.zeros(3, np.int64),
    )
    layer, total = counts[1] * counts[2], 0
    for turn in range((stop - start) * layer):
        patch = stop * layer - 1 - turn if rules.backwards else start * layer + turn
        i, j, k = patch // layer, patch // counts[2] % counts[1], patch % counts[2]
        index[0], index[1], index[2] = i, j, k
        best_cost, best_distance = np.inf, 0
        # Its own source and its six neighbours', then any at random, then four near the best.
        for trial in range(rules.trials + 11):
            random = random_bits(rules.seed + patch * (rules.trials + 11) + trial)
            for axis in range(3):
                other[axis], source[axis], share = index[axis], 0, random >> 21 * axis & 0x1FFFFF
                if trial >= rules.trials + 7:
                    radius = 2 if trial == rules.trials + 7 else 1
                    source[axis] = best[axis] + (share * (2 * radius + 1) >> 21) - radius
                elif trial >= 7:
                    source[axis] = share * (limits[axis] + 1) >> 21
                elif trial and (trial - 1) // 2 == axis:
                    wanted = index[axis] + 2 * (trial & 1) - 1
                    if periods[axis] or 0 <= wanted < counts[axis]:
                        other[axis], source[axis] = wanted % counts[axis], -(wanted // counts[axis]) * periods[axis]
            a, b, c = other[0], other[1], other[2]
            for axis in range(3):
                if trial < 7:  # another thread may be writing the layers of `found` beyond this slab
                    source[axis] += found[a, b, c, axis] if start <= a < stop else before[a, b, c, axis]
                    source[axis] += places[i, j, k, axis] - places[a, b, c, axis]
                source[axis] = min(max(source[axis], 0), limits[axis])
            w, v, u = source[0], source[1], source[2]
            if trial and w == best[0] and v == best[1] and u == best[2]:
                continue
            cost = rules.prices[w >> 1, v >> 1, u >> 1]
            distance = _distance(
                canvas, places[i, j, k, 0], places[i, j, k, 1], places[i, j, k, 2], exemplar, w, v, u, best_cost - cost
            )
            cost += distance
            for side in range(6 if rules.reach and cost < best_cost else 0):
                step = rules.reach * (2 * (side & 1) - 1)
                a, b, c = i + step * (side // 2 == 0), j + step * (side // 2 == 1), k + step * (side // 2 == 2)
                if 0 <= a < counts[0] and 0 <= b < counts[1] and 0 <= c < counts[2]:
                    apart = 0
                    for axis in range(3):
                        continued = before[a, b, c, axis] + places[i, j, k, axis] - places[a, b, c, axis]
                        apart = max(apart, abs(continued - source[axis]))
                    cost += rules.toll * (apart <= 1)
            if cost < best_cost:
                best[0], best[1], best[2], best_cost, best_distance = w, v, u, cost, distance
        found[i, j, k, 0], found[i, j, k, 1], found[i, j, k, 2] = best[0], best[1], best[2]
        total += best_distance
    return total


def vote(sources: np.ndarray, lattice: Lattice, exemplar: np.ndarray, sigma: float) -> np.ndarray:
    """The weighted mean of the patches over each voxel."""
    weights, channels = -(-window(sigma) // 2), exemplar.shape[3]
    lanes = np.multiply.outer(np.outer(weights, weights), np.repeat(weights, channels)).ravel()
    totals = [
        np.bincount(((corners[:, None] + np.arange(SIDE)) % length).ravel(), np.tile(weights, len(corners)))
        for corners, length in zip(lattice.corners, lattice.shape, strict=True)
    ]
    scales = (1 / totals[0], 1 / totals[1], np.repeat(1 / totals[2], channels))
    canvas = np.empty((*lattice.shape, channels), np.uint8)
    flat = canvas.reshape(*lattice.shape[:2], -1)
    in_slabs(
        lambda start, stop: _vote(sources, lattice.corners, exemplar, lanes, scales, flat, start, stop),
        len(canvas),
        2 * _SLAB,
    )
    return canvas


@kernel
def _vote(
    sources: np.ndarray,
    corners: tuple[np.ndarray, ...],
    exemplar: np.ndarray,
    lanes: np.ndarray,
    scales: tuple[np.ndarray, ...],
    canvas: np.ndarray,
    start: int,
    stop: int,
) -> None:
    depth, height, length = canvas.shape
    zs, ys, xs = corners
    channels = exemplar.shape[3]
    pitch = length + SIDE * channels
    sums = np.empty((height, pitch), np.int32)
    for z in range(start, stop):
        sums[:] = 0
        for i in range(len(zs)):
            for dz in range((z - zs[i]) % depth, SIDE, depth):
                for j in range(len(ys)):
                    for dy in range(SIDE):
                        row = (ys[j] + dy) % height * pitch
                        for k in range(len(xs)):
                            w, v, u = sources[i, j, k, 0] + dz, sources[i, j, k, 1] + dy, sources[i, j, k, 2]
                            source_at = ((w * exemplar.shape[1] + v) * exemplar.shape[2] + u) * channels
                            for at in range(0, channels * SIDE, ROW_BYTES):
                                lane = (dz * SIDE + dy) * SIDE * channels + at
                                add_weighted_row(
                                    sums, row + xs[k] * channels + at, exemplar, source_at + at, lanes, lane
                                )
        for y in range(height):
            for k in range(length, pitch):
                sums[y, k % length] += sums[y, k]
            scale = scales[0][z] * scales[1][y]
            for k in range(length):
                canvas[z, y, k] = np.uint8(sums[y, k] * scales[2][k] * scale + 0.5)


def inherit(sources: np.ndarray, old: Lattice, new: Lattice, exemplar_shape: tuple[int, ...]) -> np.ndarray:
    """Sources for `new`: each patch continues the nearest one of `old`, in an exemplar twice as fine."""
    sources = 2 * sources
    for axis, (before, after) in enumerate(zip(old.corners, new.corners, strict=True)):
        scale = new.shape[axis] / old.shape[axis] if new.periodic else 2
        apart = np.subtract.outer(after + HALF, (before + HALF) * scale)
        if new.periodic:
            apart = (apart + new.shape[axis] / 2) % new.shape[axis] - new.shape[axis] / 2
        nearest = np.abs(apart).argmin(axis=1)
        sources = sources.take(nearest, axis)
        shifts = np.floor(apart[np.arange(len(after)), nearest] + HALF + 0.5).astype(np.int32)
        moved = np.moveaxis(sources[..., axis], axis, -1)
        moved[:] = np.clip(moved + shifts, 0, exemplar_shape[axis] - SIDE)
    return sources


def central_sources(sources: np.ndarray, lattice: Lattice, exemplar_shape: tuple[int, ...], zoom: int) -> np.ndarray:
    """For each voxel of a level, the flat index of the exemplar voxel that its most central patch puts there."""
    pitches = np.array([exemplar_shape[1] * exemplar_shape[2], exemplar_shape[2], 1]) * zoom
    flat = (sources @ pitches).astype(np.min_scalar_type(-np.prod(exemplar_shape[:3])))
    for axis in (2, 1, 0):
        length = lattice.shape[axis]
        offsets = np.subtract.outer(np.arange(length), lattice.corners[axis]) % (
            length if lattice.periodic else 1 << 30
        )
        patch = np.abs(offsets - (SIDE - 1) / 2).argmin(axis=1)
        flat = flat.take(patch, axis)
        np.moveaxis(flat, axis, -1)[:] += (offsets[np.arange(length), patch] * pitches[axis]).astype(flat.dtype)
    return flat
