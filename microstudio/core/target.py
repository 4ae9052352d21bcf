"""A material that is known only by its two-point probability."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure

_FARTHEST = 500
_NEAREST = 32


@dataclass(frozen=True, eq=False, repr=False)
class Target(Microstructure):
    """It has the phases 0 and 1 and perhaps a scale, but no pixels. S2 is that of phase 1."""

    curve: Callable[[np.ndarray], np.ndarray] = field(kw_only=True)
    # Where a table ends, and the unit of its distances in µm if that is not the pixel.
    farthest: float = np.inf
    unit_length: float | None = None
    # How many times as long features are along x as across it.
    aspect: float = 1.0

    @classmethod
    def of(cls, name: str, curve: Callable[[np.ndarray], Any], **details: Any) -> "Target":
        phases = number_phases(np.arange(2, dtype=np.uint8))
        return cls(np.zeros((0, 0), np.uint8), "labels", phases=phases, name=name, curve=curve, **details)

    def __repr__(self) -> str:
        return f"<Microstructure {self.name!r}: a target S2>"

    @cached_property
    def fraction(self) -> float:
        return float(self.curve(np.zeros(1))[0])

    @cached_property
    def fractions(self) -> dict[int | float, float]:
        return {0: 1 - self.fraction, 1: self.fraction}

    @property
    def _pixel(self) -> float:
        return self.spacing[-1] / self.unit_length if self.spacing and self.unit_length else 1.0

    def s2(self, *offsets: np.ndarray) -> np.ndarray:
        """At offsets in pixels along [[z,] y,] x."""
        squares = [np.square(offset, dtype=float) for offset in offsets]
        return self.curve(np.sqrt(sum(squares[:-1]) + squares[-1] / self.aspect**2) * self._pixel)

    @cached_property
    def known_reach(self) -> int:
        """In pixels."""
        return int(min(self.farthest / self._pixel + 1e-6, 1e9))

    @cached_property
    def reach(self) -> int:
        """The distance in pixels by which it has levelled off, as far as it is known."""
        covariance = self.s2(np.arange(min(self.known_reach, _FARTHEST) + 1)) - self.fraction**2
        last = np.flatnonzero(abs(covariance) >= 0.02 * covariance[0])[-1]
        return int(min(max(last + 1, _NEAREST), _FARTHEST, self.known_reach))


def require_pixels(picture: Microstructure, purpose: str) -> None:
    if isinstance(picture, Target):
        raise MicroStudioError(
            f"{picture.name} is a target S2, and has no pixels to {purpose}; reconstruct a picture from it first."
        )


def require_still(picture: Microstructure, purpose: str) -> None:
    require_pixels(picture, purpose)
    if picture.axes[0] == "t":
        raise MicroStudioError(f"{picture.name} is a movie, but it takes a picture to {purpose}; trim it to one frame.")
