"""What flows through the pores of a volume, worked out with no code of the product."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg


def spanning(pores, axis):
    clusters = ndimage.label(pores)[0]
    return pores & np.isin(clusters, np.intersect1d(clusters.take(0, axis), clusters.take(-1, axis)))


def connected_share(pores):
    return np.mean([spanning(pores, axis).sum() for axis in range(3)]) / pores.sum()


def diffusivity(pores, axis):
    """Six-neighbour finite volumes between two fixed faces, for the whole cross-section."""
    open_pores = np.ascontiguousarray(np.moveaxis(spanning(pores, axis), axis, 0))
    if not (count := open_pores.sum()):
        return 0.0
    numbers = np.cumsum(open_pores, dtype=np.int32).reshape(open_pores.shape) - 1
    links = []
    for along in range(3):
        lines, inside = np.moveaxis(numbers, along, 0), np.moveaxis(open_pores, along, 0)
        both = inside[1:] & inside[:-1]
        links.append(np.array([lines[1:][both], lines[:-1][both]]))
    first, second = np.concatenate(links, axis=1)
    weights = np.ones(2 * len(first), np.float32)
    neighbours = sparse.csr_array((weights, (np.r_[first, second], np.r_[second, first])), (count, count))
    inlet, outlet = np.zeros((2, count), np.float32)
    inlet[numbers[0][open_pores[0]]] = outlet[numbers[-1][open_pores[-1]]] = 2
    diagonal = neighbours.sum(axis=1) + inlet + outlet
    matrix = sparse.diags_array(diagonal).tocsr() - neighbours
    start = (1 - (np.nonzero(open_pores)[0] + 0.5) / len(open_pores)).astype(np.float32)
    values = cg(matrix, inlet, start, rtol=3e-4, M=sparse.diags_array(1 / diagonal))[0].astype(float)
    # The dissipation equals the flux, and its error is the square of the solution's.
    return (values @ (matrix @ values) - 2 * values @ inlet + inlet.sum()) * len(open_pores) / open_pores[0].size
