"""Pack a picture with pieces of whole units, from the top down, each fitted against the front of those before."""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import below, uniform
from microstudio.core.jit import inlined, kernel
from microstudio.synthesis.patch.polycrystal.stock import Stock

_GAP = -1
_FRONT, _FINALISTS, _PROBES = 96, 12, 24
# A unit is laid if no more than this share of it is taken.
_MOST_OVERLAP = 0.33
# Beside the misfit of outlines: the cost of overlap, of a unit's use above the others', and of the wrong zone.
_OVERLAP_COST, _USE_COST, _ZONE_COST = 4.0, 0.8, 0.8


class Packing(NamedTuple):
    owners: np.ndarray  # for each pixel, the last row of `laid` that covers it; 0 while it is free
    # A unit's pixel p lies at sign * p + shift. Half a turn of a section keeps its crystals' orientations.
    laid: np.ndarray  # unit, sign, and the shift's row and column; row 0 holds their count
    uses: np.ndarray
    trends: np.ndarray  # of each unit
    zones: np.ndarray
    periodic: bool
    radius: int  # of a piece
    room: int  # the radius of the smallest free disc that is worth a piece
    trials: int


@inlined
def _place(owners: np.ndarray, periodic: bool, y: int, x: int) -> int:
    """Flat, or -1 beyond the frame."""
    height, width = owners.shape
    if 0 <= y < height and 0 <= x < width:
        return y * width + x
    return y % height * width + x % width if periodic else -1


@kernel
def _overlap(
    stock: Stock, packing: Packing, unit: int, sign: int, dy: int, dx: int, probes: int
) -> tuple[float, float]:
    """The share of a unit in the frame that is taken, and the share that is in the frame."""
    first, flat, taken, seen = stock.starts[unit], packing.owners.ravel(), 0, 0
    count = min(stock.starts[unit + 1] - first, probes)
    for n in range(first, first + count):
        at = _place(packing.owners, packing.periodic, sign * stock.pixels[n, 0] + dy, sign * stock.pixels[n, 1] + dx)
        if at >= 0:
            seen += 1
            taken += flat[at] > 0
    return taken / max(seen, 1), seen / count


@inlined
def _zone_misfit(stock: Stock, packing: Packing, unit: int, sign: int, dy: int, dx: int) -> float:
    (height, width), (rows, columns) = packing.owners.shape, packing.zones.shape
    y = min(max(sign * stock.centres[unit, 0] + dy, 0), height - 1)
    x = min(max(sign * stock.centres[unit, 1] + dx, 0), width - 1)
    return _ZONE_COST * (packing.trends[unit] - packing.zones[y * rows // height, x * columns // width]) ** 2


@kernel
def _front(packing: Packing, y: int, x: int) -> np.ndarray:
    """Free pixels near a place that touch a unit: row, column, and that unit's row of `laid`."""
    owners, radius, flat = packing.owners, packing.radius, packing.owners.ravel()
    found, count = np.empty(((2 * radius + 1) ** 2, 3), np.int64), 0
    for v in range(y - radius, y + radius + 1):
        half = int(np.sqrt(radius**2 - (v - y) ** 2))
        for u in range(x - half, x + half + 1):
            at = _place(owners, packing.periodic, v, u)
            for side in range(4 if at >= 0 and flat[at] == 0 else 0):
                beside = _place(owners, packing.periodic, v + (side == 0) - (side == 1), u + (side == 2) - (side == 3))
                if beside >= 0 and flat[beside] > 0:
                    found[count, 0], found[count, 1], found[count, 2] = v, u, flat[beside]
                    count += 1
                    break
    return found[: count : count // _FRONT + 1].copy()


@kernel
def _finalists(
    stock: Stock, packing: Packing, y: int, x: int, front: np.ndarray, odds: np.ndarray, counter: int
) -> np.ndarray:
    """Of many ways to put some unit on a place, those whose outlines follow the front best: cost, unit, sign, shift."""
    best, (height, width) = np.full((_FINALISTS, 5), np.inf), stock.units.shape
    for trial in range(counter, counter + 4 * packing.trials, 4):
        unit = np.searchsorted(odds, uniform(trial) * odds[-1], "right")
        pixel = stock.starts[unit] + below(trial + 1, stock.starts[unit + 1] - stock.starts[unit])
        # The free side is below.
        sign = 1 if (stock.pixels[pixel, 0] < stock.centres[unit, 0]) == (uniform(trial + 2) < 0.9) else -1
        dy, dx = y - sign * stock.pixels[pixel, 0], x - sign * stock.pixels[pixel, 1]
        overlap = _overlap(stock, packing, unit, sign, dy, dx, _PROBES // 2)[0]
        if overlap > _MOST_OVERLAP:
            continue
        cost = _zone_misfit(stock, packing, unit, sign, dy, dx) + overlap
        for n in range(len(front)):
            v, u, other = sign * (front[n, 0] - dy), sign * (front[n, 1] - dx), front[n, 2]
            cost += (stock.depths[v, u] if 0 <= v < height and 0 <= u < width else 0.6) / len(front)
            # To go on as a neighbour does would fit best, and copy the exemplar.
            apart = abs(packing.laid[other, 2] - dy) + abs(packing.laid[other, 3] - dx)
            cost += 9 * (packing.laid[other, 1] == sign and apart <= 2 * packing.room + 2)
        slot = (trial // 4) % _FINALISTS
        if cost < best[slot, 0]:
            best[slot, 0], best[slot, 1], best[slot, 2], best[slot, 3], best[slot, 4] = cost, unit, sign, dy, dx
    return best


@kernel
def _piece(
    stock: Stock, packing: Packing, y: int, x: int, way: np.ndarray, usual: float, members: np.ndarray
) -> tuple[float, int]:
    """Fills `members` with the units that would be laid, and returns their cost and count."""
    seed, sign, dy, dx = int(way[1]), int(way[2]), int(way[3]), int(way[4])
    cost, total, count = 0.0, 1e-9, 0
    for unit in range(1, len(stock.centres)):
        apart = (sign * stock.centres[unit, 0] + dy - y) ** 2 + (sign * stock.centres[unit, 1] + dx - x) ** 2
        if unit != seed and (apart > packing.radius**2 or packing.uses[unit] > usual + 0.7):
            continue
        overlap, seen = _overlap(stock, packing, unit, sign, dy, dx, 4 * _PROBES)
        if seen > 0 and overlap <= _MOST_OVERLAP:
            area = seen * (stock.starts[unit + 1] - stock.starts[unit])
            own = _OVERLAP_COST * overlap + _USE_COST * (packing.uses[unit] - usual)
            cost += area * (own + _zone_misfit(stock, packing, unit, sign, dy, dx))
            members[count], total, count = unit, total + area, count + 1
    return way[0] + cost / total if count else np.inf, count


@kernel
def pack_rows(stock: Stock, packing: Packing, start: int, stop: int, counter: int) -> bool:
    """False if `laid` is full, and the rows are to be packed again with a longer one."""
    owners, laid, room, flat = packing.owners, packing.laid, packing.room, packing.owners.ravel()
    areas = stock.starts[1:] - stock.starts[:-1]
    members, odds = np.zeros(len(areas), np.int64), np.zeros(len(areas))
    for spot in range(start * owners.shape[1], stop * owners.shape[1]):
        y, x, is_free = spot // owners.shape[1], spot % owners.shape[1], flat[spot] == 0
        for k in range(9 if is_free else 0):
            at = _place(owners, packing.periodic, y + (k // 3 - 1) * room, x + (k % 3 - 1) * room)
            is_free &= at < 0 or flat[at] <= 0
        if not is_free:
            continue
        if laid[0, 0] + len(areas) >= len(laid):
            return False
        usual = 0.0
        for unit in range(1, len(areas)):
            usual += packing.uses[unit] * areas[unit] / stock.starts[-1]
        for unit in range(1, len(areas)):
            odds[unit] = odds[unit - 1] + areas[unit] * np.exp(3 * min(max(usual - packing.uses[unit], -9), 2))
        ways = _finalists(stock, packing, y, x, _front(packing, y, x), odds, counter + (spot << 20))
        least, chosen = np.inf, -1
        for way in range(len(ways)):
            cost = _piece(stock, packing, y, x, ways[way], usual, members)[0] if ways[way, 0] < np.inf else np.inf
            if cost < least:
                least, chosen = cost, way
        if chosen >= 0:
            for unit in members[: _piece(stock, packing, y, x, ways[chosen], usual, members)[1]]:
                _lay(stock, packing, unit, int(ways[chosen, 2]), int(ways[chosen, 3]), int(ways[chosen, 4]))
        for k in range((2 * room + 1) ** 2):
            at = _place(owners, packing.periodic, y + k // (2 * room + 1) - room, x + k % (2 * room + 1) - room)
            if at >= 0 and flat[at] == 0:
                flat[at] = _GAP
    return True


@inlined
def _lay(stock: Stock, packing: Packing, unit: int, sign: int, dy: int, dx: int) -> None:
    laid, flat = packing.laid, packing.owners.ravel()
    laid[0, 0] = row = laid[0, 0] + 1
    laid[row, 0], laid[row, 1], laid[row, 2], laid[row, 3] = unit, sign, dy, dx
    for n in range(stock.starts[unit], stock.starts[unit + 1]):
        at = _place(packing.owners, packing.periodic, sign * stock.pixels[n, 0] + dy, sign * stock.pixels[n, 1] + dx)
        if at >= 0:
            flat[at] = row
            packing.uses[unit] += 1 / (stock.starts[unit + 1] - stock.starts[unit])


@kernel
def contest(stock: Stock, packing: Packing, boosts: np.ndarray, owners: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Each pixel goes to the laid unit with the highest claim. Returns the area that each has of its own."""
    highest, own = np.full(owners.size, -np.inf, np.float32), np.zeros(len(boosts))
    flat_owners, flat_sources = owners.ravel(), sources.ravel()
    for row in range(1, len(boosts)):
        unit, sign, dy, dx = packing.laid[row]
        top, left, height, width, start = stock.boxes[unit]
        for v in range(height):
            for u in range(width):
                at, n = (
                    _place(owners, packing.periodic, sign * (top + v) + dy, sign * (left + u) + dx),
                    start + v * width + u,
                )
                if at >= 0:
                    own[row] += stock.claims[n] > 0
                    if stock.claims[n] + boosts[row] > highest[at]:
                        highest[at] = stock.claims[n] + boosts[row]
                        flat_owners[at], flat_sources[at] = row, stock.nearest[n]
    return own
