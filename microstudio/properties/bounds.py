"""Bounds from the phases' fractions alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from microstudio.properties.medium import Medium
from microstudio.properties.physics import Physics

TITLES = {
    "reuss": "Reuss",
    "hashin_shtrikman_lower": "Hashin–Shtrikman, lower",
    "hill": "Hill",
    "hashin_shtrikman_upper": "Hashin–Shtrikman, upper",
    "voigt": "Voigt",
}


def bounds_of(medium: Medium, shares: np.ndarray) -> dict[str, np.ndarray]:
    """Hashin and Shtrikman's, in Walpole's form, hold only where the structure is isotropic."""
    physics, table = medium.physics, medium.table

    def mixed(constraint: np.ndarray) -> np.ndarray:
        if not constraint.any() and medium.is_empty.any():
            return np.zeros_like(constraint)
        return np.linalg.inv(np.tensordot(shares, np.linalg.inv(table + constraint), 1)) - constraint

    voigt, reuss = np.tensordot(shares, table, 1), mixed(np.zeros_like(table[0]))
    softest = 0 * voigt if medium.is_empty.any() else _constraint(physics, _envelope(physics, table, np.min))
    stiffest = _constraint(physics, _envelope(physics, table, np.max))
    return dict(zip(TITLES, (reuss, mixed(softest), (voigt + reuss) / 2, mixed(stiffest), voigt), strict=True))


def _envelope(physics: Physics, table: np.ndarray, extreme: Callable[[np.ndarray], Any]) -> np.ndarray:
    """The moduli of an isotropic material that is softer than all, or stiffer; for isotropic or cubic ones, just so."""
    values, vectors = np.linalg.eigh(physics.projectors)
    spans = [own[:, kept > 0.5] for kept, own in zip(values, vectors, strict=True)]
    moduli = np.array([extreme(np.linalg.eigvalsh(span.T @ table @ span)) for span in spans])
    root = physics.isotropic(moduli**-0.5)
    return moduli * extreme(np.linalg.eigvalsh(root @ table @ root))


def _constraint(physics: Physics, moduli: np.ndarray) -> np.ndarray:
    """Hill's constraint on a ball in this material."""
    if not physics.is_elastic:
        return physics.isotropic((physics.dimensions - 1) * moduli)
    bulk, shear = moduli[0] / physics.dimensions, moduli[1] / 2
    if physics.dimensions == 2:
        return physics.isotropic(np.array([2 * shear, 2 * bulk * shear / (bulk + 2 * shear)]))
    return physics.isotropic(np.array([4 * shear, shear * (9 * bulk + 8 * shear) / (3 * bulk + 6 * shear)]))
