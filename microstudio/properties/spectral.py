"""The thesis's scheme: the strain in each pixel, with the Green's operator of the continuum."""

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs
from microstudio.properties import fourier
from microstudio.properties.medium import Medium


class Spectral:
    """The unknowns are the gradients less their mean. The "forces" are the whole flux, whose imbalance Γ finds."""

    def __init__(self, medium: Medium, dtype: type) -> None:
        self._medium, self._dtype, self._shape = medium, dtype, medium.indices.shape
        self._directions = fourier.wave_directions(self._shape, medium.sides)
        self._is_nyquist = np.isclose(np.abs(np.broadcast_arrays(*fourier.phases_of(self._shape))), np.pi).any(axis=0)

    def zeros(self) -> np.ndarray:
        return np.zeros((len(self._medium.mean), *self._shape), self._dtype)

    def forces(self, gradients: np.ndarray, load: np.ndarray | None = None) -> np.ndarray:
        whole = gradients if load is None else self.gradients(gradients, load)
        return products(self._medium.table, self._medium.indices, whole)

    def precondition(self, flux: np.ndarray) -> np.ndarray:
        spectra, reference = fourier.forward(flux), self._medium.reference
        # The shortest waves have no one direction, so their flux is driven to 0.
        shortest = np.einsum("ij,jk->ik", np.linalg.inv(reference), spectra[:, self._is_nyquist])
        fourier.apply_green(spectra, self._directions, self._medium.physics, reference)
        spectra[:, self._is_nyquist] = shortest
        return fourier.backward(spectra, self._shape)

    def mean_flux(self, gradients: np.ndarray, load: np.ndarray) -> np.ndarray:
        return self.forces(gradients, load).reshape(len(load), -1).mean(axis=1)

    def gradients(self, gradients: np.ndarray, load: np.ndarray) -> np.ndarray:
        return gradients + load.reshape(-1, *[1] * len(self._shape))


def products(table: np.ndarray, indices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each pixel's matrix times its vector."""
    found = np.empty((table.shape[1], indices.size), vectors.dtype)
    arguments = np.ascontiguousarray(table), indices.ravel(), vectors.reshape(len(vectors), -1), found
    in_slabs(lambda start, stop: _products(*arguments, start, stop), indices.size, 1 << 15)
    return found.reshape(-1, *indices.shape)


@kernel
def _products(
    table: np.ndarray, indices: np.ndarray, vectors: np.ndarray, found: np.ndarray, start: int, stop: int
) -> None:
    for pixel in range(start, stop):
        for row in range(len(found)):
            total = 0.0
            for column in range(len(vectors)):
                total += table[indices[pixel], row, column] * vectors[column, pixel]
            found[row, pixel] = total
