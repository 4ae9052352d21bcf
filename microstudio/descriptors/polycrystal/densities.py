"""Smooth densities of orientations and of directions, in multiples of a random distribution."""

import math

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs

# The de la Vallée Poussin kernel is a cosine to the power 192: half as high at 9.7° of turn, or at 4.9° on a sphere.
_MEANS = {4: math.comb(192, 96) / 97 / 4**96, 3: 1 / 193}
_CELL = np.radians(4.5)


def gathered(quaternions: np.ndarray, operations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer orientations with their shares: the means of those in cells much finer than the kernel."""
    turns = rotations.reduced(quaternions, operations.astype(np.float32))
    cells = np.rint(turns[:, 1:] / (_CELL / 2)).astype(np.int64) @ (1, 1000, 1000**2)
    _, which, counts = np.unique(cells, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(which, column) for column in turns.T]).T
    return means / np.linalg.norm(means, axis=1, keepdims=True), counts / max(counts.sum(), 1)


def density(places: np.ndarray, centres: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """At unit quaternions or vectors, or NaN. `centres` are [share, equivalent, component]."""
    size, inside = places.shape[-1], ~np.isnan(places[..., 0])
    columns = np.zeros((4, np.count_nonzero(inside)), np.float32)
    columns[:size] = places[inside].T
    sources = np.zeros((len(shares) * centres.shape[1], 5), np.float32)
    sources[:, :size], sources[:, 4] = centres.reshape(-1, size), shares.repeat(centres.shape[1]) / centres.shape[1]
    parts = in_slabs(lambda start, stop: _summed(columns[:, start:stop].copy(), sources), columns.shape[1], 1024)
    found = np.full(inside.shape, np.nan)
    found[inside] = np.concatenate(parts) / _MEANS[size]
    return found


@kernel
def _summed(columns: np.ndarray, sources: np.ndarray) -> np.ndarray:
    total = np.zeros(columns.shape[1], np.float32)
    for source in sources:
        a, b, c, d, share = source
        for n in range(len(total)):
            cosine = a * columns[0, n] + b * columns[1, n] + c * columns[2, n] + d * columns[3, n]
            power = max(cosine * cosine, np.float32(0.7))  # any less would end in slow, subnormal numbers
            power *= power * power
            for _ in range(5):
                power *= power
            total[n] += share * power
    return total
