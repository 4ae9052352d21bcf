"""Elasticity and conduction on the same terms: a gradient, and a symmetric matrix that turns it into a flux.

Strains and stresses are Mandel's vectors. All components run x, y, z, which is the reverse of an array's axes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_PAIRS = {2: ("xx", "yy", "xy"), 3: ("xx", "yy", "zz", "yz", "xz", "xy")}
IN_PLANE = [0, 1, 5]


@dataclass(frozen=True)
class Physics:
    is_elastic: bool
    dimensions: int

    @property
    def loads(self) -> tuple[str, ...]:
        return _PAIRS[self.dimensions] if self.is_elastic else tuple("xyz"[: self.dimensions])

    @cached_property
    def basis(self) -> np.ndarray:
        """[load, unknown, axis]: how each component follows from the unknowns' derivatives. It is orthonormal."""
        if not self.is_elastic:
            return np.eye(self.dimensions)[:, None]
        basis = np.zeros((len(self.loads), self.dimensions, self.dimensions))
        for matrix, (first, second) in zip(basis, (map("xyz".index, load) for load in self.loads), strict=True):
            matrix[first, second] = matrix[second, first] = 1 if first == second else 0.5**0.5
        return basis

    @cached_property
    def weights(self) -> np.ndarray:
        """A Mandel stress over Voigt's, and an engineering strain over Mandel's."""
        return np.sqrt([len(set(load)) for load in self.loads])

    @cached_property
    def projectors(self) -> np.ndarray:
        """Every isotropic matrix is a sum of these: the volumetric and the deviatoric one, or the identity alone."""
        identity = np.eye(len(self.loads))
        if not self.is_elastic:
            return identity[None]
        volumetric = np.outer(self.weights == 1, self.weights == 1) / self.dimensions
        return np.array([volumetric, identity - volumetric])

    def moduli(self, matrices: np.ndarray) -> np.ndarray:
        """Of the nearest isotropic matrix: the bulk modulus times the dimensions and 2 G, or the conductivity."""
        return np.einsum("...ij,pij->...p", matrices, self.projectors) / np.trace(self.projectors, 0, 1, 2)

    def isotropic(self, moduli: np.ndarray) -> np.ndarray:
        return np.tensordot(moduli, self.projectors, 1)

    def to_voigt(self, matrix: np.ndarray) -> np.ndarray:
        return matrix / np.outer(self.weights, self.weights)

    def green_terms(self, reference: np.ndarray) -> tuple[float, float]:
        """For an isotropic reference, Γ = N (a I - b n⊗n) Nᵀ with N = `basis` @ n, at the unit wave vector n."""
        if not self.is_elastic:
            return 1 / float(self.moduli(reference)[0]), 0.0
        across = 2 / float(self.moduli(reference)[1])
        return across, across - 1 / float(reference[0, 0])


SOLID = Physics(True, 3)


def von_mises(stresses: np.ndarray) -> np.ndarray:
    """Of Mandel's vectors along the first axis."""
    mean = stresses[:3].mean(axis=0)
    return np.sqrt(1.5 * sum((one - mean * (row < 3)) ** 2 for row, one in enumerate(stresses)))
