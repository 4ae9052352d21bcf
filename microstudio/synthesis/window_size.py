"""How wide a window the Markov methods need, by the rules of Liu's thesis §3.4 and of Acar §2.1."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from microstudio.core import boxes
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.target import require_still
from microstudio.descriptors import two_point
from microstudio.descriptors.sample import Sample
from microstudio.synthesis.request import check_exemplar

# For pictures and for volumes: the side of the part that is measured, and the longest distance.
_MEASURED = {2: (1024, 150), 3: (128, 42)}
# A weaker wave, as a share of the variance, is a flat tail; the thesis then puts germs five grains apart.
_FLAT = 0.01
_GRAINS_APART = 5


def odd_above(width: float) -> int:
    return 2 * math.floor((width + 1) / 2) + 1


@dataclass(frozen=True)
class Fit:
    """Corson's formula and a damped wave, as in Eq. 3.6–3.7, for S2 less φ² over the variance."""

    c: float
    n: float
    amplitude: float
    decay: float
    wavenumber: float
    shift: float

    @classmethod
    def of(cls, correlation: np.ndarray) -> Self:
        """Corson's formula first, then the wave to what is left."""
        from scipy.optimize import least_squares

        r = np.arange(len(correlation), dtype=float)
        start = max(np.argmax(correlation < 1 / math.e), 1)
        length, n = least_squares(
            lambda p: np.exp(-((r / p[0]) ** p[1])) - correlation, [start, 1.5], bounds=([0.1, 0.3], [10 * len(r), 6])
        ).x
        rest = correlation - np.exp(-((r / length) ** n))

        def wave(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The best amplitudes of cosine and sine, and what they leave."""
            basis = np.exp(-rates[0] * r[:, None]) * np.c_[np.cos(rates[1] * r), np.sin(rates[1] * r)]
            amplitudes = np.linalg.lstsq(basis, rest)[0]
            return amplitudes, basis @ amplitudes - rest

        # At least one period must fit in, or a slope would pass for a wave.
        slowest = 2 * np.pi / len(r)
        grid = [np.array([decay, k]) for decay in (0.01, 0.05, 0.2) for k in np.geomspace(1.01 * slowest, 3, 100)]
        best = min(grid, key=lambda rates: np.square(wave(rates)[1]).sum())
        rates = least_squares(lambda rates: wave(rates)[1], best, bounds=([0, slowest], [0.5, np.pi])).x
        (cosine, sine), _ = wave(rates)
        return cls(*map(float, (length**-n, n, np.hypot(cosine, sine), *rates, np.arctan2(-sine, cosine))))

    def corson(self, r: np.ndarray) -> np.ndarray:
        return np.exp(-self.c * r**self.n)

    def wave(self, r: np.ndarray) -> np.ndarray:
        return self.amplitude * np.exp(-self.decay * r) * np.cos(self.wavenumber * r + self.shift)

    @property
    def grain(self) -> float:
        """l1: where Corson's formula has fallen to a tenth."""
        return float((-np.log(0.1) / self.c) ** (1 / self.n))

    @property
    def period(self) -> float:
        """l2: the distance between germs."""
        is_flat = abs(self.amplitude) * np.exp(-self.decay * self.grain) < _FLAT
        return _GRAINS_APART * self.grain if is_flat else 2 * np.pi / abs(self.wavenumber)

    def window(self, levels: int) -> int:
        return max(odd_above((self.grain + self.period) / 2 ** (levels - 1)), 3)


@dataclass(frozen=True, eq=False, repr=False)
class WindowSize:
    """Window widths for an exemplar, in pixels.

    Attributes
    ----------
    corson : int
        The thesis's, on a pyramid of three levels: the next odd number above (`grain` + `period`) / 4.
    zero : int
        Acar's, on the picture itself: 2 `first_zero` + 1.
    grain, period, first_zero : float
        The size of a grain, the distance between grains, and where the autocovariance first reaches zero.
    """

    fit: Fit
    correlation: np.ndarray  # at 0, 1, 2 … pixels

    @classmethod
    def of(cls, exemplar: Microstructure) -> Self:
        require_still(exemplar, "fit a window to")
        check_exemplar(exemplar)
        if exemplar.is_polycrystal:
            raise MicroStudioError(f"{exemplar.name} is made of whole grains, not of windows; use a picture.")
        if min(exemplar.shape) == 1:
            raise MicroStudioError(f"{exemplar.name} is a line, which has no windows; use a picture.")
        side, farthest = _MEASURED[len(exemplar.shape)]
        centre = boxes.middle(exemplar.shape, side)
        sample = Sample.of(exemplar, min(min(exemplar.shape) // 2, farthest))
        correlation = two_point.mean_correlation(sample.with_pixels(sample.pixels[centre]))
        return cls(Fit.of(correlation), correlation)

    def __repr__(self) -> str:
        return f"<WindowSize: {self.corson} by the Corson fit, {self.zero} by the first zero>"

    @property
    def grain(self) -> float:
        return self.fit.grain

    @property
    def period(self) -> float:
        return self.fit.period

    @property
    def first_zero(self) -> int:
        """Or, where it never gets there, its lowest point."""
        reached = np.flatnonzero(self.correlation <= 0)
        return max(int(reached[0] if len(reached) else self.correlation.argmin()), 1)

    @property
    def corson(self) -> int:
        return self.width("corson", 3)

    @property
    def zero(self) -> int:
        return self.width("zero", 1)

    def width(self, rule: str, levels: int) -> int:
        if rule == "corson":
            return self.fit.window(levels)
        return max(odd_above(2 * self.first_zero / 2 ** (levels - 1)), 3)

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("corson", "zero", "grain", "period", "first_zero")}


def window_for(exemplars: tuple[Microstructure, ...], rule: str, levels: int, widest: int) -> int:
    """By a rule, but from 5 to `widest`, and within half of the coarsest level."""
    room = min(min(one.shape) for one in exemplars) // 2**levels
    wanted = max(5, *(WindowSize.of(one).width(rule, levels) for one in exemplars))
    return max(min(wanted, widest, odd_above(room - 1)), 3)
