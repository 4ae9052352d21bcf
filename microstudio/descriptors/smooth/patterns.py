"""Nine-point correlations: how often each 3×3 pattern of a phase occurs."""

from dataclasses import dataclass

import numpy as np

from microstudio.descriptors.smooth import Measured

_RARE = 1e-3  # patterns that are rarer than this count alike
_AXES = (1, 2)


@dataclass(frozen=True)
class Patterns:
    """A pixel's share is taken as its chance to be in the phase. The values are roots, so that rare patterns count."""

    stride: int

    def __call__(self, planes: np.ndarray, periodic: bool) -> Measured:
        offsets = [(self.stride * down, self.stride * across) for down, across in np.ndindex(3, 3)]
        kept = slice(None if periodic else -2 * self.stride)
        rows = [np.roll(planes, np.negative(offset), _AXES)[:, kept, kept].ravel() for offset in offsets]
        # Those of four pixels and of the other five, whose product is one of matrices.
        first, second = _chances(rows[:4]), _chances(rows[4:])
        roots = np.sqrt(first[-1] @ second[-1].T / max(len(rows[0]), 1) + _RARE)

        def pull_back(by: np.ndarray) -> np.ndarray:
            by = (by / (2 * planes.size * roots)).astype(planes.dtype)
            slopes = _slopes(by @ second[-1], first, rows[:4]) + _slopes(by.T @ first[-1], second, rows[4:])
            shifted = (np.roll(one.reshape(planes.shape), at, _AXES) for one, at in zip(slopes, offsets, strict=True))
            return sum(shifted, np.zeros_like(planes))

        return Measured(roots, pull_back)


def _chances(rows: list[np.ndarray]) -> list[np.ndarray]:
    """[pattern, place] for none of these pixels, for the first, for the first two, and so on."""
    found = [np.ones((1, len(rows[0])), rows[0].dtype)]
    for row in rows:
        halves = np.empty((2, *found[-1].shape), row.dtype)
        np.subtract(found[-1], np.multiply(found[-1], row, out=halves[1]), out=halves[0])
        found.append(halves.reshape(2 * len(found[-1]), -1))
    return found


def _slopes(by: np.ndarray, chances: list[np.ndarray], rows: list[np.ndarray]) -> list[np.ndarray]:
    """The adjoint of `_chances`. It uses `by` up."""
    found = []
    for row, before in zip(rows[::-1], chances[-2::-1], strict=True):
        by, gain = np.split(by, 2)
        gain -= by
        found.append(np.einsum("kn,kn->n", gain, before))
        by += np.multiply(gain, row, out=gain)
    return found[::-1]
