"""The Green's operators of a uniform reference material, which are products in Fourier space."""

from typing import Any

import numpy as np
import scipy.fft

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs, thread_count
from microstudio.properties.physics import Physics

_WORTH_THREADS = 1 << 15


def forward(fields: np.ndarray) -> np.ndarray:
    return scipy.fft.rfftn(fields, axes=range(1, fields.ndim), workers=_workers(fields))


def backward(spectra: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """It spoils `spectra`. In two steps, since irfftn would first copy them."""
    workers = _workers(spectra)
    spectra = scipy.fft.ifftn(spectra, axes=range(1, len(shape)), workers=workers, overwrite_x=True)
    return scipy.fft.irfft(spectra, shape[-1], workers=workers)


def _workers(fields: np.ndarray) -> int:
    return thread_count() if fields.size > _WORTH_THREADS else 1


def phases_of(shape: tuple[int, ...]) -> list[np.ndarray]:
    """The angle that each wave advances by in a pixel, along x, y and z, shaped to broadcast over a spectrum."""
    turns = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
    return [2 * np.pi * one for one in np.meshgrid(*turns, indexing="ij", sparse=True)][::-1]


def wave_directions(shape: tuple[int, ...], sides: np.ndarray, by_corners: bool = False) -> np.ndarray:
    """Unit vectors [axis, wave], or 0 for the mean. `by_corners` takes differences across each pixel (Willot)."""
    angles = phases_of(shape)
    waves: list[Any] = angles
    if by_corners:
        cosines = [np.where(np.isclose(abs(angle), np.pi), 0, np.cos(angle / 2)) for angle in angles]
        waves = [np.sin(angle / 2) for angle in angles]
        for axis, cosine in enumerate(cosines):
            waves = [wave if axis == own else wave * cosine for own, wave in enumerate(waves)]
    vectors = np.stack(np.broadcast_arrays(*(wave / side for wave, side in zip(waves, sides[::-1], strict=True))))
    return vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)


def apply_green(spectra: np.ndarray, directions: np.ndarray, physics: Physics, reference: np.ndarray) -> None:
    """In place, from the spectrum of a flux to that of the compatible gradient which balances it."""
    flat, normals = spectra.reshape(len(spectra), -1), directions.reshape(len(directions), -1)
    places = np.argwhere(physics.basis)
    arguments = flat, normals, places, physics.basis[tuple(places.T)], *physics.green_terms(reference)
    in_slabs(lambda start, stop: _green(*arguments, start, stop), flat.shape[1], 8192)


@kernel
def _green(
    spectra: np.ndarray,
    normals: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    across: float,
    along: float,
    start: int,
    stop: int,
) -> None:
    traction = np.zeros(3, np.complex128)
    for wave in range(start, stop):
        for axis in range(3):
            traction[axis] = 0
        for k in range(len(places)):
            traction[places[k, 1]] += weights[k] * normals[places[k, 2], wave] * spectra[places[k, 0], wave]
        normal = 0j
        for axis in range(len(normals)):
            normal += traction[axis] * normals[axis, wave]
        for axis in range(len(normals)):
            traction[axis] = across * traction[axis] - along * normals[axis, wave] * normal
        for load in range(len(spectra)):
            spectra[load, wave] = 0
        for k in range(len(places)):
            spectra[places[k, 0], wave] += weights[k] * normals[places[k, 2], wave] * traction[places[k, 1]]


class NodalGreen:
    """The inverse of a reference's stencil, from `symbol`: its real [unknown, unknown, wave] spectrum."""

    def __init__(self, symbol: np.ndarray, shape: tuple[int, ...]) -> None:
        self._shape, self._inverse = shape, symbol.reshape(*symbol.shape[:2], -1)
        self._inverse[..., 0] = np.eye(len(symbol))
        in_slabs(lambda start, stop: _invert(self._inverse, start, stop), self._inverse.shape[2], 1 << 15)
        self._inverse[..., 0] = 0

    def __call__(self, forces: np.ndarray) -> np.ndarray:
        flat = (spectra := forward(forces)).reshape(len(forces), -1)
        in_slabs(lambda start, stop: _multiply(self._inverse, flat, start, stop), flat.shape[1], 1 << 15)
        return backward(spectra, self._shape)


@kernel
def _invert(matrices: np.ndarray, start: int, stop: int) -> None:
    """Gauss–Jordan in place; they are positive definite, and so need no pivots."""
    size = len(matrices)
    for wave in range(start, stop):
        for pivot in range(size):
            factor, matrices[pivot, pivot, wave] = 1 / matrices[pivot, pivot, wave], 1
            for column in range(size):
                matrices[pivot, column, wave] *= factor
            for row in range(size):
                if row != pivot:
                    factor, matrices[row, pivot, wave] = matrices[row, pivot, wave], 0
                    for column in range(size):
                        matrices[row, column, wave] -= factor * matrices[pivot, column, wave]


@kernel
def _multiply(matrices: np.ndarray, spectra: np.ndarray, start: int, stop: int) -> None:
    products = np.zeros((len(spectra), 512), spectra.dtype)
    for first in range(start, stop, 512):
        last = min(first + 512, stop)
        products[:] = 0
        for row in range(len(spectra)):
            for column in range(len(spectra)):
                factors, values, sums = matrices[row, column, first:last], spectra[column, first:last], products[row]
                for k in range(len(values)):
                    sums[k] += complex(factors[k] * values[k].real, factors[k] * values[k].imag)
        for row in range(len(spectra)):
            values = spectra[row, first:last]
            for k in range(len(values)):
                values[k] = products[row, k]
