"""Solve the Lippmann–Schwinger equation, as conjugate gradients that a reference's Green's operator preconditions."""

from dataclasses import replace

import numpy as np

from microstudio.core import conjugate
from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.parallel import run_all, thread_count, thread_limit
from microstudio.properties.elements import Elements
from microstudio.properties.medium import Medium
from microstudio.properties.monitor import Monitor, not_converged
from microstudio.properties.options import PropertyOptions
from microstudio.properties.spectral import Spectral, products
from microstudio.properties.volumes import Volumes

# Beyond these, single precision loses the soft phase, or cannot hold the residual.
_SINGLE_CONTRAST, _SINGLE_TOLERANCE = 1e3, 1e-6
_WORTH_SINGLE = 1 << 15
_AT_ONCE = 1 << 22  # pixels
_GRIDS: dict[str, type[Elements | Volumes | Spectral]] = {
    "elements": Elements,
    "volumes": Volumes,
    "spectral": Spectral,
}


class Homogeniser:
    def __init__(self, medium: Medium, options: PropertyOptions, monitor: Monitor) -> None:
        self._options, self._monitor, self._shape = options, monitor, medium.indices.shape
        self._unit, self._tolerance = float(np.abs(medium.mean).max()), options.tolerance
        self.scheme = scheme_for(medium, options.scheme)
        pixels = medium.indices.size * (2**medium.indices.ndim if options.mirror else 1)
        is_single = (
            self.scheme != "spectral"
            and medium.indices.ndim == 3
            and pixels > _WORTH_SINGLE
            and medium.contrast <= _SINGLE_CONTRAST
            and options.tolerance >= _SINGLE_TOLERANCE
        )
        unknowns = medium.physics.basis.shape[0 if self.scheme == "spectral" else 1]
        require_memory(pixels * (10 * unknowns + 8) * (4 if is_single else 8), "The solve", "crop the picture")
        # In units of the mean, so that pascals do not overflow single precision.
        medium = replace(medium, solids=medium.solids / self._unit)
        self._medium = medium.mirrored() if options.mirror else medium
        self._grid = _GRIDS[self.scheme](self._medium, np.float32 if is_single else np.float64)

    def _all_loads(self) -> np.ndarray:
        names, threads = self._medium.physics.loads, thread_count()
        histories = [self._monitor.begin(name) for name in names]
        # Whole load cases keep the cores busier than parts of one, where there is memory for several.
        at_once = min(threads, len(names), max(_AT_ONCE // self._medium.indices.size, 1))

        def column(place: int) -> np.ndarray:
            with thread_limit(-(-threads // at_once)):
                load = np.eye(len(names))[place]
                flux = self._grid.mean_flux(self._solve(names[place], load, histories[place]), load)
            self._monitor.share += 1 / len(names)
            return flux

        self._monitor.share = 0
        with thread_limit(at_once):
            columns = run_all(column, range(len(names)))
        return (np.array(columns) + np.transpose(columns)) / 2

    def effective(self) -> np.ndarray:
        medium, matrix = self._medium, self._all_loads()
        if medium.contrast > _SINGLE_CONTRAST and np.linalg.eigvalsh(matrix)[0] < 1e3 * self._tolerance:
            # The soft phase decides, and its share of the residual is tiny.
            self._tolerance = max(self._tolerance * _SINGLE_CONTRAST / medium.contrast, 1e-13)
            matrix = self._all_loads()
        if medium.is_empty.any():  # what does not connect leaves only the solver's noise
            values, vectors = np.linalg.eigh(matrix)
            noise = 10 * self._tolerance
            if values[0] < noise:
                matrix = vectors * np.where(values < noise, 0, values) @ vectors.T
                matrix[abs(matrix) < noise] = 0
        return matrix * self._unit

    def local(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the flux in 3D, [component, pixel], for a unit mean gradient or engineering strain."""
        medium, physics = self._medium, self._medium.physics
        load = (np.array(physics.loads) == name) / physics.weights
        own = tuple(map(slice, self._shape))
        gradients = self._grid.gradients(self._solve(name, load, self._monitor.begin(name)), load)[:, *own].astype(
            np.float32
        )
        lifts = medium.lifts * ~medium.is_empty[:, None, None]
        gradients = products(lifts, medium.indices[own], gradients)
        return gradients, products(medium.solids * self._unit, medium.indices[own], gradients)

    def _solve(self, name: str, load: np.ndarray, history: list[float]) -> np.ndarray:
        grid, medium, options = self._grid, self._medium, self._options
        # A load that is all but balanced from the start has no residual to shrink.
        floor = 0.1 * float(medium.indices.size * load @ medium.mean @ load) ** 0.5
        unbalanced = -grid.forces(grid.zeros(), load)
        found = conjugate.solve(
            grid.forces, grid.precondition, unbalanced, history, self._tolerance, options.iterations, floor
        )
        if found is None:
            way_out = "allow more iterations or a larger tolerance"
            if self.scheme == "spectral":
                way_out = "use the elements scheme, which copes with pores and high contrast"
            raise not_converged(f"The load case {name}", history, self._tolerance, way_out)
        return found


def scheme_for(medium: Medium, wanted: str) -> str:
    is_diagonal = not (medium.table * (1 - np.eye(len(medium.mean)))).any()
    if medium.physics.is_elastic:
        return wanted if wanted == "spectral" else "elements"
    if wanted == "volumes" and not is_diagonal:
        raise MicroStudioError("Finite volumes need conductivities along the axes; use the elements scheme.")
    return wanted if wanted != "automatic" else "volumes" if is_diagonal else "elements"
