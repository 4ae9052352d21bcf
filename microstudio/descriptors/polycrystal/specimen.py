"""A polycrystal ready to be measured."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.microstructure import Microstructure, Phase, mapped
from microstudio.core.sections import section_of
from microstudio.descriptors.sample import Sample, Value

_SECTIONS = 16
_MOST_WINDOWS = 16  # along a side
_LONGEST_REACH = 48


class Section(NamedTuple):
    picture: Microstructure
    grains: np.ndarray  # numbered from 1, with specks and narrow gaps shared out
    members: np.ndarray  # the flat place of the pixel that each one stands for


@dataclass(frozen=True, eq=False)
class Specimen(Sample):
    """`own` is measured on the terms of `picture`. `value_range` spans the picture's grain areas, in pixels."""

    own: Microstructure
    most_orientations: int = 80_000
    frame: tuple[int, ...] | None = None  # of `windows`; no larger than a section
    exemplar: "Specimen | None" = None  # `picture` as a specimen, where this is another or a part

    @classmethod
    def of(cls, picture: Microstructure, reach: int | None = None) -> Self:
        """The reach is kept within half of a tile, which is a third of a side."""
        reach = max(min(reach or _LONGEST_REACH, _LONGEST_REACH, min(picture.shape[-2:]) // 6), 1)
        alone = cls(picture, picture.grains, reach, (1, 1), picture)
        areas = np.concatenate([np.bincount(one.grains.ravel())[1:] for one in alone.maps])
        return replace(alone, value_range=(areas.min(), areas.max()) if len(areas) else (1, 1))

    def of_other(self, other: Microstructure) -> Self:
        return replace(self, pixels=other.grains, own=other, exemplar=self.exemplar or self)

    def of_exemplar(self, compute: Callable[["Specimen"], Value]) -> Value:
        """What all that is measured on the exemplar's terms takes from it, worked out once."""
        return (self.exemplar or self).shared(compute)

    def part(self, region: tuple[slice, ...]) -> Self:
        return replace(self.of_other(mapped(self.own, lambda values: values[region])), most_orientations=10_000)

    @cached_property
    def maps(self) -> list[Section]:
        own = self.own
        count = min(own.shape[0], _SECTIONS) if len(own.shape) == 3 else 0
        flats = [section_of(own, 0, (2 * k + 1) * own.shape[0] // (2 * count)) for k in range(count)] or [own]
        return [Section(flat, *self._found_anew(flat.grains)) for flat in flats]

    @cached_property
    def windows(self) -> list[np.ndarray]:
        """The grains of `maps`, as they would be seen through frames of the size `frame`."""
        if self.frame is None or self.frame == self.shape[-2:]:
            return [one.grains for one in self.maps]
        boxes = list(itertools.product(*map(_covering, self.shape[-2:], self.frame)))
        return [self._found_anew(one.picture.grains[box])[0] for one in self.maps for box in boxes]

    def _found_anew(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A `Section`'s grains and members. A cut can part a grain, or leave only a speck of it."""
        from microstudio.core.crystal import grains

        numbers = grains.connected(numbers, smallest=self.picture.scan.smallest_grain)
        members = grains.closing_members(numbers)
        return numbers.take(members), members

    @property
    def crystals(self) -> list[Phase]:
        """None where either has no orientations."""
        return [phase for phase in self.picture.phases if phase.crystal and self.own.kind == "orientations"]

    @cached_property
    def counts(self) -> np.ndarray:
        """The pixels of each of `crystals`."""
        return np.array([np.count_nonzero(self.own.labels == phase.value) for phase in self.crystals])

    @cached_property
    def orientations(self) -> list[np.ndarray]:
        """Quaternions for each of `crystals`: those of all its pixels, or of an even spread of them."""
        found = []
        for phase in self.crystals:
            places = np.flatnonzero(self.own.labels == phase.value)
            if len(places) > (count := self.most_orientations):
                places = places[
                    ((np.arange(count) + np.random.default_rng(0).random(count)) * len(places) / count).astype(int)
                ]
            found.append(rotations.from_euler(self.own.data[np.unravel_index(places, self.shape)]))
        return found


def _covering(length: int, side: int) -> list[slice]:
    starts = np.linspace(0, length - side, min(-(-length // side), _MOST_WINDOWS)).astype(int)
    return [slice(start, start + side) for start in starts]
