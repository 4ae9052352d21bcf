"""What the solvers found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microstudio.core.microstructure import Microstructure, Phase
from microstudio.properties.physics import Physics, von_mises
from microstudio.properties.plasticity import Response
from microstudio.properties.question import Question


@dataclass(frozen=True, eq=False)
class Effective:
    """A stiffness, as Mandel's matrices, or a conductivity. A target has no `matrix`."""

    physics: Physics
    matrix: np.ndarray | None
    bounds: Mapping[str, np.ndarray]
    estimates: Mapping[str, np.ndarray]
    constants: Mapping[Phase, str]
    scheme: str = ""
    residuals: Mapping[str, list[float]] = field(default_factory=dict)

    @property
    def best(self) -> np.ndarray:
        return [*self.estimates.values()][-1] if self.matrix is None else self.matrix

    @property
    def anisotropy(self) -> float:
        return relative_difference(self.physics.isotropic(self.physics.moduli(self.best)), self.best) or 0.0

    def along(self, directions: np.ndarray, matrix: np.ndarray | None = None) -> np.ndarray:
        """Young's modulus, or the conductivity, along unit vectors [n, axis]."""
        matrix = self.best if matrix is None else matrix
        if not self.physics.is_elastic:
            return np.einsum("ni,ij,nj->n", directions, matrix, directions)
        stresses = np.einsum("iab,na,nb->ni", self.physics.basis, directions, directions)
        moduli = 1 / np.einsum("ni,ij,nj->n", stresses, self._compliance(matrix), stresses)
        return np.where(moduli > self._nothing, moduli, 0)

    @property
    def _nothing(self) -> float:
        """Only a singular matrix has moduli this small."""
        return 1e-13 * float(self.bounds["voigt"].max())

    def _compliance(self, matrix: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(matrix)
        return vectors / np.where(values > self._nothing, values, 1e-9 * self._nothing) @ vectors.T

    @property
    def engineering(self) -> dict[str, float | None]:
        """E_x, G_xy and nu_xy: the contraction along y under tension along x, or None if that meets no resistance."""
        compliance, loads = self._compliance(self.best), self.physics.loads
        moduli = 1 / (compliance.diagonal() * self.physics.weights**2)
        moduli[moduli < self._nothing] = 0
        found: dict[str, float | None] = {
            f"E_{load[0]}" if load[0] == load[1] else f"G_{load}": float(one)
            for load, one in zip(loads, moduli, strict=True)
        }
        for load in loads[self.physics.dimensions :]:
            pulled, other = map("xyz".index, load)
            is_defined = moduli[pulled] and moduli[other]
            found[f"nu_{load}"] = float(-compliance[other, pulled] * moduli[pulled]) if is_defined else None
        return found

    def to_json(self, name: str, key: str) -> dict[str, Any]:
        def plain(matrices: Mapping[str, np.ndarray]) -> dict[str, Any]:
            return {name: self.physics.to_voigt(matrix).tolist() for name, matrix in matrices.items()}

        errors = {one: relative_difference(matrix, self.matrix) for one, matrix in self.estimates.items()}
        return {
            key: None if self.matrix is None else self.physics.to_voigt(self.matrix).tolist(),
            f"{name}_bounds": plain(self.bounds),
            f"{name}_estimates": plain(self.estimates),
            f"{name}_estimate_errors": errors,
            f"{name}_anisotropy": self.anisotropy,
            f"{name}_constants": {str(phase.value): text for phase, text in self.constants.items()},
            f"{name}_solve": {
                "scheme": self.scheme or None,
                "iterations": {load: len(history) - 1 for load, history in self.residuals.items()},
                "residual": max((history[-1] for history in self.residuals.values()), default=None),
            },
        } | ({"engineering_constants": self.engineering} if self.physics.is_elastic else {})


@dataclass(frozen=True, eq=False)
class Transport:
    """By axis; None where there is no path."""

    phase: Phase
    porosity: float
    diffusivity: Mapping[str, float | None]
    connected: Mapping[str, float]  # the share of the phase that joins both faces
    residuals: Mapping[str, list[float]]

    @property
    def tortuosity(self) -> dict[str, float | None]:
        # Beyond ten digits there is only rounding, and straight channels are to give 1.
        return {axis: one and float(f"{self.porosity / one:.10g}") for axis, one in self.diffusivity.items()}

    @property
    def formation_factor(self) -> dict[str, float | None]:
        return {axis: one and 1 / one for axis, one in self.diffusivity.items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "porosity": self.porosity,
            "tortuosity": self.tortuosity,
            "effective_diffusivity": dict(self.diffusivity),
            "formation_factor": self.formation_factor,
            "connected": dict(self.connected),
        }


@dataclass(frozen=True, eq=False)
class Plasticity:
    load: str
    taylor_factor: float
    taylor: Response
    full: Response | None
    stride: int
    constants: Mapping[Phase, str]
    residuals: Mapping[str, list[float]]

    @property
    def best(self) -> Response:
        return self.full or self.taylor

    @property
    def local_stresses(self) -> np.ndarray:
        return von_mises(self.best.local_stresses).ravel()

    def to_json(self) -> dict[str, Any]:
        counts, edges = np.histogram(self.local_stresses, stress_bins([self]))
        return {
            "load": self.load,
            "taylor_factor": self.taylor_factor,
            "strain": self.taylor.strain.tolist(),
            "stress_mpa": self.full and self.full.stress.tolist(),
            "taylor_stress_mpa": self.taylor.stress.tolist(),
            "histogram": {"edges_mpa": edges.tolist(), "shares": (counts / counts.sum()).tolist()},
            "stride": self.stride,
            "constants": {str(phase.value): text for phase, text in self.constants.items()},
        }


def stress_bins(tests: list[Plasticity]) -> np.ndarray:
    stresses = np.concatenate([test.local_stresses for test in tests]).astype(float)
    return np.linspace(0.98 * stresses.min(), 1.02 * stresses.max(), 41)


@dataclass(frozen=True, eq=False, repr=False)
class Properties:
    """The effective properties of one picture. What was not asked for is None.

    Attributes
    ----------
    stiffness_voigt : ndarray or None
        6×6 in the order xx, yy, zz, yz, xz, xy, or 3×3 in 2D, for engineering shear strains.
    conductivity : ndarray or None
    tortuosity : dict or None
        By axis, with None where the phase gives no path.
    seconds : float
    warnings : tuple of str
    """

    picture: Microstructure
    question: Question
    seconds: float = 0.0
    stiffness: Effective | None = None
    conduction: Effective | None = None
    transport: Transport | None = None
    plasticity: Plasticity | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Properties of {self.picture.name!r}>"

    @property
    def stiffness_voigt(self) -> np.ndarray | None:
        found = self.stiffness
        return None if found is None or found.matrix is None else found.physics.to_voigt(found.matrix)

    @property
    def conductivity(self) -> np.ndarray | None:
        return None if self.conduction is None else self.conduction.matrix

    @property
    def tortuosity(self) -> dict[str, float | None] | None:
        return None if self.transport is None else self.transport.tortuosity

    def to_json(self) -> dict[str, Any]:
        """All that `microstudio properties --json` prints."""
        found: dict[str, Any] = {"seconds": self.seconds, "warnings": list(self.warnings)}
        if self.stiffness is not None:
            found |= self.stiffness.to_json("stiffness", "stiffness_voigt")
            found["plane"] = self.question.options.plane if self.stiffness.physics.dimensions == 2 else None
        if self.conduction is not None:
            found |= self.conduction.to_json("conductivity", "conductivity")
        if self.transport is not None:
            found |= self.transport.to_json()
        return found | ({} if self.plasticity is None else {"plasticity": self.plasticity.to_json()})

    def differences(self, other: "Properties") -> dict[str, float | None]:
        """How far `other` lies from these, as a share: by Frobenius's norm, or for the worst axis or strain."""
        found: dict[str, float | None] = {}
        for name, own, others in (
            ("stiffness", self.stiffness, other.stiffness),
            ("conductivity", self.conduction, other.conduction),
        ):
            if own is not None and others is not None:
                found[name] = relative_difference(others.best, own.best) if own.physics == others.physics else None
        if self.tortuosity and other.tortuosity:
            pairs = [(one, other.tortuosity[axis]) for axis, one in self.tortuosity.items() if axis in other.tortuosity]
            found["tortuosity"] = max((abs(b / a - 1) for a, b in pairs if a and b), default=None)
            if any((a is None) != (b is None) for a, b in pairs):
                found["tortuosity"] = None
        if self.plasticity and other.plasticity:
            found["flow_stress"] = float(
                abs(other.plasticity.best.stress[1:] / self.plasticity.best.stress[1:] - 1).max()
            )
        return found


def relative_difference(matrix: np.ndarray, known: np.ndarray | None) -> float | None:
    return None if known is None or not known.any() else float(np.linalg.norm(matrix - known) / np.linalg.norm(known))
