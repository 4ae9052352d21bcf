"""Make a tile so that it continues its finished neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.fields import Field
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import finish
from microstudio.core.stretch import stretched
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.patch import engine
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.seam import Seam
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.picture import PictureRun
from microstudio.synthesis.patch.volume.cells import Site
from microstudio.synthesis.patch.volume.from_sections import SectionsRun
from microstudio.synthesis.patch.volume.from_volume import VolumeRun
from microstudio.synthesis.request import Request
from microstudio.synthesis.tiles.grid import Index, TileGrid

# By dimensions, in pixels: how much of a finished neighbour is seen; how far its own continuation may reach into a
# tile; and what is made beyond that, since open edges are poorer.
_VIEW, _OVERLAP, _RIM = {2: 96, 3: 12}, {2: 32, 3: 14}, {2: 8, 3: 2}
_BRIDGE = 28


class Tile(NamedTuple):
    values: np.ndarray
    margin: np.ndarray  # all that was made, with 0 in the place of the tile itself
    warnings: tuple[str, ...]


class Neighbours(NamedTuple):
    """How to read finished tiles."""

    pixels: Callable[[Box], np.ndarray]
    margin: Callable[[Index], np.ndarray]


def guide_within(guide: Guide, shape: tuple[int, ...], box: Box, periodic: bool = False) -> Guide:
    """For a part of the result, which may reach beyond its edges."""
    places = []
    for side, length in zip(box, shape, strict=True):
        edges = np.linspace(side.start, side.stop, -(-(side.stop - side.start) // CELL) + 1)
        places.append((edges[1:] + edges[:-1]) / 2 % length if periodic else (edges[1:] + edges[:-1]) / 2)
    parts = (stretched(one.values, shape, places)[(None,) * (3 - len(shape))] for one in guide.fields)
    return replace(guide, fields=tuple(Field(one.key, part) for one, part in zip(guide.fields, parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Tiles:
    request: Request
    grid: TileGrid

    def make(self, index: Index, neighbours: Neighbours) -> Tile:
        if max(self.grid.counts) == 1:
            made = finish(engine.run(self.request))
            return Tile(made.data, made.data[:0], made.warnings)
        wide, own = self._layout(index)
        request = self._request(wide, *index)
        known = self._known(index, request, neighbours) if any(k % 2 for k in index) else None
        made, has_continued = self._grown(request, known, wide)
        values = made.data.copy()
        if known is not None and not has_continued:
            self._bridge(index, known.imposed(values), known.mask)
        inner, values[own] = values[own].copy(), 0
        return Tile(inner, values, made.warnings)

    @property
    def _view(self) -> int:
        return min(_VIEW[len(self.request.shape)], self.grid.narrowest)

    def _layout(self, index: Index) -> tuple[Box, Box]:
        """What is made, within the result; and the tile, within that."""
        box, spare = self.grid.box(index), _OVERLAP[len(index)] + _RIM[len(index)]
        # A volume from sections wraps, and needs room for that beyond its neighbours.
        seen = self._view + _RIM[3] * (self.request.task == "sections" and self.request.guide is None)
        lengths = zip(self.grid.sides(index), self.grid.counts, strict=True)
        margins = [[seen if is_known else spare * (count > 1) for is_known in pair] for pair, count in lengths]
        # Coarse levels leave a volume's interfaces a liking for some planes. Along a border, tiles are out of step.
        turns = [(sum(index) - k) % 2 * 3 * (len(index) == 3) for k in index]
        margins = [[one and one + turn for one in pair] for pair, turn in zip(margins, turns, strict=True)]
        wide = tuple(slice(side.start - low, side.stop + high) for side, (low, high) in zip(box, margins, strict=True))
        return wide, tuple(slice(low, low + n) for (low, _), n in zip(margins, boxes.shape_of(box), strict=True))

    def _known(self, index: Index, request: Request, neighbours: Neighbours) -> Known:
        exemplar, view, own = request.exemplar, self._view, self._layout(index)[1]
        values = np.zeros(request.shape + exemplar.data.shape[len(exemplar.shape) :], exemplar.data.dtype)
        mask, continued = np.zeros(request.shape, bool), self.grid.continued(index)
        for offset, other in continued.items():
            here = _beyond(own, offset, view)
            values[here], mask[here] = neighbours.pixels(_within(self.grid.box(other), _opposite(offset), view)), True
        values, rng = _mirrored(values, mask, own, view, self.grid.sides(index)), np.random.default_rng(request.seed)
        depth = min(_OVERLAP[len(index)], self.grid.narrowest // 3)
        for offset, other in continued.items():
            if np.count_nonzero(offset) == 1:
                here = _within(own, offset, depth)
                kept = _ragged(boxes.shape_of(here), offset, rng) & _clear_of_edges(
                    boxes.shape_of(here), offset, self.grid.sides(index)
                )
                Known(
                    neighbours.margin(other)[_beyond(self._layout(other)[1], _opposite(offset), depth)], kept
                ).imposed(values[here])
                mask[here] |= kept
        return Known(values, mask)

    def _grown(self, request: Request, known: Known | None, wide: Box) -> tuple[Microstructure, bool]:
        """And whether it continues what is known."""
        exemplar = request.exemplar
        if request.guide is not None:
            return finish(engine.run(request)) if known is None else _regrown(request, known.values, ~known.mask), True
        pixels = known._replace(values=exemplar.indices_of(known.values)) if known and exemplar.phases else known
        if request.task == "sections":
            run = SectionsRun(request, pixels, Site(wide, self.grid.edges, self.grid.periodic, self.request.seed))
            return finish(run.job()), run.has_continued
        made = finish((PictureRun if request.task == "picture" else VolumeRun)(request, pixels).job())
        if known is not None and not exemplar.phases:
            made = replace(made, data=Seam(~known.mask, False).mended(made.data, known.values, exemplar.data))
        return made if known is None else replace(made, data=known.imposed(made.data.copy())), True

    def _bridge(self, index: Index, values: np.ndarray, is_known: np.ndarray) -> None:
        """Rods and tones cannot be annealed onto a neighbour, so patches regrow the tile's sides."""
        sides, view, own = self.grid.sides(index), self._view, self._layout(index)[1]
        width = min(_BRIDGE, self.grid.narrowest // 2)
        shown = [slice(s.start - view * low, s.stop + view * high) for s, (low, high) in zip(own, sides, strict=True)]
        for axis, end in np.argwhere(sides).tolist():
            start = own[axis].stop - width if end else own[axis].start
            # Along later axes the tile does not fit its neighbours yet, so those are left out.
            spans = [slice(None) if not any(sides[k]) else (shown if k < axis else own)[k] for k in range(len(own))]
            seen, free = (
                (*spans[:axis], slice(start - view, start + width + view), *spans[axis + 1 :]),
                np.zeros_like(is_known),
            )
            free[(slice(None),) * axis + (slice(start, start + width),)] = True
            request = self._request(boxes.whole(free[seen].shape), *index, axis + 1, end + 1)
            values[seen] = _regrown(request, values[seen], (free & ~is_known)[seen]).data

    def _request(self, box: Box, *key: int) -> Request:
        whole = self.request
        seed = int(np.random.SeedSequence(whole.seed, spawn_key=key).generate_state(1, np.uint64)[0])
        guide = whole.guide and guide_within(whole.guide, whole.shape, box, whole.periodic)
        return replace(whole, shape=boxes.shape_of(box), seed=seed, periodic=False, guide=guide)


def _regrown(request: Request, values: np.ndarray, free: np.ndarray) -> Microstructure:
    guide = replace(
        request.guide or Guide(), region=free, is_tile=True, start=request.result_of_values(values, finished=True)
    )
    return finish(engine.run(replace(request, guide=guide)))


def _mirrored(values: np.ndarray, mask: np.ndarray, own: Box, view: int, sides: list[tuple[bool, bool]]) -> np.ndarray:
    """Each neighbour's strip is reflected to and fro, into the part that lies nearest to it."""
    for axis, (side, (before, after)) in enumerate(zip(own, sides, strict=True)):
        low, high = side.start - view * before, side.stop + view * after
        values = values.take(np.pad(np.arange(low, high), (low, mask.shape[axis] - high), "symmetric"), axis)
    found, nearest = values.copy(), np.where(mask, 0, np.inf).astype(np.float32)
    for axis, end in np.argwhere(sides).tolist():
        start, length = own[axis].stop if end else own[axis].start - view, mask.shape[axis]
        picks = np.pad(np.arange(start, start + view), (start, length - start - view), "symmetric")
        distance = np.expand_dims(abs(picks - np.arange(length)) + 0.5, [k for k in range(mask.ndim) if k != axis])
        is_nearer = distance < nearest
        found[is_nearer], nearest = values.take(picks, axis)[is_nearer], np.where(is_nearer, distance, nearest)
    return found


def _opposite(offset: Index) -> Index:
    return tuple(-step for step in offset)


def _within(box: Box, offset: Index, depth: int) -> Box:
    """The layer of a box that faces that way."""
    pairs = zip(box, offset, strict=True)
    return tuple((s, slice(s.stop - depth, s.stop), slice(s.start, s.start + depth))[step] for s, step in pairs)


def _beyond(box: Box, offset: Index, depth: int) -> Box:
    """The layer that lies on it there."""
    pairs = zip(box, offset, strict=True)
    return tuple((s, slice(s.stop, s.stop + depth), slice(s.start - depth, s.start))[step] for s, step in pairs)


def _ragged(shape: tuple[int, ...], offset: Index, rng: np.random.Generator) -> np.ndarray:
    """A layer's pixels from that face to a wandering depth. Along a straight seam, small misfits would line up."""
    axis = int(np.flatnonzero(offset)[0])
    noise = ndimage.gaussian_filter(rng.standard_normal((*shape[:axis], 1, *shape[axis + 1 :])), shape[axis])
    depths = special.ndtr((noise - noise.mean()) / (noise.std() or 1)) * shape[axis]
    return np.indices(shape, sparse=True)[axis][(slice(None),) * axis + (slice(None, None, -offset[axis]),)] <= depths


def _clear_of_edges(shape: tuple[int, ...], offset: Index, sides: list[tuple[bool, bool]]) -> np.ndarray:
    """Two neighbours' continuations disagree, so a wedge between them is left for the engine to join."""
    axis, places = int(np.flatnonzero(offset)[0]), np.indices(shape, sparse=True)
    depths, clear = np.flip(places[axis], axis) if offset[axis] > 0 else places[axis], np.ones(shape, bool)
    for other, end in np.argwhere(sides).tolist():
        if other != axis:
            clear &= (np.flip(places[other], other) if end else places[other]) > 2 * depths + 2
    return clear
