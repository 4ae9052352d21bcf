"""One fully integrated bi- or trilinear element for each pixel of a periodic grid, without a matrix.

Sums and differences of an element's corners give its modes: the coefficients of 1, x, y, xy and so on. The modes'
gradients are orthogonal polynomials, so most of the element's matrix is 0 between modes. The rest is a list of terms.
"""

import math
import threading
from collections.abc import Iterator

import numpy as np

from microstudio.core.jit import kernel, lean_kernel
from microstudio.core.parallel import run_all
from microstudio.properties.fourier import NodalGreen, phases_of
from microstudio.properties.medium import Medium

_LANES, _PIECE = 128, 1 << 15


class Elements:
    """The unknowns are the nodes' displacements or potentials, less their uniform part."""

    def __init__(self, medium: Medium, dtype: type) -> None:
        self._medium, self._dtype, self._shape = medium, dtype, medium.indices.shape
        dimensions = len(self._shape)
        # A copy of the first layer follows the last, so that every corner lies at a fixed distance in memory.
        self._materials = np.pad(medium.indices.astype(np.uint32), (0, 1), constant_values=len(medium.table))
        self._scratch = threading.local()  # fresh pages would cost more than the sweep
        strides = np.array(self._materials.strides[::-1]) // self._materials.itemsize
        self._corners = np.array([strides @ _bits(corner, dimensions) for corner in range(2**dimensions)])
        self._units = 2.0 ** (dimensions - 1) * medium.sides[::-1]  # the linear modes of unit gradients
        self._constants, self._terms, self._factors = self._list_terms()
        self.precondition = NodalGreen(self._symbol(), self._shape)

    def _strains_of_modes(self) -> Iterator[np.ndarray]:
        """For each polynomial, [load, mode × unknown], weighted by its root mean square over the element."""
        basis, dimensions = self._medium.physics.basis, len(self._shape)
        for polynomial in range(2**dimensions - 1):
            strains, used = np.zeros((len(basis), 2**dimensions, basis.shape[1])), _bits(polynomial, dimensions)
            for axis in np.flatnonzero(used == 0):
                strains[:, polynomial | 1 << axis] = basis[..., axis] / self._units[axis]
            yield strains.reshape(len(basis), -1) / 3 ** (used.sum() / 2)

    def _list_terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The table's distinct entries; and for each term the two modes and the entry that it joins, and a factor."""
        table = self._medium.table
        products = sum(np.einsum("im,jn->ijmn", one, one) for one in self._strains_of_modes())
        entries: list[np.ndarray] = []
        parts: list[np.ndarray] = []
        for row, column in np.ndindex(table.shape[1:]):
            values = table[:, min(row, column), max(row, column)]
            same = next((k for k, known in enumerate(entries) if np.array_equal(known, values)), None)
            if same is not None:
                parts[same] += products[row, column]  # type: ignore[index]
            elif values.any():
                entries.append(values)
                parts.append(products[row, column])  # type: ignore[index]
        terms = np.argwhere(factors := np.array(parts)).astype(np.uint32)
        constants = np.pad(np.transpose(entries), [(0, 1), (0, 0)])
        return np.ascontiguousarray(constants, self._dtype), terms.copy(), factors[factors != 0].astype(self._dtype)

    def _symbol(self) -> np.ndarray:
        medium, angles = self._medium, phases_of(self._shape)
        basis, sides = medium.physics.basis, medium.sides[::-1]
        coupling = np.einsum("ica,ij,jdb->abcd", basis, medium.reference, basis)
        symbol: np.ndarray = np.zeros((*coupling.shape[2:], *np.broadcast(*angles).shape), self._dtype)
        for a, b in np.ndindex(coupling.shape[:2]):
            factors = [(2 + np.cos(angle)) / 3 for angle in angles]
            for axis in (a, b):
                slope = 4 * np.sin(angles[a] / 2) ** 2 / sides[a] if a == b else np.sin(angles[axis])
                factors[axis] = slope / sides[axis]
            stencil = math.prod(factor.astype(self._dtype) for factor in factors)
            for row, column in np.argwhere(coupling[a, b]):
                symbol[row, column] += float(coupling[a, b, row, column]) * stencil
        return symbol

    def zeros(self) -> np.ndarray:
        return np.zeros((self._medium.physics.basis.shape[1], *self._shape), self._dtype)

    def forces(self, nodes: np.ndarray, load: np.ndarray | None = None) -> np.ndarray:
        return self._sweep(nodes, load)[0]

    def mean_flux(self, nodes: np.ndarray, load: np.ndarray) -> np.ndarray:
        totals = self._sweep(nodes, load)[1].reshape(-1, len(nodes))[1 << np.arange(len(self._shape))].T
        return np.tensordot(self._medium.physics.basis, totals * self._units) / self._medium.indices.size

    def gradients(self, nodes: np.ndarray, load: np.ndarray) -> np.ndarray:
        """[load, pixel], at the elements' centres."""
        basis = self._medium.physics.basis
        found = np.zeros((len(load), *self._shape), np.float32)
        for unknown, axis in np.ndindex(basis.shape[1:]):
            slope = nodes[unknown]
            for other in range(len(self._shape)):
                slope = np.roll(slope, -1, -1 - other) + (-slope if other == axis else slope)
            for component in np.flatnonzero(basis[:, unknown, axis]):
                found[component] += slope * float(basis[component, unknown, axis] / self._units[axis])
        found += load.astype(np.float32).reshape(-1, *[1] * len(self._shape))
        return found

    def _sweep(self, nodes: np.ndarray, load: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The forces on the nodes; and with a load, those on each mode summed over the elements."""
        if not hasattr(self._scratch, "arrays"):
            self._scratch.arrays = np.zeros((2, len(nodes), *self._materials.shape), self._dtype)
        (padded, forces), inner = self._scratch.arrays, (slice(None), *[slice(-1)] * len(self._shape))
        padded[inner], forces[:] = nodes, 0
        for axis in range(1, padded.ndim):
            layers = padded.swapaxes(0, axis)
            layers[-1] = layers[0]
        uniform: np.ndarray = np.zeros((len(self._corners), len(nodes)), self._dtype)
        if load is not None:
            uniform[1 << np.arange(nodes.ndim - 1)] = (
                np.tensordot(load, self._medium.physics.basis, 1) * self._units
            ).T
        materials = self._materials.reshape(-1)[: -self._corners[-1]]
        length = max(_PIECE, int(self._corners[-1]))
        flat_nodes, flat_forces = padded.reshape(len(nodes), -1), forces.reshape(len(nodes), -1)
        terms = self._corners, self._constants, self._terms, self._factors, uniform.ravel()

        def sweep(start: int) -> np.ndarray:
            return _sweep(flat_nodes, flat_forces, materials[start : start + length], start, *terms)

        # A piece also adds to the nodes of the next, so neighbours take turns.
        starts = range(0, len(materials), length)
        totals = np.sum([*run_all(sweep, starts[::2]), *run_all(sweep, starts[1::2])], axis=0)
        for axis in range(1, forces.ndim):
            layers = forces.swapaxes(0, axis)
            layers[0] += layers[-1]
        return forces[inner].copy(), totals


def _bits(number: int, count: int) -> np.ndarray:
    return number >> np.arange(count) & 1


@kernel
def _sweep(
    nodes: np.ndarray,
    forces: np.ndarray,
    materials: np.ndarray,
    start: int,
    corners: np.ndarray,
    constants: np.ndarray,
    terms: np.ndarray,
    factors: np.ndarray,
    uniform: np.ndarray,
) -> np.ndarray:
    rows = np.zeros((3 if len(corners) == 4 else 4, len(uniform), _LANES), nodes.dtype)
    modes, answers = rows[0], np.zeros((len(uniform), _LANES), nodes.dtype)
    entries, totals = np.zeros((constants.shape[1], _LANES), nodes.dtype), np.zeros(len(uniform))
    is_loaded = uniform.any()
    for first in range(0, len(materials), _LANES):
        own = materials[first : first + _LANES]
        _to_modes(nodes, start + first, len(own), corners, rows)
        for row in range(len(uniform) * is_loaded):
            for lane in range(len(own)):
                modes[row, lane] += uniform[row]
        _respond(own, constants, terms, factors, modes, entries, answers)
        for row in range(len(uniform) * is_loaded):
            total = 0.0
            for lane in range(len(own)):
                total += answers[row, lane]
            totals[row] += total
        _to_nodes(answers, rows, start + first, len(own), corners, forces)
    return totals


@lean_kernel
def _to_modes(nodes: np.ndarray, first: int, count: int, corners: np.ndarray, rows: np.ndarray) -> None:
    """Into rows[0], by way of the others: a butterfly in place would not be vectorised."""
    half = rows.shape[1] // 2
    for row in range(2 * half):
        values = nodes[row // len(corners), first + corners[row % len(corners)] :]
        for lane in range(count):
            rows[len(rows) - 1, row, lane] = values[lane]
    for stage in range(len(rows) - 1, 0, -1):
        given, made = rows[stage], rows[stage - 1]
        for row in range(half):
            for lane in range(count):
                low, high = given[2 * row, lane], given[2 * row + 1, lane]
                made[row, lane], made[row + half, lane] = high + low, high - low


@lean_kernel
def _respond(
    materials: np.ndarray,
    constants: np.ndarray,
    terms: np.ndarray,
    factors: np.ndarray,
    modes: np.ndarray,
    entries: np.ndarray,
    answers: np.ndarray,
) -> None:
    count = len(materials)
    for entry in range(len(entries)):
        for lane in range(count):
            entries[entry, lane] = constants[materials[lane], entry]
    for row in range(len(answers)):
        for lane in range(count):
            answers[row, lane] = 0
    for k in range(len(terms)):
        entry_values, answer, mode, factor = entries[terms[k, 0]], answers[terms[k, 1]], modes[terms[k, 2]], factors[k]
        for lane in range(count):
            answer[lane] += factor * entry_values[lane] * mode[lane]


@lean_kernel
def _to_nodes(
    answers: np.ndarray, rows: np.ndarray, first: int, count: int, corners: np.ndarray, forces: np.ndarray
) -> None:
    half = len(answers) // 2
    for stage in range(1, len(rows)):
        given, made = answers if stage == 1 else rows[stage - 1], rows[stage]
        for row in range(half):
            for lane in range(count):
                made[2 * row, lane] = given[row, lane] - given[row + half, lane]
            for lane in range(count):
                made[2 * row + 1, lane] = given[row, lane] + given[row + half, lane]
    for row in range(2 * half):
        sums = forces[row // len(corners), first + corners[row % len(corners)] :]
        for lane in range(count):
            sums[lane] += rows[len(rows) - 1, row, lane]
