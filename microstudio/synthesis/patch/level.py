"""One level of the pyramid: rounds of vote and match, with prices that spread use over the exemplar."""

from functools import partial

import numpy as np

from microstudio.core.parallel import side_by_side
from microstudio.synthesis.patch import search
from microstudio.synthesis.patch.grid import HALF, STRIDE, Grid, inherit
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.overuse import no_prices, overuse
from microstudio.synthesis.patch.spectrum import SpectrumControl
from microstudio.synthesis.patch.vote import histograms, restore_contrast, vote, with_margin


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
        self._prices = no_prices(exemplar)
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
        canvas, excess = side_by_side(
            self._steered_canvas, partial(overuse, self.sources, self.exemplar, self._histograms)
        )
        if not self._rounds:
            self._mismatch = self._search(canvas, 0)[1]
        self._prices += np.float32(self._mismatch) * excess
        self.sources = self._search(canvas, trials)[0]
        self._rounds += 1

    def _steered_canvas(self) -> np.ndarray:
        # Inherited patches disagree in their fine detail, which a narrow window keeps and a wide one loses.
        canvas = self.canvas(2.5 if self._rounds else 1.5)
        if self._spectrum is not None:
            canvas = self._restored(self._spectrum.steer(canvas))
        return with_margin(canvas, self.grid)

    def _search(self, canvas: np.ndarray, trials: int) -> tuple[np.ndarray, float]:
        rules = search.Rules(self._prices, self._reach, self._mismatch, trials, self._rounds % 2 == 1, self._seed())
        return search.improve(self.sources, self.grid, canvas, self.exemplar, rules)

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 62))
