"""A guided run from start to end: which box to grow, from what, and how it joins what stays."""

import functools
from dataclasses import replace
from typing import cast

import numpy as np

from microstudio.core.boxes import Box
from microstudio.core.fields import UNMEASURED
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.core.progress import Job, Progress, finish, previewed_by, step
from microstudio.core.stretch import stretched
from microstudio.descriptors import local
from microstudio.synthesis.guide import Guide, Stiffness
from microstudio.synthesis.patch.guided import holes
from microstudio.synthesis.patch.guided.aims import CELL, aims_for
from microstudio.synthesis.patch.guided.atlas import filled
from microstudio.synthesis.patch.guided.material import Material
from microstudio.synthesis.patch.guided.run import BoxRun, Grown
from microstudio.synthesis.patch.guided.setting import Setting
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.patch.volume.from_sections import SectionsRun
from microstudio.synthesis.request import Request

# By dimensions: how far around a hole the exemplar is learnt from.
_AROUND = {2: 224, 3: 40}
_NO_DIRECTION = (
    "{} has no clear direction, so an orientation field changes little. Use an exemplar with long or layered features."
)


@functools.lru_cache(2)
def material_of(
    exemplars: tuple[Microstructure, ...],
    pool: tuple[Microstructure, ...],
    dimensions: int,
    window: int | None,
    stiffness: Stiffness | None,
) -> Material:
    """Sections first become a volume, which then serves as the exemplar. It is the same for every seed."""
    first = exemplars[0]
    if len(first.shape) < dimensions:
        side = int(np.clip(16 * round(0.6 * local.typical_length(first, local.pixels_of(first))), 96, 160))
        sections = Request(exemplars, (side,) * 3, "patch", PatchOptions(), seed=0, periodic=True)
        first = finish(SectionsRun(sections).job(), lambda _: check_stop())
        first = replace(first, name=exemplars[0].name)
    pixels = [first.indices_of(one.data) if first.phases else one.data for one in (first, *pool)]
    return Material(first, [(one, np.ones(one.shape[:dimensions], bool)) for one in pixels], window, stiffness)


class GuidedRun:
    def __init__(self, request: Request) -> None:
        self.request, self.guide = request, cast(Guide, request.guide)
        self.options = cast(PatchOptions, request.options)
        self.dimensions = len(request.shape)
        self.start = request.exemplar if self.guide.is_inpainting else self.guide.start

    def job(self) -> Job[Microstructure]:
        studying = Progress(0, "Studying the exemplar")
        material = yield from step(studying, self.material)
        box, run, beyond, warnings = yield from step(studying, self._plan, material)
        growing = previewed_by(run.job(), functools.partial(self._unfinished, box))
        grown = yield from growing
        result = yield from step(Progress(1, "Finishing"), self._result, box, grown, beyond)
        return replace(result, warnings=warnings)

    def material(self) -> Material:
        guide, exemplar = self.guide, self.request.exemplar
        if not guide.is_inpainting:
            return material_of(
                self.request.exemplars, guide.pool, self.dimensions, guide.options.field_window, guide.options.stiffness
            )
        around = self._box(_AROUND[self.dimensions], 1)
        pieces = [(local.pixels_of(exemplar)[around], ~cast(np.ndarray, guide.region)[around])]
        for one in guide.pool:
            pieces.append((exemplar.indices_of(one.data) if one.phases else one.data, np.ones(one.shape, bool)))
        return Material(
            exemplar, pieces, guide.options.field_window or holes.WIDTHS[self.dimensions] - 2, guide.options.stiffness
        )

    def _box(self, margin: int, grid: int) -> Box:
        """Around the region, with its corner on a grid."""
        shape, region = self.request.shape, self.guide.region
        if region is None:
            return tuple(slice(0, length) for length in shape)
        sides = []
        for axis, length in enumerate(shape):
            held = np.flatnonzero(region.any(axis=tuple(np.delete(range(len(shape)), axis))))
            start, stop = int(held[0]) - margin, int(held[-1]) + 1 + margin
            if self.request.periodic and (start < 0 or stop > length):
                return tuple(slice(0, length) for length in shape)
            sides.append(slice(max(start, 0) // grid * grid, min(stop, length)))
        return tuple(sides)

    def _plan(self, material: Material) -> tuple[Box, BoxRun, np.ndarray, tuple[str, ...]]:
        guide, request = self.guide, self.request
        box = self._box(int(np.clip(5 * material.length, 16, 200)) + 12, CELL)
        shape = tuple(side.stop - side.start for side in box)
        periodic = request.periodic and shape == request.shape
        free = np.ones(shape, bool) if guide.region is None else guide.region[box]
        known = None if self.start is None else self._pixels_of_start(box)
        maps = {one.key: stretched(one.values, request.shape, local.cell_centres(box, CELL)) for one in guide.fields}
        rng = np.random.default_rng(request.seed)
        is_own = guide.is_inpainting and not any(key.quantity == "fraction" for key in maps)
        if known is not None and guide.is_inpainting:
            known = filled(known, ~free)
            maps = (holes.interpolated(request.exemplar, known, ~free) if is_own else {}) | maps
        cells = tuple(-(-length // CELL) for length in shape)
        aims = aims_for(material, maps, cells, guide.options, None if is_own else rng)
        counted = None if guide.outline is None else guide.outline[box]
        run = BoxRun(
            Setting(
                material, aims, free, known, counted, periodic, is_own, self.options, guide.options, rng, guide.is_tile
            )
        )
        beyond = aims.beyond[np.ix_(*(np.arange(length) // CELL for length in shape))]
        warnings = [*material.picture.warnings] if request.task == "sections" else []
        if aims.directions is not None and not material.has_direction:
            warnings.append(_NO_DIRECTION.format(request.exemplar.name))
        return box, run, beyond, tuple(warnings)

    def _pixels_of_start(self, box: Box) -> np.ndarray:
        values = cast(Microstructure, self.start).data[box]
        return self.request.exemplar.indices_of(values) if self.request.exemplar.phases else values

    def _pasted(self, box: Box, part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        if self.guide.region is None:
            return part
        whole, free = whole.copy(), self.guide.region[box]
        whole[box][free] = part[free]
        return whole

    def _unfinished(self, box: Box, pixels: np.ndarray, finished: bool = False) -> Microstructure:
        exemplar, guide = self.request.exemplar, self.guide
        values = exemplar.values_of(pixels) if exemplar.phases else pixels
        values = self._pasted(box, values, values if self.start is None else self.start.data)
        if guide.outline is not None:
            values[box][~guide.outline[box] & (True if guide.region is None else guide.region[box])] = guide.outside
        return self.request.result_of_values(values, finished=finished)

    def _result(self, box: Box, grown: Grown, beyond: np.ndarray) -> Microstructure:
        before = {} if self.guide.start is None else self.guide.start.companions
        if self.guide.outline is not None:
            beyond = beyond & self.guide.outline[box]
        mismatch = np.minimum(255 * grown.mismatch + 0.5, UNMEASURED - 1).astype(np.uint8)
        companions = {
            name: self._pasted(box, part, before.get(name, np.broadcast_to(none, self.request.shape)))
            for name, part, none in (("beyond", beyond, np.False_), ("mismatch", mismatch, np.uint8(UNMEASURED)))
        }
        return replace(self._unfinished(box, grown.pixels, True), companions=companions)
