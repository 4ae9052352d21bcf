"""Lay a level's patches and exemplar out as the kernels take them."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import run_all
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.moves import Patches, Shelf, Stencil
from microstudio.synthesis.patch.guided.setting import SIDES, Setting

# What a place with no clear direction pays, where one is asked for.
_UNCLEAR_PRICE = 0.15
_OFFERS = 1 << 13


def lifted(array: np.ndarray, dimensions: int, leading: int = 0) -> np.ndarray:
    """On the kernels' three axes."""
    return np.ascontiguousarray(np.expand_dims(array, leading + 1) if dimensions == 2 else array)


def lifted_axes(dimensions: int) -> list[int]:
    return [0, 2] if dimensions == 2 else [0, 1, 2]


def _lifted_vectors(vectors: np.ndarray, dimensions: int) -> np.ndarray:
    return lifted(vectors[..., [1, 0, 2]] if dimensions == 2 else vectors, dimensions).astype(np.float32)


@functools.cache
def stencil(dimensions: int, sigma: float | None) -> Stencil:
    """For a vote with this width of weights, or for matching: that takes a whole number of 64 points."""
    side = SIDES[dimensions]
    points = np.indices((side, side if dimensions == 3 else 1, side)).reshape(3, -1)
    offsets = points - points.mean(axis=1, keepdims=True)
    squared = (offsets**2).sum(axis=0)
    if sigma is None and dimensions == 3:
        kept = np.lexsort((squared, points.sum(axis=0) % 2))[:128]
        kept = kept[np.argsort(squared[kept], kind="stable")]
        points, offsets, squared = points[:, kept], offsets[:, kept], squared[kept]
    weights = np.ceil(255 * np.exp(-0.5 * squared / (sigma or 1) ** 2)).astype(np.int64)
    return Stencil(np.ascontiguousarray(points), np.ascontiguousarray(offsets, np.float32), weights)


def centres_of(corners: Sequence[np.ndarray], shape: tuple[int, ...]) -> list[np.ndarray]:
    return [(along + SIDES[len(shape)] // 2) % length for along, length in zip(corners, shape, strict=True)]


def patches_for(setting: Setting, depth: int, corners: Sequence[np.ndarray], free: np.ndarray) -> Patches:
    aims, dimensions, centres = setting.aims, free.ndim, centres_of(corners, free.shape)
    cells = np.ix_(
        *(np.minimum((along << depth) // CELL, n - 1) for along, n in zip(centres, aims.sheet.shape, strict=True))
    )
    trust = np.ones([len(along) for along in centres], np.uint8)
    if not free.all():
        mode = "wrap" if setting.periodic else "nearest"
        share = ndimage.uniform_filter(free.astype(np.float32), SIDES[dimensions], mode=mode)[np.ix_(*centres)]
        # Patches that see much of what stays know best how it goes on.
        trust = np.where(share > 1e-3, 1.5 + 15 * (1 - share) ** 2, 0).astype(np.uint8)
    places, periods = np.zeros((*trust.shape, 3), np.int32), np.zeros(3, np.int64)
    for axis, along, length in zip(lifted_axes(dimensions), np.ix_(*corners), free.shape, strict=True):
        places[..., axis], periods[axis] = along, length * setting.periodic
    return Patches(
        lifted(places, dimensions),
        periods,
        lifted(trust, dimensions),
        lifted(aims.sheet[cells], dimensions),
        lifted(aims.steps[cells], dimensions),
        _lifted_vectors(np.zeros(places.shape) if aims.directions is None else aims.directions[cells], dimensions),
        lifted(aims.targets[cells], dimensions),
        lifted(aims.weights[cells], dimensions),
    )


def shelf_for(setting: Setting, depth: int, levels: int) -> Shelf:
    material, aims, dimensions = setting.material, setting.aims, setting.dimensions
    room = material.room(depth, setting.radius)

    def on_level(values: np.ndarray) -> np.ndarray:
        for axis, length in enumerate(room.shape if depth else ()):
            values = values.take((np.arange(length) << depth) + (1 << depth) // 2, axis, mode="clip")
        return values

    def study(index: int) -> np.ndarray:
        for place, key in enumerate(aims.keys):
            descriptors[index, ..., place] = on_level(material.descriptor(key, aims.sheets[index]))
        return material.pyramid(aims.sheets[index], levels, aims.is_posed)[depth]

    descriptors = np.zeros((len(aims.sheets), *room.shape, len(aims.keys)), np.float32)
    pixels = np.array(run_all(study, range(len(aims.sheets))))
    prices, directions = np.where(room, 0, np.inf).astype(np.float32), np.zeros((*room.shape, 3), np.float32)
    if aims.directions is not None:
        directions, clarity = map(on_level, material.directions)
        prices += _UNCLEAR_PRICE * (1 - aims.alpha) * (clarity[room].max() - clarity)
    offers = np.argwhere(lifted(room, dimensions)).astype(np.int32)
    offers = offers[setting.rng.choice(len(offers), min(len(offers), _OFFERS), replace=False)]
    descriptors = lifted(descriptors, dimensions, 1)
    leading = descriptors[:, *offers.T, 0] if aims.keys else np.zeros((1, len(offers)), np.float32)
    order = np.argsort(leading, axis=1, kind="stable")
    return Shelf(
        lifted(pixels, dimensions, 1),
        material.zoom(aims.is_posed),
        np.array([lifted(prices, dimensions)] * len(aims.sheets)),
        descriptors,
        _lifted_vectors(directions, dimensions),
        offers.take(order, axis=0),
        np.ascontiguousarray(np.take_along_axis(leading, order, axis=1)),
    )
