"""A volume from a map: cells around ellipsoids with the sizes and shapes of the map's grains."""

import math
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse, spatial

from microstudio.core.chance import first_counter
from microstudio.core.crystal import grains, rotations
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.core.progress import Job, Progress, step
from microstudio.synthesis.patch.polycrystal.assignment import assigned
from microstudio.synthesis.patch.polycrystal.donors import Donors
from microstudio.synthesis.patch.polycrystal.ellipsoids import cells_around, forms_of, shapes_of
from microstudio.synthesis.patch.polycrystal.run import Run

_PACKING = 0.65
_TRIAL_SIDE = 112


class SolidRun(Run):
    def job(self) -> Job[Microstructure]:
        donors = yield from step(Progress(0, "Studying the grains"), Donors, self.exemplar)
        shape, wanted, size = self.request.shape, grains.per_pixel([donors.whole]), 1.0
        # Sizes are tried out in a box that is cheap, yet holds enough grains; then in the result's own, if that is too.
        side = int(np.clip(7 / np.sqrt(wanted), 32, _TRIAL_SIDE))
        boxes, preview = [(side,) * len(shape)] * 2 * (side**3 < math.prod(shape) or min(shape) < side), None
        boxes += [shape] * (4 if math.prod(shape) < 2**22 and min(shape) * np.sqrt(wanted) > 1.5 else 1)
        best: tuple[float, np.ndarray, np.ndarray] | None = None
        for number, box in enumerate(boxes):
            progress = Progress(0.05 + 0.6 * number / len(boxes), "Growing cells", preview)
            cells, starts = yield from step(progress, self._cells, donors, box, size)
            ratio = yield from step(progress, self._density, cells, wanted)
            size *= np.clip(ratio, 0.4, 2.5) ** 0.5
            if box is shape and (best is None or abs(np.log(ratio)) < best[0]):
                best, preview = (abs(np.log(ratio)), cells, starts), partial(self._result, donors, cells, starts, False)
                if best[0] < 0.05:
                    break
        assert best is not None
        _, cells, chosen = best
        if donors.has_looks:
            settings = self.request.periodic, self.options.effort, first_counter(self.request.seed, 1)
            chosen = yield from step(
                Progress(0.7, "Fitting the texture", preview), assigned, donors, cells, chosen, *settings
            )
        return (yield from step(Progress(0.9, "Finishing", preview), self._result, donors, cells, chosen, True))

    def _density(self, cells: np.ndarray, wanted: float) -> float:
        """Grains per area of sections, over the exemplar's."""
        smallest = self.exemplar.scan.smallest_grain
        cuts = [cells.take(at, axis) for axis, n in enumerate(cells.shape) for at in range(n // 24, n, n // 12 + 1)]
        return grains.per_pixel([grains.closed(grains.connected(cut, smallest=smallest)) for cut in cuts]) / wanted

    def _cells(self, donors: Donors, shape: tuple[int, ...], size: float) -> tuple[np.ndarray, np.ndarray]:
        """Numbered from 1, each in one piece; and the donor that gave each its size."""
        rng, periodic = np.random.default_rng(self.request.seed), self.request.periodic
        stretch, aspects = shapes_of(donors.whole)
        along = np.linalg.norm(stretch, axis=1)
        along /= along.prod() ** (1 / 3)
        # The tessellation wraps, so a result that does not is cut from a larger one.
        margin = 0 if periodic else min(round(np.sqrt(np.mean(donors.areas[1:]))), 24)
        whole = tuple(length + margin for length in shape)
        box = np.divide(whole, along)
        givers, radii = _spheres(donors, box, size, rng)
        forms = forms_of(stretch, aspects[donors.grain_of[givers]], rng)
        cells = cells_around(whole, _packed(radii, box, rng) * along, radii, forms)
        cells = cells[tuple(slice(length) for length in shape)]
        numbers = grains.connected(cells, periodic, smallest=2 * self.exemplar.scan.smallest_grain)
        numbers = numbers if numbers.any() else np.ones_like(numbers)
        starts = np.zeros(numbers.max() + 1, np.int64)
        starts[numbers] = givers[cells - 1]
        return numbers.take(grains.nearest_members(numbers, None, periodic)), starts * (np.arange(len(starts)) > 0)

    def _result(self, donors: Donors, cells: np.ndarray, chosen: np.ndarray, finished: bool) -> Microstructure:
        numbers = self._joined(donors, cells, chosen) if finished and donors.has_looks else cells
        return self.result(donors.typical[chosen][cells], numbers, finished)

    def _joined(self, donors: Donors, cells: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Neighbours that nobody could tell apart are one grain."""
        first, second, _ = grains.neighbours(cells, self.request.periodic)
        is_one = chosen[first] == chosen[second]
        phases, looks = donors.looks_at(donors.typical[chosen])
        for place, phase in enumerate(() if self.exemplar.scan.assigned else self.exemplar.phases):
            if phase.crystal is not None:
                angles = rotations.misorientations(
                    looks[first], looks[second], symmetry_of(phase.crystal.group).operations
                )
                is_one |= (
                    (phases[first] == place) & (phases[second] == place) & (angles < self.exemplar.scan.grain_angle)
                )
        links = sparse.coo_array((is_one[is_one], (first[is_one], second[is_one])), (len(chosen),) * 2)
        return sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int32)[cells]


def _spheres(donors: Donors, box: np.ndarray, size: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Donors and radii, the largest first, such that each donor gets its share of the volume."""
    areas = donors.areas[1:]
    # A section shows most grains smaller than they are, so its smallest are the tips of others.
    radii = np.minimum(size * np.sqrt(areas.clip(np.quantile(areas, 0.35)) / np.pi), box.prod() ** (1 / 3) / 3)
    expected = _PACKING * box.prod() * areas / areas.sum() / (4 / 3 * np.pi * radii**3)
    order = np.argsort(-radii, kind="stable")
    totals = np.cumsum(expected[order])
    count = max(round(totals[-1]), 2)
    givers = order[np.searchsorted(totals, (np.arange(count) + rng.random()) * totals[-1] / count)]
    return givers + 1, radii[givers]


def _packed(radii: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """In batches, the largest first, each at the roomiest of some random places."""
    centres, starts = rng.random((len(radii), 3)) * box, [0]
    while starts[-1] < len(radii):
        starts.append(min(starts[-1] + starts[-1] // 8 + 1, len(radii)))
    for start, stop in pairwise(starts[1:]):
        check_stop()
        places = rng.random((stop - start, 12, 3)) * box
        room = np.full(places.shape[:2], np.inf)
        # A large sphere reaches places that have many small ones nearer.
        for count in {start, start // 8 + 1, start // 64 + 1}:
            apart, near = spatial.KDTree(centres[:count], boxsize=box).query(places, list(range(1, min(count, 4) + 1)))
            room = np.minimum(room, (apart - radii[near]).min(axis=2))
        centres[start:stop] = places[np.arange(len(places)), np.minimum(room, radii[start:stop, None]).argmax(axis=1)]
    return centres
