"""Carry a periodic label volume to a finer grid, with smooth interfaces and the right fractions."""

import itertools

import numpy as np

from microstudio.core.chance import random_bits
from microstudio.core.jit import inlined, kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.volume import counts
from microstudio.synthesis.patch.volume.energy import Goal

_SAMPLE = 60_000
# In old voxels. A sine of this height averages out whatever has their period: it is the first zero of J0, over 2π.
_WAVE = 0.383


def enlarge(labels: np.ndarray, shape: tuple[int, ...], goal: Goal, stride: int, seed: int) -> np.ndarray:
    """Each phase is interpolated, and the largest wins. Handicaps, found on a sample, set the fractions.

    A new voxel stands for every `stride`-th one of the exemplar.
    """
    zs, ys, xs = map(_places, labels.shape, shape)
    # Flat planes among the old ones would differ by where they lie, and interfaces would favour some. So each waves.
    heights = np.array([_WAVE * min(old / 32, 1) * (new > old) for old, new in zip(labels.shape, shape, strict=True)])
    every = round((np.prod(shape) / _SAMPLE) ** (1 / 3)) | 1
    labels, fractions, films = np.require(labels, requirements=("C", "W")), goal.fractions, _films(goal, stride)
    handicaps, sample = np.zeros(len(fractions)), (zs[::every].copy(), ys[::every].copy(), xs[::every].copy())
    for trial in range(24):
        found = np.empty([len(axis) for axis in sample], np.uint8)
        _interpolate(labels, *sample, heights, films, handicaps, seed, found)
        shares = counts.histogram(found)[: len(fractions)] / found.size
        handicaps += 0.85**trial * np.clip((fractions - shares) / np.sqrt(fractions + 1e-3), -0.1, 0.1)
    found = np.empty(shape, np.uint8)

    def fill(start: int, stop: int) -> None:
        _interpolate(
            labels, zs[start:stop], ys, xs, heights, films, handicaps, seed + start * found[0].size, found[start:stop]
        )

    in_slabs(fill, len(zs), 8)
    return found


def _places(old: int, new: int) -> np.ndarray:
    return (np.arange(new) + 0.5) * old / new - 0.5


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


@inlined
def _between(place: float, length: int) -> tuple[int, int, float]:
    """The two voxels around a place, and the second's weight."""
    low = int(np.floor(place))
    first = low + length if low < 0 else low - length if low >= length else low
    return first, first + 1 if first + 1 < length else 0, place - low


@kernel
def _interpolate(
    labels: np.ndarray,
    zs: np.ndarray,
    ys: np.ndarray,
    xs: np.ndarray,
    heights: np.ndarray,
    films: np.ndarray,
    handicaps: np.ndarray,
    seed: int,
    found: np.ndarray,
) -> None:
    depth, height, width = labels.shape
    line, shares = np.empty((width, len(handicaps))), np.empty(len(handicaps))
    for z in range(len(zs)):
        for y in range(len(ys)):
            by_z, by_y = 2 * np.pi * zs[z] / depth, 2 * np.pi * ys[y] / height
            front, back, behind = _between(zs[z] + heights[0] * np.sin(by_y), depth)
            top, bottom, below = _between(ys[y] + heights[1] * np.sin(by_z), height)
            shift = heights[2] * np.sin(by_z + by_y)
            line[:] = 0
            for section, a in ((front, 1 - behind), (back, behind)):
                for row, b in ((top, 1 - below), (bottom, below)):
                    for x in range(width):
                        line[x, labels[section, row, x]] += a * b
            for x in range(len(xs)):
                first, second = 0, 1
                left, right, beside = _between(xs[x] + shift, width)
                for phase in range(len(shares)):
                    shares[phase] = line[left, phase] * (1 - beside) + line[right, phase] * beside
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
