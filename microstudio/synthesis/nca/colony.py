"""A running automaton, of any size."""

import threading

import numpy as np
from scipy import ndimage

from microstudio.core.blas import one_blas_thread
from microstudio.core.chance import first_counter
from microstudio.core.model import Model, visible_channels
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.nca import cells, far_sight, ground
from microstudio.synthesis.shares import Coding

_CELLS_AT_A_TIME, _ROWS_OF_A_SLAB = 8192, 64


class Colony:
    """`model` may be exchanged for one that has been trained further."""

    def __init__(self, model: Model, shape: tuple[int, ...], seed: int) -> None:
        self.model, self.age, self._seed = model, 0, seed
        self.state, self._spare = np.zeros((2, *shape, model.automaton.channels), np.float32)
        self._coding, self._rooms = Coding([(1.0, model)]), threading.local()
        if model.automaton.sees_far:
            ground.lay(self.state, np.random.default_rng(seed))

    def advance(self, steps: int = 1) -> None:
        with one_blas_thread():
            for _ in range(steps):
                in_slabs(self._advance_slab, len(self.state), _ROWS_OF_A_SLAB)
                self.state, self._spare, self.age = self._spare, self.state, self.age + 1

    def _advance_slab(self, start: int, stop: int) -> None:
        (_, width, channels), automaton = self.state.shape, self.model.automaton
        count, counter = max(_CELLS_AT_A_TIME // width, 1), first_counter(self._seed, self.age)
        if not hasattr(self._rooms, "own"):
            self._rooms.own = cells.Trace.empty(count * width, channels, automaton.sees_far)
        bands = far_sight.bands(self.state, range(start, stop)) if automaton.sees_far else None
        for top in range(start, stop, count):
            rows = range(top, min(top + count, stop))
            own = None if bands is None else bands[:, top - start : rows.stop - start]
            self._spare[top : rows.stop] = self.state[top : rows.stop]
            cells.advance(self.state, self._spare, rows, automaton.weights, counter, self._rooms.own, own)

    def damage(self, mask: np.ndarray, hidden_too: bool = False) -> None:
        """As the paper does: the visible channels become 0.5. The hidden ones can be wiped too, down to the ground."""
        is_wiped = (np.arange(self.state.shape[2]) < visible_channels(self.model)) | hidden_too
        is_wiped[ground.CHANNELS] &= not self.model.automaton.sees_far
        self.state[mask] *= ~is_wiped

    def shares(self) -> np.ndarray:
        """[channel, y, x], before they are clipped."""
        return np.moveaxis(self.state[..., : visible_channels(self.model)], 2, 0) + np.float32(0.5)

    def values(self, shares: np.ndarray) -> np.ndarray:
        """With the exemplar's fractions or histogram; labels as places in its phases."""
        return self._coding.values(shares + 0.001 * ndimage.uniform_filter(shares, 3, mode="wrap", axes=(1, 2)))
