"""Targets from closed forms of S2, named as in `formula:debye,fraction=0.3,length=5`.

The equations are those of Yeong and Torquato 1998, with the matrix fraction where their Eq. 14 and 17 need it.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option
from microstudio.core.target import Target

PREFIX = "formula:"


def _length(default: float, label: str, help: str) -> Any:
    return option(default, label, help, float, unit="px", limits=(0.5, 500))


@dataclass(frozen=True)
class Formula(Options):
    title: ClassVar[str]
    fraction: float = option(0.5, "Fraction", "The share of phase 1.", float, limits=(0.01, 0.99))
    aspect: float = option(1.0, "Aspect", "Stretches the features along x.", float, unit="×", limits=(0.1, 10))

    def s2(self, r: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    @property
    def source(self) -> str:
        name = next(name for name, kind in FORMULAS.items() if kind is type(self))
        return ",".join([PREFIX + name, *(f"{key}={value:.12g}" for key, value in self.changed().items())])

    @property
    def target(self) -> Target:
        return Target.of(self.source.removeprefix(PREFIX).split(",")[0], self.s2, aspect=self.aspect)

    def _of_correlation(self, correlation: np.ndarray) -> np.ndarray:
        return self.fraction**2 + self.fraction * (1 - self.fraction) * correlation

    def _of_matrix(self, s2: np.ndarray) -> np.ndarray:
        return s2 + 2 * self.fraction - 1


@dataclass(frozen=True)
class Debye(Formula):
    title = "Debye"
    length: float = _length(2.0, "Length", "The distance over which the correlation falls to 1/e.")

    def s2(self, r: np.ndarray) -> np.ndarray:
        return self._of_correlation(np.exp(-r / self.length))


@dataclass(frozen=True)
class Damped(Formula):
    title = "Damped oscillation"
    length: float = _length(8.0, "Length", "The distance over which the oscillation falls to 1/e.")
    wavenumber: float = option(1.0, "Wavenumber", "2π over the period.", float, unit="/px", limits=(0.01, 3))
    shift: float = option(0.0, "Shift", "The phase angle of the oscillation.", float, unit="rad", limits=(-1.5, 1.5))

    def s2(self, r: np.ndarray) -> np.ndarray:
        # Over cos(shift), so that S2(0) stays the fraction.
        wave = np.cos(self.wavenumber * r + self.shift) / np.cos(self.shift)
        return self._of_correlation(np.exp(-r / self.length) * wave)


@dataclass(frozen=True)
class Discs(Formula):
    title = "Overlapping discs"
    diameter: float = _length(31.0, "Diameter", "Of one particle.")

    def s2(self, r: np.ndarray) -> np.ndarray:
        return self._of_matrix((1 - self.fraction) ** (2 - self._overlap(np.minimum(r / self.diameter, 1))))

    def _overlap(self, apart: np.ndarray) -> np.ndarray:
        """The share of a particle that lies in another, so many diameters away."""
        return 2 / np.pi * (np.arccos(apart) - apart * np.sqrt(1 - apart**2))


@dataclass(frozen=True)
class Spheres(Discs):
    title = "Overlapping spheres"

    def _overlap(self, apart: np.ndarray) -> np.ndarray:
        return 1 - 1.5 * apart + 0.5 * apart**3


@dataclass(frozen=True)
class Rods(Formula):
    title = "Hard rods"
    length: float = _length(10.0, "Length", "Of one rod.")

    def s2(self, r: np.ndarray) -> np.ndarray:
        from scipy.special import gammaln, xlogy

        gap = self.length * (1 - self.fraction) / self.fraction
        total = np.zeros(np.shape(r))
        # Each term is the chance of so many whole rods between two points of the matrix.
        for rods in range(int(np.max(r) / self.length) + 1):
            free = (r - rods * self.length) / gap
            total += np.where(free >= 0, np.exp(xlogy(rods, abs(free)) - abs(free) - gammaln(rods + 1)), 0)
        return self._of_matrix((1 - self.fraction) * total)


FORMULAS: dict[str, type[Formula]] = {
    "debye": Debye,
    "damped": Damped,
    "discs": Discs,
    "spheres": Spheres,
    "rods": Rods,
}


def parse(source: str) -> Formula:
    name, *settings = (part.strip() for part in source.removeprefix(PREFIX).split(","))
    if name not in FORMULAS:
        raise MicroStudioError(f"There is no formula {name!r}; choose from {', '.join(FORMULAS)}.")
    values = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        try:
            values[key.strip()] = float(text)
        except ValueError:
            raise MicroStudioError(
                f"{setting!r} in {source} is not a name with a number; write as in {PREFIX}debye,fraction=0.3,length=5."
            ) from None
    return FORMULAS[name].of(values)
