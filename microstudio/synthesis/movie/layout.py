"""Tile the result with pieces of whole grains from the coarsest frame."""

import itertools
from typing import NamedTuple

import numpy as np

from microstudio.core.parallel import check_stop

# Seams are this much longer than the boundaries that they replace.
_ROUGHNESS = 1.02


class Layout(NamedTuple):
    """A piece shows the exemplar's pixel p at sign * p + shift."""

    shifts: np.ndarray  # [piece, zyx]
    signs: np.ndarray
    sites: np.ndarray  # [piece, zyx]: its middle in the result
    reach: np.ndarray  # how far from there it can have grains, along each axis
    starts: np.ndarray  # of each piece's grains in `members`
    members: np.ndarray


class _Placed:
    """Where each grain was put last. One that touched its own copy would merge with it, or look repeated."""

    def __init__(self, count: int) -> None:
        self._middles = np.full((count, 24, 3), -1e9)

    def add(self, grains: np.ndarray, middles: np.ndarray) -> None:
        self._middles[grains] = np.concatenate([self._middles[grains, 1:], middles[:, None]], 1)

    def count_beside(self, grains: np.ndarray, middles: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return (np.square(self._middles[grains] - middles[:, None]).sum(axis=2) < distances[:, None] ** 2).sum(axis=1)


def _rooms(grains: np.ndarray) -> np.ndarray:
    """The area that each grain needs, for the result to have the exemplar's density of boundaries.

    That is more than its own for a small one, and for one that the frame cuts, since the cut becomes a boundary.
    """
    axes, count = np.flatnonzero(np.array(grains.shape) > 1), grains.max() + 1
    inner, rim = np.zeros((2, count))
    for axis in axes:
        along = np.moveaxis(grains, axis, 0)
        differs = along[1:] != along[:-1]
        inner += np.bincount(np.r_[along[1:][differs], along[:-1][differs]], minlength=count)
        rim += np.bincount(along[[0, -1]].ravel(), minlength=count)
    return _ROUGHNESS * len(axes) * (inner + rim) / max(inner.sum(), 1) * grains.size - (len(axes) - 1) * np.bincount(
        grains.ravel()
    )


def layout_of(
    grains: np.ndarray, shape: tuple[int, ...], periodic: bool, width: int | None, trials: int, rng: np.random.Generator
) -> Layout:
    """Each piece is the best of some random ones: it overlaps little, leaves few gaps, and has little-used grains."""
    is_used = np.array(grains.shape) > 1
    dimensions, areas = int(is_used.sum()), np.bincount(grains.ravel())
    diameter = (np.square(areas, dtype=float).sum() / areas.sum()) ** (1 / dimensions)
    every = max(round(diameter / (8 if dimensions == 2 else 4)), 1)
    smallest = min(length for length in grains.shape if length > 1)
    pitch = max(min(width or 3.5 * diameter, 0.4 * smallest), 1.1 * diameter, 4)
    counts = np.maximum(np.rint(np.array(shape) / pitch), 1).astype(int)
    half = np.array(shape) / counts / 2
    reach = np.ceil(half + 1.1 * diameter).astype(np.int64) * is_used
    steps = [np.arange(-(far // every), far // every + 1) * every for far in reach]
    offsets = np.stack(np.meshgrid(*steps, indexing="ij"), -1).reshape(-1, 3)
    is_own = (np.abs(offsets) <= half).all(axis=1)
    places = np.indices(grains.shape).reshape(3, -1)
    centres = np.array([np.bincount(grains.ravel(), along) for along in places]).T / areas.clip(1)[:, None]
    padded = np.pad(grains, [(far, far) for far in reach])
    strides = np.array(padded.strides) // padded.itemsize
    margins = np.minimum((half + 0.2 * diameter).astype(int), np.array(grains.shape) // 3) * is_used
    rooms = _rooms(grains)
    covered, uses = np.zeros(shape, bool), np.zeros(len(areas))
    is_done, balance, rows, placed = covered.copy(), 0.0, [], _Placed(len(areas))
    for cell in itertools.product(*map(range, counts)):
        check_stop()
        site = ((2 * np.array(cell) + 1) * half).astype(np.int64)
        points = site + offsets
        is_inside = periodic | ((points >= 0) & (points < shape)).all(axis=1)
        at = tuple((points % shape).T)
        is_taken, is_due = covered[at] & is_inside, (is_own | is_done[at]) & ~covered[at] & is_inside
        sources, signs = rng.integers(margins, grains.shape - margins, (trials, 3)), rng.choice((-1, 1), trials)
        seen = padded.take(((sources + reach) @ strides)[:, None] + signs[:, None] * (offsets @ strides))
        pairs = np.arange(trials)[:, None] * len(areas) + seen
        keys = np.flatnonzero(np.bincount(pairs.ravel()))
        trial, grain = np.divmod(keys, len(areas))
        sizes = areas[grain].clip(1) / every**dimensions
        taken, due, shown = (
            np.bincount(pairs[:, one].ravel(), minlength=keys[-1] + 1)[keys] for one in (is_taken, is_due, is_inside)
        )
        is_near = (np.abs(centres[grain] - sources[trial]) <= half + 0.6 * diameter).all(axis=1)
        is_in = (
            (grain > 0) & is_near & (taken < 0.45 * sizes) & (due > np.maximum(taken, 0.25 * np.minimum(sizes, shown)))
        )

        def total(values: np.ndarray, chosen: np.ndarray = is_in, owner: np.ndarray = trial) -> np.ndarray:
            return np.bincount(owner, values * chosen, trials)

        overlap, gap = total(taken), is_due.sum() - total(due)
        # Large grains fill a place best, and would be taken too often.
        overuse = total(np.sqrt(sizes * sizes.mean()) * (uses[grain] - uses[areas > 0].mean()))
        middles = site + signs[trial, None] * (centres[grain] - sources[trial])
        twins = np.zeros(len(grain))
        twins[is_in] = placed.count_beside(grain[is_in], middles[is_in], 1.5 * areas[grain[is_in]] ** (1 / dimensions))
        crowding = (total(rooms[grain] * (shown / sizes).clip(max=1)) - np.prod(shape / counts)) / every**dimensions
        costs = overlap + gap + 0.6 * np.abs(balance + crowding) + 0.12 * overuse + 0.7 * total(twins * sizes)
        best = int(costs.argmin())
        members = grain[is_in & (trial == best)]
        uses[members] += 1
        placed.add(members, middles[is_in & (trial == best)])
        balance += crowding[best]
        is_covered = np.isin(seen[best], members) & is_inside
        for corner in itertools.product(*(range(every if used else 1) for used in is_used)):
            near = points + corner - (every // 2) * is_used
            near = near % shape if periodic else near.clip(0, np.subtract(shape, 1))
            covered[*near.T] |= is_covered | is_due
            is_done[*near.T] |= is_own
        rows.append((site - signs[best] * sources[best], signs[best], site, members))
    shifts, turns, sites, groups = zip(*rows, strict=True)
    starts = np.r_[0, np.cumsum([len(one) for one in groups])]
    far = (reach + np.ceil(0.8 * diameter).astype(np.int64)) * is_used
    return Layout(np.array(shifts), np.array(turns), np.array(sites), far, starts, np.concatenate(groups))
