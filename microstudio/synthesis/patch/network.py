"""Keep grain boundaries closed.

Patches see only a few pixels, so where they meet a boundary may stop in mid-grain. Here the picture is cut
into as many cells as the exemplar has per area, at its narrowest gaps; those gaps are closed, and walls that
part no two cells are taken away.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from microstudio.core.distance import squared_distance_to
from microstudio.core.jit import inlined, kernel

_SMALLEST_CELL = 4
_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


@dataclass(frozen=True)
class Network:
    """A phase of the exemplar that is a net of thin walls around closed cells."""

    phase: int
    cells_per_pixel: float
    length_per_pixel: float
    half_width: float

    @classmethod
    def find(cls, labels: np.ndarray, phases: int) -> Self | None:
        return next(filter(None, (cls._measure(labels == phase, phase) for phase in range(phases))), None)

    @classmethod
    def _measure(cls, wall: np.ndarray, phase: int) -> Self | None:
        if wall.mean() > 0.35:
            return None
        cells, count = ndimage.label(~wall)
        areas = np.bincount(cells.ravel())[1:]
        real = areas >= _SMALLEST_CELL
        cut = real & np.isin(np.arange(1, count + 1), _rim(cells))
        if np.sum(real & ~cut) < max(5, cut.sum() / 4) or areas.max() > 0.3 * areas.sum():
            return None
        depth = _signed_depth(wall, False)
        if np.sqrt(-depth[wall]).mean() > 0.4 * np.sqrt(depth[~wall]).mean():
            return None
        basins = _Basins(depth, False)
        whole = basins.merged(basins.ranked[: real.sum()])
        lines = _dividing_lines(whole[basins.map], depth, False)
        half_width = float(wall.sum() / max(lines.sum(), 1) / 2)
        # Cracks and dendrites also enclose cells, but much of their length parts none.
        if _paint_walls(depth, lines, half_width, False)[wall].mean() < 0.85:
            return None
        density = float(real.sum() - _surplus(cut.sum())) / wall.size
        return cls(phase, density, basins.length(whole) / wall.size, half_width)

    def repair(self, labels: np.ndarray, periodic: bool) -> np.ndarray:
        wall = labels == self.phase
        depth = _signed_depth(wall, periodic)
        basins = _Basins(depth, periodic)
        if not wall.any() or not len(basins.ranked):
            return labels
        cells = self._choose_cells(basins)[basins.map]
        redrawn = _paint_walls(depth, _dividing_lines(cells, depth, periodic), self.half_width, periodic)
        redrawn |= _pinholes(redrawn)
        repaired = labels.copy()
        freed = wall & ~redrawn
        repaired[freed] = labels.ravel()[basins.peaks[cells[freed]]]
        repaired[redrawn] = self.phase
        return repaired

    def trim(self, labels: np.ndarray) -> np.ndarray:
        """Shave off the stubs that removed walls leave behind, which still read as loose ends."""
        labels = labels.copy()
        for _ in range(2):
            skeleton = skeletonize(labels == self.phase)
            y, x = np.nonzero(skeleton[2:-2, 2:-2])
            is_end = sum(skeleton[y + 2 + dy, x + 2 + dx].astype(int) for dy, dx in _RING) == 1
            for dy, dx in ((0, 0), *_RING):
                v, u = y[is_end] + 2 + dy, x[is_end] + 2 + dx
                # Flips are safe together only where they are not neighbours.
                for parity in range(4):
                    chosen = v % 2 * 2 + u % 2 == parity
                    self._shave(labels, v[chosen], u[chosen])
        return labels

    def _shave(self, labels: np.ndarray, y: np.ndarray, x: np.ndarray) -> None:
        around = np.array([labels[y + dy, x + dx] for dy, dx in _RING])
        free = around != self.phase
        burr = (labels[y, x] == self.phase) & can_flip(1, list(free.astype(int)))
        labels[y[burr], x[burr]] = around[free.argmax(axis=0), np.arange(len(y))][burr]

    def _choose_cells(self, basins: "_Basins") -> np.ndarray:
        """As many cells as the exemplar has. Slivers give way to wider gaps until walls are as long, too."""
        size = basins.map.size
        count = whole = max(1, round(self.cells_per_pixel * size))
        for _ in range(0 if basins.periodic else 3):
            count = whole + round(_surplus(len(np.unique(basins.merged(basins.ranked[:count])[_rim(basins.map)]))))
        smallest_first = np.argsort(basins.areas[basins.ranked[:count]], kind="stable")
        options = [
            basins.merged(np.delete(basins.ranked, smallest_first[:dropped])[:count])
            for dropped in np.unique(np.linspace(0, len(smallest_first) / 4, 8).astype(int))
        ]
        # Of those that come within 1.5%, the one that changes least.
        return min(options, key=lambda cells: max(abs(basins.length(cells) / size / self.length_per_pixel - 1), 0.015))


class _Basins:
    """A watershed of the depth, whose basins merge into cells."""

    def __init__(self, depth: np.ndarray, periodic: bool) -> None:
        self.periodic = periodic
        order = np.argsort(-depth.ravel(), kind="stable")
        self.map, self.peaks, self._spills_into, gaps, self.areas = _flood(depth, order, periodic)
        heights = depth.ravel()[self.peaks]
        # Whole cells come first, largest first; then those whose gap is narrowest for their size.
        openness = np.where(gaps > 0, gaps / np.maximum(heights, 1), -self.areas / depth.size)
        real = np.flatnonzero((heights > 0) & (self.areas >= _SMALLEST_CELL))
        self.ranked = real[np.argsort(openness[real], kind="stable")]
        below, beside = _next_pixels(self.map, periodic)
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


def can_flip(is_wall: np.ndarray | int, free: list[np.ndarray]) -> np.ndarray:
    """Whether a pixel can flip without joining or parting cells, or leaving a burr or a notch.

    `free` is 1 for each of its eight neighbours that is no wall, in order around it from a side.
    """
    yokoi_number = sum(free[k] - free[k] * free[k + 1] * free[(k + 2) % 8] for k in (0, 2, 4, 6))
    return (yokoi_number == 1) & np.where(is_wall, sum(free) >= 4, sum(free) <= 4)


def _pinholes(wall: np.ndarray) -> np.ndarray:
    cells = ndimage.label(~wall)[0]
    return (np.bincount(cells.ravel()) < _SMALLEST_CELL)[cells]


def _surplus(cut_cells: int) -> float:
    """How many more cells a frame shows than its area holds: the planimetric count of ASTM E112."""
    return cut_cells / 2 + 1


def _rim(picture: np.ndarray) -> np.ndarray:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _signed_depth(wall: np.ndarray, periodic: bool) -> np.ndarray:
    """Squared distance to the interface: positive in cells, negative in walls."""
    return squared_distance_to(wall, periodic) - squared_distance_to(~wall, periodic)


def _next_pixels(picture: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    padded = np.pad(picture, (0, 1), "wrap" if periodic else "edge")
    return padded[1:, :-1], padded[:-1, 1:]


def _dividing_lines(cells: np.ndarray, depth: np.ndarray, periodic: bool) -> np.ndarray:
    """Of every two neighbours in different cells, the one that lies deeper in a wall."""
    lines = np.zeros(cells.shape, bool)
    for axis, (cell, its_depth) in enumerate(
        zip(_next_pixels(cells, periodic), _next_pixels(depth, periodic), strict=True)
    ):
        divided = cells != cell
        lines |= divided & (depth <= its_depth) | np.roll(divided & (depth > its_depth), 1, axis)
    return lines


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


@kernel
def _paint_walls(depth: np.ndarray, lines: np.ndarray, half_width: float, periodic: bool) -> np.ndarray:
    """Walls that lie along the lines stay as they are; across gaps, new ones get the usual width."""
    height, width = depth.shape
    wall = lines.copy()
    for y in range(height):
        for x in range(width):
            if not lines[y, x]:
                continue
            in_gap = depth[y, x] > 1
            radius = half_width if in_gap else np.sqrt(max(-depth[y, x], 1)) + 1.0
            for dy in range(-int(radius), int(radius) + 1):
                for dx in range(-int(radius), int(radius) + 1):
                    v, u = y + dy, x + dx
                    if periodic:
                        v, u = v % height, u % width
                    if 0 <= v < height and 0 <= u < width and dy * dy + dx * dx <= radius * radius:
                        wall[v, u] |= in_gap or depth[v, u] < 0
    return wall
