"""Where the tiles lie, and which must be finished before which.

Along an axis on which its index is odd, a tile continues those on both sides. So no tile waits for a chain of more
than three others, however large the result is.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import size_text

Index = tuple[int, ...]
_LEAST_CHUNK, _MOST_CHUNK = 16, {2: 256, 3: 64}


@dataclass(frozen=True)
class TileGrid:
    edges: tuple[tuple[int, ...], ...]
    chunk: int  # tiles end on its multiples, so that no two write one chunk
    periodic: bool

    @classmethod
    def covering(cls, shape: tuple[int, ...], side: int, periodic: bool) -> Self:
        chunk = min(1 << (side // 2).bit_length() - 1, _MOST_CHUNK[len(shape)])
        is_ring = periodic and max(shape) > side // chunk * chunk
        while is_ring and chunk > _LEAST_CHUNK and min(shape) < 4 * chunk:
            chunk //= 2
        if is_ring and min(shape) < 4 * chunk:
            raise MicroStudioError(
                f"{size_text(shape)} is too thin to wrap around in tiles; give {4 * chunk} or more a side, "
                "or leave out `periodic`."
            )
        edges = []
        for length in shape:
            chunks = -(-length // chunk)
            count = -(-chunks // (side // chunk))
            if is_ring:  # it must hold an even number, and the last may not be a sliver
                count = min(count + count % 2, chunks // 4 * 2)
            edges.append(tuple(min(k * chunks // count * chunk, length) for k in range(count + 1)))
        return cls(tuple(edges), chunk, is_ring)

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(along) - 1 for along in self.edges)

    @property
    def narrowest(self) -> int:
        """Of the tiles' sides that have a neighbour."""
        return min((int(np.diff(along).min()) for along in self.edges if len(along) > 2), default=0)

    def box(self, index: Index) -> Box:
        return tuple(slice(along[k], along[k + 1]) for along, k in zip(self.edges, index, strict=True))

    def in_order(self) -> Iterator[Index]:
        """Each comes after those that it continues, and soon after most of them."""
        for pair in np.ndindex(*(count // 2 + 1 for count in self.counts)):
            for odd in sorted(itertools.product((0, 1), repeat=len(pair)), key=sum):
                index = tuple(2 * k - shift for k, shift in zip(pair, odd, strict=True))
                if all(0 <= k < count for k, count in zip(index, self.counts, strict=True)):
                    yield index

    def sides(self, index: Index) -> list[tuple[bool, bool]]:
        """For each axis, whether the tile continues the one before it, and the one after."""
        pairs = zip(index, self.counts, strict=True)
        return [(k % 2 == 1, k % 2 == 1 and (self.periodic or k + 1 < count)) for k, count in pairs]

    def continued(self, index: Index) -> dict[Index, Index]:
        """By their offsets."""
        steps = ((0, *[-1] * before, *[1] * after) for before, after in self.sides(index))
        return {
            offset: tuple((k + step) % count for k, step, count in zip(index, offset, self.counts, strict=True))
            for offset in itertools.product(*steps)
            if any(offset)
        }
