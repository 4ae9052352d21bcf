"""Topology optimisation for the least compliance, by SIMP and optimality criteria (Liu 2017, §4.6 and Eq. 6.6)."""

from functools import partial

import numpy as np
from scipy import ndimage

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import angles_of
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import size_text
from microstudio.core.progress import Job, Progress, step
from microstudio.design import elements, statics
from microstudio.design.design import Design
from microstudio.design.elements import Term
from microstudio.design.loading import LoadCase
from microstudio.design.options import DesignOptions
from microstudio.properties.physics import Physics

_POISSON_RATIO = 0.3
_VOID = 1e-9  # the modulus of an empty cell, without which the stiffness would be singular
# The most that a fraction may change in one iteration, and the change under which the search ends.
_MOVE, _SETTLED = 0.2, 0.01


def optimisation(case: LoadCase, options: DesignOptions) -> Job[Design]:
    """Each preview is the design so far."""
    needed = statics.bytes_needed(case.shape) * 4
    require_memory(needed, f"A design of {size_text(case.shape)} cells", "choose fewer cells")
    search = yield from step(Progress(0, "Setting up the design"), _Search, case, options)
    progress = Progress(0, "Optimising")
    for count in range(1, options.iterations + 1):
        density, moved, change = yield from step(progress, search.advance)
        preview = partial(_design, case, options, density, moved, tuple(search.compliances), change <= _SETTLED)
        if change <= _SETTLED:
            break
        done = max(progress.done, count / options.iterations, min(_SETTLED / change, count / 100, 0.95))
        progress = Progress(done, f"Iteration {count}: compliance {search.compliances[-1]:.5g}", preview)
    return preview()


class _Search:
    def __init__(self, case: LoadCase, options: DesignOptions) -> None:
        shape, self._options = case.shape, options
        self._is_open = case.open_cells(shape)
        case.check(self._is_open)
        if (room := self._is_open.mean()) * options.most <= options.volume:
            raise MicroStudioError(
                f"A volume of {options.volume:g} is infeasible: the holes leave room for {room * options.most:.3g} "
                "at most; give a smaller one."
            )
        self._held, forces = case.held(shape), case.forces(shape)
        self._unit = float(np.abs(forces).sum())  # so that the search is the same for any size of load
        self._forces, self._matrix = forces / self._unit, elements.element_matrix(_POISSON_RATIO, len(shape))
        reach = int(np.ceil(options.filter_radius)) - 1
        distances = np.linalg.norm(np.indices([2 * reach + 1] * len(shape)) - reach, axis=0)
        self._cone = np.maximum(options.filter_radius - distances, 0)
        self._totals = np.maximum(self._spread(self._is_open.astype(float)), 1e-9)
        self._values = self._is_open * (options.volume / room)
        self._moved: np.ndarray | None = None
        self.compliances: list[float] = []

    def _spread(self, values: np.ndarray) -> np.ndarray:
        return ndimage.correlate(values, self._cone, mode="constant") * self._is_open

    def advance(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The density that was solved, its displacements, and the largest change that follows from them."""
        options, values = self._options, self._values
        is_smoothed = options.filter == "density"
        density = self._spread(values) / self._totals if is_smoothed else values
        moduli = _VOID + (1 - _VOID) * density**options.penalty
        self._moved = moved = statics.displacements([Term(self._matrix, moduli)], self._held, self._forces, self._moved)
        corners = elements.at_corners(moved)
        energies = np.einsum("in,in->n", corners, np.einsum("ij,jn->in", self._matrix, corners)).reshape(values.shape)
        self.compliances.append(float(np.sum(self._forces * moved)) * self._unit**2)
        gains = options.penalty * density ** (options.penalty - 1) * energies.clip(0) * self._is_open
        if is_smoothed:
            gains, costs = self._spread(gains / self._totals), self._spread(self._is_open / self._totals)
        else:
            gains, costs = self._spread(values * gains) / self._totals / np.maximum(values, 1e-3), self._is_open * 1.0
        self._values = self._updated(values * np.sqrt(gains / np.maximum(costs, 1e-9)), costs)
        return density.clip(0, 1), moved, float(np.abs(self._values - values).max())

    def _updated(self, wanted: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """`wanted`, within the bounds, times the factor that spends the volume."""
        options = self._options
        low = np.maximum(self._values - _MOVE, options.least) * self._is_open
        high = np.minimum(self._values + _MOVE, options.most) * self._is_open
        ends = [-40.0, 40.0]  # of the factor's logarithm, which is found by bisection
        for _ in range(26):
            values = np.clip(wanted * np.exp(middle := sum(ends) / 2), low, high)
            ends[bool(np.mean(values * costs) > options.volume)] = middle
        return values


def _design(
    case: LoadCase,
    options: DesignOptions,
    density: np.ndarray,
    moved: np.ndarray,
    compliances: tuple[float, ...],
    converged: bool,
) -> Design:
    dimensions = density.ndim
    to_stress = np.tensordot(elements.elasticity(_POISSON_RATIO, dimensions), Physics(True, dimensions).basis, 1)
    sizes, axes = np.linalg.eigh(np.einsum("s...,sab->...ab", elements.strains(moved), to_stress))
    major = np.where(abs(sizes[..., :1]) > abs(sizes[..., -1:]), axes[..., 0], axes[..., -1])
    direction = major if dimensions == 3 else angles_of(major[..., ::-1])
    return Design(case, options, density, direction, np.array(compliances), converged)
