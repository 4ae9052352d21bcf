"""Make the statistics of a label image exact by changing a few interface pixels.

This is Yeong and Torquato's (1998) scheme at zero temperature. The energy holds, for each phase, the
histograms of 3×3 patterns at three strides, the lineal path along both axes, S2 and the fraction. A flip
also pays for the patch votes that it loses, so the pixels that change are those they disagreed on.
"""

import functools
import itertools

import numpy as np

from microstudio.core.parallel import check_stop, in_slabs, run_all
from microstudio.synthesis.patch import flips
from microstudio.synthesis.patch.flips import OUTSIDE, REACH, RINGS, STRIDES, WINDOW, Energy, Picture

_PATTERN_WEIGHTS = (4.0, 1.0, 1.0)
_FRACTION_WEIGHT = 60.0
_LINEAL_WEIGHT = 6.0
_S2_WEIGHT = 6.0
_CLOSE_ENOUGH = 0.004
_PARTS = 4
_BATCH = 1 << 15


class PatternFit:
    def __init__(
        self,
        exemplar: np.ndarray,
        labels: np.ndarray,
        votes: np.ndarray,
        periodic: bool,
        wall: int | None,
        rng: np.random.Generator,
        pinned: np.ndarray | None = None,
    ) -> None:
        """`wall` is a phase whose cells may be neither opened nor divided."""
        framed = np.pad(labels, REACH, "wrap") if periodic else np.pad(labels, REACH, constant_values=OUTSIDE)
        pitch = framed.shape[1]
        self.labels = framed[REACH:-REACH, REACH:-REACH]
        self.energy = measure_energy(exemplar, labels, periodic)
        self._picture = Picture(
            framed.ravel(), pitch, bool(periodic), RINGS @ (pitch, 1), votes, -1 if wall is None else wall
        )
        self._rng = rng
        # Held to the first interface, flips cannot add up to spurs that game the lineal path.
        movable = np.argwhere(_interface(labels, periodic) & (True if pinned is None else ~pinned)).astype(np.int32)
        parts = rng.integers(_PARTS, size=len(movable), dtype=np.uint8)
        self._parts = [movable.compress(parts == part, axis=0) for part in range(_PARTS)]

    @property
    def is_close(self) -> bool:
        """Whether what is left to gain is no longer worth a changed pixel."""
        terms = zip(self.energy[::2], self.energy[1::2], strict=True)
        return sum(np.sum(weight * excess**2) for excess, weight in terms) < _CLOSE_ENOUGH * self.labels.size

    def sweep(self, vote_price: float) -> None:
        for pixels in self._parts:
            self._try(pixels, vote_price)

    def _try(self, pixels: np.ndarray, vote_price: float) -> None:
        """Screen pixels in parallel against the counts as they stand, then try the promising ones in turn."""
        state = (self._picture, self.energy, vote_price)
        found = in_slabs(lambda start, stop: flips.screen(*state, pixels[start:stop]), len(pixels) or 1, 2048)
        # In reading order the top of the picture would take up the whole correction.
        promising = np.concatenate(found)
        promising = promising.take(self._rng.permutation(len(promising)), axis=0)
        for batch in np.array_split(promising, len(promising) // _BATCH + 1):
            check_stop()
            flips.flip_in_turn(*state, batch)


def _interface(labels: np.ndarray, periodic: bool) -> np.ndarray:
    padded = np.pad(labels, 1, "wrap" if periodic else "edge")
    neighbours = (padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2])
    return np.any([labels != neighbour for neighbour in neighbours], axis=0)


def measure_energy(exemplar: np.ndarray, labels: np.ndarray, periodic: bool) -> Energy:
    """Each term is scaled so that what a flip gains depends on relative errors, not on the picture's size."""
    phases = int(exemplar.max()) + 1
    energy = Energy(
        *np.zeros((2, phases, len(STRIDES), WINDOW + 1)),
        *np.zeros((2, phases, 2, REACH + 1)),
        *np.zeros((2, phases, len(RINGS))),
    )

    masks = [(exemplar == phase, labels == phase) for phase in range(phases)]

    def fill_patterns(phase: int) -> None:
        seen, made = masks[phase]
        # Of two phases, either one's patterns are the other's inverted.
        for index, stride in enumerate(STRIDES if phases > 2 or phase else ()):
            known, found = _pattern_counts(seen, stride, False), _pattern_counts(made, stride, periodic)
            one_count = found.sum() / known.sum()
            energy.pattern_excess[phase, index] = found - known * one_count
            # Chi-squared, with one more count: patterns that the exemplar lacks cost most. Where it has no rare
            # ones either, as in a perfect laminate, a larger sample would hold none (Good and Turing).
            unseen = 1 if np.any((known > 0) & (known < 4)) else 1e-3
            energy.pattern_weight[phase, index] = _PATTERN_WEIGHTS[index] / (phases - 1) / one_count / (known + unseen)

    def fill_lines(phase: int) -> None:
        seen, made = masks[phase]
        for axis in (0, 1):
            known, places = _segment_counts(seen, axis, False)
            found, room = _segment_counts(made, axis, periodic)
            measurable = np.arange(REACH + 1) <= min(exemplar.shape[axis], labels.shape[axis]) // 2
            wanted = known / places * room * measurable
            energy.segment_excess[phase, axis] = found - wanted
            energy.segment_weight[phase, axis] = _LINEAL_WEIGHT * measurable * labels.size / (wanted @ wanted + 1)
            energy.segment_weight[phase, axis, 0] += _FRACTION_WEIGHT * labels.size / (wanted[0] ** 2 + 1)
        rings = int(np.sum(RINGS[:, 0, 1] <= min(*exemplar.shape, *labels.shape) // 3))
        known, places = _pair_counts(seen, rings, False)
        found, room = _pair_counts(made, rings, periodic)
        wanted = known / places * room
        energy.pair_excess[phase, :rings] = found - wanted
        energy.pair_weight[phase, :rings] = _S2_WEIGHT * labels.size / (wanted @ wanted + 1)

    run_all(lambda item: item[0](item[1]), itertools.product((fill_patterns, fill_lines), reversed(range(phases))))
    return energy


def _pattern_counts(mask: np.ndarray, stride: int, periodic: bool) -> np.ndarray:
    bits = (np.pad(mask, (0, 2 * stride), "wrap") if periodic else mask).astype(np.uint16)
    rows = bits[:, : -2 * stride] | bits[:, stride:-stride] << 1 | bits[:, 2 * stride :] << 2
    codes = rows[: -2 * stride] | rows[stride:-stride] << 5 | rows[2 * stride :] << 10
    return np.bincount(codes.ravel(), minlength=WINDOW + 1)


def _segment_counts(mask: np.ndarray, axis: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Segments of 1 to `REACH` + 1 pixels that lie in the mask, and the places that there are for them."""
    lines = np.ascontiguousarray(mask if axis == 0 else mask.T)
    length = len(lines)
    if periodic:
        lines = np.pad(lines, [(0, REACH), (0, 0)], "wrap")
    counts, inside = np.zeros(REACH + 1), lines
    for lag in range(REACH + 1):
        counts[lag] = np.count_nonzero(inside[:length])
        inside = inside[1:] & inside[:-1]
    return counts, lines.shape[1] * np.maximum(length - np.arange(REACH + 1) * (not periodic), 1)


def _pair_counts(mask: np.ndarray, rings: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pairs on each ring that lie in the mask, and the places that there are for them."""
    height, width = mask.shape
    # Eight rows to a byte, once for each shift that an offset may need.
    padded = np.pad(mask, ((REACH, REACH + 8), (REACH, REACH)), "wrap" if periodic else "constant")
    own, shifted = _packed_rows(mask), [_packed_rows(padded[shift:]) for shift in range(8)]
    counts, places = np.zeros((2, rings))
    for ring in range(rings):
        for dy, dx in RINGS[ring]:
            other = shifted[(REACH + dy) % 8][(REACH + dy) // 8 :, REACH + dx :][: len(own), :width]
            counts[ring] += np.bitwise_count(own & other).sum()
            places[ring] += mask.size if periodic else (height - abs(dy)) * (width - abs(dx))
    return counts, places


def _packed_rows(mask: np.ndarray) -> np.ndarray:
    bits = np.pad(mask, ((0, -len(mask) % 8), (0, 0))).view(np.uint8)
    return functools.reduce(np.bitwise_or, (bits[row::8] << row for row in range(8)))
