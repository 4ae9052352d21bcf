"""Which pixels of each level and subpass a region depends on. Only those are worked out."""

import itertools
import math
from dataclasses import dataclass

Box = list[range]


@dataclass(frozen=True)
class Stage:
    """One level of the result."""

    shape: tuple[int, ...]  # of the whole
    held: Box
    # For each subpass in turn, the pixels that it corrects. No two lie in each other's window.
    subpasses: list[Box]

    @property
    def pixels(self) -> int:
        return math.prod(map(len, self.held))


def plan(shape: tuple[int, ...], region: Box, radii: tuple[int, ...], passes: list[int], periodic: bool) -> list[Stage]:
    """Finest first, with `passes` for each level. It works backwards from what is wanted."""
    stages = []
    for count in passes:
        subpasses = []
        for offsets in reversed(list(itertools.product(*(range(radius + 1) for radius in radii))) * count):
            pixels = [
                range(side.start + (offset - side.start) % (radius + 1), side.stop, radius + 1)
                for side, offset, radius in zip(region, offsets, radii, strict=True)
            ]
            subpasses.append(pixels)
            if all(pixels):
                region = [_widened(*axis, periodic) for axis in zip(region, pixels, radii, shape, strict=True)]
        stages.append(Stage(shape, region, subpasses[::-1]))
        shape = tuple(-(-length // 2) for length in shape)
        region = [range(side.start // 2, -(-side.stop // 2)) for side in region]
    return stages


def _widened(side: range, pixels: range, radius: int, length: int, periodic: bool) -> range:
    start, stop = min(side.start, pixels[0] - radius), max(side.stop, pixels[-1] + radius + 1)
    if periodic and (start < 0 or stop > length):
        return range(length)
    return range(max(start, 0), min(stop, length))
