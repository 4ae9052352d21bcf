"""One level of a volume's pyramid."""

import numpy as np

from microstudio.synthesis.patch.grid import SIDE
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.overuse import no_prices, overuse
from microstudio.synthesis.patch.volume import blocks
from microstudio.synthesis.patch.volume.blocks import Lattice
from microstudio.synthesis.patch.vote import histograms, restore_contrast

# What continuing a large piece costs, in units of a typical patch's mismatch.
_TOLL = 0.5


class BlockLevel:
    """Rounds of vote and match, with prices that spread use over the exemplar, as `level.Level` has for pictures."""

    def __init__(
        self,
        exemplar: np.ndarray,
        lattice: Lattice,
        coarser: "BlockLevel | None",
        reach: int,
        rng: np.random.Generator,
        known: Known | None = None,
    ) -> None:
        self._known = known
        self.lattice, self._exemplar, self._reach, self._rng = lattice, exemplar, reach, rng
        self._histograms = histograms(_rows(exemplar))
        room = np.subtract(exemplar.shape[:3], SIDE)
        self._prices = no_prices(exemplar)
        self._rounds, self._mismatch = 0, 0.0
        if coarser is None:
            self.sources = rng.integers(room + 1, size=lattice.places.shape).astype(np.int32)
        else:
            self.sources = blocks.inherit(coarser.sources, coarser.lattice, lattice, exemplar.shape)

    def refine(self, trials: int) -> None:
        canvas = blocks.vote(self.sources, self.lattice, self._exemplar, 2.5 if self._rounds else 1.5)
        restore_contrast(_rows(canvas), self._histograms)
        if self._known is not None:
            self._known.imposed(canvas)
        if self._rounds:
            self._prices += np.float32(self._mismatch) * overuse(self.sources, self._exemplar, self._histograms)
        seed = int(self._rng.integers(1 << 62))
        rules = blocks.Rules(self._prices, self._reach, _TOLL * self._mismatch, trials, self._rounds % 2 == 1, seed)
        self.sources, mismatch = blocks.improve(self.sources, self.lattice, canvas, self._exemplar, rules)
        self._mismatch = self._mismatch or mismatch
        self._rounds += 1


def _rows(volume: np.ndarray) -> np.ndarray:
    """A volume as one tall picture."""
    return volume.reshape(-1, *volume.shape[2:])
