"""Move interfaces by a fraction of a pixel, until the fractions follow their fields."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.local import Windows, cell_sums
from microstudio.synthesis.patch.growth import offsets_for
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.layout import lifted

# Scores run from -1 to 1, and differ by about 0.5 across an interface.
_CLOSE = 0.6
_MOST_BIAS = 1.5


class Trim:
    def __init__(self, scores: np.ndarray, freedom: np.ndarray, periodic: bool) -> None:
        """`scores` are [phase, ...]. `freedom` is 0 where a pixel does not count, and 1 where it may move freely."""
        self._scores, self._freedom, self._periodic = scores, freedom, periodic
        self._pixels = Windows(freedom > 0, CELL, CELL).pixels
        self._spread = np.ix_(*(np.arange(length) // CELL for length in freedom.shape))
        self._bias = np.zeros((len(scores), *self._pixels.shape), np.float32)

    def sharpen(
        self, phase: int, measure: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray, length: float, width: float
    ) -> None:
        """Bring back the small features that the vote has lost, or smooth, until an interface density is `wanted`.

        `measure` gives that density at each pixel of the labels. It is met over windows of this `width`.
        """
        own, counted = self._scores[phase].copy(), self._freedom > 0
        mode = "wrap" if self._periodic else "reflect"
        # The lattice of the patches leaves a ripple, which must not pass for a feature.
        finest, widest = (
            ndimage.uniform_filter(own, size | 1, mode=mode) for size in (int(length / 4), max(round(length / 1.5), 3))
        )
        detail = (finest - widest) * self._freedom
        smooth = self._smoother(width / 3) if np.isfinite(width) else np.sum
        wanted, amount = smooth(wanted * self._pixels) + 1e-9, np.zeros(self._pixels.shape, np.float32)
        for _ in range(3):
            lack = 1 - smooth(cell_sums(measure(self._elect()[0]) * counted, CELL)) / wanted
            if np.abs(lack).max() < 0.015:
                return
            amount = np.clip(amount + 6 * lack, -0.7, 1.5)
            self._scores[phase] = own + detail * amount[self._spread]
            if len(self._scores) == 2:
                self._scores[0] = -self._scores[1]

    def follow(self, fractions: np.ndarray, width: int, scatters: np.ndarray, rounds: int) -> None:
        """Keep the fluctuation that windows of this width have, up to `scatters`, and take away all other error."""
        windows, smooth = Windows(self._freedom > 0, CELL, width, self._periodic), self._smoother(width / 5)
        _, counts, close = self._elect()
        wanted = fractions * self._pixels
        for phase, allowed in enumerate(scatters):
            error = self._by_chance(counts[phase] - wanted[phase], fractions[phase])
            found = np.sqrt(np.average(windows.means_of_cells(error) ** 2, weights=self._pixels * windows.cover**2))
            kept = smooth(error * self._pixels) / (smooth(self._pixels) + 1e-6)
            wanted[phase] += (
                min(allowed / (found + 1e-9), 1) * error * self._pixels * (np.abs(kept) < 4 * allowed + 0.05)
            )
        for _ in range(rounds):
            for phase in range(len(wanted) == 2, len(wanted)):
                slope = smooth(close[phase] + 0.02 * self._pixels) / (2 * _CLOSE) + 1e-3
                gain = 0.9 if len(wanted) == 2 else 0.5
                self._bias[phase] += (gain * smooth(wanted[phase] - counts[phase]) / slope).clip(-0.4, 0.4)
            np.clip(self._bias, -_MOST_BIAS, _MOST_BIAS, out=self._bias)
            _, counts, close = self._elect()

    def finish(self, fractions: np.ndarray, most: float = np.inf) -> np.ndarray:
        """The labels, with the mean of each fraction made exact by a shift of at most `most`."""
        # A phase cannot be where its fraction is 0.
        self._bias -= 4 * (fractions < 1e-4) * np.isinf(most)
        counted = self._freedom > 0
        freedom = np.maximum(self._freedom, 1e-3)
        scores = np.array(
            [(own / freedom + bias[self._spread])[counted] for own, bias in zip(self._scores, self._bias, strict=True)]
        )
        means = np.array([np.average(one, weights=self._pixels.astype(float)) for one in fractions])
        offsets = offsets_for(scores[:, :: scores.shape[1] // 1_500_000 | 1], means).clip(-most, most)
        self._bias += offsets.reshape(-1, *[1] * counted.ndim)
        return self._elect()[0]

    def _smoother(self, sigma: float) -> functools.partial[np.ndarray]:
        mode = "wrap" if self._periodic else "constant"
        return functools.partial(ndimage.gaussian_filter, sigma=sigma / CELL, mode=mode, truncate=3)

    def _by_chance(self, excess: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Each cell's error, less the part that goes with the target's value."""
        counted = self._pixels > 0
        centred = (target - target[counted].mean()) / max(float(target[counted].std()), 0.02)
        terms = np.stack([centred**power for power in range(4)], axis=-1)
        weighted = terms[counted].astype(float) * self._pixels[counted, None]
        normal = weighted.T @ terms[counted] + np.diag([0, 1, 1, 1]) * 0.02 * self._pixels.sum()
        fit = np.linalg.solve(normal, excess[counted].astype(float) @ terms[counted])
        return (excess / np.maximum(self._pixels, 1) - terms @ fit).astype(np.float32)

    def _elect(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The labels; and for each phase and cell, its pixels and those that it nearly wins or loses."""
        dimensions = self._freedom.ndim
        freedom, bias = lifted(self._freedom, dimensions), lifted(self._bias, dimensions, 1)
        labels, (counts, close) = np.empty(freedom.shape, np.uint8), np.zeros((2, *bias.shape), np.float32)
        work = functools.partial(_elect, lifted(self._scores, dimensions, 1), freedom, bias, labels, counts, close)
        in_slabs(work, len(labels), 16 * CELL if dimensions == 2 else 2 * CELL)
        return labels.reshape(self._freedom.shape), counts.reshape(self._bias.shape), close.reshape(self._bias.shape)


@kernel
def _elect(
    scores: np.ndarray,
    freedom: np.ndarray,
    bias: np.ndarray,
    labels: np.ndarray,
    counts: np.ndarray,
    close: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for z in range(start, stop):
        for y in range(labels.shape[1]):
            for x in range(labels.shape[2]):
                w, v, u, share = z // CELL, y // CELL, x // CELL, freedom[z, y, x]
                first = second = 0
                best = next_best = -np.inf
                for phase in range(len(scores)):
                    score = scores[phase, z, y, x] + share * bias[phase, w, v, u]
                    if score > best:
                        first, second, best, next_best = phase, first, score, best
                    elif score > next_best:
                        second, next_best = phase, score
                labels[z, y, x] = first
                if share > 0:
                    counts[first, w, v, u] += 1
                    if best - next_best < _CLOSE:
                        close[first, w, v, u] += share
                        close[second, w, v, u] += share
