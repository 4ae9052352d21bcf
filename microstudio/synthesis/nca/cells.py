"""One step of the automaton on a periodic state [y, x, channel], and the way back through it.

A visible channel holds its share less a half, so that the empty state favours no phase.
"""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import mixed
from microstudio.core.jit import kernel
from microstudio.core.model import FAR_INPUTS, FILTERS, NEURONS, layers_of
from microstudio.synthesis.nca import far_sight

# No state goes past this, however long it runs. Training keeps it within 1.
_LIMIT = 3.0


class Trace(NamedTuple):
    """What a step leaves for the way back, with a row for each cell that fired."""

    cells: np.ndarray
    seen: np.ndarray
    active: np.ndarray

    @classmethod
    def empty(cls, count: int, channels: int, sees_far: bool = False) -> "Trace":
        return cls(
            np.empty(count, np.int64),
            np.ones((count, FILTERS * channels + FAR_INPUTS * sees_far + 1), np.float32),
            np.empty((count, NEURONS), np.float32),
        )


def advance(
    state: np.ndarray,
    new: np.ndarray,
    rows: range,
    weights: np.ndarray,
    counter: int,
    room: Trace,
    bands: np.ndarray | None = None,
) -> Trace:
    """Half of the cells in these rows fire, by `counter` and their place alone. `new` holds a copy of the state.

    An automaton that sees far needs the `bands` of those rows.
    """
    first, second = layers_of(weights, state.shape[2])
    count = _perceive(state, rows.start, rows.stop, counter, room.cells, room.seen)
    trace = Trace(room.cells[:count], room.seen[:count], room.active[:count])
    if bands is not None:
        _gather(
            np.ascontiguousarray(bands).reshape(FAR_INPUTS, -1), trace.cells - rows.start * state.shape[1], trace.seen
        )
    np.maximum(np.matmul(trace.seen, first, out=trace.active), 0, out=trace.active)
    _update(new.reshape(-1, state.shape[2]), trace.cells, trace.active @ second)
    return trace


def retreat(slope: np.ndarray, trace: Trace, weights: np.ndarray, found: np.ndarray, spare: np.ndarray) -> None:
    """Takes the gradient by the state back over a step, in place, and adds that by the weights to `found`."""
    channels = slope.shape[2]
    (first, second), (by_first, by_second) = layers_of(weights, channels), layers_of(found, channels)
    changes = slope.reshape(-1, channels).take(trace.cells, axis=0)
    by_second += trace.active.T @ changes
    by_active = np.matmul(changes, second.T, out=spare[: len(changes)])
    _gate(by_active.reshape(-1), trace.active.reshape(-1))
    by_first += trace.seen.T @ by_active
    _spread(slope, trace.cells, by_seen := by_active @ first[:-1].T)
    if by_seen.shape[1] > FILTERS * channels:
        _scatter(by_bands := np.zeros((FAR_INPUTS, slope.size // channels), slope.dtype), trace.cells, by_seen)
        far_sight.pull_back(by_bands, slope)


@kernel
def _gather(bands: np.ndarray, cells: np.ndarray, seen: np.ndarray) -> None:
    start = seen.shape[1] - 1 - FAR_INPUTS
    for row in range(len(cells)):
        for k in range(FAR_INPUTS):
            seen[row, np.uint64(start + k)] = bands[k, np.uint64(cells[row])]


@kernel
def _scatter(by_bands: np.ndarray, cells: np.ndarray, by_seen: np.ndarray) -> None:
    start = by_seen.shape[1] - FAR_INPUTS
    for row in range(len(cells)):
        for k in range(FAR_INPUTS):
            by_bands[k, np.uint64(cells[row])] = by_seen[row, np.uint64(start + k)]


@kernel
def _perceive(state: np.ndarray, top: int, bottom: int, counter: int, cells: np.ndarray, seen: np.ndarray) -> int:
    """Each channel's value, its Sobel derivatives along x and y, and its Laplacian."""
    (height, width, channels), count, two = state.shape, 0, np.float32(2)
    length = width * channels
    lines = state.reshape(height, length)
    # Both filters are separable, and whole rows vectorise where single cells do not.
    sums, steps = np.empty(length + 2 * channels, state.dtype), np.empty(length + 2 * channels, state.dtype)
    filtered = np.empty((FILTERS, length), state.dtype)
    for y in range(top, bottom):
        above, own, below = lines[(y - 1) % height], lines[y], lines[(y + 1) % height]
        middle, slope = sums[channels:], steps[channels:]
        for k in range(length):
            middle[k], slope[k] = above[k] + two * own[k] + below[k], below[k] - above[k]
        for k in range(channels):
            sums[k], steps[k], middle[length + k], slope[length + k] = (
                sums[length + k],
                steps[length + k],
                middle[k],
                slope[k],
            )
        right, next_slope = sums[2 * channels :], steps[2 * channels :]
        for k in range(length):
            filtered[0, k] = own[k]
        for k in range(length):
            filtered[1, k] = right[k] - sums[k]
        for k in range(length):
            filtered[2, k] = steps[k] + two * slope[k] + next_slope[k]
        for k in range(length):
            filtered[3, k] = sums[k] + two * middle[k] + right[k] - np.float32(16) * own[k]
        for x in range(width):
            if mixed(counter + y * width + x) & 1:
                cells[count], start = y * width + x, np.uint64(x * channels)
                for kind in range(FILTERS):
                    for k in range(np.uint64(channels)):
                        seen[count, np.uint64(kind * channels) + k] = filtered[kind, start + k]
                count += 1
    return count


@kernel
def _update(cells: np.ndarray, fired: np.ndarray, changes: np.ndarray) -> None:
    for row in range(len(fired)):
        for k in range(changes.shape[1]):
            cells[fired[row], k] = min(max(cells[fired[row], k] + changes[row, k], -_LIMIT), _LIMIT)


@kernel
def _gate(slopes: np.ndarray, active: np.ndarray) -> None:
    for k in range(len(slopes)):
        slopes[k] = slopes[k] if active[k] > 0 else np.float32(0)


@kernel
def _spread(slope: np.ndarray, fired: np.ndarray, by_seen: np.ndarray) -> None:
    """The adjoint of `_perceive`."""
    (height, width, channels), row, two = slope.shape, 0, np.float32(2)
    length = width * channels
    lines, given = slope.reshape(height, length), np.zeros((FILTERS, length + 2 * channels), slope.dtype)
    sums, steps = np.empty(length, slope.dtype), np.empty(length, slope.dtype)
    for y in range(height):
        given[:] = 0
        while row < len(fired) and fired[row] < (y + 1) * width:
            start = np.uint64((fired[row] - y * width + 1) * channels)
            for kind in range(FILTERS):
                for k in range(np.uint64(channels)):
                    given[kind, start + k] = by_seen[row, np.uint64(kind * channels) + k]
            row += 1
        for kind in range(FILTERS):
            for k in range(channels):
                given[kind, k], given[kind, length + channels + k] = given[kind, length + k], given[kind, channels + k]
        value, across, down, curve = given[0, channels:], given[1], given[2], given[3]
        next_across, own_down, next_down = across[2 * channels :], down[channels:], down[2 * channels :]
        own_curve, next_curve = curve[channels:], curve[2 * channels :]
        for k in range(length):
            sums[k] = across[k] - next_across[k] + curve[k] + two * own_curve[k] + next_curve[k]
        for k in range(length):
            steps[k] = down[k] + two * own_down[k] + next_down[k]
        above, own, below = lines[(y - 1) % height], lines[y], lines[(y + 1) % height]
        for k in range(length):
            above[k] += sums[k] - steps[k]
        for k in range(length):
            below[k] += sums[k] + steps[k]
        for k in range(length):
            own[k] += value[k] + two * sums[k] - np.float32(16) * own_curve[k]
