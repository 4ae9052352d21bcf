"""Elasto-viscoplastic polycrystals at small strain: the full field by FFT, and Taylor's uniform strain.

Both alternate between the slip law at each point and the fields that are compatible and in balance, passing on the
polarisation σ + C₀ε. They differ only in the second step. One mean strain is driven; the other mean stresses are 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from microstudio.core import conjugate
from microstudio.core.memory import require_memory
from microstudio.core.parallel import in_slabs
from microstudio.properties import fourier, slip
from microstudio.properties.constants import SlipLaw
from microstudio.properties.monitor import Monitor, not_converged
from microstudio.properties.options import PropertyOptions
from microstudio.properties.physics import SOLID

_TOLERANCE, _DAMPING = 2e-3, 0.8
_STEPS, _TAYLOR_POINTS, _BYTES_A_POINT = 32, 4000, 1200


@dataclass(frozen=True, eq=False)
class Aggregate:
    """A map stands for columnar grains."""

    orientations: np.ndarray  # for each pixel, into `turns` and `phases`
    turns: np.ndarray
    phases: np.ndarray  # into `laws` and `stiffnesses`
    laws: Sequence[SlipLaw]
    stiffnesses: np.ndarray  # MPa
    sides: np.ndarray


@dataclass(frozen=True, eq=False)
class Response:
    """The curve is in von Mises terms: a shear's strain is γ/√3, and its stress √3 τ. Stresses are in MPa."""

    strain: np.ndarray
    stress: np.ndarray
    # At the end, [6, pixel].
    local_strains: np.ndarray
    local_stresses: np.ndarray


def taylor_factor(aggregate: Aggregate, load: str) -> float:
    """Under full constraint: in tension, the strain (1, -½, -½)."""
    strain = SOLID.projectors[1][SOLID.loads.index(load)]
    counts = np.bincount(aggregate.orientations.ravel(), minlength=len(aggregate.turns))
    parts = in_slabs(lambda a, b: slip.taylor_factors(aggregate.turns[a:b], strain), len(counts), 1 << 14)
    return float(np.average(np.concatenate(parts), weights=counts))


def taylor(aggregate: Aggregate, load: str, options: PropertyOptions) -> Response:
    points = aggregate.orientations.ravel()
    if (count := _TAYLOR_POINTS) < len(points):
        points = points[((np.arange(count) + np.random.default_rng(0).random(count)) * len(points) / count).astype(int)]
    return _Test(aggregate, points, load, options, None).run(Monitor())


def full_field(aggregate: Aggregate, load: str, options: PropertyOptions, monitor: Monitor) -> Response:
    grid = aggregate.orientations
    require_memory(_BYTES_A_POINT * grid.size, "The plasticity solve", "use a larger stride")
    directions = fourier.wave_directions(grid.shape, aggregate.sides, by_corners=True)
    directions = np.concatenate([directions, np.zeros_like(directions[: 3 - grid.ndim])])
    return _Test(aggregate, grid, load, options, directions).run(monitor)


class _Test:
    def __init__(
        self, aggregate: Aggregate, grid: np.ndarray, load: str, options: PropertyOptions, directions: np.ndarray | None
    ) -> None:
        self._shape, self._options, self._directions = grid.shape, options, directions
        self._driven = SOLID.loads.index(load)
        # The driven Mandel component for a unit of von Mises strain, and the converse for stress.
        self._unit = 1.0 if self._driven < 3 else 1.5**0.5
        self._laws, self._compliances = aggregate.laws, np.linalg.inv(aggregate.stiffnesses)
        self._moduli = SOLID.moduli(aggregate.stiffnesses).mean(axis=0)
        orientations = grid.ravel().astype(np.int64)
        phases, count = aggregate.phases[orientations].astype(np.int64), grid.size
        strengths = np.array([law.strength for law in self._laws], float)[phases, None].repeat(12, axis=1)
        self._hardening = np.array(
            [(law.saturation, law.hardening, law.curvature, law.latent) for law in self._laws], float
        )
        tensors = np.zeros((count, 6)), np.zeros((count, 6))
        self._points = slip.Points(orientations, aggregate.turns, phases, *tensors, strengths, np.zeros((count, 12)))

    def run(self, monitor: Monitor) -> Response:
        points, history = self._points, monitor.begin("plasticity")
        # Short steps through the yield point, and long ones after it.
        strains = self._options.strain * np.linspace(0, 1, _STEPS + 1) ** 3
        curve, settled = [0.0], points.strengths.copy()
        state, rates = np.zeros((2, 2, 6, len(settled)))
        steps = np.diff(strains)
        for number, (total, step) in enumerate(zip(strains[1:], steps, strict=True)):
            new = self._settle(state + rates * step, total, step, history)
            rates, state = (new - state) / step, new
            growth = steps[min(number + 1, _STEPS - 1)] / step
            in_slabs(partial(slip.harden, points, self._hardening, settled, growth), len(settled), 4096)
            points.plastic_strains[:] += points.slips @ slip.SCHMID
            curve.append(float(state[0, self._driven].mean() * self._unit))
            monitor.share = (number + 1) / _STEPS
        stresses, local_strains = state.astype(np.float32).reshape(2, 6, *self._shape)
        return Response(strains, np.array(curve), local_strains, stresses)

    def _settle(self, guess: np.ndarray, total: float, step: float, history: list[float]) -> np.ndarray:
        """The stresses and strains at the end of a step."""
        flow_stress = 2.5 * float(self._points.strengths.mean())
        # Between the elastic modulus and the tangent of steady flow.
        shear = 1 / (1 / self._moduli[1] + 3 * step / flow_stress)
        reference = SOLID.isotropic(np.array([self._moduli[0], shear]))
        compliance = np.linalg.inv(reference)
        exponents = np.array([law.exponent for law in self._laws], float)
        slips = np.array([law.rate for law in self._laws]) * step / self._options.strain_rate
        arguments = self._points, self._compliances + compliance, exponents, slips
        # The polarisation, as a strain.
        wanted, stresses, own = _times(compliance, guess[0]) + guess[1], np.empty_like(guess[0]), []
        for _ in range(self._options.iterations):
            in_slabs(lambda start, stop: slip.balance(*arguments, wanted, stresses, start, stop), wanted.shape[1], 2048)
            strains = wanted - _times(compliance, stresses)
            misfit = self._compatible(_times(reference, strains) - stresses, reference, total) - strains
            imbalance = _times(reference, misfit)
            size = conjugate.dot(stresses, stresses)
            own.append((conjugate.dot(imbalance, imbalance) / size) ** 0.5 if size else 1.0)
            history.append(own[-1])
            if own[-1] <= _TOLERANCE:
                return np.array([stresses, strains])
            conjugate.combine(wanted, 1, 2 * _DAMPING, misfit)
        raise not_converged(f"Plasticity at the strain {total:.2g}", [1, *own], _TOLERANCE, "allow more iterations")

    def _compatible(self, polarisation: np.ndarray, reference: np.ndarray, total: float) -> np.ndarray:
        """The compatible strain e under which the stress C₀e - polarisation is in balance."""
        mean, free = np.zeros(6), np.arange(6) != self._driven
        mean[self._driven] = total * self._unit
        mean[free] = np.linalg.solve(reference[free][:, free], (polarisation.mean(axis=1) - reference @ mean)[free])
        if self._directions is None:
            return mean[:, None]
        spectra = fourier.forward(polarisation.reshape(6, *self._shape))
        fourier.apply_green(spectra, self._directions, SOLID, reference)
        return fourier.backward(spectra, self._shape).reshape(6, -1) + mean[:, None]


def _times(isotropic: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    found = vectors * isotropic[5, 5]
    found[:3] += isotropic[0, 1] * (vectors[0] + vectors[1] + vectors[2])
    return found
