"""The four functions along one lattice direction, counted from scratch: for targets, and for the first state."""

import itertools
import math

import numpy as np
from scipy import ndimage, sparse

from microstudio.core.parallel import check_stop

Direction = tuple[int, ...]
S2, LINEAL, CHORDS, CLUSTER = range(4)


def directions(shape: tuple[int, ...], choice: str) -> list[Direction]:
    """One of each opposite pair, the axes first. All lie in the planes that sections show."""
    farthest, most_axes = {"axes": (1, 1), "diagonals": (1, 2), "many": (2, 2)}[choice]
    steps = itertools.product(*(range(-farthest, farthest + 1) if length > 1 else (0,) for length in shape))
    wanted = (
        step
        for step in steps
        if step > (0,) * len(shape) and math.gcd(*step) == 1 and np.count_nonzero(step) <= most_axes
    )
    return sorted(wanted, key=lambda step: np.dot(step, step))


def most_steps(shape: tuple[int, ...], direction: Direction) -> int:
    """That stay within half of the frame."""
    return min(length // 2 // abs(step) for length, step in zip(shape, direction, strict=True) if step)


def cluster_numbers(mask: np.ndarray, periodic: bool) -> np.ndarray:
    """From 1, and 0 outside the mask."""
    numbers, count = ndimage.label(mask)
    if not periodic:
        return numbers
    first, last = (np.concatenate([numbers.take(end, axis).ravel() for axis in range(mask.ndim)]) for end in (0, -1))
    joined = (first > 0) & (last > 0)
    graph = sparse.coo_array((np.ones(joined.sum()), (first[joined], last[joined])), (count + 1,) * 2)
    return (sparse.csgraph.connected_components(graph, directed=False)[1] + 1)[numbers] * mask


def measure(term: int, values: np.ndarray, direction: Direction, steps: int, periodic: bool) -> np.ndarray:
    """A term at 0 to `steps` steps. `values` is a phase's mask, or for `CLUSTER` its cluster numbers.

    `CHORDS` is the share of all pixels that lie in chords of exactly that many; it is 0 at both ends.
    """

    def pair(array: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
        check_stop()
        shifts = [lag * step for step in direction]
        if periodic:
            return array, np.roll(array, np.negative(shifts), range(array.ndim))
        near, far = (
            tuple(slice(max(sign * k, 0), n + min(sign * k, 0)) for k, n in zip(shifts, array.shape, strict=True))
            for sign in (-1, 1)
        )
        return array[near], array[far]

    lags = range(steps + 1)
    if term == CLUSTER:
        return np.array([_share((a == b) & (a > 0)) for a, b in (pair(values, lag) for lag in lags)])
    if term == S2:
        # Less the fraction of each overlap, and with that of the whole put back: the frame then adds least noise.
        fraction, pairs = _share(values), (pair(values, lag) for lag in lags)
        return np.array([_share(a & b) - fraction * (_share(a) + _share(b) - 2 * fraction) for a, b in pairs])
    if term == LINEAL:
        shares = []
        for _ in lags:
            shares.append(_share(values))
            values = np.logical_and(*pair(values, 1))
        return np.array(shares)
    before, inside = pair(values, 1)
    begun, ended, shares = ~before & inside, before & ~inside, [0.0]
    for length in range(1, steps):
        begun, ended = pair(begun, 1)[0], pair(ended, 1)[1]
        shares.append(length * _share(begun & ended))
        begun = begun & ~ended
    return np.array([*shares, 0.0])


def _share(mask: np.ndarray) -> float:
    return np.count_nonzero(mask) / max(mask.size, 1)
