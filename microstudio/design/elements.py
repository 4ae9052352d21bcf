"""Isotropic elasticity on a box of bi- or trilinear elements. Nodal arrays are [x y z, node...]."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from microstudio.core.parallel import run_all
from microstudio.properties.physics import Physics

_SLAB = 1 << 14  # elements


class Term(NamedTuple):
    """The stiffness is a sum of these: one element's matrix, times a number for each element."""

    matrix: np.ndarray
    weights: np.ndarray


def elasticity(ratio: float, dimensions: int) -> np.ndarray:
    """Mandel's matrix for E = 1 and this Poisson's ratio. A picture is a thin sheet."""
    return Physics(True, dimensions).isotropic(1 / np.array([1 - (dimensions - 1) * ratio, 1 + ratio]))


def _strains_at(point: Sequence[float]) -> np.ndarray:
    """[strain, corner × x y z] in a unit element, at a point along the array's axes."""
    corners = np.array(list(np.ndindex(*[2] * len(point))))
    shares = np.where(corners, point, np.subtract(1, point))
    slopes = shares.prod(axis=1, keepdims=True) / shares * (2 * corners - 1)
    basis = Physics(True, len(point)).basis
    return np.einsum("sua,ca->scu", basis, slopes[:, ::-1]).reshape(len(basis), -1)


@functools.cache
def element_matrix(ratio: float, dimensions: int) -> np.ndarray:
    strains = [_strains_at(0.5 + (np.array(point) - 0.5) / 3**0.5) for point in np.ndindex(*[2] * dimensions)]
    return np.mean([one.T @ elasticity(ratio, dimensions) @ one for one in strains], axis=0)


def _corners(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    for corner in np.ndindex(*[2] * len(shape)):
        yield slice(None), *(slice(start, start + length) for start, length in zip(corner, shape, strict=True))


def at_corners(nodes: np.ndarray) -> np.ndarray:
    """[corner × x y z, element]"""
    shape = tuple(length - 1 for length in nodes.shape[1:])
    return np.concatenate([nodes[corner] for corner in _corners(shape)]).reshape(-1, math.prod(shape))


def strains(displacements: np.ndarray) -> np.ndarray:
    """Mandel's vectors at the elements' centres, as [component, element...]."""
    shape = tuple(length - 1 for length in displacements.shape[1:])
    matrix = _strains_at([0.5] * len(shape)).astype(displacements.dtype)
    found = np.empty((len(matrix), *shape), displacements.dtype)
    for layer in range(shape[0]):
        found[:, layer] = (matrix @ at_corners(displacements[:, layer : layer + 2])).reshape(-1, *shape[1:])
    return found


class Stiffness:
    """The matrix, without the rows and columns of what is held. It is never built."""

    def __init__(self, terms: Sequence[Term], held: np.ndarray, dtype: type) -> None:
        self.terms = [Term(matrix.astype(dtype), weights.astype(dtype)) for matrix, weights in terms]
        self.held, self.shape = held, terms[0].weights.shape
        self.held_places = np.flatnonzero(held)

    def __call__(self, nodes: np.ndarray) -> np.ndarray:
        forces, thickness = np.zeros_like(nodes), max(_SLAB // math.prod(self.shape[1:]), 1)

        def add(start: int) -> None:
            layers, own = slice(start, start + thickness), slice(start, start + thickness + 1)
            values, shape = at_corners(nodes[:, own]), self.terms[0].weights[layers].shape
            for matrix, weights in self.terms:
                answers = matrix @ values
                answers *= weights[layers].reshape(-1)
                for corner, answer in zip(_corners(shape), answers.reshape(-1, len(shape), *shape), strict=True):
                    forces[:, own][corner] += answer

        # A slab also adds to the nodes of the next, so neighbours take turns.
        starts = range(0, self.shape[0], thickness)
        run_all(add, starts[::2])
        run_all(add, starts[1::2])
        forces.reshape(-1)[self.held_places] = 0
        return forces

    def diagonal(self) -> np.ndarray:
        """[node...]: a cube's is the same along every axis."""
        own = np.sum([matrix[0, 0] * weights for matrix, weights in self.terms], axis=0)
        found = np.zeros((1, *np.add(self.shape, 1)), own.dtype)
        for corner in _corners(self.shape):
            found[corner] += own
        return found[0]
