"""Count what the annealer fits, in a stack of sections: the exemplar's or the result's."""

import functools

import numpy as np

from microstudio.core.jit import kernel

# The bit of each pixel of a 4×4 pattern, as `moves` packs them.
_BIT = np.add.outer(np.arange(4), [0, 8, 4, 12])


def patterns(masks: np.ndarray, stride: int, periodic: bool) -> np.ndarray:
    """How often each 4×4 pattern occurs, with its pixels `stride` apart."""
    if periodic:
        masks = np.pad(masks, [(0, 0), (0, 3 * stride), (0, 3 * stride)], "wrap")
    return _count_patterns(np.require(masks, requirements=("C", "W")).view(np.uint8), stride)


@kernel
def _count_patterns(masks: np.ndarray, stride: int) -> np.ndarray:
    counts = np.zeros(1 << 16, np.int64)
    height, width = masks.shape[1], max(masks.shape[2] - 3 * stride, 0)
    rows, codes = np.empty((height, width), np.uint16), np.empty(width, np.uint16)
    for mask in masks:
        for y in range(height):
            a, b, c, d = mask[y], mask[y, stride:], mask[y, 2 * stride :], mask[y, 3 * stride :]
            for x in range(width):
                rows[y, x] = a[x] | b[x] << 8 | c[x] << 4 | d[x] << 12
        for y in range(height - 3 * stride):
            e, f, g, h = rows[y], rows[y + stride], rows[y + 2 * stride], rows[y + 3 * stride]
            for x in range(width):
                codes[x] = e[x] | f[x] << 1 | g[x] << 2 | h[x] << 3
            for code in codes:
                counts[code] += 1
    return counts


@functools.cache
def _pixels() -> np.ndarray:
    """[row, column, pattern]"""
    return (np.arange(1 << 16) >> _BIT[..., None] & 1).astype(np.uint16)


@functools.cache
def pattern_classes(poses: int) -> np.ndarray:
    """The least pattern that each turns into: as it is (1), also mirrored left to right (2), or in any pose (8)."""
    turned = (np.rot90(_pixels(), turns) for turns in range(4))
    images = [image for turn in turned for image in (turn, turn[:, ::-1])][:poses]
    return np.min(
        [(image << _BIT[..., None].astype(np.uint16)).sum(axis=(0, 1), dtype=np.uint16) for image in images], axis=0
    )


@functools.cache
def pattern_kinds() -> np.ndarray:
    """A coarser grouping, by area and by length of interface."""
    pixels = _pixels()
    edges = (pixels[1:] != pixels[:-1]).sum(axis=(0, 1)) + (pixels[:, 1:] != pixels[:, :-1]).sum(axis=(0, 1))
    return 17 * edges + pixels.sum(axis=(0, 1), dtype=int)


def segments(masks: np.ndarray, axis: int, step: int, reach: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Runs of 1 to `reach` + 1 pixels, `step` apart, that lie in the mask; and the places that there are for them."""
    lines = np.moveaxis(masks, axis, 0)
    length = len(lines)
    inside = np.pad(lines, [(0, reach * step), (0, 0), (0, 0)], "wrap") if periodic else lines
    inside = _packed(inside)
    counts = np.zeros(reach + 1)
    for lag in range(reach + 1):
        counts[lag] = np.bitwise_count(inside[:length]).sum()
        inside = inside[step:] & inside[:-step]
    return counts, lines[0].size * np.maximum(length - np.arange(reach + 1) * step * (not periodic), 0)


def _packed(masks: np.ndarray) -> np.ndarray:
    """Each item of the first axis as 64-bit words."""
    packed = np.packbits(masks.reshape(len(masks), -1), axis=1)
    return np.ascontiguousarray(np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)])).view(np.uint64)


def pairs(masks: np.ndarray, rings: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pairs on each ring of offsets that lie in the mask, and the places that there are for them."""
    _, height, width = masks.shape
    reach = int(np.abs(rings).max(initial=0))
    words = _packed(np.moveaxis(masks, 0, -1).reshape(height * width, -1)).reshape(height, width, -1)
    padded = np.pad(words, [(reach, reach), (reach, reach), (0, 0)], "wrap" if periodic else "constant")
    counts, places = np.zeros((2, len(rings)))
    for ring, offsets in enumerate(rings):
        for dy, dx in offsets:
            counts[ring] += np.bitwise_count(words & padded[reach + dy :, reach + dx :][:height, :width]).sum()
            places[ring] += masks.size if periodic else len(masks) * max(height - abs(dy), 0) * max(width - abs(dx), 0)
    return counts, places


def euler_density(masks: np.ndarray, step: int) -> float:
    """Pixels less their pairs plus their squares, `step` apart, for each pixel."""
    here, beside = masks[:, :-step, :-step], masks[:, :-step, step:]
    across, down = here & beside, here & masks[:, step:, :-step]
    counts = [np.count_nonzero(part) for part in (here, across, down, across & down & masks[:, step:, step:])]
    return (counts[0] - counts[1] - counts[2] + counts[3]) / max(here.size, 1)


def contacts(labels: np.ndarray, axis: int, step: int, periodic: bool) -> np.ndarray:
    """[lower phase, higher phase] of the pixels `step` apart."""
    lines = np.moveaxis(labels, axis, 0)
    first, second = (lines, np.roll(lines, step, 0)) if periodic else (lines[step:], lines[:-step])
    return histogram(np.minimum(first, second) << 3 | np.maximum(first, second))[:64].reshape(8, 8)


def histogram(values: np.ndarray) -> np.ndarray:
    """Of bytes, without the copy to 64 bits that numpy would make."""
    return _histogram(np.require(values.ravel("K"), requirements=("C", "W")))


@kernel
def _histogram(values: np.ndarray) -> np.ndarray:
    counts = np.zeros(256, np.int64)
    for value in values:
        counts[value] += 1
    return counts
