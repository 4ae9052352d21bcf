"""The displacements under a load: by Cholesky on a small grid, and else by conjugate gradients with multigrid."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from microstudio.core import conjugate
from microstudio.core.blas import one_blas_thread
from microstudio.design.elements import Stiffness, Term, at_corners
from microstudio.properties.monitor import not_converged

# Unknowns times the square of the band's width. By dimensions, since thin members slow multigrid most in a sheet.
_DIRECT_WORK, _COARSEST_WORK = {2: 8e10, 3: 1e9}, 1e9
_TOLERANCE, _ITERATIONS, _SMOOTHING = 1e-4, 2000, 2
Solver = Callable[[np.ndarray], np.ndarray]


def _work(shape: tuple[int, ...]) -> float:
    nodes = math.prod(length + 1 for length in shape)
    return len(shape) ** 3 * nodes * (nodes / (max(shape) + 1)) ** 2


def bytes_needed(shape: tuple[int, ...]) -> int:
    unknowns = len(shape) * math.prod(length + 1 for length in shape)
    return unknowns * (100 + 8 * unknowns // max(shape) * (_work(shape) <= _DIRECT_WORK[len(shape)]))


@one_blas_thread()
def displacements(
    terms: Sequence[Term],
    held: np.ndarray,
    forces: np.ndarray,
    start: np.ndarray | None = None,
    history: list[float] | None = None,
) -> np.ndarray:
    """No element may be without stiffness. `start` is a guess, and `history` takes the residuals."""
    stiffness, forces = Stiffness(terms, held, np.float64), forces * ~held
    if _work(stiffness.shape) <= _DIRECT_WORK[len(forces)]:
        return _factorised(stiffness)(forces)
    cycle, history = _cycle(terms, held), [] if history is None else history
    start = np.zeros_like(forces) if start is None else start
    found = conjugate.solve(
        stiffness,
        lambda residual: cycle(residual.astype(np.float32)).astype(np.float64),
        forces - stiffness(start),
        history,
        _TOLERANCE,
        _ITERATIONS,
        abs(conjugate.dot(forces, start)) ** 0.5,
    )
    if found is None:
        raise not_converged("The part's solve", history, _TOLERANCE, "give the soft phase more stiffness")
    return start + found


@functools.lru_cache(2)
def _numbering(shape: tuple[int, ...]) -> np.ndarray:
    """Of the unknowns. The longest axis runs slowest, which keeps the band narrow."""
    order = np.argsort(shape, kind="stable")[::-1]
    numbers = np.arange(len(shape) * math.prod(np.add(shape, 1))).reshape(*np.add(shape, 1)[order], len(shape))
    return np.ascontiguousarray(numbers.transpose(len(shape), *np.argsort(order)))


def _factorised(stiffness: Stiffness) -> Solver:
    numbers = _numbering(stiffness.shape)
    unknowns, is_free = at_corners(numbers), at_corners(~stiffness.held)
    offsets = unknowns[:, 0]
    band = np.zeros((offsets.max() + 1, numbers.size), order="F")
    for matrix, weights in stiffness.terms:
        scaled = weights.ravel() * is_free
        for row, column in np.argwhere(offsets[:, None] >= offsets):
            band[offsets[row] - offsets[column], unknowns[column]] += (
                matrix[row, column] * scaled[row] * is_free[column]
            )
    band[0, numbers[stiffness.held]] = 1
    factor = scipy.linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    def solve(forces: np.ndarray) -> np.ndarray:
        ordered = np.empty(numbers.size)
        ordered[numbers] = forces
        return scipy.linalg.cho_solve_banded((factor, True), ordered, check_finite=False)[numbers].astype(forces.dtype)

    return solve


def _cycle(terms: Sequence[Term], held: np.ndarray) -> Solver:
    """A V-cycle in single precision. A coarser element has the mean stiffness of those that it covers."""
    if _work(terms[0].weights.shape) <= _COARSEST_WORK:
        return _factorised(Stiffness(terms, held, np.float64))
    stiffness = Stiffness(terms, held, np.float32)
    coarse_held = _restricted(held.astype(np.float32)) > 0
    coarser = _cycle([Term(matrix, _merged(weights)) for matrix, weights in terms], coarse_held)
    # No eigenvalue of the whole, over its diagonal, lies above an element's own.
    bound = max(np.linalg.eigvalsh(matrix)[-1] / matrix[0, 0] for matrix, _ in terms)
    scale = (1 / bound / stiffness.diagonal()).astype(np.float32)

    def smooth(found: np.ndarray, residual: np.ndarray, keeps_residual: bool) -> None:
        """By Chebyshev polynomials of the fourth kind, which need no lower bound."""
        change = np.zeros_like(found)
        for k in range(_SMOOTHING):
            conjugate.combine(change, (2 * k - 1) / (2 * k + 3), (8 * k + 4) / (2 * k + 3), scale * residual)
            conjugate.combine(found, 1, 1, change)
            if keeps_residual or k < _SMOOTHING - 1:
                conjugate.combine(residual, 1, -1, stiffness(change))

    def solve(residual: np.ndarray) -> np.ndarray:
        smooth(found := np.zeros_like(residual), residual, True)
        change = _interpolated(coarser(_restricted(residual) * ~coarse_held), residual.shape)
        conjugate.combine(found, 1, 1, change)
        conjugate.combine(residual, 1, -1, stiffness(change))
        smooth(found, residual, False)
        return found

    return solve


def _merged(weights: np.ndarray) -> np.ndarray:
    padded = np.pad(weights, [(0, length % 2) for length in weights.shape])
    pairs = padded.reshape([side for length in padded.shape for side in (length // 2, 2)])
    # A mean, times the side to the power of the dimensions less two.
    return pairs.sum(axis=tuple(range(1, pairs.ndim, 2))) / 4


def _restricted(nodes: np.ndarray) -> np.ndarray:
    """The adjoint of `_interpolated`."""
    for axis in range(1, nodes.ndim):
        before = (slice(None),) * axis
        own, between = nodes[*before, ::2], nodes[*before, 1::2] / 2
        nodes = np.zeros((*nodes.shape[:axis], between.shape[axis] + 1, *nodes.shape[axis + 1 :]), nodes.dtype)
        nodes[*before, : own.shape[axis]] = own
        nodes[*before, :-1] += between
        nodes[*before, 1:] += between
    return nodes


def _interpolated(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    for axis in range(coarse.ndim - 1, 0, -1):
        before = (slice(None),) * axis
        fine = np.empty((*coarse.shape[:axis], *shape[axis:]), coarse.dtype)
        fine[*before, ::2] = coarse[*before, : (shape[axis] + 1) // 2]
        fine[*before, 1::2] = (coarse[*before, :-1] + coarse[*before, 1:]) / 2
        coarse = fine
    return coarse
