"""How the mean of a phase over a sample scatters: by the covariance's integral, over the sample's size.

That integral is the power spectrum at zero. A sample's lowest cosine modes estimate it, nearly independently of one
another and of the mean, so the mean over its standard error follows Student's t.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

# Modes count while their phase turns by no more than this over a correlation length: the spectrum is flat there.
_FLAT = 0.45
# More would add little certainty, and miss structure on a larger scale.
_FEWEST, _MOST = 3, 30


class Power(NamedTuple):
    integral: float  # in pixels
    modes: int  # the degrees of freedom
    is_resolved: bool  # whether the sample is large enough for those modes to be flat


def power_at_zero(mask: np.ndarray) -> Power:
    orders = [np.arange(min(length, _MOST + 1)) for length in mask.shape]
    turns = [np.pi * k / mask.shape[axis] * _correlation_length(mask, axis) for axis, k in enumerate(orders)]
    turn = np.sqrt(reduce(np.add.outer, map(np.square, turns))).ravel()
    flat = int(np.count_nonzero(turn <= _FLAT)) - 1
    lowest = np.argsort(turn, kind="stable")[1 : 1 + min(max(flat, _FEWEST), _MOST)]
    return Power(float(np.mean(np.square(_modes(mask, orders).ravel()[lowest]))), len(lowest), flat >= _FEWEST)


def _modes(mask: np.ndarray, orders: list[np.ndarray]) -> np.ndarray:
    """The lowest of the orthonormal DCT-II, without holding the rest."""
    cosines = [
        np.cos(np.pi * np.outer(np.arange(n) + 0.5, k) / n) * np.sqrt((1 + (k > 0)) / n)
        for n, k in zip(mask.shape, orders, strict=True)
    ]
    slabs = np.array_split(mask, math.ceil(mask.size / 2**22))
    values = np.concatenate([slab @ cosines[-1] for slab in slabs])
    for axis, along in enumerate(cosines[:-1]):
        values = np.moveaxis(np.tensordot(values, along, (axis, 0)), -1, axis)
    return values


def _correlation_length(mask: np.ndarray, axis: int) -> float:
    """Pixels along the axis over which the covariance falls to 1/e."""
    lines = np.moveaxis(mask, axis, -1)
    lines = lines[tuple(slice(None, None, max(n // (512 if mask.ndim == 2 else 32), 1)) for n in lines.shape[:-1])]
    fraction, lag = float(lines.mean()), 1
    while lag < lines.shape[-1] // 2:
        if np.mean(lines[..., lag:] != lines[..., :-lag]) >= 2 * fraction * (1 - fraction) * (1 - 1 / math.e):
            break
        lag += 1 + lag // 10
    return lag
