"""Rate-dependent slip on the twelve {111}<110> systems, in the crystal's own axes."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from microstudio.core.jit import kernel, lean_kernel
from microstudio.properties.physics import SOLID

# Below this share of the reference rate, a system is left out.
_IDLE = 1e-7
_MOST_STEPS = 300


def _schmid_tensors() -> np.ndarray:
    """[12, 6], three to a plane."""
    normals = [(1, *signs) for signs in itertools.product((1, -1), repeat=2)]
    directions = [np.roll((1, sign, 0), shift) for sign in (1, -1) for shift in range(3)]
    pairs = [np.outer(normal, one) for normal in normals for one in directions if not one @ normal]
    return np.tensordot(pairs, SOLID.basis, ((1, 2), (1, 2))) / 6**0.5


SCHMID = _schmid_tensors()


@cache
def _vertices() -> np.ndarray:
    """Bishop and Hill's 56 stresses, at which five systems or more have the resolved stress ±1."""
    signs, found = np.array(list(itertools.product((1.0, -1.0), repeat=5))), []
    for systems in itertools.combinations(SCHMID, 5):
        if np.linalg.matrix_rank(systems) == 5:
            stresses = signs @ np.linalg.pinv(systems).T
            found.append(stresses[np.abs(stresses @ SCHMID.T).max(axis=1) < 1 + 1e-9])
    return np.unique(np.concatenate(found).round(10) + 0, axis=0)


def taylor_factors(turns: np.ndarray, strain: np.ndarray) -> np.ndarray:
    """The least total slip for each unit of von Mises strain, without rate effects."""
    return (strain @ turns @ _vertices().T).max(axis=1) / (2 / 3 * strain @ strain) ** 0.5


class Points(NamedTuple):
    """A row for each. Tensors are in the crystal's axes."""

    orientations: np.ndarray  # into `turns`
    turns: np.ndarray
    phases: np.ndarray  # into the laws and compliances
    stresses: np.ndarray
    plastic_strains: np.ndarray
    strengths: np.ndarray
    slips: np.ndarray  # in the current step


@kernel
def balance(
    points: Points,
    compliances: np.ndarray,
    exponents: np.ndarray,
    reference_slips: np.ndarray,
    strains: np.ndarray,
    stresses: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """The stresses at which compliance × stress and the plastic strain add up to `strains`; both [6, point].

    `reference_slips` is what a system at its strength slips in this step. Newton's method starts from the last answer.
    """
    wanted, change, matrix = np.empty(6), np.empty(6), np.empty((6, 6))
    idle, schmid = _IDLE ** (1 / exponents), SCHMID.copy()
    for point in range(start, stop):
        turn, phase = points.orientations[point], points.phases[point]
        for row in range(6):
            wanted[row] = -points.plastic_strains[point, row]
            for column in range(6):
                wanted[row] += points.turns[turn, column, row] * strains[column, point]
        law = exponents[phase], reference_slips[phase], idle[phase]
        for _ in range(_MOST_STEPS):
            _linearise(points, point, schmid, compliances[phase], law, wanted, change, matrix)
            _solve(matrix, change)
            if _advance(points, point, schmid, exponents[phase], change):
                break
        for row in range(6):
            total = 0.0
            for column in range(6):
                total += points.turns[turn, row, column] * points.stresses[point, column]
            stresses[row, point] = total


@lean_kernel
def _linearise(
    points: Points,
    point: int,
    schmid: np.ndarray,
    compliance: np.ndarray,
    law: tuple[float, float, float],
    wanted: np.ndarray,
    missing: np.ndarray,
    matrix: np.ndarray,
) -> None:
    stress, (exponent, reference_slip, idle) = points.stresses[point], law
    for row in range(6):
        missing[row] = wanted[row]
        for column in range(6):
            matrix[row, column] = compliance[row, column]
            missing[row] -= compliance[row, column] * stress[column]
    for system in range(12):
        resolved, slip = 0.0, 0.0
        for row in range(6):
            resolved += schmid[system, row] * stress[row]
        ratio = abs(resolved) / points.strengths[point, system]
        if ratio > idle:
            power = ratio ** int(exponent) if exponent == int(exponent) else ratio**exponent
            slip = np.copysign(reference_slip * power, resolved)
            slope = exponent * slip / resolved
            for row in range(6):
                missing[row] -= slip * schmid[system, row]
                for column in range(6):
                    matrix[row, column] += slope * schmid[system, row] * schmid[system, column]
        points.slips[point, system] = slip


@lean_kernel
def _solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """In place. The matrix is positive definite."""
    for pivot in range(6):
        matrix[pivot, pivot] = 1 / matrix[pivot, pivot]
        for row in range(pivot + 1, 6):
            factor = matrix[pivot, row] * matrix[pivot, pivot]
            vector[row] -= factor * vector[pivot]
            for column in range(row, 6):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] *= matrix[row, row]


@lean_kernel
def _advance(points: Points, point: int, schmid: np.ndarray, exponent: float, change: np.ndarray) -> bool:
    """As far as keeps every slip from growing more than about twentyfold. Whether the step was small enough to stop."""
    share, largest, stress = 1.0, 0.0, points.stresses[point]
    for system in range(12):
        resolved, step, strength = 0.0, 0.0, points.strengths[point, system]
        for row in range(6):
            resolved += schmid[system, row] * stress[row]
            step += schmid[system, row] * change[row]
        limit = max(abs(resolved), strength) * (1 + 3 / exponent)
        if abs(resolved + step) > limit:
            share = min(share, (np.copysign(limit, step) - resolved) / step)
        largest = max(largest, abs(step) / strength)
    for row in range(6):
        stress[row] += share * change[row]
    return largest * exponent < 0.05


@kernel
def harden(points: Points, laws: np.ndarray, settled: np.ndarray, share: float, start: int, stop: int) -> None:
    """Adds this step's hardening to `settled`, and expects `share` of it again in the next.

    `laws` holds each phase's saturation, hardening, curvature and latent ratio.
    """
    planes = np.empty(4)
    for point in range(start, stop):
        saturation, hardening, curvature, latent = laws[points.phases[point]]
        planes[:] = 0
        for system in range(12):
            if points.slips[point, system]:
                room = max(1 - points.strengths[point, system] / saturation, 0)
                planes[system // 3] += hardening * room**curvature * abs(points.slips[point, system])
        total = planes.sum()
        for system in range(12):
            gain = planes[system // 3] + latent * (total - planes[system // 3])
            settled[point, system] = min(settled[point, system] + gain, saturation)
            points.strengths[point, system] = min(settled[point, system] + share * gain, saturation)
