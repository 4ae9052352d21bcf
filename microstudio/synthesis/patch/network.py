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
from skimage.segmentation import watershed

from microstudio.core.distance import squared_distance_to
from microstudio.core.jit import kernel
from microstudio.synthesis.patch.watershed import SMALLEST_CELL, Basins, next_pixels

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
    def find_around(cls, labels: np.ndarray, phases: int, healthy: np.ndarray) -> Self | None:
        """The walls that lead into a hole are first drawn on through it, or its cells would all be one."""
        for phase in np.flatnonzero(np.bincount(labels[healthy], minlength=phases) < 0.35 * healthy.sum()):
            wall = (labels == phase) & healthy
            depth = _signed_depth(wall, False)
            cells = _continued(wall, healthy, depth, np.zeros(0, int))
            if found := cls._measure(
                wall | (_paint_walls(depth, _dividing_lines(cells, depth, False), 1, False) & ~healthy), int(phase)
            ):
                return found
        return None

    @classmethod
    def _measure(cls, wall: np.ndarray, phase: int) -> Self | None:
        if wall.mean() > 0.35:
            return None
        cells, count = ndimage.label(~wall)
        areas = np.bincount(cells.ravel())[1:]
        real = areas >= SMALLEST_CELL
        cut = real & np.isin(np.arange(1, count + 1), _rim(cells))
        if np.sum(real & ~cut) < max(5, cut.sum() / 4) or areas.max() > 0.3 * areas.sum():
            return None
        depth = _signed_depth(wall, False)
        if np.sqrt(-depth[wall]).mean() > 0.4 * np.sqrt(depth[~wall]).mean():
            return None
        basins = Basins(depth, False)
        whole = basins.merged(basins.ranked[: real.sum()])
        lines = _dividing_lines(whole[basins.map], depth, False)
        half_width = float(wall.sum() / max(lines.sum(), 1) / 2)
        # Cracks and dendrites also enclose cells, but much of their length parts none.
        if _paint_walls(depth, lines, half_width, False)[wall].mean() < 0.85:
            return None
        density = float(real.sum() - _surplus(cut.sum())) / wall.size
        return cls(phase, density, basins.length(whole) / wall.size, half_width)

    def repair(self, labels: np.ndarray, periodic: bool, fixed: np.ndarray | None = None) -> np.ndarray:
        """Walls in the `fixed` pixels go on parting their cells."""
        wall = labels == self.phase
        depth = _signed_depth(wall, periodic)
        basins = Basins(depth, periodic)
        if not wall.any() or not len(basins.ranked):
            return labels
        cells = parted = self._choose_cells(basins)[basins.map]
        if fixed is not None and not periodic:
            new = np.setdiff1d(cells[~fixed], cells[fixed & ~wall])
            parted = _continued(wall, fixed, depth, basins.peaks[new])
        redrawn = _paint_walls(depth, _dividing_lines(parted, depth, periodic), self.half_width, periodic)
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

    def _choose_cells(self, basins: Basins) -> np.ndarray:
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


def can_flip(is_wall: np.ndarray | int, free: list[np.ndarray]) -> np.ndarray:
    """Whether a pixel can flip without joining or parting cells, or leaving a burr or a notch.

    `free` is 1 for each of its eight neighbours that is no wall, in order around it from a side.
    """
    yokoi_number = sum(free[k] - free[k] * free[k + 1] * free[(k + 2) % 8] for k in (0, 2, 4, 6))
    return (yokoi_number == 1) & np.where(is_wall, sum(free) >= 4, sum(free) <= 4)


def _continued(wall: np.ndarray, fixed: np.ndarray, depth: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Cells that grow into the rest of the picture: those that the fixed pixels show, and one from each flat peak."""
    markers, count = ndimage.label(fixed & ~wall)
    markers.ravel()[peaks] = count + 1 + np.arange(len(peaks))
    return watershed(-np.sign(depth) * np.sqrt(np.abs(depth)), markers, compactness=0.3)


def _pinholes(wall: np.ndarray) -> np.ndarray:
    cells = ndimage.label(~wall)[0]
    return (np.bincount(cells.ravel()) < SMALLEST_CELL)[cells]


def _surplus(cut_cells: int) -> float:
    """How many more cells a frame shows than its area holds: the planimetric count of ASTM E112."""
    return cut_cells / 2 + 1


def _rim(picture: np.ndarray) -> np.ndarray:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _signed_depth(wall: np.ndarray, periodic: bool) -> np.ndarray:
    """Squared distance to the interface: positive in cells, negative in walls."""
    return squared_distance_to(wall, periodic) - squared_distance_to(~wall, periodic)


def _dividing_lines(cells: np.ndarray, depth: np.ndarray, periodic: bool) -> np.ndarray:
    """Of every two neighbours in different cells, the one that lies deeper in a wall."""
    lines = np.zeros(cells.shape, bool)
    for axis, (cell, its_depth) in enumerate(
        zip(next_pixels(cells, periodic), next_pixels(depth, periodic), strict=True)
    ):
        divided = cells != cell
        lines |= divided & (depth <= its_depth) | np.roll(divided & (depth > its_depth), 1, axis)
    return lines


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
