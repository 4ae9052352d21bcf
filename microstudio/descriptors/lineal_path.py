"""The lineal-path function: the chance that a segment of r + 1 pixels lies wholly in one phase."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors.sample import Sample


def run_counts(sample: Sample) -> list[np.ndarray]:
    """For each axis: [whole or cut by the frame, phase, length]"""
    from microstudio.descriptors import runs  # numba would slow the window's start

    return [runs.count(sample.pixels, axis, len(sample.names)) for axis in range(len(sample.shape))]


def _paths(sample: Sample) -> np.ndarray:
    """[axis, phase, r]"""
    lags, paths = np.arange(sample.reach + 1), []
    for length, counts in zip(sample.shape, sample.shared(run_counts), strict=True):
        # A run of n pixels holds n − r segments, so summing twice from the long end counts them.
        longer = np.pad(counts.sum(axis=0)[:, 1:], [(0, 0), (0, max(len(lags) - length, 0))])
        segments = longer[:, ::-1].cumsum(axis=1).cumsum(axis=1)[:, ::-1]
        paths.append(segments[:, lags] / (sample.size // length * np.maximum(length - lags, 1)))
    return np.array(paths)


def _curve(sample: Sample, paths: np.ndarray, step: float) -> Measurement:
    lengths = np.arange(sample.reach + 1) * step
    return Measurement("curve", "Probability", sample.series(paths), lengths, f"Length ({sample.picture.unit})")


def along(sample: Sample, axis: int) -> Measurement:
    return _curve(sample, sample.shared(_paths)[axis], sample.spacing[axis])


def mean(sample: Sample) -> Measurement:
    """The mean over the axes, at equal lengths."""
    lags, finest = np.arange(sample.reach + 1), min(sample.spacing)
    resampled = [
        [np.interp(lags * finest, lags * side, path) for path in paths]
        for side, paths in zip(sample.spacing, sample.shared(_paths), strict=True)
    ]
    return _curve(sample, np.mean(resampled, axis=0), finest)
