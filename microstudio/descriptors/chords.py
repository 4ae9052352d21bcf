"""Chord lengths, and Heyn's intercepts, on lines along the axes."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors.lineal_path import run_counts
from microstudio.descriptors.minkowski import phase_shares
from microstudio.descriptors.sample import Sample

_HEYN_BINS = 16


def _per_length(sample: Sample) -> np.ndarray:
    """[axis, phase]: chords for each unit length of line, which is half the crossings of their ends."""
    densities = []
    for length, side, counts in zip(sample.shape, sample.spacing, sample.shared(run_counts), strict=True):
        ends = 2 * counts[0].sum(axis=1) + counts[1, :, :length].sum(axis=1)
        densities.append(ends / 2 / (sample.size // length * max(length - 1, 1) * side))
    return np.array(densities)


def _densities(sample: Sample) -> np.ndarray:
    """[phase, length in the finest pixels]: chords for each unit length of line, summed over the axes.

    The frame cuts long chords more often, so each whole one counts for the places where it would not have fitted.
    """
    finest, bins = min(sample.spacing), max(sample.reach, 2)
    found = np.zeros((len(sample.names), bins + 1))
    for length, side, counts in zip(sample.shape, sample.spacing, sample.shared(run_counts), strict=True):
        steps = np.arange(1, length - 1)
        densities = counts[0][:, steps] / (sample.size // length * (length - steps - 1) * side)
        np.add.at(found.T, np.rint(steps * side / finest).clip(max=bins).astype(int), densities.T)
    found[:, -1] = np.maximum(_per_length(sample).sum(axis=0) - found[:, :-1].sum(axis=1), 0)
    return found


def lengths(sample: Sample) -> Measurement:
    found = sample.shared(_densities)[:, 1:]
    x, x_label = np.arange(1, found.shape[1] + 1) * min(sample.spacing), f"Chord length ({sample.picture.unit})"
    shares = sample.series(map(_shares, found))
    return Measurement("histogram", "Share of chords", shares, x, f"{x_label}; the last bin holds all longer")


def weighted_lengths(sample: Sample) -> Measurement:
    """The share of a phase in chords longer than each length. Specks count little, unlike in `lengths`."""
    found, finest = sample.shared(_densities)[:, :-1], min(sample.spacing)
    lengths = np.arange(found.shape[1]) * finest
    fractions = sample.shared(phase_shares)[:, None]
    longer = fractions - np.cumsum(found * lengths, axis=1) / len(sample.shape)
    series = sample.series(np.maximum(longer, 0) / np.where(fractions > 0, fractions, 1))
    return Measurement("curve", "Share in longer chords", series, lengths, f"Chord length ({sample.picture.unit})")


def mean_intercept(sample: Sample) -> Measurement:
    """0 for a phase without an interface."""
    fractions = sample.shared(phase_shares)
    per_length = _per_length(sample).mean(axis=0)
    means = np.divide(fractions, per_length, out=np.zeros(len(fractions)), where=per_length > 0)
    return Measurement("scalar", f"Mean intercept ({sample.picture.unit})", sample.series(means))


def heyn(sample: Sample) -> Measurement:
    """Test lines are equally long in pictures of any size, since longer ones would scatter less."""
    finest = min(sample.spacing)
    width = max(sample.reach / _HEYN_BINS, 1) * finest

    def histogram(mask: np.ndarray) -> np.ndarray:
        counts = np.zeros(_HEYN_BINS)
        for axis, side in enumerate(sample.spacing):
            length = min(max(round(2 * sample.reach * finest / side), 2), mask.shape[axis])
            lines = np.moveaxis(mask, axis, -1)[..., : mask.shape[axis] // length * length].reshape(-1, length)
            inside, ends = np.count_nonzero(lines, axis=1), np.count_nonzero(lines[:, 1:] != lines[:, :-1], axis=1)
            means = (inside * side / np.maximum(ends / 2, 1e-9))[inside > 0]
            counts += np.bincount((means / width).clip(max=_HEYN_BINS - 1).astype(int), minlength=_HEYN_BINS)
        return _shares(counts)

    x_label = f"Mean intercept of a line ({sample.picture.unit})"
    centres = (np.arange(_HEYN_BINS) + 0.5) * width
    return Measurement(
        "histogram", "Share of test lines", sample.series(map(histogram, sample.planes())), centres, x_label
    )


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / (counts.sum() or 1)
