"""The exemplar as units to be packed. A unit is a grain with its twins and whatever else it nearly encloses."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.core.crystal import grains
from microstudio.core.parallel import check_stop
from microstudio.synthesis.patch.polycrystal.donors import Donors, centres_of

# A grain joins a neighbour that has this share of its outline, unless they would then take too much of the map.
_ENCLOSED, _LARGEST = 0.4, 1 / 7
# How far a grain that the frame cuts is continued, as a share of the cut's length.
_CAP = 0.22


class Stock(NamedTuple):
    """Places are those of `units`, which has a margin. Tables go by a unit's number, and row 0 stands for none."""

    units: np.ndarray
    sources: np.ndarray  # the flat place in the exemplar
    depths: np.ndarray  # the distance from a unit's outline, over what is usual in that unit
    centres: np.ndarray
    starts: np.ndarray  # in `pixels`, where each unit's lie in random order
    pixels: np.ndarray
    # Around each unit, a box with a signed distance that is positive inside, and the nearest of the unit's sources.
    boxes: np.ndarray  # top, left, height, width, and the start in `claims` and `nearest`
    claims: np.ndarray
    nearest: np.ndarray
    scales: np.ndarray  # of the claims


def stock_of(donors: Donors, rng: np.random.Generator) -> Stock:
    units, sources = _with_caps(grains.connected((_families(donors) * ~_is_a_tip(donors))[donors.map]), donors.map)
    areas, depths = np.bincount(units.ravel()) * (np.arange(units.max() + 1) > 0), np.ones(units.shape, np.float32)
    boxes, claims, nearest, scales, start = [(0,) * 5], [], [], [1.0], 0
    for unit, box in enumerate(ndimage.find_objects(units), 1):
        check_stop()
        margin = 3 + int(0.3 * np.sqrt(areas[unit]))
        own = np.pad(is_own := units[box] == unit, margin)
        inside, (outside, places) = (
            ndimage.distance_transform_edt(own),
            ndimage.distance_transform_edt(~own, return_indices=True),
        )
        depths[box][is_own] = np.minimum((inside[own] - 1) / (0.5 * inside.max()), 2)
        # So small units hold their ground where two overlap, and large ones fill the gaps.
        scales.append(inside.max() ** -0.7)
        claims.append((np.where(own, inside - 0.5, 0.5 - outside) * scales[-1]).astype(np.float32).ravel())
        # Beyond its outline a grain goes on as its mirror image, since repeating the last pixel would leave streaks.
        last = sources[box][*(places - margin)]
        mirror = (2 * places - np.indices(own.shape) - margin).clip(0, np.reshape(is_own.shape, (2, 1, 1)) - 1)
        beyond = sources[box][*mirror]
        nearest.append(np.where(donors.map.take(beyond) == donors.map.take(last), beyond, last).ravel())
        boxes.append((box[0].start - margin, box[1].start - margin, len(own), own.shape[1], start))
        start += own.size
    order = rng.permutation(np.flatnonzero(units))
    pixels = np.c_[np.divmod(order[np.argsort(units.take(order), kind="stable")], units.shape[1])]
    starts = np.r_[0, np.cumsum(areas)]
    centres = np.rint(centres_of(units)).astype(np.int64)
    tables = np.array(boxes), np.concatenate(claims), np.concatenate(nearest), np.array(scales)
    return Stock(units, sources, depths, centres, starts, np.ascontiguousarray(pixels), *tables)


def _is_a_tip(donors: Donors) -> np.ndarray:
    """A sliver along the frame says nothing of its grain's shape."""
    rim = np.r_[donors.map[0], donors.map[-1], donors.map[:, 0], donors.map[:, -1]]
    contacts = np.bincount(rim, minlength=len(donors.areas))
    return (donors.areas < 0.3 * contacts**2) & (donors.areas < np.median(donors.areas[1:]))


def _families(donors: Donors) -> np.ndarray:
    """For each donor, its unit."""
    families, most = np.arange(len(donors.areas)), _LARGEST * donors.areas.sum()
    first, second, faces = grains.neighbours(donors.map)
    for _ in range(8):
        count, a, b = len(families), families[first], families[second]
        keys, which = np.unique(np.r_[a * count + b, b * count + a][apart := np.tile(a != b, 2)], return_inverse=True)
        (guest, host), shared = np.divmod(keys, count), np.bincount(which, np.tile(faces, 2)[apart])
        areas = np.bincount(families, donors.areas, count)
        # A unit at the frame shows only a part of its outline.
        shares = shared / np.maximum(np.bincount(guest, shared, count), 4 * np.sqrt(areas))[guest]
        joined, order = np.arange(count), np.argsort(-shares, kind="stable")
        has_guests = np.zeros(count, bool)
        for one, other in zip(guest[order := order[shares[order] > _ENCLOSED]], host[order], strict=True):
            is_free = joined[one] == one and joined[other] == other and not has_guests[one]
            if is_free and areas[one] <= areas[other] and areas[one] + areas[other] <= max(most, 1.1 * areas[other]):
                joined[one], has_guests[other] = other, True
                areas[other] += areas[one]
        families = joined[families]
    return families


def _with_caps(units: np.ndarray, donors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frame's straight cuts are rounded off with a mirror image, so that none shows. Also returns the sources.

    Each grain has its own cap: one for a whole unit would close its grains into rings.
    """
    sources = np.arange(units.size).reshape(units.shape)
    for _ in range(4):
        own = donors.take(sources) * (units > 0)
        edge = own[0]
        starts = np.flatnonzero(np.diff(edge, prepend=-1))
        lengths = np.diff(starts, append=len(edge))
        along = 2 * (np.arange(len(edge)) + 0.5 - starts.repeat(lengths)) / lengths.repeat(lengths) - 1
        inwards = np.bincount(own.ravel())[edge] / lengths.repeat(lengths)
        reach = np.minimum(_CAP * lengths.repeat(lengths), 0.6 * inwards) * (1 - along**2) * (edge > 0)
        rows = np.arange(min(int(reach.max() + 0.5), len(units)))
        is_cap = np.logical_and.accumulate((rows[:, None] + 0.5 <= reach) & (own[rows] == edge))
        units = np.rot90(np.r_[(units[0] * is_cap)[::-1], units])
        sources = np.rot90(np.r_[sources[rows[::-1]], sources])
    return np.ascontiguousarray(units, np.int32), np.ascontiguousarray(sources)
