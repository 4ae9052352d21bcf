"""The rose of intersections (Kumar et al. 2016), and its like for grey and colour.

Angles are in degrees, counter-clockwise from +x as the picture is shown; rows run against +y.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.parallel import in_slabs, run_all
from microstudio.core.sections import PLANES
from microstudio.descriptors.sample import Sample

ANGLES = np.arange(0, 180, 10)
_NORMALS = 180
_SIGMA, _RADIUS = 1.0, 3


def _mean_slopes(sample: Sample, index: int) -> np.ndarray:
    """The mean of |gradient · direction| for each of `ANGLES`.

    A line crosses interfaces at that rate. Counting along digital lines would count their stairs as well.
    """
    down, across = sample.spacing

    def by_normal(start: int, stop: int) -> np.ndarray:
        first = max(start - _RADIUS, 0)
        plane = sample.plane(index, (slice(first, stop + _RADIUS),))
        plane = (plane - np.float64(sample.value_range[0])).astype(np.float32)
        up, right = (
            ndimage.gaussian_filter(plane, _SIGMA, order, radius=_RADIUS, mode="nearest")[start - first : stop - first]
            / side
            for order, side in (((1, 0), -down), ((0, 1), across))
        )
        normals = np.rint(np.arctan2(up, right) * (_NORMALS / np.pi)).astype(np.intp) % _NORMALS
        return np.bincount(normals.ravel(), np.hypot(up, right).ravel(), _NORMALS)

    lengths = np.sum(in_slabs(by_normal, sample.shape[0], 256), axis=0) / sample.size
    return np.abs(np.cos(np.radians(ANGLES)[:, None] - np.arange(_NORMALS) * np.pi / _NORMALS)) @ lengths


def in_plane(rose: Callable[[Sample], Measurement], axis: int, sample: Sample) -> Measurement:
    """Of a volume's sections across `axis`. A picture is its own xy section."""
    if len(sample.shape) == 2:
        return rose(sample)
    return replace(mean_of(run_all(rose, sample.sections(axis, sample.size // 8))), plane=PLANES[axis])


def intersections(sample: Sample) -> Measurement:
    roses = []
    for phase, mask in enumerate(sample.planes()):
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
