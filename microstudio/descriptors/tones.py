"""The histogram, the sharpness and the mixing of channels in grey and colour pictures."""

import itertools

import numpy as np

from microstudio.core.measurement import Measurement, Series
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.sample import Sample

_BINS = 32


def histogram(sample: Sample) -> Measurement:
    """Values beyond the exemplar's range fall into the end bins."""
    low, high = sample.value_range
    width = (high - low) / _BINS

    def shares(plane: np.ndarray) -> np.ndarray:
        def count(start: int, stop: int) -> np.ndarray:
            bins = np.clip((plane[start:stop] - np.float64(low)) / width, 0, _BINS - 1).astype(np.intp)
            return np.bincount(bins.ravel(), minlength=_BINS)

        return np.sum(in_slabs(count, len(plane), sample.slab), axis=0) / plane.size

    centres = low + (np.arange(_BINS) + 0.5) * width
    return Measurement("histogram", "Share of pixels", sample.series(map(shares, sample.planes())), centres, "Value")


def gradient(sample: Sample) -> Measurement:
    """By forward differences, which see blur and noise down to one pixel."""
    inner = (slice(-1),) * len(sample.shape)

    def mean_length(plane: np.ndarray) -> float:
        def total(start: int, stop: int) -> float:
            part = plane[start : stop + 1].astype(np.float64)
            steps = [np.diff(part, axis=axis, append=0)[inner] / side for axis, side in enumerate(sample.spacing)]
            return float(np.sqrt(sum(step**2 for step in steps)).sum())

        return sum(in_slabs(total, len(plane) - 1, sample.slab)) / plane[inner].size

    return Measurement(
        "scalar", f"Change of value per {sample.picture.unit}", sample.series(map(mean_length, sample.planes()))
    )


def channel_correlation(sample: Sample) -> Measurement:
    """Every other descriptor sees one channel at a time, and would accept colours that the exemplar lacks."""
    means = sample.pixels.mean(axis=tuple(range(len(sample.shape))), dtype=np.float64)

    def products(start: int, stop: int) -> np.ndarray:
        centred = sample.pixels[start:stop].reshape(-1, 3) - means
        return centred.T @ centred

    covariance = np.sum(in_slabs(products, sample.shape[0], sample.slab), axis=0)
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.where(spread[:, None] * spread > 0, spread[:, None] * spread, 1)
    series = tuple(
        Series(f"{a[0]},{b[0]}", f"{a[1]} – {b[1]}", sample.names[3 - i - j][2], np.array(correlation[i, j]), scale=1)
        for (i, a), (j, b) in itertools.combinations(enumerate(sample.names), 2)
    )
    return Measurement("scalar", "Correlation", series)
