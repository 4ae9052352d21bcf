"""Minkowski densities of a volume from its 2×2×2 patterns.

Each function gives what each of the 256 patterns adds. Bit 4z + 2y + x of a pattern is the voxel (z, y, x).
"""

import functools
import itertools

import numpy as np

from microstudio.core.parallel import in_slabs

_CORNERS = np.array(list(np.ndindex(2, 2, 2)))
_FILLED = np.arange(256) >> np.arange(8)[:, None] & 1
# The 13 directions between two corners of a cube.
_DIRECTIONS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if step > (0, 0, 0)])


def patterns(mask: np.ndarray) -> np.ndarray:
    """That of each 2×2×2 cell, or in a picture of each 2×2 cell."""
    codes: np.ndarray = mask.view(np.uint8)
    for k in range(mask.ndim):
        before = (slice(None),) * (mask.ndim - 1 - k)
        codes = codes[*before, :-1] | codes[*before, 1:] << 2**k
    return codes


def count(mask: np.ndarray) -> np.ndarray:
    """How often each pattern occurs."""

    def in_slab(start: int, stop: int) -> np.ndarray:
        return np.bincount(patterns(mask[start : stop + 1]).ravel(), minlength=2**2**mask.ndim)

    return np.sum(in_slabs(in_slab, len(mask) - 1, 2**19 // mask[0].size + 1), axis=0)


@functools.lru_cache
def surface(spacing: tuple[float, ...]) -> np.ndarray:
    """Crofton's formula: twice the mean number of intersections for each unit length of a line."""
    steps = _DIRECTIONS * spacing
    crossings = [
        np.mean([_FILLED[a] != _FILLED[b] for a, b in np.ndindex(8, 8) if (_CORNERS[b] - _CORNERS[a] == step).all()], 0)
        for step in _DIRECTIONS
    ]
    return 2 * (_shares_of_sphere(steps) / np.linalg.norm(steps, axis=1)) @ crossings


@functools.lru_cache
def mean_width(spacing: tuple[float, ...]) -> np.ndarray:
    """The mean Euler number for each unit area of a plane, which is the integral of mean curvature over 2π."""
    normals = _DIRECTIONS / spacing
    per_cell = [_section_euler(normal) for normal in _DIRECTIONS]
    return (_shares_of_sphere(normals) / np.linalg.norm(normals, axis=1) / np.prod(spacing)) @ per_cell


def _section_euler(normal: np.ndarray) -> np.ndarray:
    """Corners less edges plus faces of the net of rectangles, or of triangles, in the planes across `normal`."""
    heights = _CORNERS @ normal
    faces = [face for height in np.unique(heights) if len(face := np.flatnonzero(heights == height)) > 2]
    total = np.zeros(256)
    for face in faces:
        # Of a rectangle's corners, in order, the first and last lie opposite, and so do the middle two.
        edges = [pair for pair in itertools.combinations(range(len(face)), 2) if len(face) == 3 or sum(pair) != 3]
        filled = _FILLED[face]
        total += filled.sum(axis=0) / (6 if len(face) == 3 else 4) + filled.prod(axis=0)
        total -= sum(filled[a] * filled[b] for a, b in edges) / 2
    return total / len(faces) if len(faces[0]) == 4 else total


@functools.cache
def euler(corners: int = 8, axes: int = 0b111) -> np.ndarray:
    """Voxels less their pairs, plus their squares, less their cubes: they connect through faces only.

    It is the mean of the counts from the first `corners` corners, which differ by what the frame cuts.
    With a bit of `axes` (z, y, x) left out, it is that of the sections across that axis.
    """
    total = np.zeros(256)
    for corner, extent in itertools.product(range(corners), {k & axes for k in range(8)}):
        total += (-1) ** extent.bit_count() * _FILLED[[corner ^ k for k in range(8) if k & extent == k]].prod(axis=0)
    return total / corners


def _shares_of_sphere(directions: np.ndarray) -> np.ndarray:
    """How much of all directions lies nearest to each."""
    from scipy.spatial import SphericalVoronoi

    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return SphericalVoronoi(np.r_[units, -units], threshold=1e-12).calculate_areas()[: len(units)] / (2 * np.pi)
