"""Overlapping patches on a lattice. Each follows one place of the exemplar, in whatever frame it is shown."""

from functools import partial
from typing import NamedTuple

import numpy as np

from microstudio.core.chance import below
from microstudio.core.jit import inlined, kernel, lean_kernel
from microstudio.core.parallel import in_slabs

_SAMPLES = {2: 9, 3: 5}


class Lattice(NamedTuple):
    counts: np.ndarray  # of nodes along z, y and x
    centres: np.ndarray  # [node, zyx] in the result
    sources: np.ndarray  # [node, (z, y, x, sign)] in the exemplar. A sign of -1 turns it by 180°.
    shape: np.ndarray
    periodic: bool
    pitch: float


def lattice_of(shape: tuple[int, ...], pitch: float, periodic: bool) -> Lattice:
    """The shape has three axes. Without wrapping, the outer nodes lie on the frame."""
    gaps = [max(round(length / pitch), 1) for length in shape]
    along = [
        np.rint(np.arange(count + (not periodic and length > 1)) * (length - (not periodic)) / count).astype(np.int64)
        for length, count in zip(shape, gaps, strict=True)
    ]
    centres = np.stack(np.meshgrid(*along, indexing="ij"), -1).reshape(-1, 3)
    sources = np.c_[np.zeros_like(centres), np.ones(len(centres), np.int64)]
    return Lattice(np.array([len(one) for one in along]), centres, sources, np.array(shape), periodic, pitch)


def inherited(lattice: Lattice, other: Lattice, extent: tuple[int, ...]) -> None:
    """Each node goes on as the nearest one of the other lattice does."""
    gaps = other.counts - (not other.periodic)
    nearest = np.rint(lattice.centres * gaps / np.maximum(other.shape - (not other.periodic), 1)).astype(int)
    nodes = np.ravel_multi_index(tuple(nearest.T), tuple(other.counts), "wrap")
    offsets = lattice.centres - other.centres[nodes]
    offsets = (offsets + other.shape // 2) % other.shape - other.shape // 2 if other.periodic else offsets
    lattice.sources[:] = other.sources[nodes]
    lattice.sources[:, :3] = (lattice.sources[:, :3] + lattice.sources[:, 3:] * offsets).clip(0, np.subtract(extent, 1))


@inlined
def _mirrored(place: int, length: int) -> int:
    place = -place - 1 if place < 0 else place
    return max(2 * length - 1 - place, 0) if place >= length else place


def blend(lattice: Lattice, fields: np.ndarray, weight: float, total: np.ndarray) -> None:
    """Adds the patches of the exemplar's [z, y, x, channel] to the result's."""
    tables = []
    for axis, (length, count) in enumerate(zip(lattice.shape, lattice.counts, strict=True)):
        places = np.r_[np.unique(lattice.centres[:, axis]), length]
        before = np.searchsorted(places, pixels := np.arange(length), "right") - 1
        share = (pixels - places[before]) / (places[before + 1] - places[before])
        share = share**2 / (share**2 + (1 - share) ** 2)
        nodes = np.c_[before, (before + 1) % count, pixels - places[before], pixels - places[before + 1]]
        tables += [nodes, np.c_[1 - share, share].astype(np.float32)]
    rows = total.shape[0] * total.shape[1]
    in_slabs(
        partial(_blend, lattice, fields, np.float32(weight), total, *tables), rows, max(2**15 // total.shape[2], 1)
    )


@kernel
def _blend(
    lattice: Lattice,
    fields: np.ndarray,
    weight: np.float32,
    total: np.ndarray,
    z_nodes: np.ndarray,
    z_shares: np.ndarray,
    y_nodes: np.ndarray,
    y_shares: np.ndarray,
    x_nodes: np.ndarray,
    x_shares: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """For each pixel of an axis, the tables hold the two nodes beside it, its offsets from them, and their shares."""
    depth, height, width, channels = fields.shape
    sources, rows, columns = lattice.sources, lattice.counts[1], lattice.counts[2]
    for row in range(start, stop):
        z, y = divmod(row, total.shape[1])
        for corner in range(8):
            a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
            share = weight * z_shares[z, a] * y_shares[y, b]
            if share == 0:
                continue
            first = (z_nodes[z, a] * rows + y_nodes[y, b]) * columns
            for x in range(total.shape[2]):
                node = first + x_nodes[x, c]
                sign = sources[node, 3]
                k = _mirrored(sources[node, 0] + sign * z_nodes[z, 2 + a], depth)
                j = _mirrored(sources[node, 1] + sign * y_nodes[y, 2 + b], height)
                i = _mirrored(sources[node, 2] + sign * x_nodes[x, 2 + c], width)
                for channel in range(channels):
                    total[z, y, x, channel] += share * x_shares[x, c] * fields[k, j, i, channel]


def search(
    lattice: Lattice, fields: np.ndarray, wanted: np.ndarray, prices: np.ndarray, trials: int, counter: int
) -> None:
    """Moves each node's source to where the exemplar's fields are more like the `wanted` ones around the node."""
    is_flat = fields.shape[0] == 1
    steps = np.unique(np.rint(np.linspace(-1, 1, _SAMPLES[3 - is_flat]) * lattice.pitch).astype(np.int64))
    offsets = np.stack(np.meshgrid([0] if is_flat else steps, steps, steps, indexing="ij"), -1).reshape(-1, 3)
    weights = np.exp(-np.square(offsets / lattice.pitch).sum(axis=1))
    order = np.argsort(-weights, kind="stable")
    settings = offsets[order], (weights / weights.sum())[order].astype(np.float32), prices, trials, counter
    in_slabs(partial(_search, lattice, lattice.sources.copy(), fields, wanted, *settings), len(lattice.centres), 64)


@lean_kernel
def _cost(
    fields: np.ndarray,
    patch: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    z: int,
    y: int,
    x: int,
    sign: int,
    limit: float,
) -> float:
    depth, height, width, channels = fields.shape
    cost = 0.0
    for n in range(len(offsets)):
        k, j = _mirrored(z + sign * offsets[n, 0], depth), _mirrored(y + sign * offsets[n, 1], height)
        i = _mirrored(x + sign * offsets[n, 2], width)
        for channel in range(channels):
            cost += weights[n] * (fields[k, j, i, channel] - patch[n, channel]) ** 2
        if cost > limit:
            break
    return cost


@kernel
def _search(
    lattice: Lattice,
    earlier: np.ndarray,
    fields: np.ndarray,
    wanted: np.ndarray,
    offsets: np.ndarray,
    all_weights: np.ndarray,
    prices: np.ndarray,
    trials: int,
    counter: int,
    start: int,
    stop: int,
) -> None:
    """Tries its own source, its neighbours' continuations, random places, and then ever nearer ones."""
    patch, weights = np.zeros((len(offsets), fields.shape[3]), np.float32), all_weights.copy()
    counts, shape, extent = lattice.counts, lattice.shape, fields.shape
    place, tried, best = np.zeros(3, np.int64), np.zeros(4, np.int64), np.zeros(4, np.int64)
    strides = (counts[1] * counts[2], counts[2], 1)
    for node in range(start, stop):
        for n in range(len(offsets)):
            weights[n] = all_weights[n]
            for axis in range(3):
                at = lattice.centres[node, axis] + offsets[n, axis]
                place[axis] = at % shape[axis]
                weights[n] *= lattice.periodic or at == place[axis]
            for channel in range(patch.shape[1]):
                patch[n, channel] = wanted[place[0], place[1], place[2], channel]
        least = np.inf
        for trial in range(7 + trials + 20):
            draw, bonus = counter + (node * (trials + 27) + trial) * 4, 1.0
            if trial < 7:
                other, axis, gap = node, (trial - 1) // 2, 0
                if trial:
                    index, side = node // strides[axis] % counts[axis], trial % 2 * 2 - 1
                    if counts[axis] == 1 or not (lattice.periodic or 0 <= index + side < counts[axis]):
                        continue
                    other += ((index + side) % counts[axis] - index) * strides[axis]
                    gap = -side * (side * (lattice.centres[other, axis] - lattice.centres[node, axis]) % shape[axis])
                for k in range(4):
                    tried[k] = earlier[other, k] + (k == axis) * gap * earlier[other, 3]
                bonus = 0.8
            elif trial < 7 + trials:
                for k in range(3):
                    tried[k] = below(draw + k, extent[k])
                tried[3] = 2 * below(draw + 3, 2) - 1
            else:
                reach = max(int(0.5 * lattice.pitch * 0.85 ** (trial - 7 - trials)), 1)
                for k in range(3):
                    tried[k] = best[k] + (below(draw + k, 2 * reach + 1) - reach) * (extent[k] > 1)
                tried[3] = best[3]
            if not (0 <= tried[0] < extent[0] and 0 <= tried[1] < extent[1] and 0 <= tried[2] < extent[2]):
                continue
            price = prices[tried[0], tried[1], tried[2]]
            cost = price + bonus * _cost(
                fields, patch, offsets, weights, tried[0], tried[1], tried[2], tried[3], (least - price) / bonus
            )
            if cost < least:
                least = cost
                for k in range(4):
                    best[k] = tried[k]
        for k in range(4):
            lattice.sources[node, k] = best[k]
