"""The settings that the two Markov methods share."""

from dataclasses import dataclass
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option


def window_rule(default: str) -> Any:
    return option(
        default,
        "Window rule",
        "How an automatic window is chosen: from a fit of Corson's formula and a damped wave, as in Liu's thesis, "
        "or from the first zero of the autocovariance, as by Acar.",
        str,
        choices=("corson", "zero"),
    )


@dataclass(frozen=True)
class WindowOptions(Options):
    window: tuple[int, ...] | None = option(
        None,
        "Window",
        "The odd width of the neighbourhood that is matched; or its width, height and depth, for aligned material.",
        int,
        unit="px",
        limits=(3, 63),
        several="W[,H[,D]]",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None and (not 0 < len(self.window) < 4 or any(side % 2 == 0 for side in self.window)):
            raise MicroStudioError(f"Window is {','.join(map(str, self.window))}; give one to three odd numbers.")

    def window_shape(self, dimensions: int) -> tuple[int, ...] | None:
        """Along [z]yx."""
        if self.window is None:
            return None
        if len(self.window) not in (1, dimensions):
            raise MicroStudioError(f"Window has {len(self.window)} sides; give 1, or {dimensions} for this result.")
        return self.window[::-1] * (dimensions // len(self.window))
