"""How coarse each frame is, how much changes between frames, and whether they are in order."""

from dataclasses import dataclass
from weakref import finalize

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie


@dataclass(frozen=True, eq=False)
class Course:
    lengths: np.ndarray  # in pixels: the mean chord of like phases, the spacing of a rare one, or for tones their like
    # From the frame before: the share of pixels that change phase, or the mean change over the tones' range.
    changes: np.ndarray
    novelties: np.ndarray  # the same, as a share of the difference between unrelated frames

    @property
    def strays(self) -> list[int]:
        """Frames that are far finer or coarser than their neighbours, and unlike them."""
        count, logs = len(self.lengths), np.log(self.lengths)
        found = []
        for index in range(1, count) if count > 4 else ():
            others = np.delete(np.arange(max(index - 3, 0), min(index + 4, count)), min(index, 3))
            later = self.novelties[index + 1] if index + 1 < count else 1.0
            usual = np.median(self.novelties[others[others > 0]].tolist() or [0])
            is_cut_off = min(self.novelties[index], later) > max(0.5, 2.5 * usual)
            near = logs[[other for other in (index - 1, index + 1) if other < count]]
            if is_cut_off and max(near.min() - logs[index], logs[index] - near.max()) > 0.1:
                found.append(index)
        return found

    @property
    def coarsest(self) -> int:
        """Of the frames that are in order. The later wins among near equals."""
        lengths = self.lengths.copy()
        lengths[self.strays] = 0
        return int(np.flatnonzero(lengths >= 0.97 * lengths.max())[-1])


# By the array that holds the frames, which copies of a movie under other names share.
_known: dict[tuple[int, int], Course] = {}


def course_of(movie: Movie) -> Course:
    holder = movie.data if movie.data.base is None else movie.data.base
    if (key := (id(holder), movie.count)) not in _known:
        rows, before = [], None
        span = 1.0 if movie.phases else float(np.ptp(movie.still.data.astype(float))) or 1.0
        for frame in movie.frames():
            values = frame.indices if frame.phases else frame.data.astype(np.float32)
            before = values if before is None else before
            change, unrelated = (_difference(frame, values, other) for other in (before, np.roll(before[::-1], 17, 1)))
            rows.append((_length(frame, values), change / span, change / (unrelated or 1)))
            before = values
        _known[key] = Course(*np.transpose(rows))
        finalize(holder, _known.pop, key, None)
    return _known[key]


def _difference(frame: Microstructure, first: np.ndarray, second: np.ndarray) -> float:
    return np.count_nonzero(first != second) / first.size if frame.phases else float(np.abs(first - second).mean())


def _evenness(frame: Microstructure) -> float:
    """1 for two equal phases, and 0 for one."""
    return float(np.sqrt(max(2 - 2 * sum(share**2 for share in frame.fractions.values()), 0)))


def _length(frame: Microstructure, values: np.ndarray) -> float:
    along = [np.moveaxis(values, axis, 0) for axis, length in enumerate(frame.shape) if length > 2]
    if frame.phases:
        rate = np.mean([_difference(frame, one[1:], one[:-1]) for one in along] or [0]) / (_evenness(frame) or 1)
    else:
        # Across two sharp tones, each step is the whole contrast.
        contrast = _difference(frame, values, np.roll(values[::-1], 17, 1)) or 1
        rate = np.mean([_difference(frame, one[2:], one[:-2]) for one in along] or [0]) / (4 * contrast)
    return float(1 / max(float(rate), 1 / max(frame.shape))) if rate else 1.0


def warnings_on(movie: Movie) -> tuple[str, ...]:
    if not (strays := course_of(movie).strays):
        return ()
    listed = ", ".join(map(str, strays[:5])) + " and more" * (len(strays) > 5)
    subject = f"Frame {listed} is" if len(strays) == 1 else f"Frames {listed} are"
    advice = "Cut it off with `trim`." if strays == [movie.count - 1] else "Check the movie's source."
    return (f"{subject} plainly out of order, being unlike the neighbours and of another scale. {advice}",)
