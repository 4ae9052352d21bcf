"""Grain maps: whole numbers from 1, and 0 for a pixel in no grain. A grain is connected through faces."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.jit import inlined, kernel
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.parallel import in_slabs

# A gap that is deeper than this, in pixels, is a part of the map that was not measured.
_GAP = 3


def connected(values: np.ndarray, periodic: bool = False, smallest: int = 1) -> np.ndarray:
    """A grain for each region of one value but 0, if it has `smallest` pixels."""
    links = [values == np.roll(values, 1, axis) for axis in range(values.ndim)]
    return linked(np.array(links), values != 0, periodic, smallest)


def by_misorientation(picture: Microstructure) -> np.ndarray:
    """Neighbours of one phase join where they differ by less than the scan's grain angle."""
    places, phases, limit = picture.indices, picture.phases, picture.scan.grain_angle
    turns, table = rotations.from_euler(picture.data).reshape(-1, 4), operations_table(phases)
    links, numbers = np.zeros((places.ndim, places.size), bool), np.arange(places.size).reshape(places.shape)
    flat, least = np.array(places, np.uint8).ravel(), float(np.cos(np.radians(limit) / 2))
    for axis, found in enumerate(links):
        before = np.roll(numbers, 1, axis).ravel()
        in_slabs(partial(_link_alike, turns, flat, before, table, least, found), len(flat), 1 << 16)
    is_indexed = np.array([phase.crystal is not None for phase in phases])[places]
    return linked(links.reshape(-1, *places.shape), is_indexed, picture.periodic, picture.scan.smallest_grain)


def operations_table(phases: tuple[Phase, ...]) -> np.ndarray:
    """[phase, 4, 24]: each phase's rotations, padded with zeros."""
    table = np.zeros((len(phases), 4, 24), np.float32)
    for rows, phase in zip(table, phases, strict=True):
        if phase.crystal is not None:
            operations = symmetry_of(phase.crystal.group).operations
            rows[:, : len(operations)] = operations.T
    return table


def linked(links: np.ndarray, counted: np.ndarray, periodic: bool, smallest: int) -> np.ndarray:
    """`links[axis]` says where a pixel joins the one before it. Grains are numbered as they first appear."""
    for axis in range(0 if periodic else counted.ndim):
        np.moveaxis(links[axis], axis, 0)[0] = False
    roots = _roots((links & counted).reshape(len(links), -1), np.array(counted.shape))
    is_kept = np.bincount(roots[counted.ravel()], minlength=len(roots)) >= smallest
    return ((np.cumsum(is_kept, dtype=np.int32) * is_kept)[roots] * counted.ravel()).reshape(counted.shape)


def nearest_members(grains: np.ndarray, reach: int | None = None, periodic: bool = False) -> np.ndarray:
    """For each pixel, the flat place of one in a grain: itself, or a neighbour's as grains grow by `reach` pixels."""
    sources = np.arange(grains.size)
    padded = np.array(grains, np.int32).reshape((1,) * (3 - grains.ndim) + grains.shape)
    _grow(padded, sources, np.flatnonzero(grains == 0), sum(grains.shape) if reach is None else reach, periodic)
    return sources.reshape(grains.shape)


def closing_members(grains: np.ndarray) -> np.ndarray:
    """As `nearest_members`, but only across narrow gaps."""
    from scipy import ndimage

    sources = nearest_members(grains, _GAP)
    if (is_far := grains.take(sources) == 0).any():
        is_open = ndimage.binary_dilation(is_far, iterations=_GAP)
        sources[is_open] = np.flatnonzero(is_open)
    return sources


def closed(grains: np.ndarray) -> np.ndarray:
    return grains if grains.all() else grains.take(closing_members(grains))


def neighbours(grains: np.ndarray, periodic: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of grains that touch, the lower number first, and how many pixel faces they share."""
    keys, count = [], int(grains.max()) + 1
    for axis in range(grains.ndim):
        along = np.moveaxis(grains, axis, 0)
        here, there = (along, np.roll(along, 1, 0)) if periodic else (along[1:], along[:-1])
        here, there = here[differs := here != there].astype(np.int64), there[differs]
        keys.append(np.minimum(here, there) * count + np.maximum(here, there))
    pairs, faces = np.unique(np.concatenate(keys), return_counts=True)
    return pairs[real := pairs >= count] // count, pairs[real] % count, faces[real]


def at_the_rim(grains: np.ndarray) -> np.ndarray:
    """For each number, whether that grain touches the frame or a part without grains."""
    is_cut, framed = np.zeros(int(grains.max()) + 1, bool), np.pad(grains, 1)
    for axis in range(grains.ndim):
        for shift in (-1, 1):
            is_cut[framed[np.roll(framed, shift, axis) == 0]] = True
    return is_cut


def per_pixel(sections: Iterable[np.ndarray]) -> float:
    """Grains for each pixel of them, by ASTM E112: one that the frame cuts counts half, and a corner a quarter."""
    count, area = 0.0, 0
    for grains in sections:
        count += max(grains.max() - at_the_rim(grains)[1:].sum() / 2 - 1, grains.max() / 4)
        area += int(np.count_nonzero(grains))
    return max(count, 0.25) / max(area, 1)


@inlined
def closeness(p: np.ndarray, q: np.ndarray, operations: np.ndarray) -> float:
    """The cosine of half the misorientation, by one phase's rows of `operations_table`."""
    w = p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3]
    x = p[0] * q[1] - p[1] * q[0] - p[2] * q[3] + p[3] * q[2]
    y = p[0] * q[2] + p[1] * q[3] - p[2] * q[0] - p[3] * q[1]
    z = p[0] * q[3] - p[1] * q[2] + p[2] * q[1] - p[3] * q[0]
    best = abs(w)
    for k in range(24 if best < 0.97 else 0):  # no equivalent comes nearer than a turn of under 30°
        best = max(best, abs(w * operations[0, k] + x * operations[1, k] + y * operations[2, k] + z * operations[3, k]))
    return best


@kernel
def _link_alike(
    turns: np.ndarray,
    places: np.ndarray,
    before: np.ndarray,
    table: np.ndarray,
    least: float,
    links: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for here in range(start, stop):
        there = before[here]
        links[here] = (
            places[here] == places[there] and closeness(turns[here], turns[there], table[places[here]]) > least
        )


@inlined
def root_of(parents: np.ndarray, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def _roots(links: np.ndarray, shape: np.ndarray) -> np.ndarray:
    parents, stride = np.arange(links.shape[1]), 1
    for axis in range(len(shape) - 1, -1, -1):
        span = stride * shape[axis]
        for start in range(0, len(parents), span):
            for offset in range(span):
                if links[axis, start + offset]:
                    before = start + (offset - stride if offset >= stride else offset - stride + span)
                    a, b = root_of(parents, start + offset), root_of(parents, before)
                    parents[max(a, b)] = min(a, b)
        stride = span
    for pixel in range(len(parents)):
        parents[pixel] = parents[parents[pixel]]
    return parents


@kernel
def _grow(grains: np.ndarray, sources: np.ndarray, empty: np.ndarray, reach: int, periodic: bool) -> None:
    """Layer by layer, each empty pixel goes to the grain beside it that has the most pixels around it."""
    depth, height, width = grains.shape
    flat, around, givers = grains.ravel(), np.zeros(27, np.int64), np.zeros(len(empty), np.int64)
    count = len(empty)
    for _ in range(reach):
        for n in range(count):
            z, y, x = empty[n] // (height * width), empty[n] // width % height, empty[n] % width
            for k in range(27):
                w, v, u = z + k // 9 - 1, y + k // 3 % 3 - 1, x + k % 3 - 1
                is_inside = periodic or (0 <= w < depth and 0 <= v < height and 0 <= u < width)
                around[k] = (w % depth * height + v % height) * width + u % width if is_inside else empty[n]
            most, givers[n] = 0, -1
            for face in (12, 14, 10, 16, 4, 22):
                votes = 0
                for k in range(27 if flat[around[face]] else 0):
                    votes += flat[around[k]] == flat[around[face]]
                if votes > most:
                    most, givers[n] = votes, around[face]
        left = 0
        for n in range(count):
            if givers[n] < 0:
                empty[left], left = empty[n], left + 1
            else:
                flat[empty[n]], sources[empty[n]] = flat[givers[n]], sources[givers[n]]
        if left == count:
            return
        count = left
