"""Find new sources for the pixels of one subpass. Each depends on its window and its place alone."""

import numpy as np

from microstudio.core.chance import below, mixed
from microstudio.core.jit import inlined, kernel, lean_kernel
from microstudio.synthesis.pyramid.distance import LANES, distance
from microstudio.synthesis.pyramid.exemplar import Level

# Tried by the approximate search: places anywhere, and places near the best so far.
_ANYWHERE = 16
_NEARBY = 6
_MOST_TRIED = 128
# A source is packed as its z, y and x, so that neighbours' sources are found without a division.
BITS = 21
_MASK = 2**BITS - 1

# An array for each of z, y and x.
Window = tuple[np.ndarray, np.ndarray, np.ndarray]


@inlined
def _packed(level: Level, z: int, y: int, x: int) -> int:
    """-1 outside the exemplar."""
    _, depth, height, width = level.values.shape
    return (z << 2 * BITS) + (y << BITS) + x if 0 <= z < depth and 0 <= y < height and 0 <= x < width else -1


@inlined
def _moved(level: Level, source: int, dz: int, dy: int, dx: int) -> int:
    return _packed(level, (source >> 2 * BITS) + dz, (source >> BITS & _MASK) + dy, (source & _MASK) + dx)


@inlined
def _corner(level: Level, source: int) -> int:
    return (source >> 2 * BITS) * level.strides[0] + (source >> BITS & _MASK) * level.strides[1] + (source & _MASK)


@lean_kernel
def _gather(level: Level, values: np.ndarray, window: Window, wanted: np.ndarray) -> None:
    (rz, ry, rx), (zs, ys, xs) = level.radii, window
    for run in range(len(level.runs)):
        channel, first = values[level.runs[run, 0]], level.runs[run, 3] + rx
        row = zs[level.runs[run, 1] + rz] + ys[level.runs[run, 2] + ry]
        for lane in range(min(LANES, len(xs) - first)):
            wanted[run, lane] = channel[np.uint64(row + xs[np.uint64(first + lane)])]


@lean_kernel
def _likely(level: Level, sources: np.ndarray, window: Window, counter: int, tried: np.ndarray) -> int:
    """The sources that would continue near and far neighbours, and random ones. Gives their number."""
    (rz, ry, rx), (zs, ys, xs), count = level.radii, window, 0
    for far in range(2):
        for dz in range(-min(rz, 1), min(rz, 1) + 1):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    z, y, x = (dz * rz, dy * ry, dx * rx) if far else (dz, dy, dx)
                    source = _moved(level, sources[zs[rz + z] + ys[ry + y] + xs[rx + x]], -z, -y, -x)
                    for other in range(count):
                        source = -1 if tried[other] == source else source
                    tried[count] = source
                    count += source >= 0
    _, depth, height, width = level.values.shape
    for n in range(_ANYWHERE):
        key = counter + 3 * n
        tried[count + n] = _packed(level, below(key, depth), below(key + 1, height), below(key + 2, width))
    return count + _ANYWHERE


@lean_kernel
def _nearby(level: Level, source: int, counter: int, far: int) -> int:
    dz = below(counter, 2 * far + 1) - far if level.radii[0] else 0
    return _moved(level, source, dz, below(counter + 1, 2 * far + 1) - far, below(counter + 2, 2 * far + 1) - far)


@kernel
def correct(
    level: Level,
    values: np.ndarray,
    sources: np.ndarray,
    around: Window,
    keys: Window,
    prices: np.ndarray,
    spread: float,
    exhaustive: bool,
) -> tuple[np.ndarray, int]:
    """A source for each pixel of a block, drawn from those within `spread` times the best squared distance.

    Also gives the sum of the best distances.

    For each axis, `around` is [pixel, place in its window]. The three add up to a flat index into `sources` and
    each channel of `values`. `keys` add up to a pixel's random counter.
    """
    _, depth, height, width = level.values.shape
    wanted = np.zeros((len(level.rows), LANES), np.uint8)
    most, nearby, total = depth * height * width if exhaustive else _MOST_TRIED, 0 if exhaustive else _NEARBY, 0
    tried, distances = np.empty(most, np.int64), np.empty(most, np.int64)
    found = np.empty((len(keys[0]), len(keys[1]), len(keys[2])), np.int64)
    for i in range(len(keys[0])):
        for j in range(len(keys[1])):
            for k in range(len(keys[2])):
                window, counter = (
                    (around[0][i], around[1][j], around[2][k]),
                    mixed(keys[0][i] + keys[1][j] + keys[2][k]),
                )
                _gather(level, values, window, wanted)
                count = _all(level, tried) if exhaustive else _likely(level, sources, window, counter, tried)
                found[i, j, k], best = _choose(
                    level, wanted, prices, tried, distances, count, nearby, spread, mixed(counter)
                )
                total += best
    return found, total


@lean_kernel
def _all(level: Level, tried: np.ndarray) -> int:
    _, depth, height, width = level.values.shape
    for z in range(depth):
        for y in range(height):
            for x in range(width):
                tried[(z * height + y) * width + x] = _packed(level, z, y, x)
    return len(tried)


@lean_kernel
def _choose(
    level: Level,
    wanted: np.ndarray,
    prices: np.ndarray,
    tried: np.ndarray,
    distances: np.ndarray,
    count: int,
    nearby: int,
    spread: float,
    counter: int,
) -> tuple[int, int]:
    """Among the first `count` of `tried`, and so many more places near the best of them."""
    best = nearest = 0
    for n in range(count + nearby):
        if n >= count:
            tried[n] = _nearby(level, tried[best], counter + 3 * n, 1 + (n - count < nearby // 2))
        if tried[n] < 0:
            distances[n] = 2**62
            continue
        source = tried[n]
        apart = distance(level.padded, _corner(level, source), level.rows, wanted, level.weights)
        distances[n] = apart + prices[level.kinds[source >> 2 * BITS, source >> BITS & _MASK, source & _MASK]]
        if distances[n] <= distances[best]:
            best, nearest = n, apart
    bound, good = distances[best] + nearest * (spread - 1), 0
    for n in range(count + nearby):
        tried[good] = tried[n]
        good += distances[n] <= bound
    return tried[below(counter, good)], nearest


def unpacked(sources: np.ndarray) -> tuple[np.ndarray, ...]:
    return sources >> 2 * BITS, sources >> BITS & _MASK, sources & _MASK


def packed(z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    return (z << 2 * BITS) + (y << BITS) + x
