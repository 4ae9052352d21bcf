"""Share a frame of the result out among the grains that its pieces hold."""

from typing import NamedTuple

import numpy as np

from microstudio.core.jit import inlined, kernel
from microstudio.synthesis.movie.layout import Layout

# How many of its own radii a grain may spread.
_FARTHEST = 2.5
# By this power of its size, a large grain yields. Without it, small ones would be islands.
_HANDICAP = 0.6


@inlined
def _placed(place: int, length: int, periodic: bool) -> int:
    return place % length if periodic else min(max(place, 0), length - 1)


class Ellipses(NamedTuple):
    """For each grain, the one with its moments."""

    centres: np.ndarray  # [grain, zyx]
    forms: np.ndarray  # [grain, 3, 3]: the quadratic form that is 1 on its outline
    extents: np.ndarray  # [grain, zyx]: half its box
    radii: np.ndarray


def ellipses_of(grains: np.ndarray, count: int) -> Ellipses:
    """Grains that are not there get zeros."""
    sums, dimensions = _moments(grains, count), np.count_nonzero(np.array(grains.shape) > 1)
    found, is_there = Ellipses(*(np.zeros((count, *one)) for one in ((3,), (3, 3), (3,), ()))), sums[:, 3, 3] > 0
    areas = sums[is_there, 3, 3]
    means = sums[is_there] / areas[:, None, None]
    spreads = (means[:, :3, :3] - means[:, :3, 3:] * means[:, 3:, :3] + np.eye(3) / 12) * (dimensions + 2)
    found.centres[is_there], found.forms[is_there] = means[:, 3, :3], np.linalg.inv(spreads)
    found.extents[is_there], found.radii[is_there] = np.sqrt(spreads.diagonal(0, 1, 2)), areas ** (1 / dimensions)
    return found


@kernel
def _moments(grains: np.ndarray, count: int) -> np.ndarray:
    sums = np.zeros((count, 4, 4))
    for (k, j, i), grain in np.ndenumerate(grains):
        place = (k, j, i, 1)
        for a in range(4):
            for b in range(4):
                sums[grain, a, b] += place[a] * place[b]
    return sums


@kernel
def held(
    layout: Layout,
    ellipses: Ellipses,
    homes: np.ndarray,
    is_survivor: np.ndarray,
    territories: np.ndarray,
    periodic: bool,
) -> np.ndarray:
    """Sorted names: piece times the number of grains, plus grain.

    A piece holds its members, and those grains that die before the coarsest frame and are last seen in its territory.
    """
    names, (depth, height, width) = [0], territories.shape
    others = np.flatnonzero((ellipses.radii > 0) & ~is_survivor)
    for piece in range(len(layout.signs)):
        sign, shift, site, reach = layout.signs[piece], layout.shifts[piece], layout.sites[piece], layout.reach
        for grain in layout.members[layout.starts[piece] : layout.starts[piece + 1]]:
            if ellipses.radii[grain]:
                names.append(piece * len(homes) + grain)
        for grain in others:
            z, y, x = (
                sign * homes[grain, 0] + shift[0],
                sign * homes[grain, 1] + shift[1],
                sign * homes[grain, 2] + shift[2],
            )
            if abs(x - site[2]) <= reach[2] and abs(y - site[1]) <= reach[1] and abs(z - site[0]) <= reach[0]:
                at = _placed(z, depth, periodic), _placed(y, height, periodic), _placed(x, width, periodic)
                if territories[at] == piece:
                    names.append(piece * len(homes) + int(grain))
    return np.sort(np.array(names[1:]))


@kernel
def claim(
    layout: Layout,
    grains: np.ndarray,
    ellipses: Ellipses,
    names: np.ndarray,
    periodic: bool,
    owners: np.ndarray,
    sources: np.ndarray,
) -> None:
    """Within a piece, the exemplar's boundaries stand. Between pieces, the nearest grain by its own ellipse wins.

    So seams are arcs that move as smoothly as the grains' moments, and a dying grain shrinks to nothing in them.
    `owners` start as 0 and stay so in gaps; `sources` start as -1, and stay so outside a grain's own outline.
    """
    (depth, height, width), count = owners.shape, len(ellipses.radii)
    least, holders = np.full(owners.shape, np.inf, np.float32), np.full(count, -1)
    ahead = 0
    for name in names:
        piece, grain = divmod(name, count)
        while ahead < len(names) and names[ahead] // count == piece:
            holders[names[ahead] % count] = piece
            ahead += 1
        sign, shift, centre, form = (
            layout.signs[piece],
            layout.shifts[piece],
            ellipses.centres[grain],
            ellipses.forms[grain],
        )
        low, high = np.ceil(centre - _FARTHEST * ellipses.extents[grain]), centre + _FARTHEST * ellipses.extents[grain]
        handicap = ellipses.radii[grain] ** _HANDICAP
        for k in range(int(low[0]) * (depth > 1), int(high[0]) * (depth > 1) + 1):
            for j in range(int(low[1]), int(high[1]) + 1):
                for i in range(int(low[2]), int(high[2]) + 1):
                    z, y, x = sign * k + shift[0], sign * j + shift[1], sign * i + shift[2]
                    if periodic:
                        z, y, x = z % depth, y % height, x % width
                    if not (0 <= z < depth and 0 <= y < height and 0 <= x < width):
                        continue
                    is_seen = 0 <= k < grains.shape[0] and 0 <= j < grains.shape[1] and 0 <= i < grains.shape[2]
                    there = grains[k, j, i] if is_seen else 0
                    a, b, c = k - centre[0], j - centre[1], i - centre[2]
                    squared = a * (form[0, 0] * a + 2 * (form[0, 1] * b + form[0, 2] * c))
                    squared += b * (form[1, 1] * b + 2 * form[1, 2] * c) + form[2, 2] * c * c
                    may = there == grain or (holders[there] != piece and squared < _FARTHEST**2)
                    if may and squared * handicap < least[z, y, x]:
                        least[z, y, x], owners[z, y, x] = squared * handicap, name
                        sources[z, y, x] = (k * grains.shape[1] + j) * grains.shape[2] + i if there == grain else -1


@kernel
def spread(speeds: np.ndarray, periodic: bool) -> np.ndarray:
    """For each pixel, the flat place of the one with a speed that reaches it first."""
    shape, flat = speeds.shape, speeds.ravel()
    strides = (shape[1] * shape[2], shape[2], 1)
    seeds, gaps = np.arange(speeds.size), np.flatnonzero(flat == 0)
    times = np.zeros(speeds.size, np.float32)
    times[gaps] = np.inf
    for sweep in range(64):
        has_changed = False
        for n in range(len(gaps)):
            pixel = gaps[-1 - n if sweep % 2 else n]
            for turn in range(6):
                axis, side = turn // 2, turn % 2 * 2 - 1
                at = pixel // strides[axis] % shape[axis]
                other = pixel + (_placed(at + side, shape[axis], periodic) - at) * strides[axis]
                seed = seeds[other]
                if seed == seeds[pixel] or flat[seed] == 0:
                    continue
                squared = 0
                for k in range(3):
                    apart = abs(pixel // strides[k] % shape[k] - seed // strides[k] % shape[k])
                    squared += min(apart, shape[k] - apart if periodic else apart) ** 2
                time = np.float32((np.sqrt(squared) - 0.4) / flat[seed])
                if time < times[pixel]:
                    times[pixel], seeds[pixel], has_changed = time, seed, True
        if not has_changed:
            break
    return seeds
