"""One descriptor of a result beside the exemplar's, and the two questions about it.

Is it close, within the tolerance? Could it be of another real sample, within the scatter?
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import EllipsisType
from typing import Literal

import numpy as np

from microstudio.comparison.criteria import GROWTH_BY_OCTAVE, MINOR_LEEWAY, MINOR_SHARE, Criterion, criterion_for
from microstudio.comparison.reference import Reference
from microstudio.core.measurement import Measurement
from microstudio.descriptors import Descriptor
from microstudio.descriptors.tones import in_prose

State = Literal["close", "different", "can't tell"]

# Standard errors in the band. Wide, because dozens of checks must all pass, and each error is itself an estimate.
SPREAD = 3.5
# Beyond this an amount or a size fails even where the exemplar scatters as much.
MOST_ALLOWED = 0.5
_MOST_FRAMING = 0.1
# A scale counts where the exemplar is so many times as wide. Coarser ones see only its middle.
_SCALES_ACROSS = 32


@dataclass(frozen=True, eq=False)
class Check:
    """Each series is judged by itself, and so is each scale of a descriptor by scale. The worst one is reported."""

    key: str
    descriptor: Descriptor
    criterion: Criterion | None  # None where the descriptor is only shown
    target: Measurement
    achieved: Measurement
    # [series, ...]: how far from the target another sample of the material might lie.
    band: np.ndarray
    widening: float  # the factor in it that allows for the likeness of neighbouring tiles
    # The error of one feature more or less across the frame. A regular exemplar has that much, without any scatter.
    framing: float
    fitted: bool
    minor_phases: frozenset[str]
    plane: str = ""  # of the sections, where a volume is judged by them
    time: str = ""  # of the frame, where a movie is judged by some

    @cached_property
    def errors(self) -> np.ndarray:
        """[series, scale]"""
        pairs = list(zip(self.target.series, self.achieved.series, strict=True))
        if self.target.is_by_scale:
            return np.array([np.abs(b.values - a.values) for a, b in pairs])
        return np.array([[self.target.error(a, b.values - a.values)] for a, b in pairs])

    @cached_property
    def scatters(self) -> np.ndarray:
        """[series, scale]: the errors that go with the band."""
        if self.target.is_by_scale:
            return self.band
        return np.array([[self.target.scatter(*pair)] for pair in zip(self.target.series, self.band, strict=True)])

    @cached_property
    def _tolerances(self) -> np.ndarray:
        if self.criterion is None:
            return np.ones_like(self.errors)
        leeway = 1 if self.criterion.aspect == "amount" else self.leeway
        return self.criterion.tolerance * leeway * GROWTH_BY_OCTAVE ** np.indices(self.errors.shape)[1]

    @property
    def leeway(self) -> np.ndarray:
        """[series, 1]"""
        is_minor = [[not self.minor_phases.isdisjoint(one.key.split(","))] for one in self.target.series]
        return np.where(is_minor, MINOR_LEEWAY, 1)

    @cached_property
    def _plausible(self) -> np.ndarray:
        return np.maximum(self.scatters, 0 if self.target.is_by_scale else self.framing)

    @cached_property
    def _allowed(self) -> np.ndarray:
        most = MOST_ALLOWED if self.criterion and self.criterion.aspect in ("amount", "size") else np.inf
        return np.maximum(self._tolerances, np.minimum(self._plausible, most))

    @cached_property
    def _severities(self) -> np.ndarray:
        """What is different comes first, then what is not close, then the largest error for its scale."""
        sizes = self.errors / GROWTH_BY_OCTAVE ** np.indices(self.errors.shape)[1]
        if self.criterion is None:
            return sizes
        return sizes / (1 + sizes) + (self.errors > self._tolerances) + (self.errors > self._allowed)

    @cached_property
    def _worst(self) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(np.argmax(self._severities), self.errors.shape)))

    @property
    def worst(self) -> int:
        """The series that the figures are of."""
        return self._worst[0]

    @property
    def error(self) -> float:
        return float(self.errors[self._worst])

    @property
    def scatter(self) -> float:
        return float(self._plausible[self._worst])

    @property
    def tolerance(self) -> float:
        return float(self._tolerances[self._worst])

    @property
    def allowed(self) -> float:
        return float(self._allowed[self._worst])

    @property
    def state(self) -> State:
        return "close" if self.error <= self.tolerance else "can't tell" if self.error <= self.allowed else "different"

    @property
    def passed(self) -> bool:
        return self.criterion is None or self.state != "different"

    @property
    def is_within_scatter(self) -> bool:
        return bool((self.errors <= self._plausible).all())

    @property
    def severity(self) -> float:
        return float(self._severities.max())

    @cached_property
    def _points(self) -> int | slice | EllipsisType:
        """Those that a sentence speaks of: the worst scale or frame, or a curve's first fall."""
        target, achieved = self.target.series[self.worst], self.achieved.series[self.worst]
        if self.target.is_by_scale:
            return self._worst[1]
        if self.target.is_timeline:
            return int(np.argmax(np.abs(achieved.values - target.values) / target.scales_over_time))
        if self.target.form == "curve" and (has_fallen := target.values < target.values[0] / math.e).any():
            return slice(int(np.argmax(has_fallen)) + 1)
        return ...

    @property
    def values(self) -> tuple[float, float]:
        """The exemplar's and the result's, as means over `_points`."""
        target, achieved = (one.series[self.worst].values[self._points] for one in (self.target, self.achieved))
        return float(np.mean(target)), float(np.mean(achieved))

    @property
    def _moment(self) -> str:
        if not self.target.is_timeline or self.target.x is None:
            return self.time
        time, unit = f"{self.target.x[self._points]:.5g}", unit_in(self.target.x_label)
        return f"{time} s" if unit == "s" else f"frame {time}"

    @property
    def scale(self) -> str:
        """The worst one with its unit, of a descriptor by scale."""
        if not self.target.is_by_scale or self.target.x is None:
            return ""
        return f"{self.target.x[self._worst[1]]:.3g} {unit_in(self.target.x_label)}"

    @property
    def title(self) -> str:
        return self.descriptor.title + f" in {self.plane}" * bool(self.plane) + f" at {self.time}" * bool(self.time)

    @property
    def difference(self) -> str:
        """What differs, as a sentence without its full stop."""
        assert self.criterion is not None
        target, achieved = self.values
        template = re.sub(r"\[(.*?)\|(.*?)\]", r"\1" if achieved > target else r"\2", self.criterion.sentence)
        series = self.target.series[self.worst]
        name = in_prose(series.key, series.label)
        if self.key == "connected":
            name = f"{name[:-3]} along {name[-1]}"
        if self.key in ("width", "phase_width") and not (target and achieved):
            template = "In one of the two, there is no interface around {name}"
        elif "{change" in template and not target:
            template = f"{self.descriptor.title} is {{achieved:.3g}}, where the exemplar has 0"
        change = abs(achieved / target - 1) if target else 0
        sentence = template.format(name=name, target=target, achieved=achieved, change=change, error=self.error)
        axis = re.search(r" \(([xyz])\)$", self.descriptor.title)
        places = (
            (" along {}", axis and axis[1]),
            (" at a scale of {}", self.scale),
            (" in {} sections", self.plane),
            (" at {}", self._moment),
        )
        return sentence + "".join(words.format(place) for words, place in places if place)


def unit_in(label: str) -> str:
    """What an axis label holds in its closing brackets."""
    return found[1] if (found := re.search(r"\(([^()]*)\)$", label)) else ""


def checks_of(
    reference: Reference,
    measurements: Mapping[str, Measurement],
    shape: tuple[int, ...],
    size: float,
    fitted: tuple[str, ...],
    plane: str = "",
) -> dict[str, Check]:
    """`shape` is that of the result's frame, and `size` counts the pixels that were measured independently."""
    framing = min(2 * reference.correlation_length / min(*reference.frame, *shape), _MOST_FRAMING)
    shares = reference.sample.picture.fractions if len(reference.sample.picture.phases) > 2 else {}
    minor_phases = frozenset(str(value) for value, share in shares.items() if share < MINOR_SHARE)
    checks = {}
    for key, achieved in measurements.items():
        target, exemplars_errors = reference.measurements[key], reference.standard_errors[key]
        if target.is_by_scale:  # a smaller picture has fewer
            steady = max((min(reference.sample.shape) // _SCALES_ACROSS).bit_length(), 1)
            count = min(steady, *(len(one.series[0].values) for one in (target, achieved)))
            target, achieved, exemplars_errors = target.first(count), achieved.first(count), exemplars_errors[:, :count]
        # The result has a sampling error of its own, smaller in proportion to its size unless it shows otherwise.
        results_errors = exemplars_errors * math.sqrt(reference.sample.size / size)
        if achieved.standard_errors is not None:
            results_errors = np.maximum(results_errors, achieved.standard_errors)
        descriptor = reference.descriptor(key, len(shape), plane or "xy")
        checks[key] = Check(
            key,
            descriptor,
            None if len(shape) in descriptor.further_in else criterion_for(key),
            replace(target, plane=plane) if plane else target,
            achieved,
            SPREAD * reference.widening * np.hypot(exemplars_errors, results_errors),
            reference.widening,
            framing,
            key.startswith(fitted),
            minor_phases,
            plane,
        )
    return checks


def worst_of(groups: Iterable[Mapping[str, Check]]) -> dict[str, Check]:
    """For each descriptor, its worst check over several planes or frames."""
    worst: dict[str, Check] = {}
    for checks in groups:
        worst |= {key: max(worst.get(key, one), one, key=lambda check: check.severity) for key, one in checks.items()}
    return worst
