"""The settings of the gradient method."""

from dataclasses import dataclass

from microstudio.core.options import option
from microstudio.synthesis.smooth_options import SmoothOptions


@dataclass(frozen=True)
class GradientOptions(SmoothOptions):
    effort: float = option(1.0, "Effort", "Multiplies the number of steps.", float, limits=(0.25, 8))
    # The window has a dialog for it, and so no row in the settings.
    blend: float | None = option(
        None, "Blend", "With two exemplars, the share of the second in the descriptors.", float, limits=(0, 1), kinds=()
    )
