"""What the engines for movies share: frames are made in order, and can be watched meanwhile."""

from collections.abc import Callable
from functools import partial

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie, Reel
from microstudio.core.progress import Job, Progress, step
from microstudio.synthesis.request import Request

_FASTEST = 1.45


def frames_of(request: Request, make: Callable[[int], np.ndarray], planned: float) -> Job[Microstructure]:
    """`make` gives each frame in turn, labels as places in the phases. `planned` is the share that is done."""
    movie, reel, preview = request.exemplar, Reel(), None
    assert isinstance(movie, Movie)

    def add(index: int) -> None:
        values = make(index)
        reel.append(movie.values_of(values) if movie.phases else values.astype(movie.data.dtype))

    def so_far(count: int) -> Movie:
        data = reel.array(count)
        like = request.result_of_values(data[0], finished=count == movie.count)
        return Movie.of(like, data, movie.clock)

    for index in range(movie.count):
        done = planned + (1 - planned) * index / movie.count
        yield from step(Progress(done, f"Frame {index + 1} of {movie.count}", preview), add, index)
        preview = partial(so_far, index + 1)
    return so_far(movie.count)


def as_solid(array: np.ndarray, dimensions: int) -> np.ndarray:
    """Kernels take three axes, and then any others."""
    return np.ascontiguousarray(array[(None,) * (3 - dimensions)])


def held_back(made: np.ndarray, before: np.ndarray, changed: np.ndarray, share: float, urgency: np.ndarray) -> None:
    """Where the exemplar changes this share of its pixels, the least urgent changes beyond a like share wait."""
    places = np.flatnonzero(changed)
    if (waiting := len(places) - int(_FASTEST * share * changed.size)) > 0:
        held = np.unravel_index(places[np.argpartition(urgency.take(places), waiting - 1)[:waiting]], changed.shape)
        made[held] = before[held]
