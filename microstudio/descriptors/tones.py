"""The histogram, the sharpness and the mixing of channels in grey and colour pictures."""

import itertools

import numpy as np

from microstudio.core.measurement import Measurement, Series
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.sample import Sample

_BINS = 32
# Odd, so that greys have a cell of their own.
_CLOUD_BINS = 41
_CLOUD_COLOUR = "#808080"
# Red, green and blue lie a third of a turn apart.
_HUES = np.array([[1, -0.5, -0.5], [0, np.sqrt(0.75), -np.sqrt(0.75)]])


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


def colour_cloud(sample: Sample) -> Measurement:
    """The pixels in colour space, seen along its grey axis: the distance from the centre is the chroma."""
    low, high = sample.value_range
    edges = np.linspace(-1, 1, _CLOUD_BINS + 1)

    def count(start: int, stop: int) -> np.ndarray:
        x, y = (((sample.pixels[start:stop].reshape(-1, 3) - np.float64(low)) / (high - low)).clip(0, 1) @ _HUES.T).T
        return np.histogram2d(y, x, (edges, edges))[0][::-1]

    shares = np.sum(in_slabs(count, sample.shape[0], sample.slab), axis=0) / sample.size
    centres = (edges[1:] + edges[:-1]) / 2
    tints = (0.5 + np.stack(np.meshgrid(centres, centres[::-1]), axis=-1) @ _HUES * 2 / 3).clip(0, 1)
    series = (Series("colour", "All pixels", _CLOUD_COLOUR, shares),)
    return Measurement(
        "density",
        "Share of pixels",
        series,
        centres,
        "Cyan to red",
        centres[::-1],
        y_label="Blue to green",
        tints=tints,
    )
