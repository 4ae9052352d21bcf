"""Conditions that the S2 of every real structure meets. They are necessary, and not known to be sufficient."""

import numpy as np

from microstudio.core.target import Target

# Shares of the variance, and of the spectrum's peak, that the noise of a measured table may take.
_SLACK = 0.02
_SPECTRUM_SLACK = 0.02
_FARTHEST = {1: 500, 2: 128, 3: 40}


def warning(target: Target, dimensions: int) -> str | None:
    if not (broken := broken_conditions(target, dimensions)):
        return None
    return f"No structure has this S2: {'; '.join(broken)}. It is annealed as near as it goes."


def broken_conditions(target: Target, dimensions: int) -> list[str]:
    fraction, reach = target.fraction, min(target.reach, _FARTHEST[dimensions])
    s2, slack = target.s2(np.arange(reach + 1)), _SLACK * fraction * (1 - fraction)
    broken = []
    if s2[1] >= fraction:
        area = "zero" if s2[1] == fraction else "negative"
        broken.append(f"its slope at r = 0 must be negative, or the interface area would be {area}")
    if s2.max() > fraction + slack:
        broken.append(f"it exceeds the fraction at {s2.argmax()} px")
    if s2.min() < (least := max(2 * fraction - 1, 0)) - slack:
        broken.append(f"it falls below its lower bound, {least:.3g}, at {s2.argmin()} px")
    unlike, steps = fraction - s2, np.arange(1, reach // 2 + 1)
    excess = unlike[steps[:, None] + steps] - unlike[steps, None] - unlike[steps]
    if excess.size and excess.max() > 2 * slack:
        a, b = np.add(np.unravel_index(excess.argmax(), excess.shape), 1)
        broken.append(f"it breaks the triangle inequality, S2({a + b}) ≥ S2({a}) + S2({b}) − S2(0)")
    spectrum = _spectrum(target, dimensions, reach)
    if spectrum.min() < -_SPECTRUM_SLACK * spectrum.max():
        broken.append(f"its power spectrum in {dimensions}D is partly negative")
    return broken


def _spectrum(target: Target, dimensions: int, reach: int) -> np.ndarray:
    """Tapered by the overlap of two balls, whose own spectrum is positive, so cutting off adds nothing negative."""
    offsets = np.ix_(*[np.fft.fftfreq(2 * reach, 0.5 / reach)] * dimensions)
    apart = np.minimum(np.sqrt(sum(offset**2 for offset in offsets)) / reach, 1)
    return np.fft.rfftn((target.s2(*offsets) - target.fraction**2) * (1 - 1.5 * apart + 0.5 * apart**3)).real
