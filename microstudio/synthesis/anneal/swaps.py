"""Metropolis swaps, with the change of each function found from the lines through the two sites alone."""

import numpy as np

from microstudio.core.chance import below, mixed, uniform
from microstudio.core.jit import inlined, int64, kernel, lean_kernel
from microstudio.synthesis.anneal.clusters import join, leave, settle
from microstudio.synthesis.anneal.functions import CHORDS, CLUSTER, LINEAL, S2
from microstudio.synthesis.anneal.state import Clusters, State

# An unsigned index needs no test for wrapping around, which lets a loop vectorise.
_at = np.uint64


@inlined
def _set(state: State, site: int, phase: int) -> None:
    state.phases[site] = phase
    for k in range(len(state.steps)):
        place, ring, steps = state.places[site, k], state.ring_lengths[k], state.steps[k]
        state.lines[k, place] = phase
        along = np.uint32(place) % np.uint32(ring + 2 * steps)
        if along < 2 * steps:
            state.lines[k, place + ring] = phase
        if along >= ring:
            state.lines[k, place - ring] = phase


@inlined
def _run(line: np.ndarray, place: int, way: int, phase: int, steps: int) -> int:
    length = 0
    while length < steps and line[_at(place + way * (length + 1))] == phase:
        length += 1
    return length


@inlined
def _count(state: State, site: int, phase: int, sign: int) -> None:
    """Add what the phase gains where the site joins it, times `sign`."""
    for k in range(len(state.steps)):
        line, place, steps = state.lines[k], int64(state.places[site, k]), state.steps[k]
        if state.weights[S2, phase]:
            change = state.change[S2, phase, k]
            for r in range(1, steps + 1):
                change[_at(r)] += sign * (int64(line[_at(place + r)] == phase) + int64(line[_at(place - r)] == phase))
        if not (state.weights[LINEAL, phase] or state.weights[CHORDS, phase]):
            continue
        left, right = _run(line, place, -1, phase, steps), _run(line, place, 1, phase, steps)
        if state.weights[LINEAL, phase]:
            change = state.change[LINEAL, phase, k]
            for r in range(1, min(left + right, steps) + 1):
                change[_at(r)] += sign * (min(left, r) + min(right, r) - r + 1)
        if state.weights[CHORDS, phase]:
            for length, gained in ((left, -sign), (right, -sign), (left + right + 1, sign)):
                if length < steps:
                    state.change[CHORDS, phase, k, length] += gained * length


@lean_kernel
def _try_swap(state: State, clusters: Clusters, first: int, second: int, most: float) -> float:
    """Gives the change of energy, and keeps the swap if that is under `most`."""
    a, b = int64(state.phases[first]), int64(state.phases[second])
    for site, old, new in ((first, a, b), (second, b, a)):
        for phase, sign in ((old, -1), (new, 1)):
            _count(state, site, phase, sign)
        _set(state, site, new)
        if state.weights[CLUSTER, old]:
            leave(state, clusters, site, old)
        if state.weights[CLUSTER, new]:
            join(state, clusters, site, new)
    rise = 0.0
    for term in range(len(state.weights)):
        for phase in (a, b):
            if state.weights[term, phase]:
                total = 0
                for k in range(len(state.steps)):
                    change, excess = state.change[term, phase, k], state.excess[term, phase, k]
                    for r in range(1, state.steps[k] + 1):
                        total += change[_at(r)] * (2 * excess[_at(r)] + change[_at(r)])
                rise += state.weights[term, phase] * total
    accepted = rise < most
    for term in range(len(state.weights)):
        for phase in (a, b):
            if state.weights[term, phase]:
                for k in range(len(state.steps)):
                    change, excess = state.change[term, phase, k], state.excess[term, phase, k]
                    for r in range(1, state.steps[k] + 1):
                        excess[_at(r)] += change[_at(r)] * accepted
                        change[_at(r)] = 0
    settle(clusters, accepted)
    if not accepted:
        for site, old in ((first, a), (second, b)):
            _set(state, site, old)
    return rise


@lean_kernel
def _pick(state: State, counter: int, unlike: int, at_interface: bool) -> int:
    """A random site of any phase but `unlike`."""
    while True:
        counter += 1
        site = below(counter, len(state.phases))
        phase = state.phases[site]
        if phase == unlike:
            continue
        if not at_interface:
            return site
        for k in range(state.axes):
            place = state.places[site, k]
            if state.lines[k, place - 1] != phase or state.lines[k, place + 1] != phase:
                return site


@kernel
def anneal(
    state: State,
    clusters: Clusters,
    counter: int,
    rises: np.ndarray,
    temperature: float,
    at_interfaces: bool,
    start: tuple[float, int],
    stop: tuple[float, int],
) -> tuple[int, float, int]:
    """Try a swap for each place in `rises`, which gets its change of energy. A negative temperature keeps none.

    `start` and `stop` hold an energy and a count of failures in a row. Gives the swaps tried, and those two.
    """
    energy, failures = start
    for trial in range(len(rises)):
        if energy <= stop[0] or failures >= stop[1]:
            return trial, energy, failures
        key = counter + 3 * trial
        first = _pick(state, mixed(key), int64(-1), at_interfaces)
        second = _pick(state, mixed(key + 1), int64(state.phases[first]), at_interfaces)
        most = -temperature * np.log(1 - uniform(key + 2)) if temperature >= 0 else -np.inf
        rise = rises[trial] = _try_swap(state, clusters, first, second, most)
        # A swap that changes nothing is no progress.
        energy, failures = (energy + rise, 0) if rise < most and rise != 0 else (energy, failures + 1)
    return len(rises), energy, failures
