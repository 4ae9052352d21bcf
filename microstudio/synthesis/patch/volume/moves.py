"""The kernels that weigh and make single-voxel flips for `annealer.Annealer`."""

from typing import NamedTuple

import numpy as np

from microstudio.core.chance import random_bits
from microstudio.core.jit import boolean, inlined, int64, kernel, lean_kernel
from microstudio.synthesis.patch.simd import load_8_bytes, price_of_flip
from microstudio.synthesis.patch.volume.stacks import COPIES, Stacks, address, in_family, set_voxel

_LOW_BITS = 0x0101010101010101
_CENTRE = 1 << 27


class Terms(NamedTuple):
    """Where each count lies in the one flat array of counts. A negative start means that there is no such term."""

    pattern_bins: np.ndarray  # flat: [table, pattern]
    pattern_terms: np.ndarray  # [copy, family, phase]: table, start
    segments: np.ndarray  # [axis, phase]: start of the counts by length
    pairs: np.ndarray  # [family, phase]: start of the counts by ring
    contacts: np.ndarray  # [axis, phase]: start of the counts by the other phase
    eulers: np.ndarray  # [family, phase]: the place of the sections' Euler number
    cubes: np.ndarray  # [phase]: start of the counts by 2×2×2 pattern, which the `functionals` of them follow
    functionals: np.ndarray  # [functional, 2×2×2 pattern]
    ring_steps: np.ndarray  # [family, ring, direction]
    reach: int


class Tally(NamedTuple):
    """One thread's view of the energy Σ weight × excess², and the changes that it has made to the counts."""

    weights: np.ndarray
    prices: np.ndarray  # flat: for each count, what one less and what one more would add
    chords: np.ndarray  # [axis, phase, length]: what the segments of one chord add, to first order
    changes: np.ndarray
    lanes: float  # it expects each of this many threads to do as it does


class Rules(NamedTuple):
    temperature: float
    friction: float  # what any flip must gain
    share: float  # of the interface that is tried
    nucleation: float  # and of the rest
    pinned: np.ndarray  # voxels that may not change, or an empty array
    seed: int


@lean_kernel
def _phase_of(bit: int) -> int:
    return (bit & 0xAA > 0) + 2 * (bit & 0xCC > 0) + 4 * (bit & 0xF0 > 0)


@inlined
def _price(prices: np.ndarray, at: int, count: int) -> float:
    lose, win = prices[np.uint64(2 * at)], prices[np.uint64(2 * at + 1)]
    return 0.5 * count * (win - lose + count * (win + lose))


@inlined
def _count(tally: Tally, at: int, count: int) -> None:
    lose, win = np.uint64(2 * at), np.uint64(2 * at + 1)
    rise = np.float32(tally.lanes * count) * tally.weights[np.uint64(at)]
    tally.prices[lose] -= rise + rise
    tally.prices[win] += rise + rise
    tally.changes[np.uint64(at)] += count


@inlined
def _add(tally: Tally, at: int, count: int, commit: bool) -> float:
    if commit:
        _count(tally, at, count)
        return 0.0
    return _price(tally.prices, at, count)


@inlined
def _pattern_at(bits: int, row: int, column: int) -> np.uint64:
    """A 4×4 window of a neighbourhood whose bit 8 × column + row is set where it holds the phase."""
    window = bits >> (8 * column + row) & 0x0F0F0F0F
    return np.uint64((window | window >> 12) & 0xFFFF)


@inlined
def _neighbourhood(bits: np.ndarray, at: int, down: int, phase: int) -> int:
    found = 0
    for k in range(7):
        found |= (load_8_bytes(bits, at + (k - 3) * down - 3) >> phase & _LOW_BITS) << k
    return found


@inlined
def _windows(stacks: Stacks, family: int, copy: int, row: int, column: int) -> int:
    """Bit 4 × i + j is set where the window with the corner (i, j) of the neighbourhood lies in the section."""
    if stacks.periodic:
        return 0xFFFF
    above, below = min(row >> copy, 3), min((stacks.layout[family, 4] - 1 - row) >> copy, 3)
    left, right = min(column >> copy, 3), min((stacks.layout[family, 5] - 1 - column) >> copy, 3)
    return (15 << 3 - left & 15 >> 3 - right) * (0x1111 << 12 - 4 * above & 0x1111 >> 12 - 4 * below)


@inlined
def _weigh_patterns(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, hopeless: float
) -> float:
    bins, prices, added = terms.pattern_bins, tally.prices, 0.0
    for copy in range(COPIES):
        for family in range(3):
            section, row, column = in_family(family, z, y, x)
            at = address(stacks, family, copy, section, row, column)
            windows = _windows(stacks, family, copy, row, column)
            for side in range(2):
                phase = new if side else old
                table, start = terms.pattern_terms[copy, family, phase, 0], terms.pattern_terms[copy, family, phase, 1]
                if start >= 0:
                    bits = _neighbourhood(stacks.bits, at, stacks.layout[family, 3] << copy, phase)
                    added += price_of_flip(bits, windows, bins, table << 16, prices, 2 * start)
        if added > hopeless:
            break
    return added


@lean_kernel
def _count_patterns(stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int) -> None:
    for copy in range(COPIES):
        for family in range(3):
            section, row, column = in_family(family, z, y, x)
            at = address(stacks, family, copy, section, row, column)
            windows = _windows(stacks, family, copy, row, column)
            for phase in (old, new):
                table, start = terms.pattern_terms[copy, family, phase, 0], terms.pattern_terms[copy, family, phase, 1]
                if start >= 0:
                    bins = terms.pattern_bins[table << 16 :]
                    bits = _neighbourhood(stacks.bits, at, stacks.layout[family, 3] << copy, phase)
                    for k in range(16):
                        if windows >> k & 1:
                            _count(tally, start + bins[_pattern_at(bits, k >> 2, k & 3)], -1)
                            _count(tally, start + bins[_pattern_at(bits ^ _CENTRE, k >> 2, k & 3)], 1)


@inlined
def _run_length(bits: np.ndarray, at: int, step: int, bit: int, reach: int) -> int:
    length = 0
    while length < reach and bits[np.uint64(at + (length + 1) * step)] == bit:
        length += 1
    return length


@lean_kernel
def _lines(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, commit: bool
) -> float:
    """Segments that lie in one phase, and contacts between two, along each axis."""
    bits, reach, added = stacks.bits, terms.reach, 0.0
    in_xy, in_xz = address(stacks, int64(0), int64(0), z, y, x), address(stacks, int64(1), int64(0), y, z, x)
    for axis in range(3):
        at = in_xz if axis == 0 else in_xy
        step = 1 if axis == 2 else stacks.layout[1 - axis, 3]
        for phase, sign in ((old, -1), (new, 1)):
            before = _run_length(bits, at, -step, 1 << phase, reach)
            after = _run_length(bits, at, step, 1 << phase, reach)
            start = terms.segments[axis, phase]
            if commit:
                for lag in range(min(before + after, reach) + 1):
                    _count(tally, start + lag, sign * (min(before, lag) + min(after, lag) - lag + 1))
            else:
                chords = tally.chords[axis, phase]
                added += sign * (chords[before + after + 1] - chords[before] - chords[after])
            for neighbour in (bits[at - step], bits[at + step]):
                other = _phase_of(int64(neighbour))
                if neighbour and other != phase:
                    added += _add(tally, terms.contacts[axis, min(phase, other)] + max(phase, other), sign, commit)
    return added


@lean_kernel
def _price_chords(terms: Terms, tally: Tally) -> None:
    for axis in range(3):
        for phase in range(terms.segments.shape[1]):
            chords, slope = tally.chords[axis, phase], 0.0
            for lag in range(len(chords) - 1):
                if lag <= terms.reach:
                    at = 2 * (terms.segments[axis, phase] + lag)
                    slope += (tally.prices[at + 1] - tally.prices[at]) / 2
                chords[lag + 1] = chords[lag] + slope


@lean_kernel
def _rings(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, commit: bool
) -> float:
    bits, added = stacks.bits, 0.0
    for family in range(3):
        section, row, column = in_family(family, z, y, x)
        at = address(stacks, family, int64(0), section, row, column)
        for ring in range(terms.ring_steps.shape[1]):
            lost = won = 0
            for direction in range(terms.ring_steps.shape[2]):
                step = terms.ring_steps[family, ring, direction]
                both = int64(bits[np.uint64(at + step)]) | int64(bits[np.uint64(at - step)]) << 8
                lost += both >> old & 0x101
                won += both >> new & 0x101
            added += _add(tally, terms.pairs[family, old] + ring, -(lost & 255) - (lost >> 8), commit)
            added += _add(tally, terms.pairs[family, new] + ring, (won & 255) + (won >> 8), commit)
    return added


@lean_kernel
def _eulers(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, commit: bool
) -> float:
    bits, added = stacks.bits, 0.0
    for family in range(3):
        section, row, column = in_family(family, z, y, x)
        at, pitch = address(stacks, family, int64(0), section, row, column), stacks.layout[family, 3]
        above, level, below = (
            load_8_bytes(bits, at - pitch - 1),
            load_8_bytes(bits, at - 1),
            load_8_bytes(bits, at + pitch - 1),
        )
        up, down, left, right = above >> 8, below >> 8, level, level >> 16
        for phase, sign in ((old, -1), (new, 1)):
            count = 1
            for pair in (up, down, left, right):
                count -= pair >> phase & 1
            for square in (
                up & left & above,
                up & right & above >> 16,
                down & left & below,
                down & right & below >> 16,
            ):
                count += square >> phase & 1
            added += _add(tally, terms.eulers[family, phase], sign * count, commit)
    return added


@lean_kernel
def _cubes(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, commit: bool
) -> float:
    depth, pitch, added = stacks.layout[1, 4], stacks.layout[0, 3], 0.0
    for phase in (old, new):
        bits = present = 0
        for dz in range(3):
            section = (z + dz - 1) % depth if stacks.periodic else z + dz - 1
            if 0 <= section < depth:
                at = address(stacks, int64(0), int64(0), section, y - 1, x - 1)
                for dy in range(3):
                    for dx in range(3):
                        byte = int64(stacks.bits[at + dy * pitch + dx])
                        bits |= (byte >> phase & 1) << (16 * dz + 4 * dy + dx)
                        present |= (byte > 0) << (16 * dz + 4 * dy + dx)
        lost = won = 0  # a byte for each cube
        for corner in range(8):
            shift = 16 * (corner >> 2) + 4 * (corner >> 1 & 1) + (corner & 1)
            if present >> shift & 0x330033 == 0x330033:
                cube = bits >> shift
                cube = cube & 3 | cube >> 2 & 12 | cube >> 12 & 48 | cube >> 14 & 192
                lost, won = lost << 8 | cube, won << 8 | cube ^ 128 >> corner
                added += _add(tally, terms.cubes[phase] + cube, -1, commit)
                added += _add(tally, terms.cubes[phase] + (won & 255), 1, commit)
        for index in range(len(terms.functionals)):
            count = 0
            for shift in range(0, 64, 8):
                count += terms.functionals[index, won >> shift & 255] - terms.functionals[index, lost >> shift & 255]
            added += _add(tally, terms.cubes[phase] + 256 + index, count, commit)
    return added


@lean_kernel
def _try(
    stacks: Stacks, terms: Terms, tally: Tally, z: int, y: int, x: int, old: int, new: int, allowance: float
) -> bool:
    added = 0.0
    for commit in (boolean(False), boolean(True)):
        added += _lines(stacks, terms, tally, z, y, x, old, new, commit)
        added += _rings(stacks, terms, tally, z, y, x, old, new, commit)
        if terms.eulers[0, 0] >= 0:
            added += _eulers(stacks, terms, tally, z, y, x, old, new, commit)
        if terms.cubes[0] >= 0:
            added += _cubes(stacks, terms, tally, z, y, x, old, new, commit)
        if added >= allowance and not commit:
            return False
    _count_patterns(stacks, terms, tally, z, y, x, old, new)
    set_voxel(stacks, z, y, x, new)
    return True


@lean_kernel
def _sweep(
    stacks: Stacks, terms: Terms, tally: Tally, rules: Rules, zs: np.ndarray, ys: np.ndarray, xs: np.ndarray
) -> int:
    bits, phases, flips = stacks.bits, terms.segments.shape[1], 0
    pitch, across = stacks.layout[0, 3], stacks.layout[1, 3]
    # Long-range terms may pay for only so much local damage. This also spares most voxels their costly sums.
    later_gain = 0.6 * (1 + rules.temperature) + rules.friction + 3 * (terms.cubes[0] >= 0)
    for i in range(len(zs)):
        for j in range(len(ys)):
            z, y = zs[i], ys[j]
            in_xy = address(stacks, int64(0), int64(0), z, y, int64(0))
            in_xz = address(stacks, int64(1), int64(0), y, z, int64(0))
            for k in range(len(xs)):
                x = xs[k]
                at, own, near = in_xy + x, int64(bits[np.uint64(in_xy + x)]), 0
                for place in (at - 1, at + 1, at - pitch, at + pitch, in_xz + x - across, in_xz + x + across):
                    near |= bits[np.uint64(place)]
                others = near & ~own
                random = random_bits(rules.seed + at)
                if (random & 0xFFFF) >= 65536 * (rules.share if others else rules.nucleation):
                    continue
                # Another thread's block may touch this one's corners, which only cubes would notice.
                if (i < 2 and j < 2 and k < 2) or (rules.pinned.size and rules.pinned[z, y, x]):
                    continue
                if others == 0 or (random & 0xFFFF) < 65536 * rules.nucleation:
                    others = ((1 << phases) - 1) & ~own
                new = ((random >> 16 & 0xFFFF) * phases) >> 16
                while not others >> new & 1:
                    new = new + 1 if new + 1 < phases else 0
                allowance = -rules.temperature * np.log(((random >> 39) + 1) / 2**24) - rules.friction
                old = _phase_of(own)
                allowance -= _weigh_patterns(stacks, terms, tally, z, y, x, old, new, allowance + later_gain)
                if allowance > -later_gain and _try(stacks, terms, tally, z, y, x, old, new, allowance):
                    flips += 1
                    if flips % 8 == 0:
                        _price_chords(terms, tally)
    return flips


@kernel
def anneal_block(
    stacks: Stacks,
    terms: Terms,
    tally: Tally,
    rules: Rules,
    excess: np.ndarray,
    zs: np.ndarray,
    ys: np.ndarray,
    xs: np.ndarray,
) -> int:
    """Try the voxels of a block once. Its coordinates come in the order to take them in, the two ends first."""
    weights, prices, _, changes, _ = tally
    for k in range(len(weights)):
        prices[2 * k], prices[2 * k + 1] = weights[k] * (1 - 2 * excess[k]), weights[k] * (1 + 2 * excess[k])
        changes[k] = 0
    _price_chords(terms, tally)
    return _sweep(stacks, terms, tally, rules, zs, ys, xs)
