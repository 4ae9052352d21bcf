"""The periodic structure that is annealed, laid out so that a swap reads only short runs of memory."""

import math
from typing import NamedTuple

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import run_all
from microstudio.synthesis.anneal import functions
from microstudio.synthesis.anneal.functions import CLUSTER
from microstudio.synthesis.anneal.goals import Goals


class State(NamedTuple):
    phases: np.ndarray  # [site]
    # [direction, place]: the phases again, line after line. Each line is a ring, and repeats `steps` at both ends.
    lines: np.ndarray
    places: np.ndarray  # [site, direction]
    ring_lengths: np.ndarray  # [direction]
    steps: np.ndarray  # [direction]
    axes: int  # so many directions come first, and lead to a site's neighbours
    weights: np.ndarray  # [term, phase], for counts
    # [term, phase, direction, step]: counts less those wanted, and what the swap on trial adds.
    excess: np.ndarray
    change: np.ndarray


class Clusters(NamedTuple):
    """Empty unless the cluster function is fitted."""

    numbers: np.ndarray  # [site]; 0 in phases that are not followed
    sites: np.ndarray  # [direction, place]
    visits: np.ndarray  # [site]: the search that last reached it
    queues: np.ndarray  # [2, site]
    journal: np.ndarray  # [entry, (site, number)]: how to undo the swap on trial
    counters: np.ndarray  # the last number given out, the last search, and the journal's length


def lay_out(phases: np.ndarray, goals: Goals) -> tuple[State, Clusters]:
    shape, size = phases.shape, phases.size
    rings = [
        math.lcm(*(n // math.gcd(n, step) for n, step in zip(shape, direction, strict=True)))
        for direction in goals.directions
    ]
    widest = max(size // ring * (ring + 2 * steps) for ring, steps in zip(rings, goals.steps, strict=True))
    follows = bool(goals.weights[CLUSTER].any())
    lines, places = np.zeros((len(rings), widest), np.uint8), np.zeros((size, len(rings)), np.int32)
    sites = np.zeros((len(rings), widest * follows), np.int32)

    def fill(k: int) -> None:
        following = np.roll(
            np.arange(size, dtype=np.int32).reshape(shape), np.negative(goals.directions[k]), range(len(shape))
        )
        order = _in_rings(following.ravel()).reshape(-1, rings[k])
        padded = np.pad(order, [(0, 0), (goals.steps[k],) * 2], "wrap")
        places[order, k] = np.arange(len(order))[:, None] * padded.shape[1] + goals.steps[k] + np.arange(rings[k])
        lines[k, : padded.size] = phases.ravel()[padded.ravel()]
        if follows:
            sites[k, : padded.size] = padded.ravel()

    run_all(fill, range(len(rings)))
    excess = recount(phases, goals)
    axes = sum(length > 1 for length in shape)
    arrays = (phases.ravel().copy(), lines, places, np.array(rings), np.array(goals.steps))
    state = State(*arrays, axes, goals.weights / size**2, excess, np.zeros_like(excess))
    tracked = size * follows
    numbers = np.zeros(tracked, np.int64)
    for phase in np.flatnonzero(goals.weights[CLUSTER]):
        numbers += (functions.cluster_numbers(phases == phase, True) + numbers.max() * (phases == phase)).ravel()
    # A swap renumbers a site once as its cluster splits, and at most three times as clusters merge; both twice.
    work = np.zeros(tracked, np.int64), np.empty((2, tracked), np.int32), np.empty((8 * tracked + 8, 2), np.int64)
    return state, Clusters(numbers, sites, *work, np.array([numbers.max(initial=0), 0, 0]))


def recount(phases: np.ndarray, goals: Goals) -> np.ndarray:
    """`State.excess` from scratch. Wanted counts are whole, so a structure that meets them has no energy at all."""
    excess = np.zeros(goals.values.shape, np.int32)
    for term, phase in np.argwhere(goals.weights):
        values = functions.cluster_numbers(phases == phase, True) if term == CLUSTER else phases == phase

        def along(k: int, term: int = term, phase: int = phase, values: np.ndarray = values) -> None:
            steps = goals.steps[k]
            found = functions.measure(term, values, goals.directions[k], steps, True)
            wanted = goals.values[term, phase, k, : steps + 1]
            counted = slice(1, steps + (term != functions.CHORDS))
            excess[term, phase, k, counted] = (np.rint(found * phases.size) - np.rint(wanted * phases.size))[counted]

        run_all(along, range(len(goals.directions)))
    return excess


def energy(state: State) -> float:
    return float(np.einsum("tp,tpdr->", state.weights, np.square(state.excess, dtype=float)))


@kernel
def _in_rings(following: np.ndarray) -> np.ndarray:
    order, seen, count = np.empty_like(following), np.zeros(len(following), np.bool_), 0
    for start in range(len(following)):
        site = start
        while not seen[site]:
            seen[site], order[count] = True, site
            site, count = following[site], count + 1
    return order
