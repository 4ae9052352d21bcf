"""The kernels that weigh and make single-pixel flips for `patterns.PatternFit`."""

from typing import NamedTuple

import numpy as np

from microstudio.core.jit import boolean, int64, kernel, lean_kernel
from microstudio.synthesis.patch.network import can_flip
from microstudio.synthesis.patch.simd import equal_16_bytes

STRIDES = (1, 2, 4)
REACH = 32
OUTSIDE = 255
# Patterns are cut from the bits of a 5×5 neighbourhood, so their rows lie five bits apart.
WINDOW = 0b00111_00111_00111
# S2 is sampled on half rings of eight directions, since the axes alone leave square artefacts.
RINGS = np.rint(
    [
        [(radius * np.sin(angle), radius * np.cos(angle)) for angle in np.arange(8) * np.pi / 8]
        for radius in (3, 5, 7, 10, 14, 19, 25, 31)
    ]
).astype(np.int64)

# Long-range terms may pay for only so much local damage. This also spares most pixels the costly sums.
_MOST_LONG_RANGE_GAIN = 1.0
_CODES = np.arange(WINDOW + 1)
_KEEPS_CELLS = can_flip(_CODES >> 6 & 1, [~_CODES >> bit & 1 for bit in (7, 2, 1, 0, 5, 10, 11, 12)])


class Energy(NamedTuple):
    """Terms of the form weight × excess², where the excess is a count less its wanted value."""

    pattern_excess: np.ndarray  # [phase, stride, pattern]
    pattern_weight: np.ndarray
    segment_excess: np.ndarray  # [phase, axis, length - 1]
    segment_weight: np.ndarray
    pair_excess: np.ndarray  # [phase, ring]
    pair_weight: np.ndarray


class Picture(NamedTuple):
    labels: np.ndarray  # flat, with a margin of `REACH`: `OUTSIDE`, or the wrapped picture
    pitch: int
    periodic: bool
    ring_steps: np.ndarray  # `RINGS` as flat offsets
    votes: np.ndarray
    wall: int  # a phase whose cells may be neither opened nor divided, or -1


@lean_kernel
def _neighbourhood(labels: np.ndarray, at: int, down: int, across: int, phase: int) -> int:
    """A bit for each of 5×5 pixels that holds the phase."""
    bits = 0
    if across < 4:
        for dy in range(5):
            first = at + (dy - 2) * down - 2 * across
            equal = equal_16_bytes(labels, first, phase)
            if across == 2:
                equal = (equal & 1) | (equal >> 1 & 2) | (equal >> 2 & 4) | (equal >> 3 & 8) | (equal >> 4 & 16)
            bits |= (equal & 31) << 5 * dy
        return bits
    for dy in range(5):
        for dx in range(5):
            bits |= (labels[np.uint64(at + (dy - 2) * down + (dx - 2) * across)] == phase) << (5 * dy + dx)
    return bits


@lean_kernel
def _run_length(labels: np.ndarray, at: int, step: int, phase: int) -> int:
    for k in range(1, REACH + 1):
        if labels[np.uint64(at + k * step)] != phase:
            return k - 1
    return REACH


@lean_kernel
def _change(picture: Picture, energy: Energy, at: int, new: int, hopeless: float, commit: bool) -> float:
    """The energy that giving a pixel the phase `new` adds; with `commit`, the counts are also updated.

    The sum ends early once the patterns alone pass `hopeless`. Cross terms between two windows of one pattern
    are left out: they matter only for common patterns, whose weights are tiny. The counts themselves stay exact.
    """
    pattern_excess, pattern_weight, segment_excess, segment_weight, pair_excess, pair_weight = energy
    labels, pitch = picture.labels, picture.pitch
    old = int64(labels[at])
    added = 0.0
    for index in range(len(STRIDES)):
        across = STRIDES[index]
        down = across * pitch
        corner = 2 * (down + across)
        outside = 0
        if labels[at - corner] == OUTSIDE or labels[at + corner] == OUTSIDE:
            outside = _neighbourhood(labels, at, down, across, int64(OUTSIDE))
        for phase in (old, new):
            if pattern_weight[phase, index, 0] == 0:
                continue
            bits = _neighbourhood(labels, at, down, across, phase)
            excess, weight = pattern_excess[phase, index], pattern_weight[phase, index]
            for shift in (0, 1, 2, 5, 6, 7, 10, 11, 12):
                if outside >> shift & WINDOW:
                    continue
                lost, won = np.uint64(bits >> shift & WINDOW), np.uint64((bits ^ 1 << 12) >> shift & WINDOW)
                added += weight[lost] * (1 - 2 * excess[lost]) + weight[won] * (1 + 2 * excess[won])
                if commit:
                    excess[lost] -= 1
                    excess[won] += 1
        if added > hopeless:
            return added
    for phase, sign in ((old, -1), (new, 1)):
        for axis, step in enumerate((pitch, int64(1))):
            before, after = _run_length(labels, at, -step, phase), _run_length(labels, at, step, phase)
            excess, weight = segment_excess[phase, axis], segment_weight[phase, axis]
            for lag in range(min(before + after, REACH) + 1):
                count = sign * (min(before, lag) + min(after, lag) - lag + 1)
                added += weight[lag] * count * (count + 2 * excess[lag])
                if commit:
                    excess[lag] += count
    for ring in range(len(RINGS)):
        lost_pairs = won_pairs = 0
        for direction in range(RINGS.shape[1]):
            step = picture.ring_steps[ring, direction]
            ahead, behind = labels[np.uint64(at + step)], labels[np.uint64(at - step)]
            lost_pairs += (ahead == old) + (behind == old)
            won_pairs += (ahead == new) + (behind == new)
        for phase, count in ((old, -lost_pairs), (new, won_pairs)):
            added += pair_weight[phase, ring] * count * (count + 2 * pair_excess[phase, ring])
            if commit:
                pair_excess[phase, ring] += count
    return added


@lean_kernel
def _pays(picture: Picture, energy: Energy, vote_price: float, y: int, x: int, new: int) -> bool:
    labels, pitch, _, _, votes, wall = picture
    at = (y + REACH) * pitch + x + REACH
    old = int64(labels[at])
    if wall in (new, old):
        walls = _neighbourhood(labels, at, pitch, int64(1), wall)
        if not _KEEPS_CELLS[(walls | _neighbourhood(labels, at, pitch, int64(1), int64(OUTSIDE))) >> 6 & WINDOW]:
            return False
    charge = vote_price * (int64(votes[y, x, old]) - int64(votes[y, x, new])) / 255
    return charge + _change(picture, energy, at, new, _MOST_LONG_RANGE_GAIN - charge, boolean(False)) < 0


@kernel
def screen(picture: Picture, energy: Energy, vote_price: float, pixels: np.ndarray) -> np.ndarray:
    """Of the pixels (y, x), those whose flip to a neighbour's phase would pay now, as (y, x, new phase)."""
    labels, pitch, _, _, votes, _ = picture
    promising = np.empty((len(pixels), 3), np.int32)
    count = 0
    for k in range(len(pixels)):
        y, x = int64(pixels[k, 0]), int64(pixels[k, 1])
        at = (y + REACH) * pitch + x + REACH
        new = int64(-1)
        for label in (labels[at - pitch], labels[at + pitch], labels[at - 1], labels[at + 1]):
            if label != labels[at] and label != OUTSIDE and (new < 0 or votes[y, x, label] > votes[y, x, new]):
                new = int64(label)
        if new >= 0 and _pays(picture, energy, vote_price, y, x, new):
            promising[count, 0], promising[count, 1], promising[count, 2] = y, x, new
            count += 1
    return promising[:count]


@kernel
def flip_in_turn(picture: Picture, energy: Energy, vote_price: float, flips: np.ndarray) -> None:
    labels, pitch, periodic, _, votes, _ = picture
    height, width = votes.shape[:2]
    for k in range(len(flips)):
        y, x, new = int64(flips[k, 0]), int64(flips[k, 1]), int64(flips[k, 2])
        if not _pays(picture, energy, vote_price, y, x, new):
            continue
        at = (y + REACH) * pitch + x + REACH
        _change(picture, energy, at, new, np.inf, boolean(True))
        labels[at] = new
        if periodic:
            for v in range((y + REACH) % height, height + 2 * REACH, height):
                for u in range((x + REACH) % width, pitch, width):
                    labels[v * pitch + u] = new
