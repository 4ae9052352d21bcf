"""Grow a periodic label volume from noise, by annealing at one level after another.

It always wraps around. Voxels at an open face lie in fewer patterns, so the annealer would leave there what fits
nowhere else: such faces came out with up to half as much interface again.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from microstudio.core.progress import Job, Progress, part, step
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.volume.annealer import Annealer
from microstudio.synthesis.patch.volume.energy import Goal
from microstudio.synthesis.patch.volume.enlarge import enlarge

Shape = tuple[int, ...]
_FEWEST_SWEEPS, _MOST_SWEEPS = 5, 120
# From the finest level up: flips tried for each voxel of the result, and the share of the interface to keep moving.
_WORK = (1.7, 0.8, 0.2, 0.05)
_MOBILITY = (0.09, 0.15, 0.2)


@dataclass
class Ladder:
    """Its reports preview the labels of the level at hand."""

    goal: Goal
    shape: Shape
    effort: float
    rng: np.random.Generator
    known: Known | None = None
    # The one that the last level was held at.
    temperature: float = 5.0
    # What is left of the energy at the last level, for each face of interface.
    misfit: float = 0.0

    def climb(self, levels: int | None) -> Job[np.ndarray]:
        top = self._top(levels)
        shares = [_WORK[min(depth, 3)] for depth in range(top + 1)]
        labels = self.rng.choice(len(self.goal.fractions), self._shape_at(top), p=self.goal.fractions).astype(np.uint8)
        for depth in range(top, -1, -1):
            start, stop = (sum(shares[depth + side :]) / sum(shares) for side in (1, 0))
            labels = yield from part(self.refine(labels, depth, f"Level {top - depth + 1} of {top + 1}"), start, stop)
        return labels

    def refine(self, labels: np.ndarray, depth: int, stage: str) -> Job[np.ndarray]:
        """Enlarge to a level, and anneal it for as many sweeps as its share of the work buys."""
        waiting, shape = Progress(0, stage, partial(np.asarray, labels)), self._shape_at(depth)
        if labels.shape != shape:
            labels = yield from step(
                waiting, enlarge, labels, shape, self.goal, 1 << depth, int(self.rng.integers(1 << 62))
            )
        known = self.known and self.known.sampled(shape)
        labels, pinned = (labels, None) if known is None else (known.imposed(labels), known.mask)
        annealer = yield from step(waiting, Annealer, self.goal, labels, 1 << depth, True, self.rng, pinned)
        cost = 0.03 * labels.size + annealer.interface * (1.6 if len(self.goal.fractions) > 2 else 1)
        sweeps = np.clip(_WORK[min(depth, 3)] * math.prod(self.shape) / cost, _FEWEST_SWEEPS, _MOST_SWEEPS)
        self.temperature = yield from annealer.anneal(
            max(round(sweeps * self.effort), 3),
            _MOBILITY[min(depth, 2)],
            min(0.6 * self.temperature, 5 if depth > 1 else np.inf),
            lambda done: Progress(done, stage, lambda: annealer.labels),
        )
        self.misfit = annealer.misfit
        return annealer.labels

    def _shape_at(self, depth: int) -> Shape:
        return tuple(max(round(length / 2**depth), 1) for length in self.shape)

    def _top(self, levels: int | None) -> int:
        """At the coarsest level a voxel is about a correlation length wide."""
        wanted = levels - 1 if levels else max(round(math.log2(self.goal.correlation_length + 1)), 2)
        exemplars = min(min(view.labels.shape[1:]) for view in self.goal.views)
        room = min(exemplars // 8, sorted(self.shape)[1] // 6)
        return min(wanted, max(room.bit_length() - 1, 0))
