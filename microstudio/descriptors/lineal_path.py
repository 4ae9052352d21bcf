"""The lineal-path function: the chance that a segment of r + 1 pixels lies wholly in one phase."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.sample import Sample


def _paths(sample: Sample) -> np.ndarray:
    """[axis, phase, r]"""
    return np.array([_along_axis(sample, axis) for axis in range(len(sample.shape))])


def _along_axis(sample: Sample, axis: int) -> np.ndarray:
    length, phases = sample.shape[axis], len(sample.names)
    lines = np.moveaxis(sample.pixels, axis, -1).reshape(-1, length)

    def count_chords(start: int, stop: int) -> np.ndarray:
        part = np.ascontiguousarray(lines[start:stop])
        begins = np.ones(part.shape, bool)
        begins[:, 1:] = part[:, 1:] != part[:, :-1]
        starts = np.flatnonzero(begins)
        # A result may hold a phase that the exemplar lacks; it is counted last, and dropped.
        codes = np.minimum(part.ravel()[starts], phases).astype(np.intp) * (length + 1) + np.diff(
            starts, append=part.size
        )
        return np.bincount(codes, minlength=(phases + 1) * (length + 1)).reshape(phases + 1, -1)[:phases]

    chords = np.sum(in_slabs(count_chords, len(lines), 2**20 // length + 1), axis=0)
    lags = np.arange(sample.reach + 1)
    segments = chords @ np.maximum(np.arange(length + 1)[:, None] - lags, 0)
    return segments / (len(lines) * np.maximum(length - lags, 1))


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
