"""How each phase hangs together: within windows, and from one face of a volume to the opposite one.

Voxels connect through their faces, and nothing wraps around.
"""

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement, Series, jackknife
from microstudio.core.parallel import in_slabs, run_all
from microstudio.descriptors.sample import Sample

_WINDOWED_PIXELS = 2**20


def clusters(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each voxel's cluster, from 1, and the size of each; that of number 0 is 0."""
    numbers, count = ndimage.label(mask)
    parts = in_slabs(lambda a, b: np.bincount(numbers[a:b].ravel(), minlength=count + 1), len(mask), len(mask) // 8 + 1)
    sizes = np.sum(parts, axis=0)
    sizes[0] = 0
    return numbers, sizes


def connectedness(sample: Sample) -> Measurement:
    """The chance that two points of a phase in one window are joined inside it: the cluster function over S2.

    The windows are equally wide in pictures of any size, since a wider frame would hold more paths.
    """
    side, dimensions = min(2 * sample.reach, *sample.shape), len(sample.shape)
    counts = [length // side for length in sample.shape]
    corners = np.array(list(np.ndindex(*counts))) * side + np.remainder(sample.shape, side) // 2
    most = max(_WINDOWED_PIXELS // side**dimensions, 16)
    corners = corners[np.unique(np.arange(most) * len(corners) // most)]
    # A gap after each window keeps them apart when they are stacked.
    windows = np.full((len(corners), side + 1, *[side] * (dimensions - 1)), -1, np.int16)
    for window, corner in zip(windows, corners, strict=True):
        window[:side] = sample.pixels[tuple(slice(start, start + side) for start in corner)]

    def pairs(phase: int) -> np.ndarray:
        """[joined or all, window]"""
        numbers, sizes = clusters((windows == phase).reshape(-1, *windows.shape[2:]))
        # Clusters are numbered in the order in which they are met.
        ends = np.maximum.accumulate(numbers.reshape(len(windows), -1).max(axis=1))
        joined, pixels = (np.diff(np.cumsum(sizes.astype(float) ** power)[ends], prepend=0) for power in (2, 1))
        return np.array([joined, pixels**2])

    values, errors = jackknife(tuple, np.stack(run_all(pairs, range(len(sample.names))), axis=1))
    return Measurement("scalar", "Chance of being joined", sample.series(values), standard_errors=errors)


def spanning_shares(mask: np.ndarray) -> np.ndarray:
    """Along x, y and any z."""
    numbers, sizes = clusters(mask)
    spanning = (np.intersect1d(numbers.take(0, axis), numbers.take(-1, axis)) for axis in reversed(range(mask.ndim)))
    return np.array([sizes[found].sum() / max(sizes.sum(), 1) for found in spanning])


def _spanning_shares(sample: Sample) -> np.ndarray:
    """[phase, x y z]"""
    return np.array(run_all(lambda phase: spanning_shares(sample.plane(phase)), range(len(sample.names))))


def _by_phase_and_axis(sample: Sample, values: np.ndarray) -> tuple[Series, ...]:
    return tuple(
        Series(f"{key},{axis}", f"{label}, {axis}", colour, np.array(value, float), scale=1)
        for (key, label, colour), row in zip(sample.names, values, strict=True)
        for axis, value in zip("xyz", row, strict=True)
    )


def connected(sample: Sample) -> Measurement:
    return Measurement("scalar", "Share of the phase", _by_phase_and_axis(sample, sample.shared(_spanning_shares)))


def percolation(sample: Sample) -> Measurement:
    return Measurement(
        "scalar", "Percolates (1) or not (0)", _by_phase_and_axis(sample, sample.shared(_spanning_shares) > 0)
    )


def shares_in(connected: Measurement) -> np.ndarray:
    """[phase, x y z], from what `connected` gave."""
    return np.reshape([series.values for series in connected.series], (-1, 3))
