"""The formats that a movie is saved in."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.colours import levels_of, render
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.core.movie import Movie
from microstudio.formats.movie import gif, stacks, video

_EXACT = {"TIFF stack": (".tif", ".tiff"), "NPY": (".npy",), "ParaView time series": (".pvd",)}
FILMS: dict[str, Callable[[Iterable[np.ndarray], BinaryIO, float], None]] = {".mp4": video.write, ".gif": gif.write}


def writable(dimensions: int) -> dict[str, tuple[str, ...]]:
    """By name. `dimensions` are those of a frame."""
    return _EXACT | ({"MP4": (".mp4",), "GIF": (".gif",)} if dimensions == 2 else {})


def check_path(path: Path, dimensions: int) -> None:
    check_destination(path)
    endings = [ending for known in writable(dimensions).values() for ending in known]
    if path.suffix.lower() not in endings:
        what = "a movie" if dimensions == 2 else "an evolving volume"
        raise MicroStudioError(
            f"Cannot save {path.name}: that is no format for {what}; use one of {', '.join(endings)}."
        )


def write(movie: Movie, path: Path) -> list[str]:
    check_path(path, len(movie.still.shape))
    if (extension := path.suffix.lower()) == ".pvd":
        return stacks.write_series(movie, path)
    with replacing(path) as file:
        if extension not in FILMS:
            return (stacks.write_npy if extension == ".npy" else stacks.write_tiff)(movie, file)
        FILMS[extension](_as_shown(movie), file, movie.clock.rate)
    return [f"{extension[1:].upper()} holds the frames only as they are shown; a TIFF stack keeps values and times."]


def _as_shown(movie: Movie) -> Iterator[np.ndarray]:
    levels = levels_of(movie)
    for frame in movie.frames():
        pixels = render(frame, (), levels)
        yield pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)
