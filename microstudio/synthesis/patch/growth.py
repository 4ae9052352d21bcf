"""Grow and thin the phases of a label image evenly."""

import numpy as np
from scipy import ndimage

from microstudio.core.distance import FARTHEST, squared_distance_to


def signed_depths(labels: np.ndarray, phases: int) -> np.ndarray:
    """[phase, ...]: the distance to its interface, positive inside."""
    outside = np.array([np.sqrt(squared_distance_to(labels == phase), dtype=np.float32) for phase in range(phases)])
    inside = np.where(outside > 0, outside, np.float32(FARTHEST)).min(axis=0)
    return np.where(outside > 0, 0.5 - outside, inside - 0.5)


class Growth:
    def __init__(self, labels: np.ndarray, phases: int, counted: np.ndarray) -> None:
        depths = signed_depths(labels, phases)
        # Ties are parted by curvature and then by smooth noise, so that an interface stays smooth as it moves.
        noise = np.random.default_rng(0).standard_normal(depths.shape, np.float32)
        within = (0, *[1] * labels.ndim)
        for _ in range(2):
            noise = ndimage.uniform_filter(noise, [1 + 6 * on for on in within])
        self._scores = depths + 0.3 * ndimage.uniform_filter(depths, [1 + 2 * on for on in within])
        self._scores += noise * np.float32(0.12 / noise.std())
        self._sample = self._scores[:, counted][:, :: counted.size // 60_000 | 1]

    def labels(self, fractions: np.ndarray) -> np.ndarray:
        offsets = offsets_for(self._sample, fractions)
        return np.argmax(self._scores + offsets.reshape(-1, *[1] * (self._scores.ndim - 1)), axis=0).astype(np.uint8)


def offsets_for(scores: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """What to add to `scores`, which are [phase, pixel], so that each phase wins its fraction of the pixels."""
    offsets = np.zeros(len(scores), np.float32)
    for phase in [1] if len(scores) == 2 else list(range(len(scores))) * 5:
        lack = np.delete(scores + offsets[:, None], phase, 0).max(axis=0) - scores[phase]
        share = float(np.clip(fractions[phase], 0, 1))
        offsets[phase] = np.quantile(lack, share) + (share == 1) - (share == 0)
    return offsets
