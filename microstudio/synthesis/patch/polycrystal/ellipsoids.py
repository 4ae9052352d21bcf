"""Cells around ellipsoids: a generalised power diagram, which has long and flat grains where Laguerre's has none."""

import numpy as np
from scipy.spatial.transform import Rotation

from microstudio.core.crystal import grains
from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs

# Cells around spheres are about this long in section already, and neighbours blunt what is longer.
_NATURAL_ASPECT, _SHARPENING, _LONGEST = 1.4, 1.9, 8


def shapes_of(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stretch that the grains of a map share, as a matrix on z, y and x; and each one's aspect without it."""
    y, x = np.indices(numbers.shape).reshape(2, -1)
    sums = np.array([np.bincount(numbers.ravel(), one) for one in (None, y, x, y * y, y * x, y * x, x * x)], float)
    areas = sums[0].clip(1)
    means = (sums[1:3] / areas).T
    moments = (sums[3:] / areas).T.reshape(-1, 2, 2) - means[:, :, None] * means[:, None] + np.eye(2) / 12
    lengths, axes = np.linalg.eigh(moments)
    logs = (axes * (np.log(lengths / lengths[:, ::-1]) / 4)[:, None]) @ axes.transpose(0, 2, 1)
    shared = np.average(logs, 0, np.sqrt(sums[0]))
    strains, directions = np.linalg.eigh(shared)
    stretch = np.eye(3)
    stretch[1:, 1:] = directions * np.exp(strains) @ directions.T
    # The frame makes the grains that it cuts look longer than they are.
    return stretch, np.exp((2 - grains.at_the_rim(numbers)) * np.linalg.eigvalsh(logs - shared)[:, 1])


def forms_of(stretch: np.ndarray, aspects: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[n, 3, 3]: the quadratic forms of lenses that lie at random, and are then stretched. Each keeps its volume."""
    flatness = ((aspects / _NATURAL_ASPECT).clip(1) ** _SHARPENING).clip(max=_LONGEST)
    scales = flatness[:, None] ** (np.array([2, -1, -1]) / 3)
    into = scales[:, :, None] * Rotation.from_quat(rng.standard_normal((len(aspects), 4))).as_matrix()
    into = into @ np.linalg.inv(stretch)
    return into.transpose(0, 2, 1) @ into


def cells_around(shape: tuple[int, ...], centres: np.ndarray, radii: np.ndarray, forms: np.ndarray) -> np.ndarray:
    """Numbered from 1, in a box that wraps."""
    cells, spans = np.zeros(shape, np.int32), np.sqrt(np.diagonal(np.linalg.inv(forms), 0, 1, 2))

    def paint(start: int, stop: int) -> None:
        reach = 0.8 * (cells.size / len(radii)) ** (1 / 3)
        while not cells[start:stop].all():
            _paint(cells[start:stop], start, len(cells), centres, radii, forms, spans, reach)
            reach *= 1.6

    in_slabs(paint, len(cells), 8)
    return cells


@kernel
def _paint(
    slab: np.ndarray,
    start: int,
    depth: int,
    centres: np.ndarray,
    radii: np.ndarray,
    forms: np.ndarray,
    spans: np.ndarray,
    reach: float,
) -> None:
    """Each voxel goes to the ellipsoid with the shortest tangent from it, of those within `reach`."""
    count, height, width = slab.shape
    least = np.full(slab.shape, reach**2, np.float32)
    for cell in range(len(radii)):
        centre, form, level = centres[cell], forms[cell], radii[cell] ** 2 + reach**2
        deep, tall = spans[cell, 0] * np.sqrt(level), spans[cell, 1] * np.sqrt(level)
        for z in range(int(np.ceil(centre[0] - deep)), int(np.floor(centre[0] + deep)) + 1):
            dz, layer = z - centre[0], (z - start) % depth
            if layer >= count:
                continue
            for y in range(int(np.ceil(centre[1] - tall)), int(np.floor(centre[1] + tall)) + 1):
                dy, row = y - centre[1], y % height
                # Along a row, the form is a parabola.
                offset = (form[0, 2] * dz + form[1, 2] * dy) / form[2, 2]
                lowest = form[0, 0] * dz**2 + 2 * form[0, 1] * dz * dy + form[1, 1] * dy**2 - form[2, 2] * offset**2
                if lowest > level:
                    continue
                middle, half = centre[2] - offset, np.sqrt((level - lowest) / form[2, 2])
                first = int(np.ceil(middle - half))
                column = first % width
                for x in range(first, int(np.floor(middle + half)) + 1):
                    power = lowest + form[2, 2] * (x - middle) ** 2 - radii[cell] ** 2
                    if power < least[layer, row, column]:
                        least[layer, row, column], slab[layer, row, column] = power, cell + 1
                    column = column + 1 if column + 1 < width else 0
