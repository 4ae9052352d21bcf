"""A microstructure that evolves. Its frames lie in a temporary file, so that their number costs no memory."""

import mmap
import numbers
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import IO, Any

import numpy as np
import platformdirs

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.parallel import check_stop


@dataclass(frozen=True)
class Clock:
    """When the frames were taken: in seconds if `is_known`, and else in frames of the first file."""

    start: float = 0.0
    step: float = 1.0
    is_known: bool = False
    rate: float = 10.0  # frames a second, as it is played

    @property
    def unit(self) -> str:
        return "s" if self.is_known else "frames"


@dataclass(frozen=True, eq=False, repr=False)
class Movie(Microstructure):
    """A `Microstructure` whose `data` and `shape` begin with time. `spacing` is along the other axes.

    Attributes
    ----------
    count : int
        Of frames. `frame(index)` gives one as a picture or a volume.
    times : ndarray
        In seconds where the time step is known, and else in frames of the file.
    """

    clock: Clock = Clock()
    is_raw: bool = False  # as another program saved it, and so perhaps with margins

    @classmethod
    def of(cls, still: Microstructure, data: np.ndarray, clock: Clock, **changes: Any) -> "Movie":
        """With the kind, phases, scale and name of a picture."""
        return cls(**_facts(still, data=data, companions={}, clock=clock) | changes)

    def __repr__(self) -> str:
        return f"<Microstructure {self.name!r}: {self.kind}, {self.count} frames of {size_text(self.shape[1:])}>"

    @property
    def axes(self) -> str:
        return "t" + "zyx"[1 - len(self.shape) :]

    @property
    def count(self) -> int:
        return len(self.data)

    @property
    def times(self) -> np.ndarray:
        return self.clock.start + self.clock.step * np.arange(self.count)

    @cached_property
    def still(self) -> Microstructure:
        return self.frame(self.count // 2)

    @cached_property
    def fractions(self) -> dict[int | float, float]:
        if not self.phases:
            return {}
        shares = np.mean([list(frame.fractions.values()) for frame in self.frames()], axis=0)
        return {phase.value: float(share) for phase, share in zip(self.phases, shares, strict=True)}

    def frame(self, index: int) -> Microstructure:
        return Microstructure(**_facts(self, data=taken(self.data, index), recipe=None, warnings=()))

    def time_text(self, index: int) -> str:
        time = self.clock.start + self.clock.step * index
        if self.clock.is_known:
            return f"{time:.5g} s"
        return f"Frame {time:g}" + " of the file" * (time != index)

    def frames(self, indices: Iterable[int] | None = None) -> Iterator[Microstructure]:
        for index in range(self.count) if indices is None else indices:
            check_stop()
            yield self.frame(index)

    def spread(self, most: int) -> list[int]:
        """Evenly spaced frames, from the first to the last."""
        return np.linspace(0, self.count - 1, min(most, self.count)).round().astype(int).tolist()

    def with_frames(self, frames: Iterable[Microstructure], **changes: Any) -> "Movie":
        """The last of them gives its kind, phases and scale."""
        reel = Reel()
        for frame in frames:
            reel.append(frame.data)
        like = {name: getattr(frame, name) for name in ("kind", "phases", "spacing", "coding", "periodic")}
        return replace(self, data=reel.array(), **like | changes)


def _facts(picture: Microstructure, **changes: Any) -> dict[str, Any]:
    return {field.name: getattr(picture, field.name) for field in fields(Microstructure)} | changes


def frame_of(picture: Microstructure, index: int) -> Microstructure:
    """Of a movie, as far as it goes; anything else is its own frame."""
    return picture.frame(min(index, picture.count - 1)) if isinstance(picture, Movie) else picture


def frame_at(picture: Microstructure, index: int) -> Microstructure:
    """For an index that the user gives."""
    if not isinstance(picture, Movie):
        raise MicroStudioError(f"{picture.name} is no movie, and has no frames; for a stack, give `axes='tyx'`.")
    if not isinstance(index, numbers.Integral) or not 0 <= index < picture.count:
        raise MicroStudioError(f"{picture.name} has no frame {index!r}; give one from 0 to {picture.count - 1}.")
    return picture.frame(index)


def taken(frames: np.ndarray, index: int) -> np.ndarray:
    """A copy of one frame. Pages of a mapped file that were read would otherwise count as memory in use."""
    frame = np.array(frames[index])
    base: Any = frames
    while isinstance(base, np.ndarray):
        base = base.base
    if isinstance(base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED") and memoryview(base).readonly:
        base.madvise(mmap.MADV_DONTNEED)
    return frame


class Reel:
    """Frames of one shape and type, as they come."""

    def __init__(self) -> None:
        self.count = 0
        self._file: IO[bytes] | None = None
        self._shape: tuple[int, ...] = ()
        self._type = np.dtype(np.uint8)

    def __del__(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.close()

    def append(self, frame: np.ndarray) -> None:
        try:
            if self._file is None:
                self._file, self._shape, self._type = _temporary_file(), frame.shape, frame.dtype
            assert (frame.shape, frame.dtype) == (self._shape, self._type)
            self._file.write(np.ascontiguousarray(frame).reshape(-1).view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise MicroStudioError(
                f"Cannot keep frame {self.count} on disk: {error.strerror}; free some room, or use fewer frames."
            ) from error
        self.count += 1

    def array(self, count: int | None = None) -> np.ndarray:
        """The frames so far, or the first of them, mapped. The file lasts as long as any such array."""
        assert self._file is not None
        shape = (self.count if count is None else count, *self._shape)
        size = int(np.prod(shape)) * self._type.itemsize
        return np.ndarray(shape, self._type, mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ))


def _temporary_file() -> IO[bytes]:
    """Beside the cache, since the usual temporary folder may itself lie in memory."""
    with suppress(OSError):
        return tempfile.TemporaryFile(dir=platformdirs.user_cache_path("MicroStudio", False, ensure_exists=True))
    return tempfile.TemporaryFile()
