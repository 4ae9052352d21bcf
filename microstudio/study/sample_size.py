"""How well an exemplar pins its fractions and properties down, and how large a sample would do better."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from microstudio.comparison.reference import check_measurable
from microstudio.core import boxes
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, mapped
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.core.target import require_still
from microstudio.descriptors.integral_range import power_at_zero
from microstudio.study import quantities
from microstudio.study.options import PrecisionOptions
from microstudio.study.plots import Plot, Trace

if TYPE_CHECKING:
    from microstudio.properties.question import Question

_Z = 1.959964
# An isotropic, exponential covariance has the integral range 2πℓ² in a plane and 8πℓ³ in space.
_TO_SPACE = 8 * math.pi / (2 * math.pi) ** 1.5
_CUTS, _SMALLEST_WINDOW, _MOST_SOLVES = (2, 3, 4, 6, 8, 12), 8, 24


@dataclass(frozen=True)
class Interval:
    """Of a phase's fraction. `side` is that of a sample like the exemplar, and `cube_side` that of a volume."""

    name: str
    fraction: float
    low: float
    high: float
    integral_range: float
    side: int
    cube_side: int


@dataclass(frozen=True)
class Scatter:
    """Of a quantity over square or cubic windows. It falls as `at_one_pixel` over the root of their pixels."""

    title: str
    sides: tuple[int, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]
    windows: tuple[int, ...]
    at_one_pixel: float
    side: int | None


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize:
    """How large is large enough. Sides are in pixels, and are those that give the wanted `precision`.

    Attributes
    ----------
    precision : float
        Half of a 95% interval, as a share of the value.
    fractions : dict
        By label: `fraction`, its 95% interval from `low` to `high`, `integral_range` in pixels, `side` and `cube_side`.
    scatter : dict
        By quantity: the `sides` of the windows, their `means` and `sds`, and the `side` that is needed.
    warnings : tuple of str
    """

    picture: Microstructure
    precision: float
    fractions: Mapping[int | float, Interval]
    scatter: Mapping[str, Scatter]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<SampleSize of {self.picture.name!r}>"

    def _size(self, side: int, dimensions: int) -> str:
        spacing = self.picture.spacing
        length = f" ({side * math.prod(spacing) ** (1 / len(spacing)):,.4g} µm)" if spacing else ""
        return f"{side:,}{'²³'[dimensions - 2]} px{length}"

    @property
    def lines(self) -> list[str]:
        dimensions, wanted, lines = len(self.picture.shape), f"±{100 * self.precision:g}% of it needs", []
        for one in self.fractions.values():
            cube = f", or a volume of about {self._size(one.cube_side, 3)}" * (dimensions == 2)
            lines.append(
                f"{one.name}: {one.fraction:.1%}, with a 95% interval from {one.low:.1%} to {one.high:.1%}. "
                f"{wanted} {self._size(one.side, dimensions)}{cube}."
            )
        properties = (one for key, one in self.scatter.items() if not key.startswith("fraction"))
        return lines + [
            f"{one.title}: {one.means[-1]:.4g} in the largest windows. {wanted} {self._size(one.side, dimensions)}."
            for one in properties
            if one.side
        ]

    @property
    def usual_key(self) -> str | None:
        return min(self.scatter, key=lambda key: key.startswith("fraction"), default=None)

    def plot(self, key: str | None = None) -> Plot:
        if (one := self.scatter.get(key or self.usual_key or "")) is None:
            way_out = f"choose from {', '.join(self.scatter)}" if self.scatter else "use a larger picture"
            raise MicroStudioError(f"There is no scatter of {key or 'windows'} to plot; {way_out}.")
        sides, sds, freedom = np.array(one.sides), np.array(one.sds), np.array(one.windows) - 1
        low, high = (sds * np.sqrt(freedom / special.chdtri(freedom, share)) for share in (0.16, 0.84))
        law = one.at_one_pixel / sides ** (len(self.picture.shape) / 2)
        axes = Measurement("curve", "Standard deviation between windows", (), sides, "Side of the window (px)")
        help = "The line is measured, and the band is its standard error. The dashes are the law of large samples."
        return Plot(one.title, help, axes, (Trace(one.title, "#1f5a96", sds, low, high, law),), "Measured", "Law")

    def to_json(self) -> dict[str, Any]:
        return {
            "precision": self.precision,
            "fractions": {str(value): asdict(one) for value, one in self.fractions.items()},
            "scatter": {key: asdict(one) for key, one in self.scatter.items()},
            "warnings": list(self.warnings),
        }


def study(picture: Microstructure, options: PrecisionOptions, question: "Question | None" = None) -> Job[SampleSize]:
    require_still(picture, "say how large a sample must be")
    check_measurable(picture)
    if not picture.phases:
        raise MicroStudioError(f"{picture.name} has no phases, and so no fractions; segment it first (`phases=N`).")
    fractions, is_resolved = yield from step(Progress(0, "Measuring"), _intervals, picture, options.precision)
    scatter = yield from _scatter(picture, options.precision, question)
    for value, one in fractions.items():
        if (key := f"fraction_{value}") in scatter:
            law = math.sqrt(one.integral_range * one.fraction * (1 - one.fraction))
            scatter[key] = replace(scatter[key], at_one_pixel=law, side=one.side)
    caution = f"{picture.name} is small for its features, so the true intervals and sizes may be larger."
    return SampleSize(picture, options.precision, fractions, scatter, (caution,) * (not is_resolved))


def _intervals(picture: Microstructure, precision: float) -> tuple[dict[int | float, Interval], bool]:
    found, is_resolved, dimensions = {}, True, len(picture.shape)
    for phase in picture.phases:
        if not 0 < (p := picture.fractions[phase.value]) < 1:
            continue
        power = power_at_zero(picture.labels == phase.value)
        extent, is_resolved = power.integral / (p * (1 - p)), is_resolved and power.is_resolved
        # Wilson's interval, which stays between 0 and 1, for as many trials as the picture has integral ranges.
        weight = float(special.stdtrit(power.modes, 0.975)) ** 2 * extent / math.prod(picture.shape)
        middle, half = (p + weight / 2) / (1 + weight), math.sqrt(weight * (p * (1 - p) + weight / 4)) / (1 + weight)
        ranges = (_Z / precision) ** 2 * (1 - p) / p
        in_space = extent if dimensions == 3 else _TO_SPACE * extent**1.5
        sides = (math.ceil((ranges * extent) ** (1 / dimensions)), math.ceil((ranges * in_space) ** (1 / 3)))
        found[phase.value] = Interval(phase.name, p, middle - half, middle + half, extent, *sides)
    if not found:
        raise MicroStudioError(f"{picture.name} has only one phase, so nothing scatters; check its thresholds.")
    return found, is_resolved


def _scatter(picture: Microstructure, precision: float, question: "Question | None") -> Job[dict[str, Scatter]]:
    sides = sorted({side for cuts in _CUTS if (side := min(picture.shape) // cuts) >= _SMALLEST_WINDOW})
    windows = [window for side in sides for window in _windows(picture.shape, side, _MOST_SOLVES if question else 200)]
    values: dict[str, dict[int, list[float]]] = {}
    titles, ends = {}, np.cumsum([0] + [math.prod(boxes.shape_of(box)) for box in windows])
    for place, box in enumerate(windows):
        window = mapped(picture, lambda array, box=box: array[box], periodic=False)  # type: ignore[misc]
        found = list(quantities.of_phases(window))
        if question is not None:
            from microstudio.study.properties import jobs

            job = part(jobs.properties([window], question), ends[place] / ends[-1], ends[place + 1] / ends[-1])
            stage = f"Solving window {place + 1} of {len(windows)}"
            found += quantities.of_properties((yield from relay(job, partial(replace, stage=stage)))[0])
        for key, title, value in found:
            titles[key] = title
            values.setdefault(key, {}).setdefault(window.shape[0], []).extend([] if value is None else [value])
    usable = {key: {side: one for side, one in by_side.items() if len(one) > 2} for key, by_side in values.items()}
    return {key: _fitted(titles[key], one, len(picture.shape), precision) for key, one in usable.items() if one}


def _windows(shape: tuple[int, ...], side: int, most: int) -> list[boxes.Box]:
    """They do not overlap."""
    corners = list(itertools.product(*(np.linspace(0, n - side, n // side).astype(int).tolist() for n in shape)))
    picks = np.random.default_rng(0).permutation(len(corners))[:most]
    return [tuple(slice(at, at + side) for at in corners[pick]) for pick in picks]


def _fitted(title: str, values: Mapping[int, list[float]], dimensions: int, precision: float) -> Scatter:
    """The law holds for large windows, so only the three largest sizes set its level."""
    sides, counts = np.array(list(values)), np.array([len(one) for one in values.values()])
    means, sds = np.transpose([(np.mean(one), np.std(one, ddof=1)) for one in values.values()])
    level = math.sqrt(np.average((sds**2 * sides**dimensions)[-3:], weights=counts[-3:] - 1))
    side = max(math.ceil((_Z * level / (precision * abs(means[-1]))) ** (2 / dimensions)), 1) if means[-1] else None
    return Scatter(title, *(tuple(one.tolist()) for one in (sides, means, sds, counts)), level, side)  # type: ignore[arg-type, call-arg]
