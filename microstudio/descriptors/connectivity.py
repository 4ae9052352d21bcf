"""Whether, and how much of, each phase of a volume reaches from one face to the opposite one.

Voxels connect through their faces, and nothing wraps around.
"""

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement, Series
from microstudio.core.parallel import in_slabs, run_all
from microstudio.descriptors.sample import Sample


def clusters(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each voxel's cluster, from 1, and the size of each; that of number 0 is 0."""
    numbers, count = ndimage.label(mask)
    parts = in_slabs(lambda a, b: np.bincount(numbers[a:b].ravel(), minlength=count + 1), len(mask), len(mask) // 8 + 1)
    sizes = np.sum(parts, axis=0)
    sizes[0] = 0
    return numbers, sizes


def _spanning_shares(sample: Sample) -> np.ndarray:
    """[phase, x y z]"""

    def of_phase(phase: int) -> list[float]:
        numbers, sizes = clusters(sample.plane(phase))
        spanning = (np.intersect1d(numbers.take(0, axis), numbers.take(-1, axis)) for axis in (2, 1, 0))
        return [sizes[found].sum() / max(sizes.sum(), 1) for found in spanning]

    return np.array(run_all(of_phase, range(len(sample.names))))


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
