"""The pore-size distribution: the share of a phase that balls of each diameter can cover without leaving it."""

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40])
_LONGEST_RESAMPLED = 1024
# Between the 15th and 85th percentile, over the median. The radii in a section of equal balls spread by 0.53.
_ONE_WIDTH = 0.4
_LEAST_DISCS, _LEAST_RADIUS, _LEAST_COVER = 8, 2.5, 0.65


def distribution(sample: Sample) -> Measurement:
    """A ball is centred on a voxel. It may stick out of the frame, which is no wall."""
    radii, finest = _RADII[_RADII.clip(1) <= max(sample.reach, 1)], min(sample.spacing)

    def with_cubic_voxels(mask: np.ndarray) -> np.ndarray:
        for axis, side in enumerate(np.divide(sample.spacing, finest)):
            if side > 1.01:
                length = min(int(mask.shape[axis] * side), max(_LONGEST_RESAMPLED, mask.shape[axis]))
                mask = mask.take(((np.arange(length) + 0.5) / side).astype(int), axis)
        return mask

    series = sample.series(_covered_shares(with_cubic_voxels(mask), radii) for mask in sample.planes())
    label = f"Diameter ({sample.picture.unit})"
    return Measurement("curve", "Share in wider pores", series, 2 * radii * finest, label)


def _covered_shares(mask: np.ndarray, radii: np.ndarray) -> np.ndarray:
    from microstudio.descriptors import balls  # numba would slow the window's start

    shares, pores, walls = np.zeros(len(radii)), balls.packed(mask), balls.packed(~mask)
    for index, radius in enumerate(radii):
        check_stop()
        centres = pores & ~balls.dilated(walls, radius)
        if not centres.any():
            break
        shares[index] = balls.count(balls.dilated(centres, radius) & pores) / balls.count(pores)
    return np.minimum.accumulate(shares)


def is_of_one_width(mask: np.ndarray) -> bool:
    """Whether a section's largest inscribed discs fill most of a phase, and are more alike than balls would give."""
    if mask.all():
        return False
    distances = ndimage.distance_transform_edt(mask)
    smooth = ndimage.gaussian_filter(distances, 1)
    is_centre = (smooth == ndimage.maximum_filter(smooth, 5)) & (distances >= 1.5)
    radii = distances[3:-3, 3:-3][is_centre[3:-3, 3:-3]]
    if len(radii) < _LEAST_DISCS or np.pi * radii @ radii < _LEAST_COVER * np.count_nonzero(mask):
        return False
    low, median, high = np.quantile(radii, (0.15, 0.5, 0.85))
    return bool(median >= _LEAST_RADIUS and high - low <= _ONE_WIDTH * median)
