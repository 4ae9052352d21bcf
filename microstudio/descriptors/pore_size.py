"""The pore-size distribution: the share of a phase that balls of each diameter can cover without leaving it."""

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40, 50, 64])
# Balls this large are placed on every other voxel, which is eight times as quick.
_LARGE = 6


def distribution(sample: Sample) -> Measurement:
    """A ball may stick out of the frame, which is no wall."""
    from microstudio.core.distance import squared_distance_to  # numba would slow the window's start

    radii, finest = _RADII[max(sample.reach, 1) >= _RADII], min(sample.spacing)
    sides = np.divide(sample.spacing, finest)

    def squared_distance(mask: np.ndarray, radius: float) -> np.ndarray:
        if np.allclose(sides, 1, 0.01):
            return squared_distance_to(mask, farthest=int(radius) + 2)
        return ndimage.distance_transform_edt(~mask, sides) ** 2 if mask.any() else np.full(mask.shape, np.inf)

    def shares(mask: np.ndarray) -> np.ndarray:
        found = np.zeros(len(radii))
        depth = squared_distance(~mask, radii[-1])
        for index, radius in enumerate(radii):
            check_stop()
            every = 1 + (radius >= _LARGE)
            part = (slice(None, None, every),) * mask.ndim
            centres = depth[part] > radius**2
            if not centres.any():
                break
            # The best centre lies about half a voxel from the nearest one that is kept.
            reach = (radius + (every - 1) / 2) / every
            covered = mask[part] & (squared_distance(centres, reach) <= reach**2) if radius >= 1 else mask
            found[index] = np.count_nonzero(covered) / np.count_nonzero(mask[part])
        return np.minimum.accumulate(found)

    series = sample.series(map(shares, sample.planes()))
    return Measurement(
        "curve", "Share of the phase in wider pores", series, 2 * radii * finest, f"Diameter ({sample.picture.unit})"
    )
