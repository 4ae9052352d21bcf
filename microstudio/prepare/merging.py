"""Merge the small basins of a watershed into grains, the weakest boundaries first."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from microstudio.core.parallel import check_stop

_STEPS = 24


class Regions:
    """`strength` is how much each pixel looks like a boundary. `totals` are [pixel, column], summed by region."""

    def __init__(self, basins: np.ndarray, strength: np.ndarray, totals: np.ndarray) -> None:
        self._basins, self._numbers = basins, np.arange(basins.max() + 1)
        self.areas = np.bincount(basins.ravel())
        self.totals = np.array([np.bincount(basins.ravel(), one) for one in totals.T]).T
        faces = []
        for axis in range(basins.ndim):
            along, values = np.moveaxis(basins, axis, 0), np.moveaxis(strength, axis, 0)
            differs = along[1:] != along[:-1]
            faces.append((along[1:][differs], along[:-1][differs], np.maximum(values[1:], values[:-1])[differs]))
        first, second, sums = map(np.concatenate, zip(*faces, strict=True))
        self._gather(first, second, sums, np.ones(len(sums)))

    @property
    def grains(self) -> np.ndarray:
        return (self._numbers + 1)[self._basins]

    @property
    def strengths(self) -> np.ndarray:
        """The mean along each boundary. A gap in a strong one leaves it strong, which closes it."""
        return self._sums / self.lengths

    def merge_below(self, limit: float, costs: Callable[[], np.ndarray]) -> None:
        """The limit rises in steps, so that each boundary is judged once it has its full length."""
        for share in np.r_[np.linspace(0.2, 1, _STEPS), np.ones(4)]:
            found = costs()
            self._merge(found, *[found < share * limit] * 2)

    def absorb(self, is_speck: Callable[[], np.ndarray], costs: Callable[[], np.ndarray]) -> None:
        while len(self.first) and (specks := is_speck()).any():
            if not self._merge(costs(), specks[self.first], specks[self.second]):
                return

    def _merge(self, costs: np.ndarray, first_may: np.ndarray, second_may: np.ndarray) -> bool:
        """Each region that may crosses its cheapest boundary."""
        check_stop()
        edges = np.r_[np.flatnonzero(first_may), np.flatnonzero(second_may)]
        owners, order = np.r_[self.first[first_may], self.second[second_may]], np.argsort(costs[edges], kind="stable")
        chosen, count = edges[order][np.unique(owners[order], return_index=True)[1]], len(self.areas)
        links = sparse.coo_array((np.ones(len(chosen)), (self.first[chosen], self.second[chosen])), (count, count))
        numbers = sparse.csgraph.connected_components(links, directed=False)[1]
        self._numbers, self.areas = numbers[self._numbers], np.bincount(numbers, self.areas)
        self.totals = np.array([np.bincount(numbers, column) for column in self.totals.T]).T
        self._gather(numbers[self.first], numbers[self.second], self._sums, self.lengths)
        return len(chosen) > 0

    def _gather(self, first: np.ndarray, second: np.ndarray, sums: np.ndarray, lengths: np.ndarray) -> None:
        apart, count = first != second, len(self.areas)
        keys = np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)
        keys, which = np.unique(keys[apart], return_inverse=True)
        self.first, self.second = np.divmod(keys, count)
        self._sums, self.lengths = np.bincount(which, sums[apart]), np.bincount(which, lengths[apart])
