"""Find the picture in the frames of a plotted movie, and the grid that it was stretched from."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.core.colours import levels_of, to_bytes
from microstudio.core.movie import Movie


class Found(NamedTuple):
    crop: tuple[int, ...] | None = None
    grid: tuple[int, ...] | None = None


def in_movie(movie: Movie) -> Found:
    if len(movie.still.shape) != 2 or min(movie.still.shape) < 32:
        return Found()
    levels = levels_of(movie)
    frames = np.array([to_bytes(one.data, levels) for one in movie.frames(movie.spread(12))], np.int16)
    frames = frames.reshape(*frames.shape[:3], -1)
    # The outermost line may be a window's edge.
    rim = np.concatenate(
        [frames[:, [1, -2], 1:-1].reshape(-1, frames.shape[-1]), frames[:, 1:-1, [1, -2]].reshape(-1, frames.shape[-1])]
    )
    apart = np.abs(frames - (paper := np.median(rim, axis=0).astype(np.int16))).max(axis=-1)
    if np.mean(np.abs(rim - paper).max(axis=-1) < 12) < 0.97 or (box := _plot(apart.max(axis=0) > 25)) is None:
        return Found()
    lattices = [found for axis in (1, 2) if (found := _cells(frames[:, *box], axis))]
    pitches = sorted(pitch for _, pitch in lattices)
    # Square cells under two pixels wide would be mistaken for wider ones, and need no undoing.
    is_stretched = len(pitches) == 2 and (pitches[1] > 1.03 * pitches[0] or pitches[0] > 2.9)
    inner = _without_label(apart, _without_ticks(frames, _without_lines(frames, box)))
    if is_stretched:
        inner = [
            _snapped(side, whole.start + start, pitch)
            for side, whole, (start, pitch) in zip(inner, box, lattices, strict=True)
        ]
        counts = [round((side.stop - side.start) / pitch) for side, (_, pitch) in zip(inner, lattices, strict=True)]
    rows, columns = inner
    crop = tuple(int(n) for n in (columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start))
    return Found(crop, tuple(counts[::-1]) if is_stretched else None)


def _plot(is_ink: np.ndarray) -> list[slice] | None:
    """The largest filled rectangle, without the ticks on it."""
    parts = ndimage.label(ndimage.binary_fill_holes(is_ink))[0]
    if not parts.any():
        return None
    plot = parts == 1 + np.bincount(parts.ravel())[1:].argmax()
    counts = [plot.sum(axis=1 - axis) for axis in (0, 1)]
    box = [slice(full[0], full[-1] + 1) for one in counts for full in [np.flatnonzero(one > 0.6 * one.max())]]
    inside = plot[*box]
    is_rectangle = inside.mean() > 0.96 and min(inside[[0, -1]].mean(), inside[:, [0, -1]].mean()) > 0.7
    return box if is_rectangle and inside.size > 0.1 * plot.size and min(inside.shape) >= 24 else None


def _without_lines(frames: np.ndarray, box: list[slice]) -> list[slice]:
    """A drawn line, and its blur, vary far less than the picture does."""
    kept = []
    for axis, side in enumerate(box):
        lines = np.moveaxis(frames[:, *box], 1 + axis, 0)
        spreads = lines.reshape(len(lines), -1, lines.shape[-1]).std(axis=1).sum(axis=1)
        ends = [np.flatnonzero(one[:5] < 0.7 * np.median(one[4:12])) for one in (spreads, spreads[::-1])]
        before, after = (int(one[-1]) + 2 if len(one) else 0 for one in ends)
        kept.append(slice(side.start + before, side.stop - after))
    return kept


def _without_ticks(frames: np.ndarray, box: list[slice]) -> list[slice]:
    """Ticks that point inwards are narrow marks that never change."""
    kept = []
    for axis, side in enumerate(box):
        lines, depths = np.moveaxis(frames[:, *box].sum(axis=-1), 1 + axis, 0), []
        for near in (lines[: len(lines) // 25], lines[: -len(lines) // 25 : -1]):
            dips = ndimage.median_filter(near, (1, 1, 9)) - near
            is_mark = np.quantile(dips, 0.25, axis=1) > 15 * frames.shape[-1]
            runs = np.logical_and.accumulate(is_mark).sum(axis=0)
            has_ticks = ndimage.label(runs > 0)[1] >= 3 and np.mean(runs > 0) < 0.1
            depths.append(int(np.median(runs[runs > 0])) + 1 if has_ticks else 0)
        kept.append(slice(side.start + depths[0], side.stop - depths[1]))
    return kept


def _without_label(apart: np.ndarray, box: list[slice]) -> list[slice]:
    """A label is a patch of the paper's colour, in a picture that has none elsewhere. The cheapest cut removes it."""
    is_pale = np.median(apart[:, *box], axis=0) < 80
    parts = ndimage.label(ndimage.binary_closing(is_pale, iterations=2))[0]
    sizes = np.bincount(parts.ravel())[1:]
    if not len(sizes) or not 50 < sizes.max() < 0.15 * parts.size:
        return box
    label = ndimage.find_objects(parts)[sizes.argmax()]
    elsewhere = apart[:, *box] < 80
    elsewhere[:, *label] = False
    if elsewhere.mean() > 0.002:
        return box
    cuts = [
        (length / parts.shape[axis], axis, kept)
        for axis, (side, whole) in enumerate(zip(label, box, strict=True))
        for length, kept in (
            (side.start, slice(whole.start, whole.start + side.start - 3)),
            (parts.shape[axis] - side.stop, slice(whole.start + side.stop + 3, whole.stop)),
        )
    ]
    share, axis, kept = max(cuts, key=lambda cut: cut[0])
    return [kept if place == axis and share > 0.6 else side for place, side in enumerate(box)]


def _cells(frames: np.ndarray, axis: int) -> tuple[float, float] | None:
    """Where the first cell starts and how wide each is, if the picture changes only at such steps."""
    steps = np.abs(np.diff(frames, axis=axis)).mean(axis=tuple(other for other in range(4) if other != axis))[3:-3]
    steps = steps / (ndimage.uniform_filter1d(steps, 25) + 1e-3) - 1
    frequencies, waves = np.fft.rfftfreq(64 * len(steps)), np.fft.rfft(steps, 64 * len(steps)) / len(steps)
    strength = np.abs(waves) * (frequencies > 1 / 12) * (frequencies < 0.49)  # codecs store colour at every other pixel
    # A comb has overtones too.
    peaks = np.flatnonzero(strength > 0.8 * strength.max())
    if not len(peaks):
        return None
    best = peaks[0] + strength[peaks[0] : peaks[0] + 64].argmax()
    if strength[best] < max(0.15, 12 * np.median(strength)):
        return None
    pitch = 1 / frequencies[best]
    return 4 - np.angle(waves[best]) / (2 * np.pi) * pitch, pitch


def _snapped(side: slice, start: float, pitch: float) -> slice:
    """To whole cells."""
    first, last = np.ceil((side.start - start) / pitch - 0.1), np.floor((side.stop - start) / pitch + 0.1)
    return slice(max(round(start + first * pitch), side.start), min(round(start + last * pitch), side.stop))
