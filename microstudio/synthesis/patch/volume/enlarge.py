"""Carry a periodic label volume to a finer grid, with smooth interfaces and the right fractions."""

import itertools

import numpy as np

from microstudio.core.chance import random_bits
from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.volume import counts
from microstudio.synthesis.patch.volume.energy import Goal

_SAMPLE = 60_000


def enlarge(labels: np.ndarray, shape: tuple[int, ...], goal: Goal, stride: int, seed: int) -> np.ndarray:
    """Each phase is interpolated, and the largest wins. Handicaps, found on a sample, set the fractions.

    A new voxel stands for every `stride`-th one of the exemplar.
    """
    # Centred, so that all new planes lie alike among the old. Otherwise their fractions would alternate.
    zs, ys, xs = ((np.arange(new) + 0.5) * old / new - 0.5 for new, old in zip(shape, labels.shape, strict=True))
    every = round((np.prod(shape) / _SAMPLE) ** (1 / 3)) | 1
    labels, fractions, films = np.require(labels, requirements=("C", "W")), goal.fractions, _films(goal, stride)
    handicaps, sample = np.zeros(len(fractions)), (zs[::every].copy(), ys[::every].copy(), xs[::every].copy())
    for trial in range(24):
        found = np.empty([len(axis) for axis in sample], np.uint8)
        _interpolate(labels, *sample, films, handicaps, seed, found)
        shares = counts.histogram(found)[: len(fractions)] / found.size
        handicaps += 0.85**trial * np.clip((fractions - shares) / np.sqrt(fractions + 1e-3), -0.1, 0.1)
    found = np.empty(shape, np.uint8)

    def fill(start: int, stop: int) -> None:
        _interpolate(labels, zs[start:stop], ys, xs, films, handicaps, seed + start * found[0].size, found[start:stop])

    in_slabs(fill, len(zs), 8)
    return found


def _films(goal: Goal, stride: int) -> np.ndarray:
    """[a, b, c]: the chance of a third phase c midway between a and b, such as a coating that was too thin to show."""
    seen = np.zeros((8, 8, 8))
    for view, axis in itertools.product(dict.fromkeys(goal.views), (1, 2)):
        lines = np.moveaxis(view.labels[:, :1024, :1024], axis, 0).astype(np.uint16)
        codes = lines[: -2 * stride] << 6 | lines[2 * stride :] << 3 | lines[stride:-stride]
        seen += np.bincount(codes.ravel(), minlength=seen.size).reshape(seen.shape)
    seen = seen + seen.swapaxes(0, 1)
    a, b, c = np.indices(seen.shape)
    return seen / (seen.sum(axis=2, keepdims=True) + 1) * ((a != b) & (c != a) & (c != b))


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
    films: np.ndarray,
    handicaps: np.ndarray,
    seed: int,
    found: np.ndarray,
) -> None:
    depths, depth_weights = _between(zs, labels.shape[0])
    rows, row_weights = _between(ys, labels.shape[1])
    columns, column_weights = _between(xs, labels.shape[2])
    line, shares = np.empty((labels.shape[2], len(handicaps))), np.empty(len(handicaps))
    for z in range(len(zs)):
        for y in range(len(ys)):
            line[:] = 0
            for a in range(2):
                for b in range(2):
                    for x in range(len(line)):
                        line[x, labels[depths[z, a], rows[y, b], x]] += depth_weights[z, a] * row_weights[y, b]
            for x in range(len(xs)):
                first, second = 0, 1
                for phase in range(len(shares)):
                    shares[phase] = line[columns[x, 0], phase] * column_weights[x, 0]
                    shares[phase] += line[columns[x, 1], phase] * column_weights[x, 1]
                    if shares[phase] > shares[first]:
                        first, second = phase, first
                    elif phase > 1 and shares[phase] > shares[second]:
                        second = phase
                # The few distinct weights would tie, and leave fractions only a few values.
                noise, best = random_bits(seed + (z * len(ys) + y) * len(xs) + x), -np.inf
                for phase in range(len(shares)):
                    share = shares[phase] + 4 * shares[first] * shares[second] * films[first, second, phase]
                    score = share + handicaps[phase] + (noise >> 7 * phase & 127) * 3e-4
                    if share > 0 and score > best:
                        best, found[z, y, x] = score, phase
