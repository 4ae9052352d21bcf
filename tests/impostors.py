"""Pictures that the verdict must not take for their exemplar: those without its shapes, and altered ones."""

import numpy as np
from scipy import fft, ndimage

from tests.materials import field, interface_rates


def with_histogram(values, like):
    """The values of `like`, in the order of `values`."""
    ranked = np.empty(like.size, like.dtype)
    ranked[np.argsort(values, axis=None)] = np.sort(like, axis=None)
    return ranked.reshape(like.shape)


def _with_random_phases(planes, seed):
    """All planes get the same phases added, which keeps their cross-spectra too."""
    noise = fft.rfftn(np.random.default_rng(seed).normal(size=planes[0].shape))
    return [fft.irfftn(fft.rfftn(plane - plane.mean()) * noise / np.abs(noise), plane.shape) for plane in planes]


def _with_spectrum(values, like):
    spectrum = fft.rfftn(values - values.mean())
    return fft.irfftn(spectrum / (np.abs(spectrum) + 1e-12) * np.abs(fft.rfftn(like - like.mean())), like.shape)


def scrambled_tones(picture, seed=0, rounds=12):
    """Grey or colour with the picture's histogram and spectrum, by fitting each in turn."""
    channels = list(np.moveaxis(np.atleast_3d(picture), -1, 0))
    made = list(map(with_histogram, _with_random_phases(channels, seed), channels))
    for _ in range(rounds):
        made = list(map(with_histogram, map(_with_spectrum, made, channels), channels))
    return np.dstack(made).reshape(picture.shape)


def _cut(fields, labels):
    """A phase for each field, with the fractions of `labels`. The rarest takes its highest places first."""
    values, counts = np.unique(labels, return_counts=True)
    made, free = np.full(labels.size, values[counts.argmax()]), np.arange(labels.size)
    for phase in np.argsort(counts, kind="stable")[:-1]:
        order = np.argpartition(-fields[phase].ravel()[free], counts[phase])
        made[free[order[: counts[phase]]]], free = values[phase], free[order[counts[phase] :]]
    return made.reshape(labels.shape)


def scrambled_labels(labels, seed=0, rounds=0):
    """Level cuts of Gaussian fields with the phases' spectra, smoothed until they have as much interface.

    Each of the `rounds` fits the spectra again after the cut.
    """
    values = np.unique(labels)
    planes = [(labels == value).astype(float) for value in values]
    fields = _with_random_phases(planes, seed)
    for _ in range(rounds):
        made = _cut([ndimage.gaussian_filter(one, 0.7, mode="wrap") for one in fields], labels)
        fields = [_with_spectrum(made == value, plane) for value, plane in zip(values, planes, strict=True)]
    low, high, wanted = 0.0, 8.0, interface_rates(labels).sum()
    for _ in range(8):
        sigma = (low + high) / 2
        made = _cut([ndimage.gaussian_filter(one, sigma, mode="wrap") for one in fields], labels)
        low, high = (sigma, high) if interface_rates(made).sum() > wanted else (low, sigma)
    return made


def enlarged(picture, factor, is_labels):
    """With features that are `factor` times as wide, in a frame of the same size."""
    rows, columns = picture.shape[:2]
    if is_labels:
        values = np.unique(picture)
        planes = [ndimage.zoom((picture == value).astype(np.float32), factor, order=1) for value in values]
        return values[np.argmax(planes, axis=0)][:rows, :columns]
    return ndimage.zoom(picture, (factor, factor, 1)[: picture.ndim], order=1)[:rows, :columns]


def with_more_of(labels, value, factor):
    """That phase grown at its interfaces, to `factor` times its fraction."""
    nearness = ndimage.gaussian_filter((labels == value).astype(float), 1.5) + 0.02 * field(labels.shape, 3)
    nearness[labels == value] = np.inf
    count = round(factor * np.count_nonzero(labels == value))
    grown = labels.copy()
    grown.flat[np.argpartition(-nearness, count, axis=None)[:count]] = value
    return grown
