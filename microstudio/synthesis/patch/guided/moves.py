"""The kernels that find, carry over and lay down patches, each of which may be turned and scaled.

They work on three axes. A picture is [row, 1, column], so that slabs are always cut along the first.
"""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import mixed
from microstudio.core.jit import inlined, int64, kernel, lean_kernel
from microstudio.synthesis.patch.simd import ROW_BYTES, distance_8_rows

_BLOCK = 64  # the pixels that one vector sum takes
NO_SEARCH = -9  # as a number of trials, it leaves each patch its own source
_FILTERED = 10.0  # what a source beyond the tolerance pays, so that one is used only where there is no other


class Shelf(NamedTuple):
    """The exemplar at one level. Places count its pixels, which are `zoom` times as fine as the canvas's."""

    pixels: np.ndarray  # [sheet, z, y, x], four bytes each
    zoom: int
    prices: np.ndarray  # [sheet, cell...]: infinite where a patch has no room
    descriptors: np.ndarray  # [sheet, cell..., key]
    directions: np.ndarray  # [cell..., axis]
    offers: np.ndarray  # [sheet, offer, axis]: cells with room, in order of the first descriptor
    offered: np.ndarray  # [sheet, offer]: that descriptor


class Patches(NamedTuple):
    """Arrays over the lattice."""

    corners: np.ndarray  # [..., axis]
    periods: np.ndarray  # of each axis, or 0
    trust: np.ndarray  # the weight of its vote; 0 for one that covers no free pixel
    sheets: np.ndarray
    steps: np.ndarray
    directions: np.ndarray  # [..., axis]
    targets: np.ndarray  # [..., key]
    weights: np.ndarray


class Sources(NamedTuple):
    places: np.ndarray  # [..., axis]: of the patch's centre
    turns: np.ndarray  # [..., 9]: the rotation from the canvas to the exemplar


class Stencil(NamedTuple):
    points: np.ndarray  # [axis, point], from the corner
    offsets: np.ndarray  # the same from the centre
    weights: np.ndarray


class Rules(NamedTuple):
    alpha: float
    tolerance: float
    trials: int
    backwards: bool
    is_posed: bool
    seed: int


@inlined
def _cell(shelf: Shelf, place: int) -> int:
    return place >> shelf.zoom


@inlined
def _price(shelf: Shelf, sheet: int, z: int, y: int, x: int) -> float:
    a, b, c = _cell(shelf, z), _cell(shelf, y), _cell(shelf, x)
    _, depth, height, width = shelf.prices.shape
    return shelf.prices[sheet, a, b, c] if 0 <= a < depth and 0 <= b < height and 0 <= c < width else np.inf


@inlined
def _moved(turn: np.ndarray, axis: int, scale: float, dz: float, dy: float, dx: float) -> int:
    return int64(np.floor(scale * (turn[3 * axis] * dz + turn[3 * axis + 1] * dy + turn[3 * axis + 2] * dx) + 0.5))


@lean_kernel
def _align(turn: np.ndarray, wanted: np.ndarray, own: np.ndarray) -> None:
    """Add the least rotation that lays the wanted direction along the exemplar's own, with either sign."""
    a0 = turn[0] * wanted[0] + turn[1] * wanted[1] + turn[2] * wanted[2]
    a1 = turn[3] * wanted[0] + turn[4] * wanted[1] + turn[5] * wanted[2]
    a2 = turn[6] * wanted[0] + turn[7] * wanted[1] + turn[8] * wanted[2]
    if a0 == 0 and a1 == 0 and a2 == 0:
        for k in range(9):
            turn[k] = k % 4 == 0
        return
    cosine = a0 * own[0] + a1 * own[1] + a2 * own[2]
    sign = 1.0 if cosine >= 0 else -1.0
    v0, v1, v2 = (
        sign * (a1 * own[2] - a2 * own[1]),
        sign * (a2 * own[0] - a0 * own[2]),
        sign * (a0 * own[1] - a1 * own[0]),
    )
    share = 1 / (1 + abs(cosine))
    for k in range(3):  # Rodrigues's formula, on each column
        p0, p1, p2 = turn[k], turn[3 + k], turn[6 + k]
        q0, q1, q2 = v1 * p2 - v2 * p1, v2 * p0 - v0 * p2, v0 * p1 - v1 * p0
        p0, p1, p2 = (
            p0 + q0 + share * (v1 * q2 - v2 * q1),
            p1 + q1 + share * (v2 * q0 - v0 * q2),
            p2 + q2 + share * (v0 * q1 - v1 * q0),
        )
        length = np.sqrt(p0 * p0 + p1 * p1 + p2 * p2)
        turn[k], turn[3 + k], turn[6 + k] = p0 / length, p1 / length, p2 / length


@lean_kernel
def _lay_out(shelf: Shelf, offsets: np.ndarray, turn: np.ndarray, step: float, found: np.ndarray) -> None:
    """How far each point lies from the patch's centre in the flat exemplar."""
    scale, height, width = (
        np.float32(step * shelf.zoom),
        np.int32(shelf.pixels.shape[2]),
        np.int32(shelf.pixels.shape[3]),
    )
    t0, t1, t2, t3, t4 = scale * turn[0], scale * turn[1], scale * turn[2], scale * turn[3], scale * turn[4]
    t5, t6, t7, t8 = scale * turn[5], scale * turn[6], scale * turn[7], scale * turn[8]
    for k in range(offsets.shape[1]):
        dz, dy, dx = offsets[0, k], offsets[1, k], offsets[2, k]
        z = np.int32(np.floor(t0 * dz + t1 * dy + t2 * dx))
        y = np.int32(np.floor(t3 * dz + t4 * dy + t5 * dx))
        found[k] = np.int32(np.int32(np.int32(z * height) + y) * width) + np.int32(
            np.floor(t6 * dz + t7 * dy + t8 * dx)
        )


@inlined
def _flat(shelf: Shelf, sheet: int, z: int, y: int, x: int) -> int:
    _, depth, height, width = shelf.pixels.shape
    return ((sheet * depth + z) * height + y) * width + x


@inlined
def _offer(shelf: Shelf, sheet: int, rank: int, random: int) -> tuple[int, int, int]:
    """A place with room, whose first descriptor ranks near `rank`, or any if that is negative."""
    count = shelf.offers.shape[1]
    span = count if rank < 0 else max(count // 6, 1)
    offer = min(max(rank - span // 2, 0), count - span) + ((random & 0xFFFFFF) * span >> 24)
    within, zoom = (1 << shelf.zoom) - 1, shelf.zoom
    return (
        shelf.offers[sheet, offer, 0] << zoom | random >> 24 & within,
        shelf.offers[sheet, offer, 1] << zoom | random >> 28 & within * (shelf.pixels.shape[2] > 1),
        shelf.offers[sheet, offer, 2] << zoom | random >> 32 & within,
    )


@inlined
def _rank(shelf: Shelf, patches: Patches, i: int, j: int, k: int, random: int) -> int:
    """Among equal values, such as those of a solid part, any may be meant."""
    if patches.weights.shape[3] == 0 or patches.weights[i, j, k, 0] == 0:
        return -1
    offered, target = (
        shelf.offered[patches.sheets[i, j, k]],
        patches.targets[i, j, k, 0] + ((random & 255) - 127.5) * 1e-5,
    )
    low, high = 0, len(offered)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if offered[middle] < target else (low, middle)
    return low


@kernel
def settle(
    shelf: Shelf, patches: Patches, sources: Sources, shifts: np.ndarray, seed: int, start: int, stop: int
) -> None:
    """Move each source by its `shifts` on the canvas. One that is left without room is drawn anew."""
    places, turns = sources
    for i in range(start, stop):
        for j in range(places.shape[1]):
            for k in range(places.shape[2]):
                turn, place = turns[i, j, k], places[i, j, k]
                scale, (dz, dy, dx) = patches.steps[i, j, k] * shelf.zoom, shifts[i, j, k]
                z = place[0] + _moved(turn, 0, scale, dz, dy, dx)
                y = place[1] + _moved(turn, 1, scale, dz, dy, dx)
                x = place[2] + _moved(turn, 2, scale, dz, dy, dx)
                if np.isinf(_price(shelf, 0, z, y, x)):
                    random = mixed(seed + (i * places.shape[1] + j) * places.shape[2] + k)
                    z, y, x = _offer(
                        shelf, patches.sheets[i, j, k], _rank(shelf, patches, i, j, k, random >> 40), random
                    )
                place[0], place[1], place[2] = z, y, x
                _align(
                    turn,
                    patches.directions[i, j, k],
                    shelf.directions[_cell(shelf, z), _cell(shelf, y), _cell(shelf, x)],
                )


@kernel
def improve(
    shelf: Shelf,
    patches: Patches,
    before: Sources,
    found: Sources,
    canvas: np.ndarray,
    stencil: Stencil,
    rules: Rules,
    distances: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """One PatchMatch pass by Liu's Eq. 4.2–4.4. `distances` gets each patch's d_N."""
    size = stencil.points.shape[1]
    wanted, offered = np.empty(size, np.uint32), np.empty(size, np.uint32)
    on_canvas = (stencil.points[0] * canvas.shape[1] + stencil.points[1]) * canvas.shape[2] + stencil.points[2]
    layout, turn = np.empty(size, np.int32), np.eye(3, dtype=np.float32).ravel()
    _lay_out(shelf, stencil.offsets, turn, 1.0, layout)
    buffers = (wanted, offered, wanted.view(np.uint8), offered.view(np.uint8), layout, turn)
    _, rows, columns = patches.trust.shape
    flat, library = canvas.ravel(), shelf.pixels.ravel()
    for count in range((stop - start) * rows * columns):
        patch = stop * rows * columns - 1 - count if rules.backwards else start * rows * columns + count
        i, j, k = patch // (rows * columns), patch // columns % rows, patch % columns
        if patches.trust[i, j, k]:
            corner = patches.corners[i, j, k]
            at = (corner[0] * canvas.shape[1] + corner[1]) * canvas.shape[2] + corner[2]
            for point in range(size):
                wanted[point] = flat[np.uint64(at + on_canvas[point])]
            distances[i, j, k] = _improve_one(
                shelf, library, patches, before, found, stencil, rules, buffers, i, j, k, start, stop
            )


@lean_kernel
def _improve_one(
    shelf: Shelf,
    library: np.ndarray,
    patches: Patches,
    before: Sources,
    found: Sources,
    stencil: Stencil,
    rules: Rules,
    buffers: tuple[np.ndarray, ...],
    i: int,
    j: int,
    k: int,
    start: int,
    stop: int,
) -> float:
    wanted, offered, wanted_bytes, offered_bytes, layout, turn = buffers
    layers, rows, columns = patches.trust.shape
    sheet, step, corners = int64(patches.sheets[i, j, k]), np.float64(patches.steps[i, j, k]), patches.corners
    counter = rules.seed + ((i * rows + j) * columns + k) * (abs(rules.trials) + 11)
    rank, full_scale = _rank(shelf, patches, i, j, k, mixed(counter)), 255.0**2 * len(wanted)
    best_z = best_y = best_x = int64(-1)
    best_cost, best_distance = np.inf, 0.0
    # Its own source and its six neighbours', then some that have its descriptors, then three near the best.
    for trial in range(rules.trials + 10):
        a, b, c, random = i, j, k, mixed(counter + trial + 1)
        if trial < 7:
            a, b, c = i + (trial == 1) - (trial == 2), j + (trial == 3) - (trial == 4), k + (trial == 5) - (trial == 6)
            dz = patches.periods[0] * (int64(a < 0) - (a == layers))
            dy = patches.periods[1] * (int64(b < 0) - (b == rows))
            dx = patches.periods[2] * (int64(c < 0) - (c == columns))
            if not (0 <= a < layers and 0 <= b < rows and 0 <= c < columns):
                if dz == 0 and dy == 0 and dx == 0:
                    continue
                a, b, c = a % layers, b % rows, c % columns
            if not patches.trust[a, b, c]:
                continue
        # Another thread may be writing the layers of `found` beyond this slab.
        known = found if start <= a < stop else before
        for n in range(9 * rules.is_posed):
            turn[n] = known.turns[a, b, c, n]
        if trial < 7:
            dz += corners[i, j, k, 0] - corners[a, b, c, 0]
            dy += corners[i, j, k, 1] - corners[a, b, c, 1]
            dx += corners[i, j, k, 2] - corners[a, b, c, 2]
            z = known.places[a, b, c, 0] + _moved(turn, 0, step * shelf.zoom, dz, dy, dx)
            y = known.places[a, b, c, 1] + _moved(turn, 1, step * shelf.zoom, dz, dy, dx)
            x = known.places[a, b, c, 2] + _moved(turn, 2, step * shelf.zoom, dz, dy, dx)
        elif trial < rules.trials + 7:
            z, y, x = _offer(shelf, sheet, rank, random)
        else:
            radius = 3 if trial == rules.trials + 7 else 1
            z = best_z + ((random & 0xFFFF) * (2 * radius + 1) >> 16) - radius
            y = best_y + (((random >> 16 & 0xFFFF) * (2 * radius + 1) >> 16) - radius) * (shelf.pixels.shape[2] > 1)
            x = best_x + ((random >> 32 & 0xFFFF) * (2 * radius + 1) >> 16) - radius
        cost = _price(shelf, sheet, z, y, x)
        if np.isinf(cost) or (z == best_z and y == best_y and x == best_x):
            continue
        w, v, u, deviation = _cell(shelf, z), _cell(shelf, y), _cell(shelf, x), 0.0
        for n in range(patches.weights.shape[3]):
            deviation += patches.weights[i, j, k, n] * abs(
                shelf.descriptors[sheet, w, v, u, n] - patches.targets[i, j, k, n]
            )
        cost += rules.alpha * deviation + _FILTERED * max(deviation - rules.tolerance, 0.0)
        if cost >= best_cost:
            continue
        if rules.is_posed:
            _align(turn, patches.directions[i, j, k], shelf.directions[w, v, u])
            _lay_out(shelf, stencil.offsets, turn, step, layout)
        at, squares = _flat(shelf, sheet, z, y, x), 0
        limit = ((best_cost - cost) / (1 - rules.alpha)) ** 2 * full_scale
        for block in range(0, len(wanted), _BLOCK):
            for point in range(_BLOCK):
                offered[np.uint64(block + point)] = library[np.uint64(at + layout[np.uint64(block + point)])]
            squares += distance_8_rows(wanted_bytes, 4 * block, ROW_BYTES, offered_bytes, 4 * block, ROW_BYTES)
            if squares >= limit:
                break
        if squares < limit:
            best_z, best_y, best_x, best_distance = z, y, x, np.sqrt(squares / full_scale)
            best_cost = cost + (1 - rules.alpha) * best_distance
            found.places[i, j, k, 0], found.places[i, j, k, 1], found.places[i, j, k, 2] = z, y, x
            for n in range(9 * rules.is_posed):
                found.turns[i, j, k, n] = turn[n]
    return best_distance


@kernel
def lay_down(
    shelf: Shelf,
    patches: Patches,
    sources: Sources,
    stencil: Stencil,
    is_posed: bool,
    canvas: np.ndarray,
    locality: float,
    chosen: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Write the weighted mean of the patches over each pixel into `canvas`, which is [z, y, x, 4] in float32.

    If `chosen` has a size, `canvas` is read instead, and each pixel gets the flat place that is offered nearest it.
    """
    depth, height, width, _ = canvas.shape
    size, library = stencil.points.shape[1], shelf.pixels.ravel()
    sums = np.zeros(((stop - start) * height * width, 3), np.int64)  # two channels to a number, and the weight
    costs = np.full(len(sums) * (chosen.size > 0), np.inf, np.float32)
    layout = np.empty(size, np.int32)
    _lay_out(shelf, stencil.offsets, np.eye(3, dtype=np.float32).ravel(), 1.0, layout)
    points, places, weights = stencil.points, sources.places, stencil.weights
    layers = points[0, -1] + 1
    for i in range(places.shape[0]):
        for dz in range(layers):
            z = (patches.corners[i, 0, 0, 0] + dz) % depth
            if not start <= z < stop:
                continue
            first, last = dz * size // layers, (dz + 1) * size // layers
            offsets = stencil.offsets[:, first:last].copy()
            for j in range(places.shape[1]):
                for k in range(places.shape[2]):
                    trust = patches.trust[i, j, k]
                    if not trust:
                        continue
                    if is_posed:
                        step = np.float64(patches.steps[i, j, k])
                        _lay_out(shelf, offsets, sources.turns[i, j, k], step, layout[first:last])
                    at = _flat(
                        shelf, patches.sheets[i, j, k], places[i, j, k, 0], places[i, j, k, 1], places[i, j, k, 2]
                    )
                    top, left = patches.corners[i, j, k, 1], patches.corners[i, j, k, 2]
                    for point in range(np.uint64(first), np.uint64(last)):
                        y, x = top + points[1, point], left + points[2, point]
                        if y >= height or x >= width:
                            y, x = y % height, x % width
                        pixel, value = (
                            np.uint64(((z - start) * height + y) * width + x),
                            int64(library[np.uint64(at + layout[point])]),
                        )
                        if not chosen.size:
                            weight = int64(trust) * weights[point]
                            sums[pixel, 0] += weight * (value & 255 | (value & 0xFF00) << 24)
                            sums[pixel, 1] += weight * (value >> 16 & 255 | (value & 0xFF000000) << 8)
                            sums[pixel, 2] += weight
                            continue
                        cost = locality * (
                            stencil.offsets[0, point] ** 2
                            + stencil.offsets[1, point] ** 2
                            + stencil.offsets[2, point] ** 2
                        )
                        for channel in range(4):
                            cost += ((value >> 8 * channel & 255) - canvas[z, y, x, channel]) ** 2
                        if cost < costs[pixel]:
                            costs[pixel], chosen[z, y, x] = cost, at + layout[point]
    means = canvas[start:stop].reshape(-1, 4)
    for row in range(0 if chosen.size else len(sums)):
        scale = 1 / max(sums[row, 2], 1)
        for half in range(2):
            means[row, 2 * half] = (sums[row, half] & 0xFFFFFFFF) * scale
            means[row, 2 * half + 1] = (sums[row, half] >> 32) * scale
