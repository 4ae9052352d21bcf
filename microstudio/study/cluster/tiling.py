"""Make a result tile by tile, straight into a store."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, step
from microstudio.formats.stores import reading
from microstudio.formats.stores.writing import Draft
from microstudio.study import stores
from microstudio.study.cluster import tasks
from microstudio.study.cluster.connection import Connection
from microstudio.study.cluster.ledger import Ledger, settings_of, writing_to
from microstudio.study.cluster.tasks import Task
from microstudio.study.options import ClusterOptions
from microstudio.study.work import Outcome
from microstudio.synthesis import advice
from microstudio.synthesis.request import Request
from microstudio.synthesis.tiles import choice
from microstudio.synthesis.tiles.grid import Index, TileGrid
from microstudio.synthesis.tiles.growing import Neighbours, Tiles, guide_within

# No material is counted on to compress better.
_MOST_COMPRESSION = 100


class Made(NamedTuple):
    store: reading.Store
    seconds: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Tiling:
    tiles: Tiles
    draft: Draft
    ledger: Ledger


def grid_of(request: Request) -> TileGrid:
    assert request.sampling.tile_size is not None
    return TileGrid.covering(request.shape, request.sampling.tile_size, request.periodic)


def to_store(request: Request, path: Path, cluster: ClusterOptions) -> Job[Made]:
    """It goes on where an earlier run with the same settings stopped."""
    if request.sampling.tile_size is None:
        raise MicroStudioError(f"{choice.refusal(request, True)}; make it in memory, and save that as a store.")
    size = math.prod(request.shape) * choice.pixel_bytes(request.exemplar) // _MOST_COMPRESSION
    ledger = yield from step(
        Progress(0, "Planning"), lambda: Ledger.open(path, {"job": "store", **settings_of(request)}, size)
    )
    if ledger.is_finished:
        return Made(reading.open_store(path), 0.0, (f"{path.name} was finished already, and is left as it is.",))
    grid, corner = grid_of(request), request.exemplar.data[(0,) * len(request.exemplar.shape)]
    like = request.result_of_values(corner[(None,) * len(request.shape)], finished=True)
    draft = Draft.of(ledger.folder, replace(like, periodic=request.periodic), request.shape, grid.chunk)
    seconds = 0.0
    if left := (
        yield from step(
            Progress(0, "Planning"), lambda: [t for t in _tasks(grid, draft) if ledger.facts(t.name) is None]
        )
    ):
        connection = Connection(cluster, math.prod(grid.counts), choice.memory_needed(request, bool(request.guide)))
        seconds = yield from tasks.run(
            connection, ledger, _Tiling(Tiles(request, grid), draft, ledger), left, "Making tiles"
        )
    doubts = yield from step(Progress(1, "Finishing"), advice.on, request.exemplars, request.task, request.dimensions)
    warnings = (*doubts, *ledger.facts(_name((0,) * len(request.shape))))
    draft.finish()
    yield from step(Progress(1, "Finishing"), ledger.end, False)
    return Made(reading.open_store(path), seconds, warnings)


def outcome_of(request: Request, made: Made) -> Outcome:
    """Of the part that is judged."""
    guide = request.guide and guide_within(request.guide, request.shape, stores.judged_box(made.store))
    return Outcome(request.exemplars, stores.to_judge(made.store), made.seconds, guide=guide)


def in_memory(request: Request) -> Job[Microstructure]:
    """For a result that fits, where the engine's work on all of it would not."""
    with writing_to(cache := platformdirs.user_cache_path("MicroStudio", False)):
        cache.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix="tiles-", dir=cache, ignore_cleanup_errors=True)
    with scratch as folder:
        made = yield from part(to_store(request, Path(folder, "result.zarr"), ClusterOptions()), 0, 0.98)
        values = yield from step(Progress(0.98, "Reading the tiles"), made.store.read)
    return replace(request.result_of_values(values, finished=True), warnings=made.warnings)


def _name(index: Index) -> str:
    return "tile_" + "_".join(map(str, index))


def _tasks(grid: TileGrid, draft: Draft) -> Iterator[Task]:
    finer: list[tuple[str, Box]] = []
    for index in grid.in_order():
        name, after = _name(index), tuple(map(_name, grid.continued(index).values()))
        finer.append((name, box := grid.box(index)))
        yield Task(name, _make, index, math.prod(boxes.shape_of(box)), after)
    for level in range(1, len(draft.shapes)):
        names, starts, stops = (
            [name for name, _ in finer],
            *(np.array([[getattr(side, end) for side in box] for _, box in finer]) for end in ("start", "stop")),
        )
        finer = [(f"level_{level}_{place}", box) for place, box in enumerate(draft.blocks(level))]
        for name, box in finer:
            is_under = ((starts < [2 * s.stop for s in box]) & (stops > [2 * s.start for s in box])).all(axis=1)
            after = tuple(names[place] for place in np.flatnonzero(is_under))
            yield Task(name, _coarsen, (box, level), 0.02 * math.prod(boxes.shape_of(box)), after)


def _make(tiling: _Tiling, index: Index) -> tuple[str, ...]:
    tile = tiling.tiles.make(index, Neighbours(tiling.draft.read, lambda other: tiling.ledger.array(_name(other))))
    tiling.draft.write(tiling.tiles.grid.box(index), tile.values)
    if not all(k % 2 for k in index):
        tiling.ledger.keep(_name(index), tile.margin)
    return tile.warnings


def _coarsen(tiling: _Tiling, place: tuple[Box, int]) -> bool:
    tiling.draft.coarsen(*place)
    return True
