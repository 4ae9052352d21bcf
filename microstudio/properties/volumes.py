"""Conduction by finite volumes on a periodic grid: a potential in each pixel, and a flux through each face."""

from collections.abc import Iterator

import numpy as np

from microstudio.core.parallel import run_all
from microstudio.properties.fourier import NodalGreen, phases_of
from microstudio.properties.medium import Medium


class Volumes:
    """For diagonal conductivities. Pixels that touch only at a corner do not conduct to each other."""

    def __init__(self, medium: Medium, dtype: type) -> None:
        self._medium, self._dtype, self._sides = medium, dtype, medium.sides[::-1].tolist()
        self._faces = []
        for axis in range(medium.indices.ndim):
            own = medium.table[:, axis, axis].astype(dtype)[medium.indices]
            other = np.roll(own, -1, -1 - axis)
            self._faces.append(np.divide(2 * own * other, own + other, out=np.zeros_like(own), where=own > 0))
        waves = zip(phases_of(medium.indices.shape), self._sides, strict=True)
        symbol = medium.reference[0, 0] * sum((2 * np.sin(angle / 2) / side) ** 2 for angle, side in waves)
        self.precondition = NodalGreen(symbol.astype(dtype)[None, None], medium.indices.shape)

    def zeros(self) -> np.ndarray:
        return np.zeros((1, *self._medium.indices.shape), self._dtype)

    def _flux(self, cells: np.ndarray, load: np.ndarray | None, axis: int) -> np.ndarray:
        flux = np.roll(cells[0], -1, -1 - axis)
        flux -= cells[0]
        flux *= 1 / self._sides[axis]
        if load is not None:
            flux += float(load[axis])
        return np.multiply(flux, self._faces[axis], out=flux)

    def _fluxes(self, cells: np.ndarray, load: np.ndarray) -> Iterator[np.ndarray]:
        return (self._flux(cells, load, axis) for axis in range(len(load)))

    def forces(self, cells: np.ndarray, load: np.ndarray | None = None) -> np.ndarray:
        def outflow(axis: int) -> np.ndarray:
            flux = self._flux(cells, load, axis)
            return (np.roll(flux, 1, -1 - axis) - flux) / self._sides[axis]

        return np.asarray(sum(run_all(outflow, range(len(self._faces)))))[None]

    def mean_flux(self, cells: np.ndarray, load: np.ndarray) -> np.ndarray:
        return np.array([flux.mean(dtype=float) for flux in self._fluxes(cells, load)])

    def gradients(self, cells: np.ndarray, load: np.ndarray) -> np.ndarray:
        """Those that give each pixel the mean flux of its two faces."""
        found = np.zeros((len(load), *cells.shape[1:]), np.float32)
        for axis, flux in enumerate(self._fluxes(cells, load)):
            own = self._medium.table[:, axis, axis][self._medium.indices]
            np.divide(flux + np.roll(flux, 1, -1 - axis), 2 * own, out=found[axis], where=own > 0)
        return found
