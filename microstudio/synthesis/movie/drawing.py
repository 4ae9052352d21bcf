"""Give a frame of grains its pixels: the exemplar's own where they still fit, and else the grain's tone or a line."""

import itertools
from functools import reduce

import numpy as np
from scipy import ndimage

from microstudio.core.distance import squared_distance_to
from microstudio.descriptors.movie.cells import Cells
from microstudio.synthesis.movie.run import held_back

_BLURS = (0, 0.6, 0.8, 1.1, 1.5, 2, 3)


class Drawing:
    """Grain maps have three axes, and values are [pixel, channel]."""

    def __init__(
        self, cells: Cells, values: np.ndarray, signed: np.ndarray, count: int, shape: tuple[int, ...], periodic: bool
    ) -> None:
        """From the coarsest frame. In `signed`, a grain's number is negative on and beside its boundaries."""
        self._cells, self._periodic = cells, periodic
        self._waits = np.zeros(1, np.float32)  # grows for a pixel while its change is held back
        self._last: tuple[np.ndarray, ...] | None = None
        self._tones, self._is_known = np.zeros((count, values.shape[1]), values.dtype), np.zeros(count, bool)
        is_line = signed.ravel() < 0
        self._line = np.quantile(
            values[is_line] if is_line.any() else values, 0.5 + 0.25 * cells.line_sign, 0, method="nearest"
        )
        apart = np.abs(values.astype(np.float32) - self._line).max(axis=1)
        is_edge, is_line = is_line, is_line & (apart < 0.5 * np.median(apart[~is_line]))
        shares = np.bincount(_rings(*_sides(np.abs(signed), False), False, 30).ravel()).cumsum()[:-1]
        self._width = int(np.abs(shares - is_line.sum()).argmin()) + 1 if cells.has_walls and is_line.any() else 0
        self._rim = int(np.abs(shares - is_edge.sum()).argmin() + 1) // 2 + 2
        self._blur = 0.0
        if cells.step and not self._width:
            self._note_tones(values, signed.ravel())
            flat = self._tones[np.abs(signed)]
            self._blur = min(_BLURS, key=lambda blur: abs(_sharpness(_blurred(flat, blur, False)) - _sharpness(values)))
        folded = (
            np.pad(np.arange(n), (0, max(m - n, 0)), "symmetric")[:m] for n, m in zip(signed.shape, shape, strict=True)
        )
        self._grit = np.arange(signed.size).reshape(signed.shape)[np.ix_(*folded)].ravel()

    def frame(self, values: np.ndarray, signed: np.ndarray, names: np.ndarray, sources: np.ndarray) -> np.ndarray:
        count, numbers = len(self._tones), np.abs(signed)
        depths = _depths(np.logical_or(*_sides(numbers, False)), False, self._rim + 2).ravel()
        self._note_tones(values, signed.ravel())
        is_plain = (signed.ravel() > 0) & (depths >= self._rim)
        pieces = np.where(sources < 0, -1 - names, names // count)
        seams, kept = _sides(names, self._periodic, pieces, True), _sides(names, self._periodic, pieces, False)
        sources = sources.ravel()
        # What lay beside a boundary fits only while that boundary is there.
        allowed = np.where(is_plain, np.inf, np.minimum(depths, np.inf if self._width else self._rim) + 0.1)
        fits = _depths(kept[0] | kept[1], self._periodic, self._rim + 2).ravel() < allowed[sources]
        made, redrawn = values[sources], np.flatnonzero((sources < 0) | ~fits)
        drawn = self._tones[names.ravel()[redrawn] % count]
        if self._cells.step:  # noise, from a fixed place of the exemplar
            grit = self._grit[redrawn]
            noise = (values[grit].astype(float) - self._tones[numbers.ravel()[grit]]) * is_plain[grit, None]
            drawn = (drawn + noise.clip(-self._cells.step, self._cells.step)).clip(values.min(), values.max())
        made[redrawn] = drawn
        if self._width:
            is_line = _rings(*seams, self._periodic, self._width).ravel() < self._width
            if self._width == 1:  # a line that was copied may lie on either side, and needs no second beside it
                is_copied = (fits & (sources >= 0) & (signed.take(sources) < 0)).reshape(names.shape)
                is_line = _sides(names, self._periodic, pieces, True, is_copied)[0].ravel()
            made[is_line] = self._line
            if self._cells.wall is not None:
                self._thin(made.reshape(names.shape), names, np.mean(values == self._line), seams[0] | seams[1])
        if self._blur:
            near = np.flatnonzero(_depths(seams[0] | seams[1], self._periodic, 6) < 1.5 * self._blur)
            made[near] = _blurred(made.reshape(*names.shape, -1), self._blur, self._periodic)[near]
        if not self._width and self._last is not None:
            self._steady(made, values, sources, names.shape, *self._last)
        self._last = made, values, sources
        return made

    def _thin(self, made: np.ndarray, names: np.ndarray, share: float, is_seam: np.ndarray) -> None:
        """Seams have a little more wall than the exemplar's share. Pixels that part no grains give it back."""
        for parity in (0, 1):
            is_wall = made == self._line
            is_spare = is_wall & (sum(np.ix_(*map(np.arange, names.shape))) % 2 == parity)
            is_open, is_near = np.zeros_like(is_wall), is_seam.copy()
            for shift in itertools.product(*((-1, 0, 1) if length > 1 else (0,) for length in names.shape)):
                is_beside = np.roll(is_wall, shift, (0, 1, 2))
                is_spare &= is_beside | (np.roll(names, shift, (0, 1, 2)) == names)
                is_open |= ~is_beside & (np.count_nonzero(shift) == 1)
                is_near |= np.roll(is_seam, shift, (0, 1, 2))
            places = np.flatnonzero(is_spare & is_open & is_near)
            places = places[np.argsort(places * 0.618034 % 1)][: max(round(is_wall.sum() - share * made.size), 0)]
            made.flat[places] = self._tones[names.take(places) % len(self._tones), 0]

    def _steady(
        self, made: np.ndarray, values: np.ndarray, sources: np.ndarray, shape: tuple[int, ...], *last: np.ndarray
    ) -> None:
        """Where a faint boundary is lost, seams would jump. They creep instead, from where they were."""

        def apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return reduce(np.maximum, (np.maximum(first, second) - np.minimum(first, second)).T)

        changes, own, urgency = apart(made, last[0]), apart(values, last[1]), None
        wanted = made.copy()
        for least in np.unique(self._cells.step * np.array([1, 1.6, 4]))[::-1]:
            if np.mean(changes > least) <= (share := np.mean(own > least)):
                continue
            if urgency is None:
                strides = {int(np.prod(shape[axis + 1 :])) for axis in range(3) if shape[axis] > 1}
                edges = (
                    reduce(np.maximum, (apart(last[0], np.roll(last[0], one, 0)) for one in strides)) > self._cells.step
                )
                urgency = (
                    self._waits
                    + 3 * ((sources == last[2]) & (sources >= 0))
                    - _depths(edges.reshape(shape), self._periodic, 30).ravel()
                )
            held_back(made, last[0], changes > least, share, urgency)
            changes = apart(made, last[0])
        self._waits = np.where(apart(made, wanted) > 0, self._waits + 0.5, np.float32(0))

    def _note_tones(self, values: np.ndarray, signed: np.ndarray) -> None:
        """Of each grain, that of the pixel nearest to its mean. It stays while the change is only noise."""
        inner, numbers = values[signed > 0].astype(np.float32), signed[signed > 0]
        areas = np.bincount(numbers).clip(1)
        apart = sum(np.abs(one - (np.bincount(numbers, one) / areas)[numbers]) for one in inner.T)
        least = np.full(len(areas), np.inf)
        np.minimum.at(least, numbers, apart)
        places = np.zeros(len(areas), int)
        nearest = np.flatnonzero(apart == least[numbers])
        places[numbers[nearest]] = nearest
        there = np.flatnonzero(np.isfinite(least))
        has_moved = np.abs(inner[places[there]] - self._tones[there]).max(axis=1) > self._cells.step / 2
        changed = there[has_moved | ~self._is_known[there]]
        self._tones[changed], self._is_known[changed] = values[signed > 0][places[changed]], True


def _sides(
    names: np.ndarray,
    periodic: bool,
    pieces: np.ndarray | None = None,
    apart: bool = False,
    skipped: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The pixels before a boundary, and those after it. With `pieces`, only where these are `apart`, or are not."""
    before, after = np.zeros((2, *names.shape), bool)
    for axis in np.flatnonzero(np.array(names.shape) > 1):
        differs = names != np.roll(names, -1, axis)
        np.moveaxis(differs, axis, 0)[-1] &= periodic
        if pieces is not None:
            differs &= (pieces != np.roll(pieces, -1, axis)) == apart
        if skipped is not None:
            differs &= ~(skipped | np.roll(skipped, -1, axis))
        before |= differs
        after |= np.roll(differs, 1, axis)
    return before, after


def _blurred(tones: np.ndarray, sigma: float, periodic: bool) -> np.ndarray:
    """From [z, y, x, channel] to [pixel, channel]."""
    sigmas, mode = [sigma * (length > 1) for length in tones.shape[:3]] + [0], "wrap" if periodic else "nearest"
    return ndimage.gaussian_filter(tones, sigmas, output=np.float32, mode=mode, truncate=2.5).reshape(
        -1, tones.shape[3]
    )


def _sharpness(values: np.ndarray) -> float:
    return float(np.square(np.diff(values.astype(np.float32), axis=0)).mean())


def _depths(edges: np.ndarray, periodic: bool, farthest: int) -> np.ndarray:
    squared = squared_distance_to(edges[0] if len(edges) == 1 else edges, periodic, farthest)
    return np.sqrt(squared.reshape(edges.shape), dtype=np.float32)


def _rings(before: np.ndarray, after: np.ndarray, periodic: bool, most: int) -> np.ndarray:
    """The width of the narrowest line along the boundaries that takes each pixel in, less 1."""
    if most == 1:
        return (~before).astype(np.uint8)
    odd, even = (np.rint(_depths(one, periodic, most)).clip(max=most) for one in (before, before | after))
    return np.minimum(2 * odd, 2 * even + 1).astype(np.uint8)
