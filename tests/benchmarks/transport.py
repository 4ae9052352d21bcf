"""What flows through the pores of a volume, worked out with no code of the product."""

import numba
import numpy as np
from scipy import ndimage


def spanning(pores, axis):
    clusters = ndimage.label(pores)[0]
    return pores & np.isin(clusters, np.intersect1d(clusters.take(0, axis), clusters.take(-1, axis)))


def connected_share(pores):
    return np.mean([spanning(pores, axis).sum() for axis in range(3)]) / pores.sum()


def diffusivity(pores, axis):
    """Six-neighbour finite volumes between two fixed faces, for the whole cross-section."""
    inside = np.pad(np.moveaxis(spanning(pores, axis), axis, 0), 1)
    z, y, x = np.nonzero(inside)
    if not len(z):
        return 0.0
    # A wall has the number of one more unknown, which stays 0.
    numbers = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, len(z)).astype(np.uint32)
    steps = np.r_[np.eye(3, dtype=int), -np.eye(3, dtype=int)]
    neighbours = np.stack([numbers[z + dz, y + dy, x + dx] for dz, dy, dx in steps], axis=1)
    length = len(inside) - 2
    inlet = 2.0 * (z == 1)
    diagonal = (neighbours < len(z)).sum(axis=1) + inlet + 2 * (z == length)
    return least_dissipation(neighbours, diagonal, inlet, 1 - (z - 0.5) / length) * length**2 / pores.size


@numba.njit(nogil=True, fastmath=True)
def least_dissipation(neighbours, diagonal, inlet, start):
    """It equals the flux. Conjugate gradients lower it until 50 steps gain under a part in 10,000."""
    count = len(start)
    direction, product = np.append(start, 0.0), np.empty(count)

    def multiply():
        total = 0.0
        for k in range(count):
            value = diagonal[k] * direction[k]
            for side in range(6):
                value -= direction[neighbours[k, side]]
            product[k] = value
            total += value * direction[k]
        return total

    dissipation = multiply() - 2 * np.sum(start * inlet) + inlet.sum()
    residual = inlet - product
    direction[:count] = residual / diagonal
    size, before = np.sum(residual**2 / diagonal), np.inf
    while before - dissipation > 1e-4 * dissipation:
        before = dissipation
        for _ in range(50):
            step, old, size = size / multiply(), size, 0.0
            dissipation -= step * old
            for k in range(count):
                residual[k] -= step * product[k]
                size += residual[k] ** 2 / diagonal[k]
            for k in range(count):
                direction[k] = residual[k] / diagonal[k] + size / old * direction[k]
    return dissipation
