"""Tone curves that give back the contrast which composing three sections takes. Like prices, they are replayed."""

from collections.abc import Sequence

import numpy as np

# How much of the histogram so far is kept at each subpass.
_KEPT = 0.7


class Contrast:
    """The curves of one level: one for its start, and one after each subpass."""

    def __init__(self, exemplars: Sequence[np.ndarray]) -> None:
        self._wanted = np.cumsum(np.mean([_histograms(one) for one in exemplars], axis=0), axis=1)
        self._seen = np.zeros_like(self._wanted)
        self._curves: list[np.ndarray] = []

    def restore(self, values: np.ndarray, turn: int, steers: bool) -> None:
        """In place, for [channel, z, y, x]."""
        if steers:
            self._seen = _KEPT * self._seen + (_histograms(values) if values.size else 0)
            ranks = (np.cumsum(self._seen, axis=1) - self._seen / 2) / self._seen.sum(axis=1, keepdims=True)
            self._curves.append(np.array([np.searchsorted(*pair) for pair in zip(self._wanted, ranks, strict=True)]))
        if turn < len(self._curves):
            for channel, curve in zip(values, self._curves[turn], strict=True):
                channel[:] = curve.clip(max=255)[channel]


def _histograms(values: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(channel.ravel(), minlength=256) / channel.size for channel in values])
