"""Diffusion through one phase, between two opposite faces at fixed concentrations. The other faces are sealed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from microstudio.core.conjugate import dot
from microstudio.core.memory import require_memory
from microstudio.properties.monitor import Monitor, not_converged
from microstudio.properties.multigrid import Network, chequered
from microstudio.properties.options import PropertyOptions

_BYTES_A_NODE = 300


@dataclass(frozen=True, eq=False)
class Flow:
    """`diffusivity` is for the whole cross-section, as a share of the phase's own."""

    diffusivity: float
    pixels: np.ndarray  # the flat places of those that join both faces
    concentrations: np.ndarray  # there


@dataclass(frozen=True, eq=False)
class Pores:
    inside: np.ndarray
    sides: np.ndarray

    @cached_property
    def _clusters(self) -> tuple[np.ndarray, int]:
        return ndimage.label(self.inside)

    def flow(self, name: str, options: PropertyOptions, monitor: Monitor) -> Flow | None:
        """Along "x", "y" or "z". None where there is no path."""
        axis, shape, (clusters, count) = self.inside.ndim - 1 - "xyz".index(name), self.inside.shape, self._clusters
        spans = np.zeros(count + 1, bool)
        spans[np.intersect1d(clusters.take(0, axis), clusters.take(-1, axis))] = True
        spans[0] = False
        if not spans.any():
            return None
        pixels = np.flatnonzero(spans[clusters])
        require_memory(_BYTES_A_NODE * len(pixels), "The transport solve", "crop the volume")
        network, pixels = self._network(pixels, axis)
        depths, face = network.places[axis], 2 / self.sides[axis] ** 2
        inlet, start = face * (depths == 0), 1 - (depths + 0.5) / shape[axis]
        sources, history = inlet - network.outflow(start), monitor.begin(name)
        # Against the imbalance that an open box would have, had its faces been sealed.
        scale = max(dot(sources, sources), dot(inlet, inlet) / shape[axis] ** 2) ** 0.5
        found = start + network.solve(sources, history, options.tolerance, options.iterations, scale)
        if not history[-1] <= options.tolerance:
            way_out = "allow more iterations or a larger tolerance"
            raise not_converged(f"Transport along {name}", history, options.tolerance, way_out)
        # The dissipation equals the flux, and its error is the square of the solution's.
        links = network.links.tocoo()
        drops = found[links.row] - found[network.split :][links.col]
        dissipation = dot(links.data * drops, drops)
        dissipation += face * (np.sum((1 - found[depths == 0]) ** 2) + np.sum(found[depths == shape[axis] - 1] ** 2))
        return Flow(float(dissipation * (shape[axis] * self.sides[axis]) ** 2 / self.inside.size), pixels, found)

    def _network(self, pixels: np.ndarray, along: int) -> tuple[Network, np.ndarray]:
        """With the pixels in its order."""
        shape, dimensions = self.inside.shape, self.inside.ndim
        places = np.array(np.unravel_index(pixels, shape), np.int32)
        order, _, split = chequered(places)
        pixels, places = pixels[order], places[:, order]
        numbers = np.full(np.add(shape, 2), -1, np.int32)
        padded = np.ravel_multi_index(tuple(places + 1), numbers.shape)
        numbers.ravel()[padded[split:]] = np.arange(len(pixels) - split)
        strides = np.array(numbers.strides) // numbers.itemsize
        neighbours = numbers.ravel()[padded[:split, None] + np.r_[-strides, strides[::-1]]]
        linked = neighbours >= 0
        conductances = np.broadcast_to(np.r_[self.sides, self.sides[::-1]] ** -2.0, (split, 2 * dimensions))
        starts = np.r_[0, np.cumsum(linked.sum(axis=1))].astype(np.int32)
        links = sparse.csr_array((conductances[linked], neighbours[linked], starts), (split, len(pixels) - split))
        ends = np.add(places[along] == 0, places[along] == shape[along] - 1, dtype=float)
        return Network(links, ends * 2 / self.sides[along] ** 2, places, self.sides), pixels

    def fields(self, flow: Flow, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The concentration, and the flux [x, y, z] as a share of an open box's. Both are NaN off the paths."""
        concentration = np.full(self.inside.shape, np.nan, np.float32)
        concentration.ravel()[flow.pixels] = flow.concentrations
        flux, along = np.zeros((3, *concentration.shape), np.float32), concentration.ndim - 1 - "xyz".index(name)
        for axis, side in enumerate(self.sides):
            layers = concentration.swapaxes(0, axis)
            ends = (2 - layers[:1], -layers[-1:]) if axis == along else (layers[:1], layers[-1:])
            faces = np.nan_to_num(-np.diff(layers, axis=0, prepend=ends[0], append=ends[1]))
            scale = concentration.shape[along] * self.sides[along] / side / 2
            flux[concentration.ndim - 1 - axis] = (faces[1:] + faces[:-1]).swapaxes(0, axis) * scale
        flux[:, np.isnan(concentration)] = np.nan
        return concentration, flux
