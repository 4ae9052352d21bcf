"""How the Minkowski densities scatter from window to window, as in Fig. 3.10 of Liu's thesis."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors import cubes, minkowski
from microstudio.descriptors.sample import Sample

_FREQUENCIES = np.arange(5, 100, 5)


def _cells(sample: Sample) -> list[np.ndarray]:
    """For each phase: the pattern of each 2×2 or 2×2×2 cell."""
    return [cubes.patterns(mask) for mask in sample.planes()]


def distribution(sample: Sample, density: str) -> Measurement:
    """Quantiles over windows about as wide as the reach, which overlap by half."""
    label, per_cell = minkowski.per_cell(sample, density)
    half = max(sample.reach // 2, 1)

    def quantiles(codes: np.ndarray) -> np.ndarray:
        blocks = [max(length // half, 1) for length in codes.shape]
        codes = codes[tuple(slice(count * half) for count in blocks)]
        split = [part for count in blocks[1:] for part in (count, half)]
        rows = (per_cell[row].mean(axis=0).reshape(split) for row in np.split(codes, blocks[0]))
        means = np.array([row.mean(axis=tuple(range(1, row.ndim, 2))) for row in rows])
        for axis in range(means.ndim):
            if (count := means.shape[axis]) > 1:
                means = (means.take(range(count - 1), axis) + means.take(range(1, count), axis)) / 2
        return np.percentile(means, _FREQUENCIES)

    width = f"{2 * half * min(sample.spacing):.3g} {sample.picture.unit}"
    series = sample.series(map(quantiles, sample.shared(_cells)))
    return Measurement("curve", label, series, _FREQUENCIES, f"Cumulative frequency (%) of windows {width} wide")
