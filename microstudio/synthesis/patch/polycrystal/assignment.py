"""Choose each grain's donor, so that the phases, the texture and the misorientations come out as the exemplar's."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from microstudio.core.chance import below, uniform
from microstudio.core.crystal import grains
from microstudio.core.jit import inlined, kernel, lean_kernel
from microstudio.core.parallel import check_stop
from microstudio.synthesis.patch.polycrystal.donors import Donors

# For each pair of phases, bins of 5° or of 5 units of CIELAB. One more holds pairs from the same grain.
_BINS = 37
# Beside the χ² of the misorientations: that of the donors' areas, the moments' squared error, and the donors' sizes.
_TEXTURE, _MOMENTS, _SIZES = 0.1, 30.0, 0.004
_CHANGE = 0.02


class _Graph(NamedTuple):
    starts: np.ndarray
    others: np.ndarray
    shares: np.ndarray  # of all boundary


class _Offer(NamedTuple):
    phases: np.ndarray
    looks: np.ndarray
    grain_of: np.ndarray
    operations: np.ndarray  # empty for colours
    alike: np.ndarray  # whether two phases have one symmetry
    moments: np.ndarray
    log_areas: np.ndarray
    by_area: np.ndarray  # the donors' summed shares
    known: np.ndarray  # the bin of each pair of donors, once it is worked out


class _Excess(NamedTuple):
    """What the result has more than it should, and the weights of its squares."""

    bins: np.ndarray
    bin_weights: np.ndarray
    uses: np.ndarray
    use_weights: np.ndarray
    moments: np.ndarray


class _Cells(NamedTuple):
    donors: np.ndarray
    originals: np.ndarray  # 0 where any donor is as good
    shares: np.ndarray
    log_areas: np.ndarray


def assigned(
    donors: Donors, cells: np.ndarray, originals: np.ndarray, periodic: bool, effort: float, counter: int
) -> np.ndarray:
    """For each number in `cells`, a donor. In a picture most keep their `originals`; in a volume those are a start."""
    is_flat, sizes = cells.ndim == 2, np.bincount(cells.ravel())
    offer, own, graph = _offer(donors, donors.typical), _graph(donors.map, False), _graph(cells, periodic)
    # A picture's grains keep their inner spread, and so the misorientations of their donors' means are the measure.
    wanted = _histogram(offer, own, np.arange(len(donors.areas))) if is_flat else _at_the_boundaries(donors)
    shares, uses = sizes / sizes.sum(), donors.areas / donors.areas.sum()
    chosen = originals.astype(np.int64)
    bin_weights = 1 / (wanted + 0.01)
    bin_weights[-1] *= 1 if donors.is_part.any() else 30
    excess = _Excess(
        _histogram(offer, graph, chosen) - wanted,
        bin_weights,
        np.bincount(chosen, shares, len(uses)) - uses,
        _TEXTURE / (uses + 0.5 / len(uses)),
        shares @ donors.moments[chosen] - donors.wanted_moments(by_pixel=not is_flat),
    )
    state = _Cells(chosen, chosen * is_flat, shares, np.log(sizes.clip(1)) * 2 / cells.ndim)
    moves = int(effort * max(min(150 * len(sizes), 600_000), 20 * len(sizes), 20_000) * (1 if is_flat else 3))
    for start in range(0, moves if len(sizes) > 1 else 0, 20_000):
        check_stop()
        heat = 0.002 / len(sizes) * max(1 - 1.3 * start / moves, 0) * (1 if is_flat else 5)
        _anneal(offer, own, graph, state, excess, heat, counter + 8 * start, min(20_000, moves - start))
    return chosen


def _offer(donors: Donors, places: np.ndarray) -> _Offer:
    picture, count = donors.picture, len(donors.areas)
    groups = [phase.crystal and phase.crystal.group for phase in picture.phases] or [""]
    return _Offer(
        *donors.looks_at(places),
        donors.grain_of,
        grains.operations_table(picture.phases),
        np.array([[one == other for one in groups] for other in groups]),
        np.ascontiguousarray(donors.moments, float),
        np.log(np.bincount(donors.grain_of, donors.areas).clip(1))[donors.grain_of],
        np.cumsum(donors.areas) / donors.areas.sum(),
        np.full((count * (count < 3000),) * 2, -1, np.int32),
    )


def _graph(cells: np.ndarray, periodic: bool) -> _Graph:
    first, second, faces = grains.neighbours(cells, periodic)
    matrix = sparse.csr_array((faces / max(faces.sum(), 1), (first, second)), (cells.max() + 1,) * 2)
    matrix += matrix.T
    return _Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


def _at_the_boundaries(donors: Donors) -> np.ndarray:
    """The histogram between the pixels on either side of the exemplar's boundaries."""
    sides = []
    for whole, members in ((donors.whole, donors.members), (donors.whole.T, donors.members.T)):
        differs = (whole[1:] != whole[:-1]) & (whole[1:] > 0) & (whole[:-1] > 0)
        sides.append([members[1:][differs], members[:-1][differs]])
    places = np.concatenate(sides, axis=1).ravel()
    numbers = np.arange(len(places))
    offer = _offer(donors, places)._replace(grain_of=numbers, known=np.zeros((0, 0), np.int32))
    pairs = _Graph(
        np.arange(len(places) + 1), np.roll(numbers, len(places) // 2), np.ones(len(places)) * 2 / max(len(places), 1)
    )
    return _histogram(offer, pairs, numbers)


@lean_kernel
def _bin(offer: _Offer, a: int, b: int) -> int:
    if len(offer.known) and offer.known[a, b] >= 0:
        return offer.known[a, b]
    p, q, kinds = min(offer.phases[a], offer.phases[b]), max(offer.phases[a], offer.phases[b]), len(offer.alike)
    apart = 0.0
    if not len(offer.operations):
        for channel in range(3):
            apart += (offer.looks[a, channel] - offer.looks[b, channel]) ** 2
        apart = np.sqrt(apart)
    elif offer.alike[p, q]:
        apart = np.degrees(2 * np.arccos(min(grains.closeness(offer.looks[a], offer.looks[b], offer.operations[p]), 1)))
    found = (p * kinds + q) * _BINS + min(int(apart / 5), _BINS - 1)
    found = kinds * kinds * _BINS if offer.grain_of[a] == offer.grain_of[b] else found
    if len(offer.known):
        offer.known[a, b] = offer.known[b, a] = found
    return found


@kernel
def _histogram(offer: _Offer, graph: _Graph, donors: np.ndarray) -> np.ndarray:
    found = np.zeros(offer.alike.size * _BINS + 1)
    for cell in range(len(donors)):
        for edge in range(graph.starts[cell], graph.starts[cell + 1]):
            found[_bin(offer, donors[cell], donors[graph.others[edge]])] += graph.shares[edge] / 2
    return found


@inlined
def _shift(values: np.ndarray, place: int, amount: float) -> float:
    """Returns the change of the square."""
    values[place] += amount
    return amount * (2 * values[place] - amount)


@lean_kernel
def _give(offer: _Offer, graph: _Graph, cells: _Cells, excess: _Excess, cell: int, donor: int) -> float:
    """Returns the change of energy."""
    change, share = 0.0, cells.shares[cell]
    for sign in (-1.0, 1.0):
        one = donor if sign > 0 else cells.donors[cell]
        for edge in range(graph.starts[cell], graph.starts[cell + 1]):
            found = _bin(offer, one, cells.donors[graph.others[edge]])
            change += excess.bin_weights[found] * _shift(excess.bins, found, sign * graph.shares[edge])
        change += excess.use_weights[one] * _shift(excess.uses, one, sign * share)
        for column in range(len(excess.moments)):
            change += _MOMENTS * _shift(excess.moments, column, sign * share * offer.moments[one, column])
        if one != cells.originals[cell]:
            unfit = _SIZES * (cells.log_areas[cell] - offer.log_areas[one]) ** 2 + _CHANGE * (cells.originals[cell] > 0)
            change += sign * unfit / len(cells.donors)
    cells.donors[cell] = donor
    return change


@kernel
def _anneal(
    offer: _Offer, own: _Graph, graph: _Graph, cells: _Cells, excess: _Excess, heat: float, counter: int, moves: int
) -> None:
    """A cell swaps with another, or takes a random donor, or one that lay beside its neighbour's in the exemplar."""
    for move in range(counter, counter + 8 * moves, 8):
        cell, kind = 1 + below(move, len(cells.donors) - 1), uniform(move + 1)
        old, partner, degree = cells.donors[cell], 0, graph.starts[cell + 1] - graph.starts[cell]
        donor = 1 + below(move + 2, len(offer.by_area) - 1)
        if kind < 0.3:
            partner = 1 + below(move + 2, len(cells.donors) - 1)
            donor = cells.donors[partner]
        elif kind < 0.4 and cells.originals[cell]:
            donor = cells.originals[cell]
        elif kind < 0.7 and degree:
            near = cells.donors[graph.others[graph.starts[cell] + below(move + 3, degree)]]
            if own.starts[near + 1] > own.starts[near]:
                donor = own.others[own.starts[near] + below(move + 4, own.starts[near + 1] - own.starts[near])]
        elif kind < 0.85:
            donor = int(np.searchsorted(offer.by_area, uniform(move + 2), "right"))
        if donor == old:
            continue
        change = _give(offer, graph, cells, excess, cell, donor)
        if partner:
            change += _give(offer, graph, cells, excess, partner, old)
        if change > -heat * np.log(1 - uniform(move + 5)):
            if partner:
                _give(offer, graph, cells, excess, partner, donor)
            _give(offer, graph, cells, excess, cell, old)
