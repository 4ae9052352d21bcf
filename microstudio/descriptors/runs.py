"""Count the runs of one phase along an axis."""

import math

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import run_all

_VOXELS_A_TURN = 2**21


def count(pixels: np.ndarray, axis: int, phases: int) -> np.ndarray:
    """[whole or cut by the frame, phase, length]. Any further phase is passed over."""
    length, inner = pixels.shape[axis], math.prod(pixels.shape[axis + 1 :])
    lines = np.require(pixels, np.uint8, "C").view()
    lines.flags.writeable = False  # so that one compiled kernel serves all arrays
    lines = lines.reshape(-1, length, inner)
    width = min(inner, max(_VOXELS_A_TURN // length, 1))
    depth = max(_VOXELS_A_TURN // (length * width), 1)
    parts = [(a, b) for a in range(0, len(lines), depth) for b in range(0, inner, width)]

    def in_part(part: tuple[int, int]) -> np.ndarray:
        return _count(lines[part[0] : part[0] + depth], part[1], min(width, inner - part[1]), phases)[:, :phases]

    return np.sum(run_all(in_part, parts), axis=0)


@kernel
def _count(lines: np.ndarray, first: int, width: int, phases: int) -> np.ndarray:
    length, inner = lines.shape[1:]
    counts, starts = np.zeros((2, phases + 1, length + 1), np.int64), np.empty(width, np.int64)
    for block in lines:
        flat = block.ravel()
        starts[:] = 0
        if inner == 1:
            for k in range(1, length):
                if flat[np.uint64(k)] != flat[np.uint64(k - 1)]:
                    counts[int(starts[0] == 0), min(flat[k - 1], phases), k - starts[0]] += 1
                    starts[0] = k
        for k in range(1, length if inner > 1 else 0):
            before, here = block[k - 1, first : first + width], block[k, first : first + width]
            for j in range(width):
                if before[np.uint64(j)] != here[np.uint64(j)]:
                    counts[int(starts[j] == 0), min(before[j], phases), k - starts[j]] += 1
                    starts[j] = k
        for j in range(width):
            counts[1, min(block[length - 1, first + j], phases), length - starts[j]] += 1
    return counts
