"""Prices that undo the bias of the approximate search.

Among a few candidates a bland window is the likeliest to fit, so features fade. Each kind of window therefore gets
dearer while it is overused. To keep regions independent, prices are steered on one block alone, and then replayed.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.cluster import vq

KINDS = 24
_SAMPLED = 6000
# For each subpass of a pass, in mean distances for an excess of 100%; and how much of that stays for good.
_GAIN = 0.5
_HIGHEST_GAIN = 14
_MEMORY = 0.1
_RARE = 0.005
_HIGHEST = 4


def kinds_of(values: np.ndarray, radius: int) -> np.ndarray:
    """Sort the pixels of [channel, z, y, x] by the means and the contrast around them.

    A price on a pixel's own value would be met by specks.
    """
    tones = values.astype(np.float32)
    means = ndimage.uniform_filter(tones, (1, *(3,) * 3))
    contrast = ndimage.uniform_filter(abs(tones - means).sum(axis=0), 2 * (radius // 2) + 1)
    wide = ndimage.uniform_filter(tones, (1, *(2 * radius + 1,) * 3))
    features = np.concatenate([one / (one.std() or 1) for one in (means, wide, contrast[None])])
    features = features.reshape(len(features), -1).T
    rng = np.random.default_rng(0)
    sample = features[rng.integers(len(features), size=_SAMPLED)]
    distinct = np.unique(sample, axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a kind may end up empty
        centres = vq.kmeans2(sample, rng.permutation(distinct)[:KINDS], minit="matrix")[0]
    return vq.vq(features, centres, check_finite=False)[0].astype(np.uint8).reshape(values.shape[1:])


class Market:
    """The prices of one level, for each view."""

    def __init__(self, kinds: Sequence[np.ndarray], subpasses: int) -> None:
        self._wanted = np.array([np.bincount(one.ravel(), minlength=KINDS) / one.size for one in kinds])
        self._gain, self._kept = min(_GAIN * subpasses, _HIGHEST_GAIN), np.zeros_like(self._wanted)
        self._excess = self._trend = np.zeros_like(self._wanted)
        self._distances: list[float] = []
        # [subpass][view, kind]
        self.prices = [np.zeros(self._wanted.shape, np.int64)]

    def steer(self, usage: np.ndarray, distance: float) -> None:
        """Add the next subpass's prices, from the count of each kind and the mean distance of the last matches."""
        self._distances.append(distance)
        excess = (usage / usage.sum(axis=1, keepdims=True) - self._wanted) / (self._wanted + _RARE)
        trend = excess - self._excess
        if np.vdot(trend, self._trend) < -0.7 * np.linalg.norm(trend) * np.linalg.norm(self._trend):
            self._gain *= 0.8  # prices that swing would print the subpasses' lattice into the picture
        self._excess, self._trend = excess, trend
        self._kept = np.clip(self._kept + _MEMORY * self._gain * excess, -_HIGHEST, _HIGHEST)
        prices = np.clip(self._kept + self._gain * excess, -_HIGHEST, _HIGHEST) * np.mean(self._distances)
        self.prices.append(prices.astype(np.int64))
