"""A larger map from a map."""

from functools import partial

import numpy as np
from scipy import ndimage

from microstudio.core.chance import first_counter
from microstudio.core.crystal import grains
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.synthesis.patch.polycrystal import packing as kernels
from microstudio.synthesis.patch.polycrystal.assignment import assigned
from microstudio.synthesis.patch.polycrystal.donors import Donors
from microstudio.synthesis.patch.polycrystal.packing import Packing
from microstudio.synthesis.patch.polycrystal.run import Run
from microstudio.synthesis.patch.polycrystal.small_grains import top_up
from microstudio.synthesis.patch.polycrystal.stock import Stock, stock_of
from microstudio.synthesis.patch.polycrystal.zones import zones_of


class FlatRun(Run):
    def job(self) -> Job[Microstructure]:
        donors, stock, packing = yield from step(Progress(0, "Studying the grains"), self._study)
        height, preview = len(packing.owners), None
        rows = max(2**17 // packing.owners.shape[1], 1)
        for start in range(0, height, rows):
            progress = Progress(0.15 + 0.4 * start / height, "Packing grains", preview)
            packing = yield from step(progress, self._pack, stock, packing, start, min(start + rows, height))
            preview = partial(
                self._preview, donors, stock, packing._replace(laid=packing.laid[: packing.laid[0, 0] + 1].copy())
            )
        sources, cells = yield from step(Progress(0.55, "Closing gaps", preview), self._close, donors, stock, packing)
        preview = partial(self.result, sources, cells, False)
        if donors.has_looks:
            sources, cells = yield from step(
                Progress(0.7, "Fitting the texture", preview), self._fit, donors, sources, cells
            )
        return (yield from step(Progress(0.95, "Finishing", preview), self.result, sources, cells))

    def _study(self) -> tuple[Donors, Stock, Packing]:
        donors, shape, periodic = Donors(self.exemplar), self.request.shape, self.request.periodic
        stock = stock_of(donors, self.rng)
        diameter = np.sqrt(np.mean(np.diff(stock.starts)[1:]))
        width = self.options.largest_piece or min(max(3.5 * diameter, 48), 0.45 * np.sqrt(donors.areas.sum()))
        packing = Packing(
            np.zeros(shape, np.int32),
            np.zeros((2 * len(stock.centres), 4), np.int64),
            np.zeros(len(stock.centres)),
            *zones_of(donors, stock, shape, periodic, self.rng),
            periodic,
            max(round(0.6 * width), 2),
            max(round(0.15 * diameter), 1),
            round(2400 * self.options.effort),
        )
        return donors, stock, packing

    def _pack(self, stock: Stock, packing: Packing, start: int, stop: int) -> Packing:
        while not kernels.pack_rows(stock, packing, start, stop, first_counter(self.request.seed, 0)):
            packing = packing._replace(laid=np.r_[packing.laid, np.zeros_like(packing.laid)])
        return packing

    def _contested(self, stock: Stock, packing: Packing, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        """Each round brings the units' areas nearer to their own."""
        boosts, units = np.zeros(packing.laid[0, 0] + 1), packing.laid[1 : packing.laid[0, 0] + 1, 0]
        owners, sources = np.zeros(packing.owners.shape, np.int32), np.zeros(packing.owners.shape, np.int64)
        for _ in range(rounds):
            own = kernels.contest(stock, packing, boosts, owners, sources)[1:]
            lacking = own * owners.size / max(own.sum(), 1) - np.bincount(owners.ravel(), minlength=len(boosts))[1:]
            boosts[1:] = 0.8 * boosts[1:] + 0.6 * stock.scales[units] * lacking / (4 * np.sqrt(own + 1))
        return owners, sources

    def _preview(self, donors: Donors, stock: Stock, packing: Packing) -> Microstructure:
        owners, sources = self._contested(stock, packing, 1)
        cells = grains.connected(owners * np.int64(len(donors.areas)) + donors.map.take(sources))
        return self.result(donors.members.take(sources), cells, False)

    def _close(self, donors: Donors, stock: Stock, packing: Packing) -> tuple[np.ndarray, np.ndarray]:
        owners, sources = self._contested(stock, packing, 4)
        keys = (owners * np.int64(len(donors.areas)) + donors.map.take(sources)) * (owners > 0)
        cells = grains.connected(keys, self.request.periodic)
        originals, sizes = np.zeros(cells.max() + 1, np.int64), np.bincount(cells.ravel())
        originals[cells] = donors.map.take(sources)
        # What another unit has left of a grain may be a mere shred. At the frame, that is as it should be.
        is_shred = (sizes < 0.2 * donors.areas[originals]) & (self.request.periodic | ~grains.at_the_rim(cells))
        smallest = max(self.exemplar.scan.smallest_grain, int(np.quantile(donors.areas[1:], 0.01) / 2))
        is_shred |= sizes < smallest
        sources = donors.members.take(np.where(owners > 0, sources, donors.typical[1]))
        sources, cells = self.without_specks(sources, cells * ~is_shred[cells])
        if self.options.fit_statistics:
            top_up(
                donors,
                sources,
                cells := grains.connected(cells, self.request.periodic),
                self.request.periodic,
                self.rng,
            )
        return self.without_specks(sources, grains.connected(cells, self.request.periodic, smallest))

    def _fit(self, donors: Donors, sources: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        periodic, originals = self.request.periodic, np.zeros(cells.max() + 1, np.int64)
        originals[cells] = donors.map.take(sources)
        chosen, sources, boxes = originals, sources.copy(), ndimage.find_objects(cells)
        if self.options.fit_statistics:
            chosen = assigned(
                donors, cells, originals, periodic, self.options.effort, first_counter(self.request.seed, 1)
            )
        for cell in np.flatnonzero(chosen != originals):
            places = np.argwhere(cells[box := boxes[cell - 1]] == cell) + np.array([side.start for side in box])
            offsets = places - places[0]
            if periodic:
                offsets = (offsets + np.array(cells.shape) // 2) % cells.shape
            sources[*places.T] = donors.pixels_like(chosen[cell], offsets - offsets.mean(axis=0))
        if not donors.has_orientations or self.exemplar.scan.assigned:
            return sources, grains.connected(donors.grain_of[chosen][cells], periodic)
        # The grains are those that anyone will find in it.
        for _ in range(3):
            if (found := grains.by_misorientation(self.result(sources, cells))).all():
                return sources, found
            sources, cells = self.without_specks(sources, found)
        return sources, cells
