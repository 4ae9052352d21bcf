"""A running automaton, of any size."""

import threading

import numpy as np
from scipy import ndimage

from microstudio.core.blas import one_blas_thread
from microstudio.core.chance import first_counter
from microstudio.core.model import Model, visible_channels
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.nca import cells
from microstudio.synthesis.shares import Coding

_CELLS_AT_A_TIME = 8192


class Colony:
    """`model` may be exchanged for one that has been trained further."""

    def __init__(self, model: Model, shape: tuple[int, ...], seed: int) -> None:
        self.model, self.age, self._seed = model, 0, seed
        self.state, self._spare = np.zeros((2, *shape, model.automaton.channels), np.float32)
        self._coding, self._rooms = Coding([(1.0, model)]), threading.local()

    def advance(self, steps: int = 1) -> None:
        height, width, channels = self.state.shape
        rows = max(_CELLS_AT_A_TIME // width, 1)

        def band(top: int, bottom: int) -> None:
            if not hasattr(self._rooms, "own"):
                self._rooms.own = cells.Trace.empty(rows * width, channels)
            self._spare[top:bottom] = self.state[top:bottom]
            counter = first_counter(self._seed, self.age)
            cells.advance(
                self.state, self._spare, range(top, bottom), self.model.automaton.weights, counter, self._rooms.own
            )

        with one_blas_thread():
            for _ in range(steps):
                in_slabs(band, height, rows)
                self.state, self._spare, self.age = self._spare, self.state, self.age + 1

    def damage(self, mask: np.ndarray, hidden_too: bool = False) -> None:
        """As the paper does: the visible channels become 0.5. The hidden ones can be wiped with them."""
        self.state[mask, : None if hidden_too else visible_channels(self.model)] = 0

    def shares(self) -> np.ndarray:
        """[channel, y, x], before they are clipped."""
        return np.moveaxis(self.state[..., : visible_channels(self.model)], 2, 0) + np.float32(0.5)

    def values(self, shares: np.ndarray) -> np.ndarray:
        """With the exemplar's fractions or histogram; labels as places in its phases."""
        return self._coding.values(shares + 0.001 * ndimage.uniform_filter(shares, 3, mode="wrap", axes=(1, 2)))
