"""A polycrystal ready to be measured."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.microstructure import Microstructure, Phase, mapped
from microstudio.core.sections import section_of
from microstudio.descriptors.sample import Sample

_SECTIONS = 16


class Section(NamedTuple):
    picture: Microstructure
    grains: np.ndarray  # numbered from 1, with specks and narrow gaps shared out
    members: np.ndarray  # the flat place of the pixel that each one stands for


@dataclass(frozen=True, eq=False)
class Specimen(Sample):
    """`own` is measured on the terms of `picture`. `value_range` spans the picture's grain areas, in pixels."""

    own: Microstructure
    most_orientations: int = 80_000

    @classmethod
    def of(cls, picture: Microstructure, reach: int = 0) -> Self:
        alone = cls(picture, picture.grains, reach, (1, 1), picture)
        areas = np.concatenate([np.bincount(one.grains.ravel())[1:] for one in alone.maps])
        return replace(alone, value_range=(areas.min(), areas.max()) if len(areas) else (1, 1))

    def of_other(self, other: Microstructure) -> Self:
        return replace(self, pixels=other.grains, own=other)

    def part(self, region: tuple[slice, ...]) -> Self:
        return replace(self.of_other(mapped(self.own, lambda values: values[region])), most_orientations=10_000)

    @cached_property
    def maps(self) -> list[Section]:
        from microstudio.core.crystal import grains

        own, found = self.own, []
        count = min(own.shape[0], _SECTIONS) if len(own.shape) == 3 else 0
        for flat in [section_of(own, 0, (2 * k + 1) * own.shape[0] // (2 * count)) for k in range(count)] or [own]:
            numbers = grains.connected(flat.grains, smallest=self.picture.scan.smallest_grain)
            members = grains.closing_members(numbers)
            found.append(Section(flat, numbers.take(members), members))
        return found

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
