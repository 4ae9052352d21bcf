"""The exemplar as a yardstick: its descriptors, how well it pins them down, and whether it can be trusted."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from microstudio.comparison.uniformity import is_uneven
from microstudio.core import boxes
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.parallel import run_all
from microstudio.core.target import require_pixels
from microstudio.descriptors import DESCRIPTORS, Descriptor, descriptor_for, measure_all, usual_keys
from microstudio.descriptors.sample import Sample
from microstudio.descriptors.two_point import correlation_length

_TILES = 16
SMALLEST = 8
# For pictures and for volumes: the side of the part whose correlation length is taken, and the least and most reach.
_REACHES = {2: (768, 32, 128), 3: (128, 16, 40)}
# A picture this many correlation lengths wide holds about 50 features.
_ENOUGH_LENGTHS = {2: 15, 3: 7}
# A phase of lower connectedness is not one matrix.
_JOINED = 0.9


@dataclass(frozen=True, eq=False)
class Reference:
    sample: Sample
    measurements: dict[str, Measurement]
    # [series, ...] for each descriptor: the standard error of the exemplar's own values.
    standard_errors: dict[str, np.ndarray]
    correlation_length: float
    is_uneven: bool
    has_all: bool = False  # the further descriptors too

    @classmethod
    def of(cls, exemplar: Microstructure, longest_reach: int | None = None, all_descriptors: bool = False) -> Self:
        sample, length = sample_for(exemplar, longest_reach)
        sample = replace(sample, is_yardstick=True)
        measurements = measure_all(sample, DESCRIPTORS if all_descriptors else usual_keys(len(exemplar.shape)))
        return cls(sample, measurements, errors_of(sample, measurements), length, is_uneven(sample), all_descriptors)

    def descriptor(self, key: str, dimensions: int, plane: str = "xy") -> Descriptor:
        return descriptor_for(key, dimensions, plane)

    @property
    def frame(self) -> tuple[float, ...]:
        return self.sample.shape

    @property
    def widening(self) -> float:
        """Of the standard errors: tiles a few correlation lengths wide differ less than separate samples do."""
        dimensions = len(self.sample.shape)
        tile = (math.prod(self.frame) / _TILES) ** (1 / dimensions)
        return float((1 + self.correlation_length / tile) ** (dimensions / 2))

    @property
    def feature_length(self) -> float:
        """In pixels. Thin walls give a short correlation length, so separate cells count by half their width."""
        widths, joined = (self.measurements.get(key) for key in ("width", "connectedness"))
        if widths is None or joined is None:
            return self.correlation_length
        separate = [float(one.values) for one in widths.series if joined.values[one.key] < _JOINED]
        return max(self.correlation_length, max(separate, default=0) / 2 / min(self.sample.spacing))

    def too_few_in(self, picture: Microstructure) -> str:
        """What a picture of this material holds, in words, where that is too few features to judge by."""
        if not self.correlation_length:
            return "no features" if picture is self.sample.picture else ""
        shape = picture.still.shape
        lengths = math.prod(shape) ** (1 / len(shape)) / max(self.feature_length, 1)
        if lengths >= _ENOUGH_LENGTHS[len(shape)]:
            return ""
        return f"too few features: about {max(round(lengths / 2), 1)} across"

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.is_uneven:
            return (
                "The exemplar is not uniform: its regions differ more than chance explains, and a reconstruction "
                "mixes them. Crop it to one region, without any info bar, or even out its lighting.",
            )
        if self.too_few_in(self.sample.picture):
            return (
                "The exemplar is small for its features, so its statistics are uncertain and its shapes will repeat. "
                "A wider field of view would do better.",
            )
        return ()


def own_errors(measurements: Mapping[str, Measurement]) -> dict[str, np.ndarray]:
    """The standard errors of the descriptors that estimate them themselves."""
    return {key: one.standard_errors for key, one in measurements.items() if one.standard_errors is not None}


def errors_of(sample: Sample, measurements: Mapping[str, Measurement]) -> dict[str, np.ndarray]:
    """The standard error of each: its own estimate, or else that from tiles."""
    own = own_errors(measurements)
    return own | standard_errors(sample, [key for key in measurements if key not in own])


def standard_errors(sample: Sample, keys: Collection[str]) -> dict[str, np.ndarray]:
    """By how its tiles differ."""
    parts = run_all(lambda tile: measure_all(sample.with_pixels(sample.pixels[tile]), keys), _tiles(sample.shape))
    return {key: error_of_mean([part[key] for part in parts]) for key in parts[0]}


def error_of_mean(parts: Sequence[Measurement]) -> np.ndarray:
    return np.std([[series.values for series in part.series] for part in parts], axis=0, ddof=1) / math.sqrt(len(parts))


def check_measurable(picture: Microstructure, shape: tuple[int, ...] | None = None) -> None:
    """`shape` is that of the sections, where only they are measured."""
    require_pixels(picture, "measure")
    if min(shape or picture.still.shape) < SMALLEST:
        raise MicroStudioError(
            f"{picture.name} is {size_text(picture.still.shape)} pixels, too small to measure; "
            f"it needs at least {SMALLEST} pixels a side."
        )


def is_measurable(picture: Microstructure) -> bool:
    return min(picture.still.shape) >= SMALLEST


def sample_for(
    picture: Microstructure, longest_reach: int | None = None, length: float | None = None
) -> tuple[Sample, float]:
    """The picture with a reach that suits its features and fits in half a tile, and its correlation length.

    `length` saves measuring that.
    """
    check_measurable(picture)
    first_tile = _tiles(picture.shape)[0]
    probed, least, most = _REACHES[len(picture.shape)]
    room = min(min(side.stop for side in first_tile) // 2, most, longest_reach or most)
    probe = Sample.of(picture, min(min(picture.shape) // 3, most))
    if length is None:
        length = correlation_length(probe.with_pixels(probe.pixels[boxes.middle(picture.shape, probed)]))
    return replace(probe, reach=min(room, max(least, round(4 * length)))), length


def _tiles(shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """About `_TILES` equal parts, as nearly square as they can be."""
    counts = [1] * len(shape)
    while math.prod(counts) < _TILES:
        counts[int(np.argmax(np.divide(shape, counts)))] += 1
    edges = [np.arange(count + 1) * length // count for length, count in zip(shape, counts, strict=True)]
    return list(itertools.product(*([slice(a, b) for a, b in itertools.pairwise(edge.tolist())] for edge in edges)))
