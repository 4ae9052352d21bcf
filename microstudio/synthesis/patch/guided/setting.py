"""What all steps of a guided run share."""

from dataclasses import dataclass

import numpy as np

from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.patch.guided.aims import Aims
from microstudio.synthesis.patch.guided.material import Material
from microstudio.synthesis.patch.options import PatchOptions

# By dimensions: the side of a patch, and how many pixels are too few to use the exemplar evenly.
SIDES = {2: 8, 3: 6}
_FEW_PIXELS = {2: 256**2, 3: 56**3}
# A level needs this many places for patches.
_LEAST_ROOM = 60


@dataclass(frozen=True, eq=False)
class Setting:
    material: Material
    aims: Aims
    free: np.ndarray  # the pixels to grow
    known: np.ndarray | None  # the values of the others
    counted: np.ndarray | None  # those over which fractions are met, if not all
    periodic: bool
    is_hole: bool  # whether the aims are interpolated from around it
    patch: PatchOptions
    options: GuideOptions
    rng: np.random.Generator
    is_tile: bool = False

    @property
    def dimensions(self) -> int:
        return self.free.ndim

    @property
    def mode(self) -> str:
        """For filters whose edges count nothing."""
        return "wrap" if self.periodic else "constant"

    @property
    def radius(self) -> int:
        """How far a patch may reach from its centre, in the exemplar."""
        slant = np.sqrt(self.dimensions) if self.aims.directions is not None else 1
        return int((SIDES[self.dimensions] - 1) / 2 * slant * self.aims.steps.max() + 1.01)

    @property
    def length(self) -> float:
        """Of the result's typical feature."""
        return self.material.length / float(np.median(self.aims.steps))

    def count_levels(self) -> int:
        """At the coarsest level a pixel is about a feature wide, if the exemplar and the result have room."""
        usual = round(np.log2(self.length) + (1.6 if self.dimensions == 2 else 0.3))
        levels = self.patch.levels or int(np.clip(usual, 2, 6))
        while levels > 1 and (
            np.count_nonzero(self.material.room(levels - 1, self.radius)) < _LEAST_ROOM
            or min(self.free.shape) >> levels - 1 < SIDES[self.dimensions]
        ):
            levels -= 1
        return levels

    def is_small(self) -> bool:
        """Prices would only break up the few patches of such a part, and it is done before a preview is of use."""
        return self.known is not None and (
            self.is_hole or int(np.count_nonzero(self.free)) < _FEW_PIXELS[self.dimensions]
        )

    def joined(self, pixels: np.ndarray) -> np.ndarray:
        if self.known is None:
            return pixels
        return np.where(self.free.reshape(self.free.shape + (1,) * (pixels.ndim - self.dimensions)), pixels, self.known)

    def seed(self) -> int:
        return int(self.rng.integers(1 << 62))
