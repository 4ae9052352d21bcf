"""One level of the pyramid: rounds of vote and match, with prices that spread use over the exemplar."""

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import side_by_side
from microstudio.synthesis.patch import search
from microstudio.synthesis.patch.grid import HALF, SIDE, STRIDE, Grid, inherit
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.spectrum import SpectrumControl
from microstudio.synthesis.patch.vote import histograms, restore_contrast, vote, with_margin

# Steps of the prices, in units of a typical patch's mismatch. Four times these make them oscillate.
PLACE_STEP = 0.4
VALUE_STEP = 1.2


class Level:
    def __init__(
        self,
        exemplar: np.ndarray,
        grid: Grid,
        coarser: "Level | None",
        rng: np.random.Generator,
        *,
        largest_piece: int,
        spectrum: SpectrumControl | None,
        known: Known | None = None,
    ) -> None:
        """`largest_piece` is in this level's pixels; 0 sets no limit."""
        self.exemplar = exemplar
        self.grid = grid
        self._rng = rng
        self._reach = largest_piece // STRIDE
        self._spectrum, self._known = spectrum, known
        self._histograms = histograms(exemplar)
        self._prices = np.zeros([(length - SIDE) // 2 + 1 for length in exemplar.shape[:2]], np.float32)
        self._rounds = 0
        self._mismatch = 0.0
        if coarser is None:
            sparse = Grid.covering(grid.shape, HALF, grid.periodic)
            grown = search.grow(sparse.rows, sparse.columns, sparse.periods, exemplar, self._seed())
            self.sources = inherit(grown, sparse, grid, 1, exemplar.shape)
        else:
            self.sources = inherit(coarser.sources, coarser.grid, grid, 2, exemplar.shape)

    def canvas(self, sigma: float) -> np.ndarray:
        return self._restored(vote(self.sources, self.grid, self.exemplar, sigma))

    def _restored(self, canvas: np.ndarray) -> np.ndarray:
        canvas = restore_contrast(canvas, self._histograms)
        return canvas if self._known is None else self._known.imposed(canvas)

    def refine(self, trials: int) -> None:
        canvas, overuse = side_by_side(self._steered_canvas, self._overuse)
        if not self._rounds:
            self._mismatch = self._search(canvas, 0)[1]
        self._prices += np.float32(self._mismatch) * overuse
        self.sources = self._search(canvas, trials)[0]
        self._rounds += 1

    def _steered_canvas(self) -> np.ndarray:
        # Inherited patches disagree in their fine detail, which a narrow window keeps and a wide one loses.
        canvas = self.canvas(2.5 if self._rounds else 1.5)
        if self._spectrum is not None:
            canvas = self._restored(self._spectrum.steer(canvas))
        return with_margin(canvas, self.grid)

    def _overuse(self) -> np.ndarray:
        return PLACE_STEP * self._overused_places() + VALUE_STEP * self._overused_values()

    def _search(self, canvas: np.ndarray, trials: int) -> tuple[np.ndarray, float]:
        rules = search.Rules(self._prices, self._reach, self._mismatch, trials, self._rounds % 2 == 1, self._seed())
        return search.improve(self.sources, self.grid, canvas, self.exemplar, rules)

    def _overused_places(self) -> np.ndarray:
        """A result that draws on all of the exemplar alike has the exemplar's local statistics."""
        cells = (self.sources[..., 0] >> 1) * self._prices.shape[1] + (self.sources[..., 1] >> 1)
        use = np.bincount(cells.ravel(), minlength=self._prices.size).astype(np.float32)
        use = ndimage.gaussian_filter(use.reshape(self._prices.shape) / use.mean(), 2, truncate=2.5)
        return np.log((use + 0.3) / 1.3)

    def _overused_values(self) -> np.ndarray:
        """The same for each channel's values, since a small result cannot use every place of a large exemplar."""
        width, channels = self.exemplar.shape[1:]
        centres = (self.sources[..., 0] + HALF) * width + self.sources[..., 1] + HALF
        found = histograms(self.exemplar.reshape(-1, channels).take(centres, axis=0))
        used, known = (h.reshape(channels, -1, 4).sum(axis=2) / h[0].sum() for h in (found, self._histograms))
        excess = np.log((used + 0.002) / (known + 0.002)).astype(np.float32).repeat(4, axis=1)
        values = self.exemplar[HALF::2, HALF::2][: self._prices.shape[0], : self._prices.shape[1]]
        return ndimage.uniform_filter(sum(excess[c].take(values[..., c]) for c in range(channels)) / channels, 3)

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 62))
