"""A watershed that wraps around, and whose basins can be merged in the order of their gaps."""

import numpy as np

from microstudio.core.jit import inlined, kernel

SMALLEST_CELL = 4


class Basins:
    """A watershed of the depth, whose basins merge into cells."""

    def __init__(self, depth: np.ndarray, periodic: bool) -> None:
        self.periodic = periodic
        order = np.argsort(-depth.ravel(), kind="stable")
        self.map, self.peaks, self._spills_into, gaps, self.areas = _flood(depth, order, periodic)
        heights = depth.ravel()[self.peaks]
        # Whole cells come first, largest first; then those whose gap is narrowest for their size.
        openness = np.where(gaps > 0, gaps / np.maximum(heights, 1), -self.areas / depth.size)
        real = np.flatnonzero((heights > 0) & (self.areas >= SMALLEST_CELL))
        self.ranked = real[np.argsort(openness[real], kind="stable")]
        below, beside = next_pixels(self.map, periodic)
        divides = (self.map != below) | (self.map != beside)
        self._sides = [side[divides] for side in (self.map, below, beside)]

    def merged(self, kept: np.ndarray) -> np.ndarray:
        """For each basin, the kept one that it ends up in."""
        target = self._spills_into.copy()
        target[kept] = kept
        for _ in range(len(target).bit_length()):
            target = target[target]
        return target

    def length(self, cells: np.ndarray) -> int:
        """Pixel faces between different cells."""
        here, below, beside = (cells[side] for side in self._sides)
        return int(np.count_nonzero(here != below) + np.count_nonzero(here != beside))


def next_pixels(picture: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    padded = np.pad(picture, (0, 1), "wrap" if periodic else "edge")
    return padded[1:, :-1], padded[:-1, 1:]


@inlined
def _root(parents: np.ndarray, basin: int) -> int:
    while parents[basin] != basin:
        parents[basin] = parents[parents[basin]]
        basin = parents[basin]
    return basin


@kernel
def _flood(
    depth: np.ndarray, order: np.ndarray, periodic: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Flood from the deepest pixel outwards, noting where each basin first meets an older one."""
    height, width = depth.shape
    basins = np.full((height, width), -1, np.int32)
    peaks, spills_into, parents, gaps, areas = np.zeros((5, len(order) // 2 + 2), np.int32)
    count = 0
    for pixel in order:
        y, x = divmod(np.int64(pixel), width)
        own, steepest = -1, -np.inf
        for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            v, u = y + dy, x + dx
            if not (0 <= v < height and 0 <= u < width):
                if not periodic:
                    continue
                v, u = v % height, u % width
            other = basins[v, u]
            diagonal = dy != 0 and dx != 0
            if other < 0 or (diagonal and basins[v, x] < 0 and basins[y, u] < 0):
                continue
            if own >= 0 and other != own:
                first, second = _root(parents, own), _root(parents, other)
                if first != second:
                    older, younger = min(first, second), max(first, second)
                    spills_into[younger] = own if first == older else other
                    parents[younger], gaps[younger] = older, depth[y, x]
                    areas[older] += areas[younger]
            slope = (depth[v, u] - depth[y, x]) * (0.7071 if diagonal else 1.0)
            if slope > steepest:
                own, steepest = other, slope
        if own < 0:
            own = count
            peaks[own], spills_into[own], parents[own] = pixel, own, own
            count += 1
        basins[y, x] = own
        if depth[y, x] > 0:
            areas[_root(parents, own)] += 1
    return basins, peaks[:count], spills_into[:count], gaps[:count], areas[:count]
