"""The exact search: every window of the exemplar against the known pixels around one pixel of the result."""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import below
from microstudio.core.jit import inlined, kernel, lean_kernel

# Candidates whose distances are summed together, and terms that are added in one pass over them.
BLOCK = 256
_TERMS = 4
_at = np.uint64


class Windows(NamedTuple):
    planes: np.ndarray  # [plane, flat pixel]: a mask for each phase, or channels from 0 to 1; padded at the end
    phases: np.ndarray  # [flat pixel]; empty for tones
    columns: int
    # [candidate]: 0, or infinite for a window that leaves the frame. Candidate 0 is centred on pixel `first`.
    start: np.ndarray
    first: int
    offsets: np.ndarray  # [neighbour, (y, x)], heaviest first
    weights: np.ndarray


@inlined
def _source_at(sources: np.ndarray, y: int, x: int, periodic: bool) -> int:
    height, width = sources.shape
    if periodic:
        y, x = y % height, x % width
    return sources[y, x] if 0 <= y < height and 0 <= x < width else -1


@kernel
def _terms(
    windows: Windows, sources: np.ndarray, y: int, x: int, periodic: bool
) -> tuple[np.ndarray, np.ndarray, float, int]:
    """Where each term reads the planes, its [value, share of the weight], that weight, and a likely candidate."""
    channels = 1 if len(windows.phases) else len(windows.planes)
    places = np.zeros(len(windows.offsets) * channels + _TERMS, np.int64)
    terms = np.zeros((len(places), 2), np.float32)
    count, likely, total = 0, -1, 0.0
    for k in range(len(windows.offsets)):
        dy, dx = windows.offsets[k, 0], windows.offsets[k, 1]
        source = _source_at(sources, y + dy, x + dx, periodic)
        if source < 0:
            continue
        shift = windows.first + dy * windows.columns + dx
        if likely < 0:
            likely = min(max(source - shift, 0), len(windows.start) - 1)
        for channel in range(channels):
            # In the mask of the known pixel's own phase, the squared difference is 1 for any other.
            plane = windows.phases[source] if len(windows.phases) else channel
            places[count] = plane * windows.planes.shape[1] + shift
            terms[count, 0], terms[count, 1] = windows.planes[plane, source], windows.weights[k]
            count, total = count + 1, total + windows.weights[k]
    for k in range(count):
        terms[k, 1] /= total
    return places[: -(-count // _TERMS) * _TERMS], terms, total, likely


@lean_kernel
def _add_terms(values: np.ndarray, places: np.ndarray, terms: np.ndarray, k: int, at: int, sums: np.ndarray) -> None:
    a, b, c, d = places[k] + at, places[k + 1] + at, places[k + 2] + at, places[k + 3] + at
    va, vb, vc, vd = terms[k, 0], terms[k + 1, 0], terms[k + 2, 0], terms[k + 3, 0]
    wa, wb, wc, wd = terms[k, 1], terms[k + 1, 1], terms[k + 2, 1], terms[k + 3, 1]
    for i in range(BLOCK):
        p, q = values[_at(a + i)] - va, values[_at(b + i)] - vb
        r, s = values[_at(c + i)] - vc, values[_at(d + i)] - vd
        sums[_at(at + i)] += (wa * p * p + wb * q * q) + (wc * r * r + wd * s * s)


@lean_kernel
def _within(sums: np.ndarray, at: int, bound: np.float32) -> int:
    count = np.int32(0)
    for i in range(BLOCK):
        count = np.int32(count + np.int32(sums[_at(at + i)] <= bound))
    return count  # type: ignore[return-value]


@lean_kernel
def _least(bits: np.ndarray, at: int) -> int:
    """Floats that are not negative have the order of their bits, and a minimum of integers vectorises."""
    least = bits[at]
    for i in range(BLOCK):
        least = min(least, bits[_at(at + i)])
    return least


@kernel
def fill(
    windows: Windows,
    sources: np.ndarray,
    floors: np.ndarray,
    pixels: np.ndarray,
    periodic: bool,
    leeway: float,
    limit: float,
    counter: int,
) -> None:
    """Give each of the flat `pixels` a source, drawn from all good matches, unless that one lies beyond `limit`.

    Two short cuts change no result. A block of candidates is dropped once all its sums exceed what the best so far
    allows. And `floors` keeps a waiting pixel's least weighted sum, which further neighbours can only raise.
    """
    values, blocks = windows.planes.ravel(), len(windows.start) // BLOCK
    sums, best = np.empty_like(windows.start), np.empty(1, np.float32)
    bits, best_bits, counts = sums.view(np.int32), best.view(np.int32), np.empty(blocks, np.int64)
    for pixel in pixels:
        y, x = divmod(pixel, sources.shape[1])
        places, terms, weight, likely = _terms(windows, sources, y, x, periodic)
        if floors[y, x] > 1.001 * limit * weight:
            continue
        best[0] = bound = np.float32(np.inf)
        for turn in range(blocks):
            block = (likely // BLOCK + turn) % blocks
            at, counts[block] = block * BLOCK, 1
            for i in range(BLOCK):
                sums[_at(at + i)] = windows.start[_at(at + i)]
            for k in range(0, len(places), _TERMS):
                _add_terms(values, places, terms, k, at, sums)
                if k % (2 * _TERMS) and not _within(sums, at, bound):
                    counts[block] = 0
                    break
            if counts[block]:
                best_bits[0] = min(best_bits[0], _least(bits, at))
                bound = np.float32(best[0] * (1 + leeway))
        for block in range(blocks):
            if counts[block]:
                counts[block] = _within(sums, block * BLOCK, bound)
        rank, block = below(counter + pixel, counts.sum()), 0
        while rank >= counts[block]:
            rank, block = rank - counts[block], block + 1
        chosen = block * BLOCK - 1
        while rank >= 0:
            chosen += 1
            rank -= sums[chosen] <= bound
        floors[y, x] = best[0] * weight
        if sums[chosen] <= limit:
            sources[y, x] = windows.first + chosen
