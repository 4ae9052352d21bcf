"""Acar's movies: grow the first frame, carry its source map, and optimise every few frames (Eq. 3–5)."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.parallel import check_stop
from microstudio.core.progress import Job, part, relay
from microstudio.synthesis.movie.run import frames_of
from microstudio.synthesis.mrf import engine
from microstudio.synthesis.mrf.options import MrfOptions
from microstudio.synthesis.request import Request
from microstudio.synthesis.window_size import window_for

# The paper repeats until no match changes, which the last few pixels may never reach.
_MOST_ROUNDS, _SETTLED = 8, 0.002


def run(request: Request) -> Job[Microstructure]:
    movie, options = cast(Movie, request.exemplar), cast(MrfOptions, request.options)
    growing = part(engine.run(replace(request, exemplars=(movie.frame(0),))), 0, 0.2)
    first = yield from relay(growing, lambda progress: replace(progress, preview=None))
    sources = first.companions["source"]

    def make(index: int) -> np.ndarray:
        nonlocal sources
        frame = movie.frame(index)
        values = frame.indices if frame.phases else frame.data
        carried = values.reshape(-1, *values.shape[2:])[sources]
        if index == 0 or index % options.optimise_every or values.min() == values.max():
            return carried
        window = options.window_shape(2) or (window_for((frame,), options.window_rule, 1, engine.WIDEST_AUTOMATIC),) * 2
        planes = (_planes(one, len(frame.phases)) for one in (values, carried))
        made, sources = optimised(next(planes), next(planes), window, request.periodic)
        if frame.phases:
            return made.argmax(axis=-1)
        return (made if values.dtype.kind == "f" else np.rint(made)).reshape(carried.shape)

    return (yield from frames_of(request, make, 0.2))


def _planes(values: np.ndarray, phases: int) -> np.ndarray:
    return np.eye(phases, dtype=np.float32)[values] if phases else np.atleast_3d(values).astype(np.float32)


def optimised(
    exemplar: np.ndarray, start: np.ndarray, window: tuple[int, ...], periodic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Of [y, x, channel]: the picture, and the flat place of each pixel's best window."""
    half, (rows, columns, channels) = np.array(window) // 2, start.shape
    offsets = np.indices(window) - half[:, None, None]
    weights = np.exp(-0.5 * np.square(offsets.T / (engine.SIGMA * np.array(window))).sum(axis=-1)).T.astype(np.float32)
    mean, padding = exemplar.mean(axis=(0, 1)), [(half[0],) * 2, (half[1],) * 2, (0, 0)]
    bank = sliding_window_view(exemplar - mean, window, (0, 1)).reshape(-1, channels * weights.size)
    inner = np.arange(exemplar.shape[0] * exemplar.shape[1]).reshape(len(exemplar), -1)
    centres = inner[half[0] : len(inner) - half[0], half[1] : inner.shape[1] - half[1]].ravel()
    # Beyond the frame, a window has no weight.
    known = sliding_window_view(
        np.pad(np.ones((rows, columns), np.float32), padding[:2], "wrap" if periodic else "constant"), window
    )
    squares = np.square(bank).reshape(len(bank), channels, -1).sum(axis=1)
    picture, sources = start - mean, np.full((rows, columns), -1)
    for _ in range(_MOST_ROUNDS):
        around, found = sliding_window_view(np.pad(picture, padding, "wrap"), window, (0, 1)), np.empty_like(sources)
        norms = squares @ weights.ravel()
        for row in range(rows):
            check_stop()
            own = known[row] * weights
            distances = (around[row] * (-2 * own[:, None])).reshape(columns, -1) @ bank.T
            is_cut = ~known[row].all(axis=(1, 2))
            distances += norms
            distances[is_cut] += (own[is_cut] - weights).reshape(-1, weights.size) @ squares.T
            found[row] = centres[distances.argmin(axis=1)]
        is_settled, sources = np.mean(found != sources) < _SETTLED, found
        picture = _voted(exemplar - mean, sources, weights, periodic)
        if is_settled:
            break
    return picture + mean, sources


def _voted(exemplar: np.ndarray, sources: np.ndarray, weights: np.ndarray, periodic: bool) -> np.ndarray:
    """Eq. 5."""
    pixels = np.c_[exemplar.reshape(-1, exemplar.shape[2]), np.ones(exemplar[..., 0].size, np.float32)]
    total, (y, x) = np.zeros((*sources.shape, pixels.shape[1])), np.indices(sources.shape)
    for (row, column), weight in np.ndenumerate(weights):
        dy, dx = row - len(weights) // 2, column - weights.shape[1] // 2
        votes = np.roll(pixels[sources + dy * exemplar.shape[1] + dx], (dy, dx), (0, 1))
        counts = periodic | ((y - dy >= 0) & (y - dy < len(sources)) & (x - dx >= 0) & (x - dx < sources.shape[1]))
        total += weight * votes * counts[..., None]
    return (total[..., :-1] / total[..., -1:]).astype(np.float32)
