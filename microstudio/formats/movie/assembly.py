"""Make a movie of the frames that a reader finds."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import MOST_FRAMES
from microstudio.core.microstructure import MOST_PHASES, Hints, Microstructure, size_text
from microstudio.core.movie import Clock, Movie, Reel, taken
from microstudio.core.parallel import check_stop
from microstudio.formats import metadata
from microstudio.formats.recognise import Stored, few_values, recognise, tidied


def movie_of(frames: Iterable[Stored], file_name: str, rate: float | None = None, name: str | None = None) -> Movie:
    """All frames count towards its kind and its phases. The first gives the scale and the metadata."""
    reel, values, is_grey, warnings = Reel(), np.zeros((0, 0)), True, dict[str, None]()
    for stored in frames:
        check_stop()
        frame = tidied(stored, file_name)
        rows = frame.array.reshape(-1, frame.array.shape[-1] if frame.has_channels else 1)
        if reel.count == MOST_FRAMES:
            raise MicroStudioError(
                f"{file_name} has more than {MOST_FRAMES:,} frames, which is the limit; trim it first."
            )
        if not reel.count:
            first, values = frame, rows[:1]
        elif _described(frame) != _described(first):
            raise MicroStudioError(
                f"Frame {reel.count} of {file_name} has {_described(frame)}, but frame 0 has {_described(first)}; "
                "all frames must be alike."
            )
        if len(values) <= MOST_PHASES:
            found = few_values(rows)
            values = np.unique(np.r_[values, rows if found is None else found], axis=0)
        is_grey = is_grey and bool((rows[:, 1:] == rows[:, :1]).all())
        warnings |= dict.fromkeys(frame.warnings)
        reel.append(frame.array)
    if reel.count < 2:
        cause = "only one frame" if reel.count else "no frame that can be read"
        raise MicroStudioError(f"{file_name} has {cause}, and a movie needs two; open a longer one, or a picture.")
    raw = reel.array()
    like = _like(first, values, is_grey, file_name)
    changes = {"name": name or Path(file_name).stem, "warnings": (*warnings, *like.warnings), "hints": Hints()}
    clock = metadata.clock_of(first.metadata) or Clock(rate=rate or Clock.rate)
    if like.kind == "labels" or like.data.ndim - len(like.shape) != first.has_channels:
        reel = Reel()
        for index in range(len(raw)):
            check_stop()
            reel.append(_recoded(taken(raw, index), bool(first.has_channels), values, like))
    return Movie.of(like, reel.array(), clock, is_raw=first.metadata is None, **changes)


def _described(frame: Stored) -> str:
    shape = frame.array.shape[: frame.array.ndim - bool(frame.has_channels)]
    return f"{size_text(shape)} pixels of {frame.array.dtype.name}" + " in colour" * bool(frame.has_channels)


def _like(first: Stored, values: np.ndarray, is_grey: bool, file_name: str) -> Microstructure:
    """A tiny picture of the values that the frames hold, recognised as any other."""
    some = values[:: max(len(values) // 4096, 1)]
    dimensions = first.array.ndim - bool(first.has_channels)
    array = np.tile(some, (*[2] * (dimensions - 1), 2, 1))
    found = recognise(replace(first, array=array if first.has_channels else array[..., 0], warnings=()), file_name)
    if found.kind == "grey" and not is_grey:  # its colours come only in later frames
        return replace(found, data=array, kind="colour")
    return found


def _recoded(frame: np.ndarray, has_channels: bool, values: np.ndarray, like: Microstructure) -> np.ndarray:
    if like.kind != "labels":
        return frame[..., 0]
    recoded = np.empty(frame.shape[: frame.ndim - has_channels], like.data.dtype)
    for value, label in zip(values, like.data.ravel(), strict=False):
        recoded[(frame == value).all(axis=-1) if has_channels else frame == value[0]] = label
    return recoded
