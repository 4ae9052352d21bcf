"""Anneal a label volume until its sections have the exemplars' statistics (Yeong and Torquato 1998)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from microstudio.core.parallel import run_all
from microstudio.core.progress import Job, Progress, step
from microstudio.synthesis.patch.volume.energy import Energy, Goal
from microstudio.synthesis.patch.volume.moves import Rules, Tally, anneal_block
from microstudio.synthesis.patch.volume.stacks import COPIES, labels_of, stack

_BLOCK_SIDE = 28
# The share of voxels away from interfaces that may try any phase, so that specks can appear.
_NUCLEATION = 0.02
_FRICTIONS = (8, 4, 2, 1, 1, 0.5, 0.5, 0.5)


class Annealer:
    """One level.

    Every term but the cubes lies in a plane, so blocks that share no range of z, y or x cannot see each other.
    Such blocks are annealed side by side, and the result does not depend on the number of threads.
    """

    def __init__(
        self,
        goal: Goal,
        labels: np.ndarray,
        stride: int,
        periodic: bool,
        rng: np.random.Generator,
        pinned: np.ndarray | None = None,
    ) -> None:
        """`pinned` voxels stay as they are."""
        self.energy = energy = Energy(goal, labels, stride, periodic)
        self._stacks = stack(labels, max(energy.reach, 2 << COPIES), periodic)
        ring_steps = np.array([energy.rings @ (pitch, 1) for pitch in self._stacks.layout[:, 3]])
        self._terms = energy.terms._replace(ring_steps=ring_steps)
        self._shape, self._rng = labels.shape, rng
        self.pinned = np.zeros((0, 0, 0), bool) if pinned is None else pinned
        self.interface = sum(np.count_nonzero(np.diff(labels, axis=axis)) for axis in range(3))
        lanes = 1 << int(np.clip(round(np.log2(labels.size ** (1 / 3) / _BLOCK_SIDE)), labels.size > 8000, 4))
        lanes = min(lanes, max(min(labels.shape) // 4, 1))
        size, chords = len(energy.weights), (3, len(goal.fractions), 2 * energy.reach + 2)
        self._tallies = [
            Tally(
                energy.weights, np.empty(2 * size, np.float32), np.zeros(chords), np.empty(size, np.int64), float(lanes)
            )
            for _ in range(lanes)
        ]
        self._bias = np.zeros(size)

    @property
    def labels(self) -> np.ndarray:
        return labels_of(self._stacks)

    @property
    def misfit(self) -> float:
        return float(self.energy.weights @ self.energy.excess**2 / max(self.interface, 1))

    def anneal(self, sweeps: int, mobility: float, hot: float, report: Callable[[float], Progress]) -> Job[float]:
        """Hold the temperature at which `mobility` of the interface moves in a sweep, then cool to 0.

        That temperature differs tenfold between materials: it is high where the three families conflict most.
        `hot` is a first guess at it, and the one that was found is returned.
        """
        for sweep in range(sweeps):
            warmth = min(1, 2 * (1 - (sweep + 1) / sweeps))
            share = 1 if sweep else 0.4
            flips = yield from step(report(sweep / sweeps), self.sweep, hot * warmth, share)
            if warmth == 1 and sweep:
                hot *= np.clip((mobility * share * self.interface / (flips + 1)) ** 0.7, 0.5, 2)
        return hot

    def sweep(self, temperature: float, share: float, friction: float = 0.0) -> int:
        """Try a `share` of the interface once. A flip must gain `friction`. Returns the number of flips."""
        energy, lanes = self.energy, len(self._tallies)
        nucleation = 0.0 if friction else _NUCLEATION
        seed = int(self._rng.integers(1 << 62))
        rules = Rules(float(temperature), float(friction), float(share), nucleation, self.pinned, seed)
        # In a first, partial sweep there is much to correct, and each block must leave the others their part.
        tallies = [tally._replace(lanes=float(lanes**2)) for tally in self._tallies] if share < 0.5 else self._tallies
        zs, ys, xs = (self._ranges(length) for length in self._shape)

        def anneal(turn: int, excess: np.ndarray, lane: int) -> int:
            block = zs[lane], ys[(lane + turn // lanes) % lanes], xs[(lane + turn) % lanes]
            return anneal_block(self._stacks, self._terms, tallies[lane], rules, excess, *block)

        flips = 0
        for turn in self._rng.permutation(lanes**2):
            flips += sum(run_all(partial(anneal, turn, energy.excess + self._bias), range(lanes)))
            for tally in self._tallies:
                energy.excess += tally.changes
        # Heat holds each count a little off its target. Aiming beyond it takes that away: an augmented Lagrangian.
        self._bias = 0.9 * self._bias + 0.2 * energy.excess * (not friction)
        return flips

    def _ranges(self, length: int) -> list[np.ndarray]:
        """An axis cut at new places each sweep. Each part has its ends first, and the rest shuffled."""
        parts = np.array_split(np.roll(np.arange(length), self._rng.integers(length)), len(self._tallies))
        return [np.r_[part[:1], part[1:][-1:], self._rng.permutation(part[1:-1])] for part in parts]


def settled(
    goal: Goal,
    labels: np.ndarray,
    periodic: bool,
    rng: np.random.Generator,
    pinned: np.ndarray | None = None,
    known: np.ndarray | None = None,
) -> Job[np.ndarray]:
    """Make the statistics exact with few flips, the most useful first. With `pinned` voxels, only the very useful.

    The `known` ones, of a volume that does not wrap, stay too.
    """
    stage, frictions = "Fitting statistics", _FRICTIONS if pinned is None else _FRICTIONS[:3]
    if not periodic:  # or the faces, where a flip spoils fewer patterns, would take most of them
        faces = np.ones(labels.shape, bool)
        faces[tuple(slice(rim := min(length // 16, 2), length - rim) for length in labels.shape)] = False
        pinned = faces | (False if pinned is None else pinned) | (False if known is None else known)
    annealer = yield from step(Progress(0, stage, lambda: labels), Annealer, goal, labels, 1, periodic, rng, pinned)
    for sweep, friction in enumerate(frictions):
        progress = Progress((sweep + 1) / (len(frictions) + 1), stage, lambda: annealer.labels)
        yield from step(progress, annealer.sweep, 0, 0.5, friction)
    if goal.volume is not None and not periodic:
        # Euler numbers also depend on what the frame cuts. Little but their terms can pay this much.
        annealer.pinned = np.zeros((0, 0, 0), bool) if known is None else known
        for _ in range(2):
            yield from step(progress, annealer.sweep, 0, 1, _FRICTIONS[0])
    return annealer.labels
