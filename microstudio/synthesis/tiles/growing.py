"""Make a tile, and join it to its finished neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.fields import Field
from microstudio.core.progress import finish
from microstudio.core.stretch import stretched
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.patch import engine
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.engine import GuidedRun
from microstudio.synthesis.request import Request
from microstudio.synthesis.tiles.grid import Index, TileGrid

# By dimensions: in feature lengths, with the least and the most pixels. The rim is grown anew, and sees so far around.
_RIMS = {2: (4, 32, 160), 3: (2, 16, 48)}
_VIEWS = {2: (3, 16, 96), 3: (1.2, 10, 24)}


def guide_within(guide: Guide, shape: tuple[int, ...], box: Box) -> Guide:
    """For a part of the result, which may reach round its edges."""
    places = []
    for side, length in zip(box, shape, strict=True):
        edges = np.linspace(side.start, side.stop, -(-(side.stop - side.start) // CELL) + 1)
        places.append((edges[1:] + edges[:-1]) / 2 % length)
    parts = (stretched(one.values, shape, places)[(None,) * (3 - len(shape))] for one in guide.fields)
    return replace(guide, fields=tuple(Field(one.key, part) for one, part in zip(guide.fields, parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Tiles:
    request: Request
    grid: TileGrid

    def alone(self, index: Index) -> tuple[np.ndarray, tuple[str, ...]]:
        """With the engine's warnings. A result of one tile is the one that would be made in memory."""
        is_only = max(self.grid.counts) == 1
        made = finish(engine.run(self.request if is_only else self._request(self.grid.box(index), *index)))
        return made.data, made.warnings

    def joined(self, index: Index, alone: np.ndarray, read: Callable[[Box], np.ndarray]) -> np.ndarray:
        """`read` gives pixels of finished tiles."""
        box, sides, (rim, view) = self.grid.box(index), self.grid.sides(index), self._widths()
        margins = [(view * before, view * after) for before, after in sides]
        canvas = np.pad(alone, margins + [(0, 0)] * (alone.ndim - len(box)))
        own = tuple(slice(low, low + n) for (low, _), n in zip(margins, alone.shape, strict=False))
        for offset, other in self.grid.continued(index).items():
            there, here = [], []
            for step, theirs, ours in zip(offset, self.grid.box(other), own, strict=True):
                there.append((theirs, slice(theirs.start, theirs.start + view), slice(theirs.stop - view, theirs.stop))[step])
                here.append((ours, slice(ours.stop, None), slice(view))[step])
            canvas[*here] = read(tuple(there))
        corner = [side.start - inner.start for side, inner in zip(box, own, strict=True)]
        for axis, end in np.argwhere(sides).tolist():
            start = own[axis].stop - rim if end else own[axis].start
            free = np.zeros(canvas.shape[: len(box)], bool)
            free[*own[:axis], start : start + rim, *own[axis + 1 :]] = True
            # Along later axes the tile does not fit its neighbours yet, so those are not shown.
            seen = (*boxes.whole(free.shape[:axis]), slice(start - view, start + rim + view), *own[axis + 1 :])
            place = tuple(slice(side.start + at, side.stop + at) for side, at in zip(seen, corner, strict=True))
            canvas[seen] = self._regrown(self._request(place, *index, axis + 1, end + 1), canvas[seen], free[seen])
        return canvas[own]

    def _widths(self) -> tuple[int, int]:
        length, dimensions = GuidedRun(self._guided(self.request)).material().length, len(self.request.shape)
        rim, view = (int(np.clip(one[dimensions][0] * length, *one[dimensions][1:])) for one in (_RIMS, _VIEWS))
        return min(rim, self.grid.narrowest // 2), min(view, self.grid.narrowest // 2)

    def _request(self, box: Box, *key: int) -> Request:
        whole = self.request
        seed = int(np.random.SeedSequence(whole.seed, spawn_key=key).generate_state(1, np.uint64)[0])
        guide = whole.guide and guide_within(whole.guide, whole.shape, box)
        return replace(whole, shape=boxes.shape_of(box), seed=seed, periodic=False, guide=guide)

    def _guided(self, request: Request, **changes: Any) -> Request:
        return replace(request, guide=replace(request.guide or Guide(), **changes))

    def _regrown(self, request: Request, values: np.ndarray, free: np.ndarray) -> np.ndarray:
        start = request.result_of_values(values, finished=True)
        return finish(GuidedRun(self._guided(request, region=free, start=start)).job()).data
