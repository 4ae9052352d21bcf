"""Potentials in a network of conductances between neighbouring pixels, by aggregation multigrid.

A coarser node is a connected part of a block of 2×2×2, so that walls stay walls at every level. Such parts touch only
those of neighbouring blocks; they can be coloured like a chessboard, and each colour relaxed on all cores at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from microstudio.core.conjugate import combine, dot
from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs

_SOLVED_DIRECTLY, _PIECE = 3000, 1 << 16


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes of the first colour come first."""

    links: sparse.csr_array  # from each node of the first colour to those of the second, counted from 0
    grounds: np.ndarray  # each node's conductance to a fixed potential
    places: np.ndarray  # [axis, node], in blocks
    sides: np.ndarray  # of a block

    @property
    def split(self) -> int:
        return self.links.shape[0]

    @cached_property
    def _back_links(self) -> sparse.csr_array:
        return self.links.T.tocsr()

    @cached_property
    def _diagonal(self) -> np.ndarray:
        return self.grounds + np.r_[self.links.sum(axis=1), self._back_links.sum(axis=1)]

    def _gather(self, colour: int, values: np.ndarray, sources: np.ndarray, found: np.ndarray, relaxes: bool) -> None:
        first, second = slice(self.split), slice(self.split, None)
        links, own, others = (self._back_links, second, first) if colour else (self.links, first, second)
        matrix = links.indptr.astype(np.int32, copy=False), links.indices.astype(np.int32, copy=False), links.data
        arguments = *matrix, self._diagonal[own], values[others], sources[own], found[own], relaxes
        in_slabs(lambda start, stop: _gather(*arguments, start, stop), links.shape[0], _PIECE)

    def outflow(self, potentials: np.ndarray) -> np.ndarray:
        found = np.empty_like(potentials)
        for colour in (0, 1):
            self._gather(colour, potentials, potentials, found, False)
        return found

    @cached_property
    def _coarser(self) -> tuple[Self, np.ndarray]:
        """With the node in it that each of these belongs to."""
        # Weak directions wait until the blocks are about as long as they are wide.
        lengths = np.where(self.places.any(axis=1), self.sides, np.inf)
        halves = lengths < 1.5 * lengths.min()
        blocks = self.places >> halves[:, None].astype(self.places.dtype)
        links, count = self.links.tocoo(), len(self.grounds)
        first, second = links.row, links.col + self.split
        keys = np.ravel_multi_index(tuple(blocks), tuple(blocks.max(axis=1) + 1))
        inside = keys[first] == keys[second]
        inner = sparse.coo_array((links.data[inside], (first[inside], second[inside])), (count, count))
        count, parts = connected_components(inner, directed=False)
        places = np.empty((len(blocks), count), blocks.dtype)
        places[:, parts] = blocks
        order, numbers, split = chequered(places)
        parts = numbers[parts]
        ends = parts[first[~inside]], parts[second[~inside]]
        between = links.data[~inside], (np.minimum(*ends), np.maximum(*ends) - split)
        coarse = sparse.csr_array(between, (split, count - split))
        return type(self)(coarse, np.bincount(parts, self.grounds), places[:, order], self.sides * (1 + halves)), parts

    @cached_property
    def _factors(self) -> Any:
        """None for a network that is worth coarsening."""
        if len(self.grounds) > _SOLVED_DIRECTLY and self.links.nnz > _SOLVED_DIRECTLY:
            return None
        links, count = self.links.tocoo(), len(self.grounds)
        upper = sparse.coo_array((links.data, (links.row, links.col + self.split)), (count, count))
        return splu(sparse.csc_array(sparse.diags_array(self._diagonal) - upper - upper.T), "MMD_AT_PLUS_A")

    def _cycle(self, sources: np.ndarray) -> np.ndarray:
        if self._factors is not None:
            return self._factors.solve(sources)
        (coarse, parts), split = self._coarser, self.split
        found = np.empty_like(sources)
        np.divide(sources[:split], self._diagonal[:split], out=found[:split])
        self._gather(1, found, sources, found, True)
        # The second colour is now in balance, and the first lacks just what the second sends it.
        self._gather(0, found, found, outflow := np.empty_like(found), False)
        left = np.bincount(parts[:split], sources[:split] - outflow[:split], len(coarse.grounds))
        found[:split] += coarse.solve(left, [], 0.2, 2, dot(left, left) ** 0.5)[parts[:split]]
        for colour in (1, 0):
            self._gather(colour, found, sources, found, True)
        return found

    def solve(
        self, sources: np.ndarray, history: list[float], tolerance: float, iterations: int, scale: float
    ) -> np.ndarray:
        """Flexible conjugate gradients, which use up `sources`. On coarse levels, two make Notay's K-cycle."""
        found, last = np.zeros_like(sources), None
        history.append(dot(sources, sources) ** 0.5 / (scale or 1))
        while history[-1] > tolerance and len(history) <= iterations:
            direction = self._cycle(sources)
            if last is not None:
                combine(direction, 1, -dot(direction, last[1]) / last[2], last[0])
            outflow = self.outflow(direction)
            last = direction, outflow, dot(direction, outflow)
            step = dot(direction, sources) / last[2]
            combine(found, 1, step, direction)
            combine(sources, 1, -step, outflow)
            history.append(dot(sources, sources) ** 0.5 / scale)
        return found


def chequered(places: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The order that puts the first colour first, each node's number in it, and how many have that colour."""
    colours = np.bitwise_xor.reduce(places).astype(np.uint8) & 1
    order, numbers = np.argsort(colours, kind="stable"), np.empty(len(colours), np.int32)
    numbers[order] = np.arange(len(order))
    return order, numbers, len(colours) - int(np.count_nonzero(colours))


@kernel
def _gather(
    starts: np.ndarray,
    neighbours: np.ndarray,
    conductances: np.ndarray,
    diagonal: np.ndarray,
    others: np.ndarray,
    own: np.ndarray,
    found: np.ndarray,
    relaxes: bool,
    start: int,
    stop: int,
) -> None:
    """The potentials that balance the sources `own`, or else the outflow at the potentials `own`."""
    for node in range(start, stop):
        inflow = 0.0
        for link in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            inflow += conductances[link] * others[np.uint32(neighbours[link])]
        found[node] = (own[node] + inflow) / diagonal[node] if relaxes else diagonal[node] * own[node] - inflow
