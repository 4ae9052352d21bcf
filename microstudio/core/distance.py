"""A Euclidean distance transform that can wrap around, which scipy's cannot."""

from functools import partial

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import run_all

FARTHEST = 127


def squared_distance_to(mask: np.ndarray, periodic: bool = False, farthest: int = FARTHEST) -> np.ndarray:
    """Squared distance from each pixel to the nearest one in `mask`: exact up to `farthest`, then capped."""
    squared = _along_columns(np.require(mask, bool, ("C", "W")).reshape(len(mask), -1), periodic).reshape(mask.shape)
    np.minimum(squared, min(farthest, FARTHEST), out=squared)
    squared *= squared
    for axis in range(1, mask.ndim):
        turned = np.ascontiguousarray(squared.swapaxes(axis, -1))
        rows = turned.reshape(-1, turned.shape[-1])
        run_all(partial(_along_rows, periodic=periodic), np.array_split(rows, rows.size // 2**16 + 1))
        squared = turned.swapaxes(axis, -1)
    return squared


@kernel
def _along_columns(mask: np.ndarray, periodic: bool) -> np.ndarray:
    height, width = mask.shape
    steps = np.full((height, width), FARTHEST, np.int16)
    for upwards in (False, True):
        run = np.full(width, FARTHEST, np.int16)
        for k in range(height + (FARTHEST if periodic else 0)):
            y = height - 1 - k % height if upwards else k % height
            for x in range(width):
                run[x] = 0 if mask[y, x] else min(run[x] + 1, FARTHEST)
                steps[y, x] = min(steps[y, x], run[x])
    return steps


@kernel
def _along_rows(rows: np.ndarray, periodic: bool) -> None:
    width = rows.shape[1]
    padded = np.full(width + 2 * FARTHEST, FARTHEST**2, np.int16)
    for y in range(len(rows)):
        row = rows[y]
        farthest = 0
        for x in range(width):
            farthest = max(farthest, row[x])
            padded[FARTHEST + x] = row[x]
        if periodic:
            for k in range(FARTHEST):
                padded[k], padded[FARTHEST + width + k] = row[(k - FARTHEST) % width], row[k % width]
        for k in range(1, int(np.ceil(np.sqrt(farthest)))):
            left, right = padded[FARTHEST - k :], padded[FARTHEST + k :]
            for x in range(width):
                row[x] = min(row[x], np.int16(min(left[x], right[x]) + k * k))
