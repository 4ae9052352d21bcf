"""The pixels of a run that are given, and that the rest must continue."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.vote import histograms, restore_contrast


class Known(NamedTuple):
    # Outside the mask they mirror those within, so that channels see no false edge, and have their usual spread.
    values: np.ndarray
    mask: np.ndarray

    def imposed(self, values: np.ndarray) -> np.ndarray:
        """In place."""
        np.copyto(values, self.values, where=self.mask.reshape(self.mask.shape + (1,) * (values.ndim - self.mask.ndim)))
        return values

    def sampled(self, shape: tuple[int, ...]) -> "Known":
        picks = np.ix_(
            *((2 * np.arange(new) + 1) * old // (2 * new) for new, old in zip(shape, self.mask.shape, strict=True))
        )
        return Known(self.values[picks], self.mask[picks])

    def pyramid(
        self, channels_of: Callable[[np.ndarray], list[np.ndarray]], exemplar: list[np.ndarray]
    ) -> "list[Known]":
        """Packed channels for each level, on the scale of the exemplar's."""
        planes, levels = [self.mask.astype(np.float32), *channels_of(self.values)], []
        for theirs in exemplar:
            packed = guides.pack(planes[1:])
            restore_contrast(packed.reshape(-1, *packed.shape[-2:]), histograms(theirs.reshape(-1, *theirs.shape[-2:])))
            levels.append(Known(packed, planes[0] > 0.7))
            planes = [guides.halve(plane) for plane in planes]
        return levels
