"""Between a picture's values and planes of shares from 0 to 1."""

from collections.abc import Sequence

import numpy as np

from microstudio.core.microstructure import Microstructure

_QUANTILES = np.linspace(0, 1, 1025)


class Coding:
    """Two phases or a grey picture take one channel, and more phases one each. `blend` pairs shares with exemplars."""

    def __init__(self, blend: Sequence[tuple[float, Microstructure]]) -> None:
        self._first = first = blend[0][1]
        if first.phases:
            self._fractions = np.sum([share * np.array([*one.fractions.values()]) for share, one in blend], axis=0)
        else:
            self._tones = np.sum([share * np.quantile(one.data, _QUANTILES) for share, one in blend], axis=0)
            spans = np.array([np.quantile(one.data, (0.002, 0.998)) for _, one in blend])
            self._low, self._range = spans.min(), np.ptp(spans) or np.ptp(self._tones) or 1.0

    def planes(self, picture: Microstructure) -> np.ndarray:
        """[channel, y, x], or with z."""
        if not picture.phases:
            return ((picture.data - self._low) / self._range).clip(0, 1).astype(np.float32)[None]
        places = range(len(picture.phases))[1 if len(picture.phases) == 2 else 0 :]
        return np.array([picture.indices == place for place in places], np.float32)

    def values(self, planes: np.ndarray) -> np.ndarray:
        """With the exemplar's histogram, or its fractions; labels as places in its phases."""
        if self._first.phases and len(planes) > 1:
            return self._winners(planes.reshape(len(planes), -1)).reshape(planes.shape[1:])
        ranks: np.ndarray = np.empty(planes.size, np.float32)
        ranks[np.argsort(planes.ravel(), kind="stable")] = (np.arange(planes.size) + 0.5) / planes.size
        ranks = ranks.reshape(planes.shape[1:])
        if self._first.phases:
            return (ranks > self._fractions[0]).astype(np.uint8)
        tones, dtype = np.interp(ranks, _QUANTILES, self._tones), self._first.data.dtype
        return (tones if dtype.kind == "f" else np.rint(tones)).astype(dtype)

    def _winners(self, rows: np.ndarray) -> np.ndarray:
        biases = np.zeros((len(rows), 1), np.float32)
        for phase in list(range(len(rows))) * 4:
            rivals = np.delete(rows + biases, phase, axis=0).max(axis=0)
            biases[phase] = np.quantile(rivals - rows[phase], self._fractions[phase]) if self._fractions[phase] else -9
        return (rows + biases).argmax(axis=0).astype(np.uint8)


def overlap(planes: np.ndarray, price: float) -> tuple[float, np.ndarray]:
    """What phases pay for shares that do not add up to 1, and its gradient by any one plane."""
    excess = planes.sum(axis=0) - 1
    return price * float(np.mean(excess**2, dtype=float)), excess * (2 * price / excess.size)
