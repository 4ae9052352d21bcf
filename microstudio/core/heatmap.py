"""A number in each pixel of a material, to be shown in false colours."""

from dataclasses import dataclass, field

import numpy as np

from microstudio.core.microstructure import Microstructure


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap(Microstructure):
    """Its kind is "grey". The first of the 256 colours of `ramp` is for NaN; the others span `levels`."""

    levels: tuple[float, float] = field(kw_only=True)
    ramp: np.ndarray = field(kw_only=True)

    def steps(self, values: np.ndarray) -> np.ndarray:
        low, high = self.levels
        return np.nan_to_num(np.clip((values - low) * (254 / (high - low)) + 1.5, 1, 255)).astype(np.uint8)
