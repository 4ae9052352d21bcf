"""Erosion and dilation by balls, on masks that hold 64 voxels in a word."""

import numpy as np

from microstudio.core.jit import inlined, kernel
from microstudio.core.parallel import in_slabs

_SLICES_A_TURN = 64


def packed(mask: np.ndarray) -> np.ndarray:
    """[z, y, word]. A spare word ends each row, so that radii under 64 never reach the next."""
    rows = np.packbits(mask.reshape(-1, *mask.shape[-2:]), axis=-1, bitorder="little")
    return np.pad(rows, [(0, 0), (0, 0), (0, 8 + -rows.shape[-1] % 8)]).view("<u8")


def count(bits: np.ndarray) -> int:
    return int(np.bitwise_count(bits).sum(dtype=np.int64))


def dilated(bits: np.ndarray, radius: float) -> np.ndarray:
    """It also sets bits beyond the end of each row."""
    reach, grown = int(radius), np.zeros_like(bits)
    squares = np.arange(reach + 1) ** 2
    room = radius**2 - np.add.outer(squares[: len(bits)], squares[: bits.shape[1]])
    half_widths = np.where(room >= 0, np.sqrt(abs(room)), -1).astype(np.int64)
    planes, targets = bits.reshape(len(bits), -1), grown.reshape(len(bits), -1)
    in_slabs(lambda a, b: _dilate(planes, bits.shape[2], half_widths, targets, a, b), len(bits), _SLICES_A_TURN)
    return grown


@inlined
def _add(target: np.ndarray, source: np.ndarray, shift: int) -> None:
    start = max(shift, 0)
    for k in range(len(target) - abs(shift)):
        target[np.uint64(start + k)] |= source[np.uint64(start + k - shift)]


@kernel
def _dilate(
    planes: np.ndarray, words: int, half_widths: np.ndarray, targets: np.ndarray, start: int, stop: int
) -> None:
    """Fill the planes from `start` to `stop`. `half_widths` is the ball's, along x, at each [|z|, |y|]."""
    size, reach = planes.shape[1], len(half_widths) - 1
    widened, disc = np.zeros((half_widths[0, 0] + 1, size + 2), np.uint64), np.empty(size, np.uint64)
    one, rest = np.uint64(1), np.uint64(63)
    for z in range(max(start - reach, 0), min(stop + reach, len(planes))):
        if not planes[z].any():
            continue
        _add(widened[0, 1:-1], planes[z], 0)
        for width in range(1, len(widened)):
            narrow, wide = widened[width - 1], widened[width]
            for k in range(size):
                left, word, right = narrow[np.uint64(k)], narrow[np.uint64(k + 1)], narrow[np.uint64(k + 2)]
                wide[np.uint64(k + 1)] = word | word << one | word >> one | left >> rest | right << rest
        for dz in range(reach + 1):
            if not (start <= z - dz < stop or start <= z + dz < stop):
                continue
            disc[:] = 0
            for dy in range(1 - half_widths.shape[1], half_widths.shape[1]):
                if half_widths[dz, abs(dy)] >= 0:
                    _add(disc, widened[half_widths[dz, abs(dy)], 1:-1], dy * words)
            for target in (z - dz, z + dz):
                if start <= target < stop:
                    _add(targets[target], disc, 0)
        widened[0] = 0
