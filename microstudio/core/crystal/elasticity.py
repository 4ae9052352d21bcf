"""The stiffness of single crystals, in GPa, as Mandel's 6×6 matrices in the order xx, yy, zz, yz, xz, xy."""

import re
from typing import NamedTuple

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.errors import MicroStudioError


class Preset(NamedTuple):
    symmetry: str
    constants: tuple[float, ...]
    names: str  # a pattern for the phases that it suits


# Typical values at room temperature. The first of each symmetry stands in for the unnamed.
PRESETS = {
    "copper": Preset("m-3m", (168.0, 121.4, 75.4), r"copper|\bcu\b"),
    "aluminium": Preset("m-3m", (108.2, 61.3, 28.5), r"alumini?um|^al\b"),
    "nickel": Preset("m-3m", (246.5, 147.3, 124.7), r"nickel|\bni\b"),
    "austenite": Preset("m-3m", (204.6, 137.7, 126.2), r"austenit|\b3(04|16)|^(?=.*(iron|\bfe\b))(?=.*(fcc|gamma|γ))"),
    "ferrite": Preset("m-3m", (231.4, 134.7, 116.4), r"ferrit|martensit|iron|\bfe\b"),
    "titanium": Preset("6/mmm", (162.4, 92.0, 69.0, 180.7, 46.7), r"titan|\bti\b"),
    "magnesium": Preset("6/mmm", (59.7, 26.2, 21.7, 61.7, 16.4), r"magnesium|\bmg\b"),
    "zirconium": Preset("6/mmm", (143.4, 72.8, 65.3, 164.8, 32.0), r"zirc|\bzr\b"),
}
TYPED = "C11:C12:C44 (cubic), C11:C12:C13:C33:C44 (hexagonal), 9 orthorhombic constants or all 21"
_PAIRS = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
_WEIGHTS = np.sqrt([1, 1, 1, 2, 2, 2])


def chosen_for(crystal: Crystal, name: str) -> str | None:
    """What is known; or else a preset of its symmetry, which serves to compare textures."""
    return known_for(crystal, name) or next(iter(_suited(crystal)), None)


def known_for(crystal: Crystal, name: str) -> str | None:
    """The user's choice, or else the preset that the phase's name suggests."""
    return crystal.stiffness or next(
        (key for key in _suited(crystal) if re.search(PRESETS[key].names, name, re.I)), None
    )


def _suited(crystal: Crystal) -> list[str]:
    return [key for key, preset in PRESETS.items() if preset.symmetry == crystal.symmetry]


def stiffness_of(choice: str, crystal: Crystal) -> np.ndarray:
    """`choice` names a preset, or gives constants in Voigt's notation."""
    stiffness = voigt_matrix(_constants(choice)) * np.outer(_WEIGHTS, _WEIGHTS)
    if np.linalg.eigvalsh(stiffness).min() <= 0:
        raise MicroStudioError(f"The stiffness {choice} is not that of a stable crystal; check the order: {TYPED}.")
    if not np.allclose(symmetrised(stiffness, crystal), stiffness, atol=1e-3 * stiffness.max()):
        raise MicroStudioError(
            f"The stiffness {choice} lacks the phase's symmetry, {crystal.symmetry}; give constants that have it."
        )
    return stiffness


def _constants(choice: str) -> tuple[float, ...]:
    if preset := PRESETS.get(choice.strip().lower().replace("aluminum", "aluminium")):
        return preset.constants
    try:
        numbers = tuple(float(word.replace(",", ".")) for word in re.split(r",?[\s:;]+", choice.strip()))
    except ValueError:
        numbers = ()
    if len(numbers) not in (3, 5, 9, 21) or not np.isfinite(numbers).all():
        raise MicroStudioError(f"The stiffness is {choice!r}; choose {', '.join(PRESETS)}, or give in GPa {TYPED}.")
    return numbers


def voigt_matrix(constants: tuple[float, ...]) -> np.ndarray:
    """Nine or 21 constants are the upper triangle row by row, the nine without its zeros."""
    if len(constants) == 3:
        c11, c12, c44 = constants
        constants = (c11, c12, c12, c11, c12, c11, c44, c44, c44)
    elif len(constants) == 5:
        c11, c12, c13, c33, c44 = constants
        constants = (c11, c12, c13, c11, c13, c33, c44, c44, (c11 - c12) / 2)
    upper = np.zeros((6, 6))
    if len(constants) == 9:
        upper[np.triu_indices(3)], upper[range(3, 6), range(3, 6)] = constants[:6], constants[6:]
    else:
        upper[np.triu_indices(6)] = constants
    return upper + np.triu(upper, 1).T


def turns_of(quaternions: np.ndarray) -> np.ndarray:
    """[n, 6, 6], orthogonal. In the sample, a crystal's stiffness is turn @ stiffness @ turn.T."""
    matrices, (i, j), (k, m) = rotations.to_matrices(quaternions), _PAIRS.T[:, :, None], _PAIRS.T
    both = matrices[:, i, k] * matrices[:, j, m] + matrices[:, i, m] * matrices[:, j, k]
    return both * (np.outer(_WEIGHTS, _WEIGHTS) / 2).astype(both.dtype)


def symmetrised(stiffness: np.ndarray, crystal: Crystal) -> np.ndarray:
    turns = turns_of(symmetry_of(crystal.group).operations)
    return np.mean(turns @ stiffness @ turns.transpose(0, 2, 1), axis=0)


def youngs_moduli(stiffness: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Along unit vectors."""
    stresses = directions[:, _PAIRS].prod(axis=2) * _WEIGHTS
    return 1 / np.einsum("ni,ij,nj->n", stresses, np.linalg.inv(stiffness), stresses)


def probe_for(crystal: Crystal) -> np.ndarray:
    """A tensor of size 1 with every anisotropy that the crystal's stiffness could have, and no isotropic part."""
    arbitrary = np.random.default_rng(5).standard_normal((6, 6))
    probe = symmetrised(arbitrary + arbitrary.T, crystal)
    volumetric = np.outer(_WEIGHTS == 1, _WEIGHTS == 1) / 3
    for projector in (volumetric, np.eye(6) - volumetric):
        probe -= projector * np.sum(probe * projector) / np.trace(projector)
    return probe / np.linalg.norm(probe)
