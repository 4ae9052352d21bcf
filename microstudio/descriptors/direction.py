"""The local direction of the features' long axis, from the structure tensor."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import run_all
from microstudio.descriptors.local import cell_sums


def structure_tensor(planes: Sequence[np.ndarray], cell: int, counted: np.ndarray | None = None) -> np.ndarray:
    """[cell..., i, j]: the sum of the gradient's products."""
    dimensions = planes[0].ndim
    tensor = np.zeros((*(-(-length // cell) for length in planes[0].shape), dimensions, dimensions), np.float32)
    for plane in planes:
        # A plain difference would lean towards the diagonals, and follow the steps of a label image.
        slopes = run_all(
            lambda order, plane=plane: ndimage.gaussian_filter(plane, 1, order, truncate=3),  # type: ignore[misc]
            np.eye(dimensions, dtype=int),
        )
        for i, j in itertools.combinations_with_replacement(range(dimensions), 2):
            tensor[..., i, j] += cell_sums(slopes[i] * slopes[j] * (1 if counted is None else counted), cell)
            tensor[..., j, i] = tensor[..., i, j]
    return tensor


def smoothed(tensor: np.ndarray, sigma: float) -> np.ndarray:
    """`sigma` is in cells."""
    if np.isinf(sigma):
        return np.broadcast_to(tensor.mean(axis=tuple(range(tensor.ndim - 2))), tensor.shape)
    return ndimage.gaussian_filter(tensor, (sigma,) * (tensor.ndim - 2) + (0, 0), mode="constant", truncate=3)


def clarity(tensor: np.ndarray) -> np.ndarray:
    """0 without a direction, and 1 for flat lamellae."""
    dimensions, trace = tensor.shape[-1], np.einsum("...ii", tensor)
    purity = np.einsum("...ij,...ij", tensor, tensor) / np.maximum(trace**2, 1e-30)
    return np.sqrt(np.maximum(dimensions * purity - 1, 0) / (dimensions - 1))


def long_axis(tensor: np.ndarray) -> np.ndarray:
    """Unit vectors along z, y and x."""
    if tensor.shape[-1] == 3:
        return np.linalg.eigh(tensor)[1][..., 0]
    angle = 0.5 * np.arctan2(2 * tensor[..., 0, 1], tensor[..., 0, 0] - tensor[..., 1, 1])
    return np.stack([0 * angle, -np.sin(angle), np.cos(angle)], axis=-1)
