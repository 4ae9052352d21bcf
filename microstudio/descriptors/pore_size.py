"""The pore-size distribution: the share of a phase that balls of each diameter can cover without leaving it."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40])
# Balls this large are placed on every other voxel, which is eight times as quick.
_LARGE = 6
_LONGEST_RESAMPLED = 1024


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
    from microstudio.core.distance import squared_distance_to  # numba would slow the window's start

    shares = np.zeros(len(radii))
    depth = squared_distance_to(~mask, farthest=int(radii[-1]) + 2)
    for index, radius in enumerate(radii):
        check_stop()
        every = 1 + (radius >= _LARGE)
        part = (slice(None, None, every),) * mask.ndim
        centres = depth[part] > radius**2
        if not centres.any():
            break
        # The best centre lies about half a voxel from the nearest one that is kept.
        reach = (radius + (every - 1) / 2) / every
        covered = centres if radius < 1 else squared_distance_to(centres, farthest=int(reach) + 2) <= reach**2
        shares[index] = np.count_nonzero(covered & mask[part]) / np.count_nonzero(mask[part])
    return np.minimum.accumulate(shares)
