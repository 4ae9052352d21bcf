"""Find a like exemplar patch for each patch of the canvas (Acar and Sundararaghavan 2016, Eq. 4)."""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import stirred
from microstudio.core.jit import inlined, int64, kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.grid import HALF, SIDE, Grid
from microstudio.synthesis.patch.simd import ROW_BYTES, distance_4_half_rows, distance_8_rows

_SLAB = 16
_GROWTH_TRIALS = 100


class Rules(NamedTuple):
    prices: np.ndarray  # added to the distance of each source, one for 2×2 of them
    reach: int  # a patch that continues the same piece as one this many patches away...
    toll: float  # ...pays this, which keeps copied pieces small
    trials: int  # random candidates, beside the neighbours'
    backwards: bool
    seed: int


@inlined
def _random_pair(counter: int, rows: int, columns: int) -> tuple[int, int]:
    """Integers below `rows` and `columns`."""
    z = stirred(counter)
    high, low = int64(z >> np.uint64(32)), int64((z >> np.uint64(8)) & np.uint64(0xFFFFFF))
    return (high * rows) >> 32, (low * columns) >> 24


@inlined
def _neighbour(corners: np.ndarray, index: int, step: int, period: int) -> tuple[int, int]:
    """The patch `step` further along an axis, and how far this one lies from it."""
    other = index + step
    if 0 <= other < len(corners):
        return other, corners[index] - corners[other]
    if period == 0:
        return index, 0
    other -= step * len(corners)
    return other, corners[index] - corners[other] - step * period


def improve(
    sources: np.ndarray, grid: Grid, canvas: np.ndarray, exemplar: np.ndarray, rules: Rules
) -> tuple[np.ndarray, float]:
    """One PatchMatch pass. Returns the new sources and their mean squared distance."""
    found = sources.copy()
    arguments = (sources, found, grid.rows, grid.columns, grid.periods, canvas, exemplar, rules)
    totals = in_slabs(lambda start, stop: _improve_rows(*arguments, start, stop), len(grid.rows), _SLAB)
    return found, sum(totals) / (sources.size // 2)


@kernel
def _improve_rows(
    before: np.ndarray,
    found: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    periods: tuple[int, int],
    canvas: np.ndarray,
    exemplar: np.ndarray,
    rules: Rules,
    start: int,
    stop: int,
) -> int:
    prices, reach, toll, trials, backwards, seed = rules
    channels = exemplar.shape[2]
    canvas_pitch, exemplar_pitch = canvas.shape[1] * channels, exemplar.shape[1] * channels
    height, width = exemplar.shape[0] - SIDE + 1, exemplar.shape[1] - SIDE + 1
    total = 0
    for row_step in range(stop - start):
        i = stop - 1 - row_step if backwards else start + row_step
        for column_step in range(len(columns)):
            j = len(columns) - 1 - column_step if backwards else column_step
            canvas_at = rows[i] * canvas_pitch + columns[j] * channels
            counter = seed + (i * len(columns) + j) * (trials + 7)
            best_y = best_x = -1
            best_cost, best_distance = np.inf, 0
            # Its own source and its four neighbours', then any at random, then two near the best.
            for trial in range(trials + 7):
                if trial < 5:
                    k, dy = _neighbour(rows, i, (trial == 1) - (trial == 2), periods[0])
                    m, dx = _neighbour(columns, j, (trial == 3) - (trial == 4), periods[1])
                    if start <= k < stop:
                        y, x = found[k, m, 0] + dy, found[k, m, 1] + dx
                    else:  # another thread may be writing that row of `found`
                        y, x = before[k, m, 0] + dy, before[k, m, 1] + dx
                elif trial < trials + 5:
                    y, x = _random_pair(counter + trial, height, width)
                else:
                    radius = 3 if trial == trials + 5 else 1
                    y, x = _random_pair(counter + trial, 2 * radius + 1, 2 * radius + 1)
                    y, x = y + best_y - radius, x + best_x - radius
                y, x = min(max(y, 0), height - 1), min(max(x, 0), width - 1)
                if y == best_y and x == best_x:
                    continue
                distance = 0
                exemplar_at = y * exemplar_pitch + x * channels
                for at in range(0, channels * SIDE, ROW_BYTES):
                    distance += distance_8_rows(
                        canvas, canvas_at + at, canvas_pitch, exemplar, exemplar_at + at, exemplar_pitch
                    )
                cost = distance + prices[y >> 1, x >> 1]
                if reach and cost < best_cost:
                    for k, m in ((i - reach, j), (i + reach, j), (i, j - reach), (i, j + reach)):
                        if 0 <= k < len(rows) and 0 <= m < len(columns):
                            dy = before[k, m, 0] + rows[i] - rows[k] - y
                            dx = before[k, m, 1] + columns[j] - columns[m] - x
                            cost += toll * (abs(dy) <= 1 and abs(dx) <= 1)
                if cost < best_cost:
                    best_y, best_x, best_cost, best_distance = y, x, cost, distance
            found[i, j, 0], found[i, j, 1] = best_y, best_x
            total += best_distance
    return total


@kernel
def grow(
    rows: np.ndarray, columns: np.ndarray, periods: tuple[int, int], exemplar: np.ndarray, seed: int
) -> np.ndarray:
    """First sources, laid in reading order so that each patch fits those above it and to its left.

    A random start would leave regular structures, such as stripes, in domains that are out of step.
    """
    channels = exemplar.shape[2]
    canvas = np.zeros((rows[-1] + SIDE, columns[-1] + SIDE, channels), np.uint8)
    canvas_pitch, exemplar_pitch = canvas.shape[1] * channels, exemplar.shape[1] * channels
    height, width = exemplar.shape[0] - SIDE + 1, exemplar.shape[1] - SIDE + 1
    sources = np.zeros((len(rows), len(columns), 2), np.int32)
    used = np.zeros((height // 2 + 3, width // 2 + 3), np.float32)
    typical = 0.0
    for i in range(len(rows)):
        for j in range(len(columns)):
            placed = i * len(columns) + j
            closes_rows = periods[0] > 0 and i == len(rows) - 1
            closes_columns = periods[1] > 0 and j == len(columns) - 1
            best_y = best_x = 0
            best_cost, best_distance = np.inf, 0
            for trial in range(_GROWTH_TRIALS):
                y, x = _random_pair(seed + placed * _GROWTH_TRIALS + trial, height, width)
                distance = 0
                for dy, dx in ((0, 0), (HALF, 0), (0, HALF), (HALF, HALF)):
                    if (closes_rows if dy else i > 0) or (closes_columns if dx else j > 0):
                        canvas_at = (rows[i] + dy) * canvas_pitch + (columns[j] + dx) * channels
                        exemplar_at = (y + dy) * exemplar_pitch + (x + dx) * channels
                        for at in range(0, channels * HALF, ROW_BYTES // 2):
                            distance += distance_4_half_rows(
                                canvas, canvas_at + at, canvas_pitch, exemplar, exemplar_at + at, exemplar_pitch
                            )
                # Blank patches fit each other best, and would take over if use cost nothing.
                cost = distance + 0.1 * typical * used[y // 2 + 1, x // 2 + 1]
                if cost < best_cost:
                    best_y, best_x, best_cost, best_distance = y, x, cost, distance
            typical += (best_distance - typical) / (placed + 1)
            sources[i, j, 0], sources[i, j, 1] = best_y, best_x
            for dy in range(SIDE):
                for dx in range(SIDE):
                    if dy < 3 and dx < 3:
                        used[best_y // 2 + dy, best_x // 2 + dx] += 1
                    # Where the picture wraps, the first patches also lie where the last ones will end.
                    for v in range(rows[i] + dy, canvas.shape[0], periods[0] or canvas.shape[0]):
                        for u in range(columns[j] + dx, canvas.shape[1], periods[1] or canvas.shape[1]):
                            for c in range(channels):
                                canvas[v, u, c] = exemplar[best_y + dy, best_x + dx, c]
    return sources
