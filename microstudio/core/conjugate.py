"""Preconditioned conjugate gradients on arrays of any shape."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs

Operator: TypeAlias = Callable[[np.ndarray], np.ndarray]
_PIECE, _LANES = 1 << 17, 64


def solve(
    apply: Operator,
    precondition: Operator,
    residual: np.ndarray,
    history: list[float],
    tolerance: float,
    iterations: int,
    floor: float,
) -> np.ndarray | None:
    """The solution for the right side `residual`, which is used up; None if it is not reached.

    Residuals are measured by the preconditioner, against the first one or `floor` if that is larger.
    """
    solution, direction = np.zeros_like(residual), precondition(residual)
    size = dot(residual, direction)
    scale = max(abs(size) ** 0.5, floor)
    history.append(abs(size) ** 0.5 / scale)
    while not history[-1] <= tolerance:
        if len(history) > iterations or not (curvature := dot(direction, product := apply(direction))) > 0:
            return None
        combine(solution, 1, size / curvature, direction)
        combine(residual, 1, -size / curvature, product)
        product = precondition(residual)
        size, before = dot(residual, product), size
        combine(direction, size / before, 1, product)
        history.append(abs(size) ** 0.5 / scale)
    return solution


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Unlike BLAS, it sums in one order on any number of threads."""
    a, b = first.reshape(-1), second.reshape(-1)
    return sum(in_slabs(lambda start, stop: _dot(a[start:stop], b[start:stop]), len(a), _PIECE))


def combine(target: np.ndarray, kept: float, share: float, other: np.ndarray) -> None:
    """target = kept × target + share × other, where `target` is contiguous."""
    a, b, number = target.reshape(-1), other.reshape(-1), target.dtype.type
    in_slabs(lambda start, stop: _combine(a[start:stop], number(kept), number(share), b[start:stop]), len(a), _PIECE)


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    sums = np.zeros(_LANES)
    for start in range(0, len(a), _LANES):
        left, right = a[start : start + _LANES], b[start : start + _LANES]
        for lane in range(len(left)):
            sums[lane] += np.float64(left[lane]) * right[lane]
    return sums.sum()


@kernel
def _combine(target: np.ndarray, kept: float, share: float, other: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] = kept * target[k] + share * other[k]
