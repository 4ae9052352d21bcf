"""Prices that spread use over the exemplar as the targets ask.

Smooth places match a blurred canvas best, and without them would take over.
"""

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import run_all
from microstudio.synthesis.patch.guided.moves import Patches, Shelf, Sources

# Steps of the prices, in units of a typical patch's mismatch.
_PLACE_STEP = 0.2
_VALUE_STEP = 0.6
_BINS = (1, 12, 5)  # for each descriptor, by how many of them are binned
_VALUE_BINS = 32


class Prices:
    def __init__(self, shelf: Shelf, patches: Patches) -> None:
        self._shelf, self._patches = shelf, patches
        self._room = np.isfinite(shelf.prices[0])
        middle = tuple(
            slice((1 << shelf.zoom) // 2 * (length > 1), None, 1 << shelf.zoom) for length in shelf.pixels.shape[1:]
        )
        self._centres = [sheet[middle][tuple(map(slice, self._room.shape))] for sheet in shelf.pixels]
        self._cells = np.nonzero(self._room)
        self._values = [centres[self._cells].view(np.uint8).reshape(-1, 4).T.copy() for centres in self._centres]
        self._users = [np.nonzero((patches.trust > 0) & (patches.sheets == k)) for k in range(len(shelf.pixels))]
        self._fair: list[np.ndarray] = run_all(self._fair_use, range(len(shelf.pixels)))

    def _fair_use(self, sheet: int) -> np.ndarray:
        """For each cell with room. Cells of like descriptors share alike the patches that have those as targets."""
        descriptors, users = self._shelf.descriptors[sheet][self._cells], self._users[sheet]
        is_set = np.all(self._patches.weights[users] > 0, axis=0)
        columns = np.flatnonzero(is_set)[:2]
        count = _BINS[len(columns)]
        own, asked = np.zeros(len(descriptors), np.intp), np.zeros(len(users[0]), np.intp)
        for column in columns:
            known = descriptors[:, column]
            edges = np.unique(np.quantile(known[:: len(known) // 4000 + 1], np.arange(1, count) / count))
            own = own * count + np.searchsorted(edges, known)
            asked = asked * count + np.searchsorted(edges, self._patches.targets[*users, column])
        size = count ** len(columns)
        fair = (np.bincount(asked, minlength=size) / np.bincount(own, minlength=size).clip(1))[own]
        return (fair + 1e-9) * len(asked) / (fair + 1e-9).sum()

    def histograms(self) -> np.ndarray:
        """[channel, byte]: what the result should have."""
        parts = zip(self._values, self._fair, strict=True)
        return np.sum([[np.bincount(channel, fair, 256) for channel in values] for values, fair in parts], axis=0)

    def usual_values(self) -> np.ndarray:
        """For each patch, the mean of each channel in places that meet its targets."""
        values = np.zeros((*self._patches.trust.shape, 4), np.float32)
        for sheet, users in enumerate(self._users):
            every = len(self._fair[sheet]) // 5000 + 1
            known = self._shelf.descriptors[sheet][*(along[::every] for along in self._cells)]
            channels, centre = self._values[sheet].T[::every].astype(float), known.mean(axis=0)
            spread = (known - centre).T @ (known - centre) + len(known) * np.diag(
                0.02 * known.var(axis=0) + 1e-4 * centre**2 + 1e-30
            )
            slopes = np.linalg.solve(spread, (known - centre).T @ channels)
            wanted = self._patches.targets[users].clip(known.min(axis=0), known.max(axis=0)) - centre
            values[users] = channels.mean(axis=0) + (wanted * (self._patches.weights[users] > 0)) @ slopes
        return values.clip(0, 255)

    def expected(self, maps: list[np.ndarray]) -> float:
        """The mean that a result should have, given a map over the cells of each sheet."""
        total = sum(
            fair @ one.reshape(self._room.shape)[self._cells] for fair, one in zip(self._fair, maps, strict=True)
        )
        return float(total / sum(fair.sum() for fair in self._fair))

    def update(self, sources: Sources, mismatch: float) -> None:
        def change(sheet: int) -> None:
            places = sources.places[self._users[sheet]].T
            if places.size:
                excess = _PLACE_STEP * self._overused_places(sheet, places) + _VALUE_STEP * self._overused_values(
                    sheet, places
                )
                self._shelf.prices[sheet][self._cells] += mismatch * excess

        run_all(change, range(len(self._fair)))

    def _overused_places(self, sheet: int, places: np.ndarray) -> np.ndarray:
        shape, fair = self._room.shape, self._fair[sheet]
        use = np.bincount(np.ravel_multi_index(tuple(places >> self._shelf.zoom), shape), minlength=self._room.size)
        excess = use.astype(np.float32).reshape(shape)
        excess[self._cells] -= fair
        sigma = (2, 0, 2) if shape[1] == 1 else 1.2
        excess = ndimage.gaussian_filter(excess, sigma, truncate=2.5)[self._cells]
        return np.log(np.maximum(1 + excess / (fair + 0.3 * fair.mean() + 0.02), 0.25))

    def _overused_values(self, sheet: int, places: np.ndarray) -> np.ndarray:
        """A small result cannot use every place of a large exemplar, but it can use every value."""
        used = self._centres[sheet][*(places >> self._shelf.zoom)].view(np.uint8).reshape(-1, 4).T
        excess, width, slack = np.zeros(self._room.shape, np.float32), 256 // _VALUE_BINS, 0.004 * used.shape[1] + 4
        channels = [
            (own // width, found // width) for own, found in zip(self._values[sheet], used, strict=True) if own.any()
        ]
        for own, found in channels:
            wanted = np.bincount(own, self._fair[sheet], _VALUE_BINS)
            excess[self._cells] += np.log((np.bincount(found, minlength=_VALUE_BINS) + slack) / (wanted + slack))[own]
        return ndimage.uniform_filter(excess, [min(3, length) for length in excess.shape])[self._cells] / max(
            len(channels), 1
        )
