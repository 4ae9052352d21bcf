"""What a solver sees: a grid of numbers into a table of matrices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from microstudio.properties.physics import IN_PLANE, Physics


@dataclass(frozen=True, eq=False)
class Medium:
    physics: Physics
    indices: np.ndarray
    # Each material's matrix in 3D, whatever the grid's dimensions.
    solids: np.ndarray
    # Along the array's axes, as shares of the shortest.
    sides: np.ndarray
    is_plane_stress: bool = False

    @cached_property
    def lifts(self) -> np.ndarray:
        """For each material, the gradient in 3D that goes with one in the plane."""
        size, kept = self.solids.shape[1], self._kept
        lifts = np.broadcast_to(np.eye(size)[:, kept], (len(self.solids), size, len(kept)))
        if not self.is_plane_stress or len(kept) == size:
            return lifts
        lifts, free = lifts.copy(), np.setdiff1d(range(size), kept)
        lifts[:, free] = (
            -np.linalg.pinv(self.solids[:, free][..., free], hermitian=True) @ self.solids[:, free][..., kept]
        )
        return lifts

    @property
    def _kept(self) -> list[int]:
        return IN_PLANE if self.physics == Physics(True, 2) else list(range(len(self.physics.loads)))

    @cached_property
    def table(self) -> np.ndarray:
        return self.solids if self.physics.dimensions == 3 else self.solids[:, self._kept] @ self.lifts

    @cached_property
    def shares(self) -> np.ndarray:
        return np.bincount(self.indices.ravel(), minlength=len(self.solids)) / self.indices.size

    @cached_property
    def mean(self) -> np.ndarray:
        return np.tensordot(self.shares, self.table, 1)

    @cached_property
    def is_empty(self) -> np.ndarray:
        return self.solids[:, 0, 0] == 0

    @cached_property
    def reference(self) -> np.ndarray:
        return self.physics.isotropic(self.physics.moduli(self.mean))

    @cached_property
    def contrast(self) -> float:
        """Between the materials that are not empty."""
        moduli = self.physics.moduli(self.table[~self.is_empty])
        return float(moduli.max() / moduli.min())

    def mirrored(self) -> Self:
        """With its mirror image along each axis, in which a slanted material leans the other way."""
        indices, solids, loads = self.indices, self.solids, Physics(self.physics.is_elastic, 3).loads
        for axis in np.flatnonzero(np.array(indices.shape) > 1).tolist():
            signs = np.array([(-1) ** load.count("xyz"[indices.ndim - 1 - axis]) for load in loads])
            image, turned = np.flip(indices, axis), solids * np.outer(signs, signs)
            if not np.array_equal(turned, solids):
                image, solids = image.astype(np.int32) + len(solids), np.concatenate([solids, turned])
            indices = np.concatenate([indices, image], axis)
        return replace(self, indices=indices, solids=solids)
