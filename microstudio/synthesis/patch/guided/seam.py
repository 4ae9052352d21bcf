"""Join a grown part to the pixels that stay."""

from functools import partial

import numpy as np
from scipy import ndimage

from microstudio.core.distance import squared_distance_to

# Over this many pixels the grown part takes over.
_DEPTH = 4


class Seam:
    def __init__(self, free: np.ndarray, periodic: bool) -> None:
        self._free, self._periodic = free, periodic
        self._outwards, self._inwards = (squared_distance_to(mask, periodic, 2 * _DEPTH) for mask in (free, ~free))

    @property
    def freedom(self) -> np.ndarray:
        """0 outside, and rising to 1 within."""
        return np.minimum(self._inwards / np.float32(_DEPTH**2), 1)

    def correction(self, voted: np.ndarray, known: np.ndarray) -> np.ndarray:
        """What the patches miss just outside, carried inwards and fading. All are [channel, ...]."""
        rim = (self._outwards <= 2) & ~self._free
        smooth = partial(ndimage.gaussian_filter, sigma=1.3, mode="wrap" if self._periodic else "constant", truncate=3)
        missed = np.array([smooth((wanted - found) * rim) for wanted, found in zip(known, voted, strict=True)])
        return missed / (smooth(rim.astype(np.float32)) + 0.04)

    def mended(self, tones: np.ndarray, known: np.ndarray, offered: np.ndarray) -> np.ndarray:
        """Grey or colour pixels that go on smoothly from the known ones, within the range of those `offered`."""
        found, given = (np.moveaxis(one.reshape(*self._free.shape, -1), -1, 0).astype(float) for one in (tones, known))
        found += self.correction(found, given)
        mended = np.moveaxis(self._eased(found, given), 0, -1).clip(offered.min(), offered.max())
        return (mended if tones.dtype.kind == "f" else mended.round()).astype(tones.dtype).reshape(tones.shape)

    def _eased(self, tones: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The first pixel inside leans towards its neighbours outside, which foretell it better than a patch can."""
        outside = (~self._free).astype(np.float32)
        smooth = partial(ndimage.gaussian_filter, sigma=0.7, mode="wrap" if self._periodic else "nearest", truncate=3)
        pulls = [smooth(wanted * outside) - found * smooth(outside) for wanted, found in zip(known, tones, strict=True)]
        return tones + 1.2 * np.array(pulls)

    def excess(self, labels: np.ndarray) -> float:
        """How many more interfaces there are on the seam than beside it or elsewhere, for each pair of pixels."""
        near = np.maximum(self._outwards, self._inwards) < (2 * _DEPTH) ** 2
        counts = np.zeros((2, 2))
        for axis in range(labels.ndim):
            differs, crosses = (np.diff(one, axis=axis) != 0 for one in (labels, self._free))
            for row, pairs in zip(counts, (crosses, np.delete(near, 0, axis) & ~crosses), strict=True):
                row += np.count_nonzero(differs & pairs), np.count_nonzero(pairs)
        on, beside = counts[:, 0] / counts[:, 1].clip(1)
        everywhere = np.mean([np.mean(np.diff(labels, axis=axis) != 0) for axis in range(labels.ndim)])
        return float(on - min(beside, everywhere))
