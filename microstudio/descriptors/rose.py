"""The rose of intersections (Kumar et al. 2016), and its like for grey and colour.

Angles are in degrees, counter-clockwise from +x as the picture is shown; rows run against +y.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import in_slabs, run_all
from microstudio.core.sections import PLANES
from microstudio.descriptors.sample import Sample

ANGLES = np.arange(0, 180, 10)
_NORMALS = 180
_PROJECTIONS = np.abs(np.cos(np.radians(ANGLES)[:, None] - np.arange(_NORMALS) * np.pi / _NORMALS))
# From the middle outwards, with a standard deviation of one pixel.
_RADIUS = 3
_GAUSSIAN = np.exp(-(np.arange(_RADIUS + 1, dtype=np.float32) ** 2) / 2)
_GAUSSIAN /= 2 * _GAUSSIAN.sum() - 1
_SLAB_PIXELS = 2**16
# Lines in one direction meet this many times as many interfaces as in another.
_ANISOTROPIC = 1.18
_PROBED = 768


class Anisotropy(NamedTuple):
    ratio: float  # of the features' length to their width
    angle: int  # of their length


def _smoothed(values: np.ndarray) -> np.ndarray:
    """Down the rows, by a Gaussian. The outer ones are lost."""
    total = _GAUSSIAN[0] * values[_RADIUS:-_RADIUS]
    for k in range(1, _RADIUS + 1):
        total += _GAUSSIAN[k] * (values[_RADIUS + k : len(values) - _RADIUS + k] + values[_RADIUS - k : -_RADIUS - k])
    return total


def _slope(values: np.ndarray) -> np.ndarray:
    """The same with the Gaussian's derivative."""
    total = np.zeros_like(values[_RADIUS:-_RADIUS])
    for k in range(1, _RADIUS + 1):
        total += (
            k * _GAUSSIAN[k] * (values[_RADIUS + k : len(values) - _RADIUS + k] - values[_RADIUS - k : -_RADIUS - k])
        )
    return total


def _mean_slopes(sample: Sample, index: int) -> np.ndarray:
    """The mean of |gradient · direction| for each of `ANGLES`.

    A line crosses interfaces at that rate. Counting along digital lines would count their stairs as well.
    """
    (down, across), (rows, columns), whole = sample.spacing, sample.shape, sample.plane(index)

    def by_normal(start: int, stop: int) -> np.ndarray:
        plane = whole[np.arange(start - _RADIUS, stop + _RADIUS).clip(0, rows - 1)]
        plane = plane.take(np.arange(-_RADIUS, columns + _RADIUS), 1, mode="clip")
        plane = (plane - np.float64(low) if (low := sample.value_range[0]) else plane).astype(np.float32)
        up, right = _smoothed(_slope(plane).T).T / -down, _slope(_smoothed(plane).T).T / across
        # Each normal is counted in a whole turn, which is then folded into a half.
        normals = (np.arctan2(up, right) * (_NORMALS / np.pi) + (_NORMALS + 0.5)).astype(np.intp)
        lengths = np.bincount(normals.ravel(), np.sqrt(up * up + right * right).ravel(), 3 * _NORMALS)
        return lengths.reshape(3, _NORMALS).sum(axis=0)

    return _PROJECTIONS @ np.sum(in_slabs(by_normal, rows, max(_SLAB_PIXELS // columns, 32)), axis=0) / sample.size


@functools.cache
def _in_plane(axis: int) -> Callable[[Sample], Measurement]:
    """The rose of a volume's sections across `axis`. A picture is its own xy section."""

    def measure(sample: Sample) -> Measurement:
        rose = intersections if sample.picture.kind == "labels" else gradients
        if len(sample.shape) == 2:
            return rose(sample)
        return replace(mean_of(run_all(rose, sample.sections(axis, sample.size // 8))), plane=PLANES[axis])

    return measure


def rates(sample: Sample, axis: int) -> Measurement:
    return sample.shared(_in_plane(axis))


def directions(sample: Sample, axis: int) -> Measurement:
    """The rose over its mean, which leaves its shape alone."""
    found = rates(sample, axis)
    series = (replace(one, values=(one.values + 1e-12) / (one.values.mean() + 1e-12)) for one in found.series)
    return replace(found, value_label="Rate over its mean", series=tuple(series))


def intersections(sample: Sample) -> Measurement:
    roses: list[np.ndarray] = []
    for phase, mask in enumerate(sample.planes()):
        if phase == 1 and len(sample.names) == 2 and sample.pixels.max() <= 1:  # the same interfaces
            roses.append(roses[0])
            break
        # Smoothing weakens thin features, so the size comes from exact counts along the two axes.
        counted = sum(np.diff(mask, axis=axis).mean() / side for axis, side in enumerate(sample.spacing))
        slopes = _mean_slopes(sample, phase) + 1e-12
        roses.append(slopes * counted / (slopes[0] + slopes[len(ANGLES) // 2]))
    return Measurement(
        "rose", f"Intersections per length (1/{sample.picture.unit})", sample.series(roses), ANGLES, "Angle (°)"
    )


def gradients(sample: Sample) -> Measurement:
    roses = (_mean_slopes(sample, channel) for channel in range(len(sample.names)))
    return Measurement("rose", f"Change of value per {sample.picture.unit}", sample.series(roses), ANGLES, "Angle (°)")


def elongation(rates: np.ndarray) -> float:
    """A rose's greatest rate over its least, up to 99: how many times as long as wide the features are."""
    return float(rates.max() / max(rates.min(), rates.max() / 99))


def anisotropy(section: Microstructure) -> Anisotropy | None:
    """None where the features have no clear direction."""
    sample = Sample.of(section, 0)
    sample = sample.with_pixels(sample.pixels[:_PROBED, :_PROBED])
    slopes = np.sum([series.values for series in rates(sample, 0).series], axis=0)
    # A picture of few features leans one way by chance.
    step = 2 if section.kind == "labels" else 3 * sum(plane.std() for plane in sample.planes())
    features = sample.size * (slopes.mean() * min(sample.spacing) / (step or 1)) ** 2
    if slopes.max() <= max(_ANISOTROPIC, 1 + 2.5 / np.sqrt(features + 1)) * slopes.min():
        return None
    return Anisotropy(elongation(slopes), int(ANGLES[slopes.argmin()]))
