"""The vendors' axes. Ours are the map's for the sample, and EDAX's for the crystal: x along a, and z along c*."""

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.crystal.lattice import Crystal

# The axis of the half turn that takes each vendor's sample axes onto the map's.
_HALF_TURNS = {"edax1": (1, 1, 0), "edax2": (1, -1, 0), "edax3": (1, 0, 0), "edax4": (0, 1, 0), "oxford": (0, 1, 0)}
FRAMES = ("map", *_HALF_TURNS)


def reframed(angles: np.ndarray, frame: str) -> np.ndarray:
    """From that sample frame to the map's, and just so back again."""
    if frame == "map":
        return angles
    axis = np.divide(_HALF_TURNS[frame], np.linalg.norm(_HALF_TURNS[frame]))
    return rotations.to_euler(rotations.product(np.r_[0, axis], rotations.from_euler(angles.astype(float))))


def from_oxford(angles: np.ndarray, crystal: Crystal) -> np.ndarray:
    return _turned(angles, rotations.inverse(_oxford_axes(crystal)))


def to_oxford(angles: np.ndarray, crystal: Crystal) -> np.ndarray:
    return _turned(angles, _oxford_axes(crystal))


def _oxford_axes(crystal: Crystal) -> np.ndarray:
    """Oxford has x along a* and z along c. For a hexagonal crystal, that adds 30° to φ2."""
    from scipy.spatial.transform import Rotation

    basis = crystal.basis
    x, z = (vector / np.linalg.norm(vector) for vector in (np.cross(basis[1], basis[2]), basis[2]))
    return Rotation.from_matrix(np.array([x, np.cross(z, x), z]).T).as_quat(scalar_first=True)


def _turned(angles: np.ndarray, turn: np.ndarray) -> np.ndarray:
    if abs(turn[0]) > 1 - 1e-12:
        return angles
    return rotations.to_euler(rotations.product(rotations.from_euler(angles.astype(float)), turn))
