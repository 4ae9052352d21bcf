"""Estimates from two-point statistics: ⟨C⟩ - ⟨δC Γ δC⟩, the thesis's Eq. 6.4 up to its second order."""

import numpy as np

from microstudio.core.parallel import in_slabs
from microstudio.core.target import Target
from microstudio.properties import fourier
from microstudio.properties.medium import Medium
from microstudio.properties.physics import Physics

TITLES = {"s2": "From S2, second order", "s2_summed": "From S2, summed"}
_WIDEST = {2: 513, 3: 129}


def of_picture(medium: Medium) -> dict[str, np.ndarray]:
    return _estimates(medium, medium.shares, *_statistics(medium, medium.indices, medium.shares, None))


def of_window(medium: Medium, box: tuple[slice, ...], weights: np.ndarray) -> np.ndarray:
    """To second order. `weights` have a mean of 1, and fall to 0 at the box's faces, which hides its seams."""
    indices = medium.indices[box]
    shares = np.bincount(indices.ravel(), weights.ravel(), len(medium.table)) / indices.size
    return _estimates(medium, shares, *_statistics(medium, indices, shares, np.sqrt(weights)), False)["s2"]


def _statistics(
    medium: Medium, indices: np.ndarray, shares: np.ndarray, taper: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """δC is a sum of a few fixed matrices, each times a field. Those modes, and the moments of their fields."""
    mean = np.tensordot(shares, medium.table, 1)
    deviations = (medium.table - mean).reshape(len(medium.table), -1)
    variances, modes = np.linalg.eigh(deviations.T * shares @ deviations)
    modes = modes[:, variances > 1e-10 * np.sum(mean**2)].T
    if not len(modes):
        return modes, np.zeros(0)
    unit = variances[-1] ** 0.5
    amounts = (modes @ deviations.T / unit).astype(np.float32)
    fields = (one[indices] if taper is None else one[indices] * taper for one in amounts)
    spectra = np.concatenate([fourier.forward(one[None]) for one in fields]) / indices.size
    return unit * modes.reshape(-1, *mean.shape), _moments(spectra, indices.shape, medium.sides)


def of_target(target: Target, medium: Medium, shares: np.ndarray) -> dict[str, np.ndarray]:
    dimensions = medium.physics.dimensions
    shape = (min(2 * target.reach + 1, _WIDEST[dimensions]),) * dimensions
    offsets = np.meshgrid(*[np.fft.fftfreq(shape[0], 1 / shape[0])] * dimensions, indexing="ij", sparse=True)
    covariance = np.where(sum(one**2 for one in offsets) <= target.reach**2, target.s2(*offsets) - shares[1] ** 2, 0)
    power = fourier.forward(covariance[None]).real.clip(0)
    moments = _moments(np.sqrt(power), shape, np.ones(dimensions))
    mode = (medium.table[1] - medium.table[0]) * (shares.prod() / np.einsum("pqaabb", moments).sum()) ** 0.5
    return _estimates(medium, shares, mode[None], moments)


def _moments(spectra: np.ndarray, shape: tuple[int, ...], sides: np.ndarray) -> np.ndarray:
    """[p, q, a, b, c, d]: the sum over all waves of the cross power of fields p and q, times n⊗n⊗n⊗n."""
    directions, dimensions = fourier.wave_directions(shape, sides), len(shape)
    counts = np.where(2 * np.arange(spectra.shape[-1]) % shape[-1] == 0, 1, 2)  # the other half is not stored
    first, second = np.triu_indices(len(spectra))

    def summed(start: int, stop: int) -> np.ndarray:
        own, normals = spectra[:, start:stop], directions[:, start:stop].reshape(dimensions, -1)
        powers = ((own[first].conj() * own[second]).real * counts).reshape(len(first), -1)
        squares = (normals[:, None] * normals).reshape(dimensions**2, -1)
        return powers @ (squares[:, None] * squares).reshape(dimensions**4, -1).T

    moments = np.zeros((len(spectra), len(spectra), dimensions**4))
    thickness = max(4096 // spectra[0, 0].size, 1)
    moments[first, second] = moments[second, first] = np.sum(in_slabs(summed, shape[0], thickness), axis=0)
    return moments.reshape(*moments.shape[:2], *[dimensions] * 4)


def _green(physics: Physics, reference: np.ndarray, moments: np.ndarray) -> np.ndarray:
    basis, (across, along) = physics.basis, physics.green_terms(reference)
    green = across * np.einsum("iua,jub,...abcc->...ij", basis, basis, moments)
    return green - along * np.einsum("iab,jcd,...abcd->...ij", basis, basis, moments) if along else green


def _estimates(
    medium: Medium, shares: np.ndarray, modes: np.ndarray, moments: np.ndarray, sums: bool = True
) -> dict[str, np.ndarray]:
    physics, table = medium.physics, medium.table
    mean = np.tensordot(shares, table, 1)
    # Each material counts by how far it lies from the mean. A laminate's conductivity is then exact.
    weights = shares * np.square(table - mean).sum(axis=(1, 2))
    if not (len(modes) and weights.any()):
        return {"s2": mean}
    reference = physics.isotropic(physics.moduli(np.tensordot(weights / weights.sum(), table, 1)))
    found = {"s2": mean - np.einsum("pij,pqjk,qkl->il", modes, _green(physics, reference, moments), modes)}
    if len(table) == 2 and sums:
        found["s2_summed"] = _summed(physics, table, shares, moments[0, 0] / np.einsum("aabb", moments[0, 0]))
    return found


def _summed(physics: Physics, table: np.ndarray, shares: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Willis's sum of the series for a uniform polarisation in each of two phases, with itself as the reference."""
    mean, swapped, step = np.tensordot(shares, table, 1), np.tensordot(shares[::-1], table, 1), table[1] - table[0]
    found, least = mean, 1e-9 * physics.moduli(mean)
    for _ in range(100):
        reference = physics.isotropic(np.maximum(physics.moduli(found), least))
        green = _green(physics, reference, moments)
        inner = np.linalg.solve(np.eye(len(mean)) + green @ (swapped - reference), green)
        found = mean - shares.prod() * step @ inner @ step
    return found
