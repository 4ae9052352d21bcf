"""Draw a grey or colour result from real exemplar pixels: the vote itself is blurred, and invents colours."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import check_stop, in_slabs
from microstudio.synthesis.patch.grid import SIDE
from microstudio.synthesis.patch.level import Level
from microstudio.synthesis.patch.mosaic import Mosaic


def choose_sources(level: Level, tones: np.ndarray, channels: int, rng: np.random.Generator) -> np.ndarray:
    """For each pixel, the flat index in `tones` of a pixel that the patches offer for it.

    The one nearest the vote hides seams but smooths noise; the most central patch's does the opposite. They are
    mixed so that the mean gradient comes closest to the exemplar's. Where seams still add too much to it, a mosaic
    loses its slivers, and any other picture is faded across them.
    """
    canvas = level.canvas(2.0)
    mixes = (_choose(level, canvas, channels, locality) for locality in (1.0, 8.0, 64.0, 4096.0))
    sources = _nearest_in_gradient(tones, mixes, 1)
    if (mosaic := Mosaic.find(tones)) is not None:
        periodic = level.grid.periodic
        mended = (mosaic.absorb_slivers(sources, share, periodic) for share in (0.03, 0.1, 0.2, 0.3, 0.45))
        return _nearest_in_gradient(tones, (mosaic.balance_colours(one, periodic, rng) for one in mended), -1)
    if _mean_gradient(take_pixels(tones, sources)) > 1.04 * _mean_gradient(tones):
        faded = (fade(sources, level.exemplar, canvas, channels, steps) for steps in (0, 1, 3))
        return _nearest_in_gradient(tones, faded, -1)
    return sources


def _nearest_in_gradient(tones: np.ndarray, candidates: Iterable[np.ndarray], trend: int) -> np.ndarray:
    """Of sources whose mean gradient rises (`trend` 1) or falls (-1), those nearest the exemplar's."""
    wanted, last_two = _mean_gradient(tones), deque[tuple[float, np.ndarray]](maxlen=2)
    for sources in candidates:
        check_stop()
        excess = _mean_gradient(take_pixels(tones, sources)) - wanted
        last_two.append((abs(excess), sources))
        if trend * excess > -0.015 * wanted:
            break
    return min(last_two, key=lambda pair: pair[0])[1]


def _choose(level: Level, canvas: np.ndarray, channels: int, locality: float) -> np.ndarray:
    chosen = np.empty(level.grid.shape, np.int32)
    rows, columns = level.grid.cover()
    arguments = (level.sources, rows, columns, level.exemplar, canvas, channels, locality, chosen)
    in_slabs(lambda start, stop: _choose_rows(*arguments, start, stop), len(chosen), 32)
    return chosen


def take_pixels(picture: np.ndarray, sources: np.ndarray) -> np.ndarray:
    return picture.reshape(-1, *picture.shape[2:]).take(sources, axis=0)


def _mean_gradient(tones: np.ndarray) -> float:
    if min(tones.shape[:2]) < 2:
        return 0.0
    here = tones[:-1:3, :-1].astype(np.float64)
    return float(np.sqrt((tones[1::3, :-1] - here) ** 2 + (tones[:-1:3, 1:] - here) ** 2).mean())


@kernel
def _choose_rows(
    sources: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    exemplar: np.ndarray,
    canvas: np.ndarray,
    channels: int,
    locality: float,
    chosen: np.ndarray,
    start: int,
    stop: int,
) -> None:
    centre = (SIDE - 1) / 2
    for y in range(start, stop):
        for x in range(chosen.shape[1]):
            best_cost, best = np.inf, -1
            for a in range(rows.shape[1]):
                i, dy = rows[y, a, 0], rows[y, a, 1]
                for b in range(columns.shape[1]):
                    j, dx = columns[x, b, 0], columns[x, b, 1]
                    cost = locality * ((dy - centre) ** 2 + (dx - centre) ** 2)
                    if cost >= best_cost:
                        break
                    v, u = sources[i, j, 0] + dy, sources[i, j, 1] + dx
                    for c in range(channels):
                        cost += (np.int64(exemplar[v, u, c]) - np.int64(canvas[y, x, c])) ** 2
                    if cost < best_cost:
                        best_cost, best = cost, v * exemplar.shape[1] + u
            chosen[y, x] = best


def fade(sources: np.ndarray, exemplar: np.ndarray, canvas: np.ndarray, channels: int, steps: int) -> np.ndarray:
    faded = sources.copy()
    in_slabs(lambda top, end: _walk(faded[top:end], exemplar, canvas[top:end], channels, steps), len(faded), 32)
    return faded


@kernel
def _walk(sources: np.ndarray, exemplar: np.ndarray, canvas: np.ndarray, channels: int, steps: int) -> None:
    """Move each source through the exemplar, a pixel at a time, towards the value that was voted for."""
    height, width = exemplar.shape[:2]
    for y in range(sources.shape[0]):
        for x in range(sources.shape[1]):
            for _ in range(steps):
                row, column = divmod(sources[y, x], width)
                least = np.inf
                for v in range(max(row - 1, 0), min(row + 2, height)):
                    for u in range(max(column - 1, 0), min(column + 2, width)):
                        cost = 1.5 * (v != row or u != column)
                        for c in range(channels):
                            cost += (np.int64(exemplar[v, u, c]) - np.int64(canvas[y, x, c])) ** 2
                        if cost < least:
                            least, sources[y, x] = cost, v * width + u
