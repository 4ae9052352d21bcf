"""The exemplar as a yardstick: its descriptors, how well it pins them down, and whether it can be trusted."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from microstudio.comparison.uniformity import is_uneven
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
# An exemplar this many correlation lengths wide pins its fractions down to about a tenth.
_ENOUGH_LENGTHS = {2: 12, 3: 7}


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
        measurements = measure_all(sample, DESCRIPTORS if all_descriptors else usual_keys(len(exemplar.shape)))
        errors = standard_errors(sample, measurements)
        return cls(sample, measurements, errors, length, is_uneven(sample), all_descriptors)

    def descriptor(self, key: str, dimensions: int, plane: str = "xy") -> Descriptor:
        return descriptor_for(key, dimensions, plane)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.is_uneven:
            return (
                "The exemplar is not uniform: its regions differ more than chance explains, and a reconstruction "
                "mixes them. Crop it to one region, without any info bar, or even out its lighting.",
            )
        if (
            self.sample.size ** (1 / len(self.sample.shape))
            < _ENOUGH_LENGTHS[len(self.sample.shape)] * self.correlation_length
        ):
            return (
                "The exemplar is small for its features, so its statistics are uncertain and its shapes will repeat. "
                "A wider field of view would do better.",
            )
        return ()


def standard_errors(sample: Sample, keys: Collection[str]) -> dict[str, np.ndarray]:
    """By how its tiles differ."""
    parts = run_all(lambda tile: measure_all(sample.with_pixels(sample.pixels[tile]), keys), _tiles(sample.shape))
    return {
        key: np.std([[series.values for series in part[key].series] for part in parts], axis=0, ddof=1)
        / math.sqrt(len(parts))
        for key in parts[0]
    }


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


def sample_for(picture: Microstructure, longest_reach: int | None = None) -> tuple[Sample, float]:
    """The picture with a reach that suits its features and fits in half a tile, and its correlation length."""
    check_measurable(picture)
    first_tile = _tiles(picture.shape)[0]
    probed, least, most = _REACHES[len(picture.shape)]
    room = min(min(side.stop for side in first_tile) // 2, most, longest_reach or most)
    centre = tuple(slice(max(length - probed, 0) // 2, (length + probed) // 2) for length in picture.shape)
    probe = Sample.of(picture, min(min(picture.shape) // 3, most))
    length = correlation_length(probe.with_pixels(probe.pixels[centre]))
    return replace(probe, reach=min(room, max(least, round(4 * length)))), length


def _tiles(shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """About `_TILES` equal parts, as nearly square as they can be."""
    counts = [1] * len(shape)
    while math.prod(counts) < _TILES:
        counts[int(np.argmax(np.divide(shape, counts)))] += 1
    edges = [np.arange(count + 1) * length // count for length, count in zip(shape, counts, strict=True)]
    return list(itertools.product(*([slice(a, b) for a, b in itertools.pairwise(edge.tolist())] for edge in edges)))
