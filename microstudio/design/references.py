"""Graded reference lattices, to synthesise from."""

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, Phase

PHASES = (Phase(0, "Empty", "#1f5a96"), Phase(1, "Solid", "#f2cf73"))
# By dimensions: the cells along each side. Large cells get fewer, to stay within the longest side.
_CELLS, _LONGEST = {2: 24, 3: 8}, {2: 960, 3: 200}


def _distances(kind: str, period: int, dimensions: int) -> np.ndarray:
    """Over one cell. The lattice is where they are least."""
    at = (np.indices([period] * dimensions) + 0.5) / period - 0.5
    squares = np.square(at)
    if kind == "cubic":  # from the nearest strut; the small second part thickens the joints first
        return squares.sum(axis=0) - squares.max(axis=0) + 0.02 * squares.sum(axis=0)
    if dimensions < 3:
        raise MicroStudioError("A gyroid has no flat form; give a depth, or choose crosses or frames.")
    return np.sum(np.sin(2 * np.pi * at) * np.roll(np.cos(2 * np.pi * at), 1, axis=0), axis=0)


def reference(kind: str, period: int, dimensions: int, low: float, high: float) -> Microstructure:
    """Its fraction rises from `low` to `high`, steeply along the first axis and ever less along the others.

    So each cell has a fraction of its own, close to those of its neighbours.
    """
    distances = _distances(kind, period, dimensions)
    ranks = np.empty(distances.size, np.float32)
    ranks[np.argsort(distances.ravel().round(9), kind="stable")] = (np.arange(distances.size) + 0.5) / distances.size
    count = min(_CELLS[dimensions], _LONGEST[dimensions] // period)
    # One more, so that the cells half a period on cover the same range.
    along = (np.arange((count + 1) * period) + 0.5) / period - 0.5
    rise = sum(one / count**axis for axis, one in enumerate(np.ix_(*[along - 1] * dimensions))) / (count - 2)
    is_solid = np.tile(ranks.reshape(distances.shape), [count + 1] * dimensions) < low + (high - low) * rise
    return Microstructure(is_solid.view(np.uint8), "labels", phases=PHASES, name=f"{kind}_lattice", synthetic=True)
