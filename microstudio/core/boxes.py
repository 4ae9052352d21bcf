"""Boxes of pixels, as slices."""

import itertools
from collections.abc import Iterator, Sequence

Box = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in shape)


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def blocks(shape: Sequence[int], sides: Sequence[int]) -> Iterator[Box]:
    """That cover `shape`; the last along an axis may be cut short."""
    return itertools.product(
        *([slice(at, min(at + side, n)) for at in range(0, n, side)] for n, side in zip(shape, sides, strict=True))
    )


def around(centre: Sequence[float], side: int, shape: Sequence[int]) -> Box:
    """Moved, and if need be cut, to lie within `shape`."""
    starts = (max(min(int(at) - side // 2, length - side), 0) for at, length in zip(centre, shape, strict=True))
    return tuple(slice(start, min(start + side, length)) for start, length in zip(starts, shape, strict=True))


def middle(shape: Sequence[int], side: int) -> Box:
    """At most `side` long each way."""
    return tuple(slice(max(length - side, 0) // 2, min((length + side) // 2, length)) for length in shape)


def numbers_of(box: Box) -> tuple[int, ...]:
    """X,Y[,Z],W,H[,D], as people write a crop."""
    return (*(side.start for side in box[::-1]), *shape_of(box)[::-1])


def widened(box: Box, margin: int, shape: Sequence[int]) -> Box:
    """As far as `shape` allows."""
    return tuple(slice(max(s.start - margin, 0), min(s.stop + margin, n)) for s, n in zip(box, shape, strict=True))


def inside(box: Box, outer: Box) -> Box:
    """Counted from the corner of `outer`."""
    return tuple(slice(s.start - o.start, s.stop - o.start) for s, o in zip(box, outer, strict=True))
