"""Follow the clusters, and the cluster function, as single sites leave and join a phase."""

from microstudio.core.jit import inlined, int64, lean_kernel
from microstudio.synthesis.anneal.functions import CLUSTER
from microstudio.synthesis.anneal.state import Clusters, State

_NUMBER, _SEARCH, _JOURNAL = range(3)


@inlined
def _neighbour(state: State, clusters: Clusters, site: int, side: int) -> int:
    return int64(clusters.sites[side // 2, state.places[site, side // 2] + 2 * (side % 2) - 1])


@inlined
def _new_number(clusters: Clusters) -> int:
    clusters.counters[_NUMBER] += 1
    return int64(clusters.counters[_NUMBER])


@lean_kernel
def _renumber(state: State, clusters: Clusters, site: int, phase: int, new: int) -> None:
    numbers, old, entry = clusters.numbers, clusters.numbers[site], clusters.counters[_JOURNAL]
    lost, gained = old if old else -1, new if new else -1
    for k in range(len(state.steps)):
        place, sites, change = state.places[site, k], clusters.sites[k], state.change[CLUSTER, phase, k]
        for r in range(1, state.steps[k] + 1):
            a, b = numbers[sites[place - r]], numbers[sites[place + r]]
            change[r] += int64(a == gained) + int64(b == gained) - int64(a == lost) - int64(b == lost)
    clusters.journal[entry, 0], clusters.journal[entry, 1] = site, old
    clusters.counters[_JOURNAL] += 1
    numbers[site] = new


@lean_kernel
def _smaller_part(state: State, clusters: Clusters, first: int, second: int) -> tuple[int, int]:
    """Flood from two sites in turn, each over its own number. Gives the queue that ran dry and its length.

    The length is 0 if the floods meet. So the cost is that of the smaller cluster, or of the way round.
    """
    search = clusters.counters[_SEARCH] = clusters.counters[_SEARCH] + 2
    queues, visits, numbers = clusters.queues, clusters.visits, clusters.numbers
    queues[0, 0], queues[1, 0], visits[first], visits[second] = first, second, search, search + 1
    own, length, other_length = 0, 1, 1
    for turn in range(2 * len(numbers) + 2):
        if turn // 2 == length:
            break
        site = queues[own, turn // 2]
        for side in range(2 * state.axes):
            near = _neighbour(state, clusters, site, side)
            if numbers[near] != numbers[site] or visits[near] == search + own:
                continue
            if visits[near] == search + 1 - own:
                return own, 0
            visits[near], queues[own, length] = search + own, near
            length += 1
        own, length, other_length = 1 - own, other_length, length
    return own, length


@lean_kernel
def leave(state: State, clusters: Clusters, site: int, phase: int) -> None:
    numbers = clusters.numbers
    _renumber(state, clusters, site, phase, int64(0))
    for side in range(2 * state.axes):
        for other_side in range(side):
            a, b = _neighbour(state, clusters, site, side), _neighbour(state, clusters, site, other_side)
            if a != b and numbers[a] == numbers[b] != 0 and state.phases[a] == phase:
                queue, length = _smaller_part(state, clusters, a, b)
                number = _new_number(clusters)
                for k in range(length):
                    _renumber(state, clusters, int64(clusters.queues[queue, k]), phase, number)


@lean_kernel
def join(state: State, clusters: Clusters, site: int, phase: int) -> None:
    numbers = clusters.numbers
    _renumber(state, clusters, site, phase, _new_number(clusters))
    for side in range(2 * state.axes):
        near = _neighbour(state, clusters, site, side)
        if state.phases[near] == phase and numbers[near] != numbers[site]:
            queue, length = _smaller_part(state, clusters, site, near)
            number = numbers[site if queue else near]
            for k in range(length):
                _renumber(state, clusters, int64(clusters.queues[queue, k]), phase, number)


@inlined
def settle(clusters: Clusters, accepted: bool) -> None:
    if not accepted:
        for entry in range(clusters.counters[_JOURNAL] - 1, -1, -1):
            clusters.numbers[clusters.journal[entry, 0]] = clusters.journal[entry, 1]
    clusters.counters[_JOURNAL] = 0
