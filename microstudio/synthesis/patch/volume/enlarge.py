"""Carry a periodic label volume to a finer grid, with smooth interfaces and the right fractions."""

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.volume import counts
from microstudio.synthesis.patch.volume.moves import scramble

_SAMPLE = 60_000


def enlarge(labels: np.ndarray, shape: tuple[int, ...], fractions: np.ndarray, seed: int) -> np.ndarray:
    """Each phase is interpolated, and the largest wins. Handicaps, found on a sample, set the fractions."""
    places = [(np.arange(length) + 0.5) * old / length - 0.5 for length, old in zip(shape, labels.shape, strict=True)]
    every = round((np.prod(shape) / _SAMPLE) ** (1 / 3)) | 1
    sample = [axis[::every].copy() for axis in places]
    labels, handicaps = np.require(labels, requirements="CW"), np.zeros(len(fractions))
    for trial in range(24):
        found = np.empty([len(axis) for axis in sample], np.uint8)
        _interpolate(labels, *sample, handicaps, seed, found)
        shares = counts.histogram(found)[: len(fractions)] / found.size
        handicaps += 0.85**trial * np.clip((fractions - shares) / np.sqrt(fractions + 1e-3), -0.1, 0.1)
    found = np.empty(shape, np.uint8)
    zs, ys, xs = places
    in_slabs(
        lambda a, b: _interpolate(labels, zs[a:b], ys, xs, handicaps, seed + a * found[0].size, found[a:b]), len(zs), 8
    )
    return found


@kernel
def _between(places: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The two voxels around each place, and their weights."""
    voxels, weights = np.empty((len(places), 2), np.uint64), np.empty((len(places), 2))
    for k in range(len(places)):
        for side in range(2):
            voxel = int(np.floor(places[k])) + side
            weights[k, side] = 1 - abs(places[k] - voxel)
            voxels[k, side] = voxel % length
    return voxels, weights


@kernel
def _interpolate(
    labels: np.ndarray,
    zs: np.ndarray,
    ys: np.ndarray,
    xs: np.ndarray,
    handicaps: np.ndarray,
    seed: int,
    found: np.ndarray,
) -> None:
    depths, depth_weights = _between(zs, labels.shape[0])
    rows, row_weights = _between(ys, labels.shape[1])
    columns, column_weights = _between(xs, labels.shape[2])
    line = np.empty((labels.shape[2], len(handicaps)))
    for z in range(len(zs)):
        for y in range(len(ys)):
            line[:] = 0
            for a in range(2):
                for b in range(2):
                    for x in range(len(line)):
                        line[x, labels[depths[z, a], rows[y, b], x]] += depth_weights[z, a] * row_weights[y, b]
            for x in range(len(xs)):
                # The few distinct weights would tie, and leave fractions only a few values.
                noise, best = scramble(seed + (z * len(ys) + y) * len(xs) + x), -np.inf
                for phase in range(len(handicaps)):
                    share = (
                        line[columns[x, 0], phase] * column_weights[x, 0]
                        + line[columns[x, 1], phase] * column_weights[x, 1]
                    )
                    score = share + handicaps[phase] + (noise >> 7 * phase & 127) * 3e-4
                    if share > 0 and score > best:
                        best, found[z, y, x] = score, phase
