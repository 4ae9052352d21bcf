"""The pore-size distribution: the share of a phase that balls of each diameter can cover without leaving it."""

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40])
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
    from microstudio.descriptors import balls  # numba would slow the window's start

    shares, pores, walls = np.zeros(len(radii)), balls.packed(mask), balls.packed(~mask)
    for index, radius in enumerate(radii):
        check_stop()
        centres = pores & ~balls.dilated(walls, radius)
        if not centres.any():
            break
        shares[index] = balls.count(balls.dilated(centres, radius) & pores) / balls.count(pores)
    return np.minimum.accumulate(shares)
