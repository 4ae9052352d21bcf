"""A label volume stored as three stacks of sections, so that a pattern in any plane is a few loads away."""

from typing import NamedTuple

import numpy as np

from microstudio.core.jit import inlined, lean_kernel
from microstudio.core.parallel import run_all
from microstudio.core.sections import FAMILIES

COPIES = 2


class Stacks(NamedTuple):
    """Phase p is the byte 1 << p. Each section has a margin: the wrapped section, or 0.

    Copy k of each stack serves patterns of stride 2**k: its rows are dealt out so that pixels that far apart lie
    side by side.
    """

    bits: np.ndarray  # flat: [family, copy, section, row, column]
    layout: np.ndarray  # [family]: start, size of a copy, size of a section, pitch, rows, columns
    margin: int
    periodic: bool


def stack(labels: np.ndarray, margin: int, periodic: bool) -> Stacks:
    layout, start = [], 0
    for count, rows, columns in (np.take(labels.shape, axes) for axes in FAMILIES):
        pitch = -(-(columns + 2 * margin) // 8) * 8
        section = (rows + 2 * margin) * pitch
        layout.append((start, count * section, section, pitch, rows, columns))
        start += COPIES * count * section
    stacks = Stacks(np.zeros(start + 8, np.uint8), np.array(layout, np.int64), margin, bool(periodic))
    bits = np.uint8(1) << labels

    def fill(family: int) -> None:
        first, *others = _copies(stacks, family)
        widths = [(0, 0), (margin, margin), (margin, first.shape[2] - layout[family][5] - margin)]
        first[:] = np.pad(bits.transpose(FAMILIES[family]), widths, "wrap" if periodic else "constant")
        for copy, dealt in enumerate(others, 1):
            for hand, part in enumerate(np.split(dealt, 1 << copy, axis=2)):
                part[:] = first[..., hand :: 1 << copy]

    run_all(fill, range(len(FAMILIES)))
    return stacks


def _copies(stacks: Stacks, family: int) -> np.ndarray:
    start, size, section, pitch, _, _ = stacks.layout[family]
    return stacks.bits[start : start + COPIES * size].reshape(COPIES, -1, section // pitch, pitch)


def labels_of(stacks: Stacks) -> np.ndarray:
    rows, columns = (slice(stacks.margin, stacks.margin + length) for length in stacks.layout[0, 4:])
    return np.bitwise_count(_copies(stacks, 0)[0, :, rows, columns] - np.uint8(1))


@inlined
def in_family(family: int, z: int, y: int, x: int) -> tuple[int, int, int]:
    """A voxel's section, row and column."""
    if family == 0:
        return z, y, x
    return (y, z, x) if family == 1 else (x, z, y)


@inlined
def address(stacks: Stacks, family: int, copy: int, section: int, row: int, column: int) -> int:
    layout = stacks.layout
    pitch, place = layout[family, 3], column + stacks.margin
    dealt = (place & ((1 << copy) - 1)) * (pitch >> copy) + (place >> copy)
    start = layout[family, 0] + copy * layout[family, 1] + section * layout[family, 2]
    return start + (row + stacks.margin) * pitch + dealt


@lean_kernel
def set_voxel(stacks: Stacks, z: int, y: int, x: int, phase: int) -> None:
    margin = stacks.margin if stacks.periodic else 0
    for family in range(len(FAMILIES)):
        section, row, column = in_family(family, z, y, x)
        rows, columns = stacks.layout[family, 4], stacks.layout[family, 5]
        while row - rows >= -margin:
            row -= rows
        while column - columns >= -margin:
            column -= columns
        while row < rows + margin:
            place = column
            while place < columns + margin:
                for copy in range(COPIES):
                    stacks.bits[address(stacks, family, copy, section, row, place)] = 1 << phase
                place += columns
            row += rows
