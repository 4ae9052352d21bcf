"""What the annealer fits at one level: every count, the value wanted for it, and its weight."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import run_all
from microstudio.core.sections import FAMILIES
from microstudio.descriptors import cubes
from microstudio.synthesis.patch.volume import counts
from microstudio.synthesis.patch.volume.moves import Terms
from microstudio.synthesis.patch.volume.stacks import COPIES

# Strengths, beside that of the patterns at each stride.
_FRACTION, _LINEAL, _S2, _CONTACTS, _EULER = 60.0, 50.0, 20.0, 6.0, 60.0
_CUBES, _FUNCTIONALS = 2.0, 1200.0
# A pattern that was seen this often has a bin of its own.
_COMMON = 3
_REACH = 32
_UNIT = 24 * 64  # of the functionals
_RADII = (2, 3, 4, 6, 8, 11, 15, 22, 31)


@dataclass(frozen=True, eq=False)
class View:
    """What one family of sections should look like."""

    labels: np.ndarray  # [section, row, column]
    poses: int  # as for `counts.pattern_classes`


@dataclass(frozen=True, eq=False)
class Goal:
    views: tuple[View, View, View]
    fractions: np.ndarray
    correlation_length: float
    volume: np.ndarray | None = None  # the exemplar, where it is one

    @property
    def reach(self) -> int:
        return max(_REACH, round(3 * self.correlation_length))


def along(views: tuple[View, ...], axis: int) -> list[tuple[np.ndarray, int]]:
    """The exemplars that show an axis of the volume, each with its own axis that does."""
    found = {
        (view, own): (view.labels, own)
        for view, axes in zip(views, FAMILIES, strict=True)
        if axis in axes[1:]
        for own in ((1, 2) if view.poses == 8 else (axes.index(axis),))
    }
    return list(found.values())


class _Term(NamedTuple):
    found: np.ndarray
    wanted: np.ndarray
    weight: np.ndarray


class Energy:
    """Σ weight × (found - wanted)². A flip's gain depends on relative errors, not on the size of the volume."""

    def __init__(self, goal: Goal, labels: np.ndarray, step: int, periodic: bool) -> None:
        """A voxel of `labels` stands for every `step`-th one of the exemplar: a blurred section would not be
        a section of the blurred volume."""
        self._goal, self._labels, self._step, self._periodic = goal, labels, step, periodic
        phases = len(goal.fractions)
        self._masks = [labels == phase for phase in range(phases)]
        self.reach = int(np.clip(goal.reach // step, 4, _REACH))
        # The finest level leaves S2 to the coarser ones: it could change little, and the rings are costly.
        radii = np.array([radius for radius in _RADII if radius <= self.reach and step > 1])
        angles = np.arange(8) * np.pi / 8
        self.rings = np.rint(np.multiply.outer(radii, np.c_[np.sin(angles), np.cos(angles)])).astype(np.int64)
        # Of two phases, either one's patterns are the other's inverted.
        self._patterned = range(phases == 2, phases)
        keys = list(itertools.product(dict.fromkeys(goal.views), range(COPIES), self._patterned))
        self._tables = dict(zip(keys, run_all(lambda key: self._pattern_table(*key), keys), strict=True))
        bins = np.array([table[0] for table in self._tables.values()], np.uint16).ravel()
        by_family = np.full((4, 3, phases), -1)
        patterns, by_phase = np.full((COPIES, 3, phases, 2), -1), np.full(phases, -1)
        self.terms = Terms(
            bins,
            patterns,
            by_family[0],
            by_family[1],
            by_family[2],
            by_family[3],
            by_phase,
            _functionals(),
            self.rings[..., 0],
            self.reach,
        )
        plan = list(self._plan())
        terms, start = run_all(lambda item: item[2](), plan), 0
        for (starts, index, _), term in zip(plan, terms, strict=True):
            starts[index], start = start, start + len(term.found)
        found, wanted, weights = (np.concatenate(column) for column in zip(*terms, strict=True))
        self.excess, self.weights = found - wanted, weights.astype(np.float32)

    def _plan(self) -> Iterator[tuple[np.ndarray, int, Callable[[], _Term]]]:
        """For each term: where in `terms` its start is to be noted, and how to count it."""
        terms, goal, tables = self.terms, self._goal, list(self._tables)
        for family, phase in np.ndindex(terms.segments.shape):
            yield terms.segments[family], phase, partial(self._segments, family, phase)
            yield terms.pairs[family], phase, partial(self._pairs, family, phase)
            yield terms.contacts[family], phase, partial(self._contacts, family, phase)
            if self._periodic and goal.volume is None:
                yield terms.eulers[family], phase, partial(self._euler, family, phase)
            for copy in range(COPIES if phase in self._patterned else 0):
                terms.pattern_terms[copy, family, phase, 0] = tables.index((goal.views[family], copy, phase))
                yield terms.pattern_terms[copy, family, phase], 1, partial(self._patterns, family, copy, phase)
        for phase in range(0 if goal.volume is None else len(terms.cubes)):
            yield terms.cubes, phase, partial(self._cubes, phase)

    def _pattern_table(self, view: View, copy: int, phase: int) -> tuple[np.ndarray, np.ndarray]:
        """The bin of each pattern, and the exemplar's count in each bin.

        A rare pattern says little about itself, but much about how many others of its kind a larger sample would
        hold (Good and Turing). So rare and unseen ones share bins.
        """
        seen = counts.patterns(view.labels == phase, self._step << copy, False)
        classes = counts.pattern_classes(view.poses)
        common = np.bincount(classes, seen, len(seen)) >= _COMMON
        kinds = counts.pattern_kinds()
        bins = np.where(common[classes], kinds.max() + np.cumsum(common)[classes], kinds).clip(max=len(seen) - 1)
        return bins, np.bincount(bins, seen)

    def _patterns(self, family: int, copy: int, phase: int) -> _Term:
        bins, known = self._tables[self._goal.views[family], copy, phase]
        made = counts.patterns(self._masks[phase].transpose(FAMILIES[family]), 1 << copy, self._periodic)
        strength = 1 / min(len(self._patterned), 2)
        fits = min(np.delete(self._labels.shape, family)) >= 4 << copy
        return _chi_squared(np.bincount(bins, made), known, strength * fits)

    def _cubes(self, phase: int) -> _Term:
        assert self._goal.volume is not None
        known, mask = cubes.count(self._goal.volume == phase), self._masks[phase]
        term = _chi_squared(cubes.count(np.pad(mask, (0, 1), "wrap") if self._periodic else mask), known, _CUBES)
        found, wanted = _functionals() @ term.found, _functionals() @ term.wanted
        # An Euler number may be near 0, and then a share of it is less than one feature.
        scale = np.maximum(np.abs(wanted), _UNIT * max(100, 2e-5 * mask.size))
        return _Term(
            np.r_[term.found, found], np.r_[term.wanted, wanted], np.r_[term.weight, _FUNCTIONALS / _UNIT / scale]
        )

    def _segments(self, axis: int, phase: int) -> _Term:
        found, room = counts.segments(self._masks[phase], axis, 1, self.reach, self._periodic)
        seen = [
            counts.segments(labels == phase, own, self._step, self.reach, False)
            for labels, own in along(self._goal.views, axis)
        ]
        measurable = np.all([places >= places[0] / 2 for _, places in seen], axis=0)
        measurable &= np.arange(self.reach + 1) <= self._labels.shape[axis] // 2
        wanted = np.mean([known / places.clip(1) for known, places in seen], axis=0) * room
        wanted[0] = self._goal.fractions[phase] * room[0]
        weight = _LINEAL * measurable * self._labels.size / (wanted @ wanted + 1)
        weight[0] += _FRACTION * self._labels.size / (wanted[0] ** 2 + 1)
        return _Term(found, wanted, weight)

    def _pairs(self, family: int, phase: int) -> _Term:
        found, room = counts.pairs(self._masks[phase].transpose(FAMILIES[family]), self.rings, self._periodic)
        known, places = counts.pairs(self._goal.views[family].labels == phase, self.rings * self._step, False)
        wanted = known / places.clip(1) * room
        measurable = places >= 4 * self._goal.views[family].labels.size
        measurable &= self.rings[:, 0, 1] <= min(np.delete(self._labels.shape, family)) // 2
        return _Term(found, wanted, _S2 * measurable * self._labels.size / (wanted @ wanted + 1))

    def _euler(self, family: int, phase: int) -> _Term:
        """Of the sections. It is a small difference of many patterns' counts, and so needs a term of its own."""
        made = np.pad(self._masks[phase].transpose(FAMILIES[family]), [(0, 0), (0, 1), (0, 1)], "wrap")
        seen = self._goal.views[family].labels == phase
        known = counts.euler_density(seen, self._step) * self._labels.size
        coarse = seen[0, :: self._step, :: self._step]
        scale = (ndimage.label(coarse)[1] + ndimage.label(~coarse)[1]) / coarse.size * self._labels.size
        found = round(counts.euler_density(made, 1) * self._labels.size)
        return _Term(np.array([found]), np.array([known]), np.array([_EULER / (scale + 20)]))

    def _contacts(self, axis: int, phase: int) -> _Term:
        found = counts.contacts(self._labels, axis, 1, self._periodic)
        seen = [counts.contacts(labels, own, self._step, False) for labels, own in along(self._goal.views, axis)]
        known = np.mean([one / max(one.sum(), 1) for one in seen], axis=0) * seen[0].sum()
        term = _chi_squared(found.ravel(), known.ravel(), _CONTACTS)
        others = np.arange(8) > phase
        return _Term(*(column.reshape(8, 8)[phase] * others for column in term))


@functools.cache
def _functionals() -> np.ndarray:
    """The Minkowski densities as whole numbers. Each is a small difference of many counts, and needs its own term."""
    voxel = (1.0, 1.0, 1.0)
    tables = [cubes.surface(voxel), cubes.mean_width(voxel)]
    for corners in (1, 8):
        tables += [
            cubes.euler(corners),
            np.mean([cubes.euler(corners, axes) for axes in (0b011, 0b101, 0b110)], axis=0),
        ]
    return np.rint(_UNIT * np.array(tables)).astype(np.int64)


def _chi_squared(found: np.ndarray, known: np.ndarray, strength: float) -> _Term:
    if not found.any() or not known.any():
        return _Term(found, found, np.zeros(len(found)))
    one_count = found.sum() / known.sum()
    # Where the exemplar has nothing rare, as in a perfect laminate, a larger sample would hold nothing new.
    unseen = 1 if np.any((known > 0) & (known < 4)) else 0.05
    return _Term(found, known * one_count, strength / (one_count * (known + unseen) + 1))
