"""The pyramid run: upsample, then correct in subpasses, from the coarsest level to the finest."""

import math
from functools import partial

import numpy as np

from microstudio.core.chance import first_counter
from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Kind, Microstructure, size_text
from microstudio.core.progress import Job, Progress, finish, part, step
from microstudio.core.sections import FAMILIES, by_plane
from microstudio.synthesis.pyramid import search
from microstudio.synthesis.pyramid.canvas import Canvas, View, compose
from microstudio.synthesis.pyramid.contrast import Contrast
from microstudio.synthesis.pyramid.exemplar import channels_of, pyramid
from microstudio.synthesis.pyramid.options import PyramidOptions
from microstudio.synthesis.pyramid.plan import Box, Stage, plan
from microstudio.synthesis.pyramid.prices import Market
from microstudio.synthesis.request import Request, Task
from microstudio.synthesis.window_size import window_for

# The thesis tries none wider in 2D; in 3D the time grows with the window's volume.
_WIDEST_AUTOMATIC = {"picture": 15, "sections": 9, "volume": 7}
_BYTES_A_VIEW = 64
_STEERED_PIXELS = 2**19
_REPORTS = 8


def run(request: Request) -> Job[Microstructure]:
    options = request.options
    assert isinstance(options, PyramidOptions)
    return _Run(request, options).job()


class _Run:
    def __init__(self, request: Request, options: PyramidOptions) -> None:
        self._request, self._options = request, options
        self._region: Box = [range(1), *options.box(request.shape)][-3:]
        self._exemplars = by_plane(request.exemplars) if request.task == "sections" else request.exemplars
        smallest = min(request.exemplars, key=lambda one: min(one.shape))
        if min(smallest.shape) < 2 ** (options.levels + 1):
            raise MicroStudioError(
                f"{smallest.name} is too small for {options.levels} levels; "
                f"use at most {min(smallest.shape).bit_length() - 2}."
            )

    def job(self) -> Job[Microstructure]:
        request, options = self._request, self._options
        self._window, self._levels = yield from step(Progress(0, "Building the pyramid"), self._views)
        shape, radii = (1, *request.shape)[-3:], tuple(side // 2 for side in self._window)
        subpasses = math.prod(radius + 1 for radius in radii)
        self._markets = [Market([view.level.kinds for view in views], subpasses) for views in self._levels]
        self._contrasts = [Contrast([view.level.values for view in views]) for views in self._levels]

        def planned(shape: tuple[int, ...], region: Box) -> list[Stage]:
            return plan(shape, region, radii, [options.passes] * options.levels, bool(request.periodic))

        block = _first_block(shape)
        steered = planned(block, [range(side) for side in block])
        if block == shape and options.search == "approximate":
            canvas = yield from self._descend(steered, True, True)
        else:
            stages, share = planned(shape, self._region), 0.0
            needed = stages[0].pixels * _BYTES_A_VIEW * len(self._exemplars)
            require_memory(needed, "This region, with all that it depends on,", "choose a smaller region or window")
            if options.search == "approximate":
                share = steered[0].pixels / (steered[0].pixels + stages[0].pixels)
                yield from part(self._descend(steered, True, False), 0, share)
            canvas = yield from part(self._descend(stages, False, True), share, 1)
        return (yield from step(Progress(1, self._title(0)), self._picture, canvas, 0, True))

    def _title(self, level: int) -> str:
        options, window = self._options, size_text(self._window[-len(self._request.shape) :])
        return f"Level {options.levels - level} of {options.levels}, {options.search} search, window {window}"

    def _descend(self, stages: list[Stage], steers: bool, shown: bool) -> Job[Canvas]:
        """From the coarsest level to the finest. One that `steers` sets the prices, which others replay."""
        request, options = self._request, self._options
        done, total = 0, sum(stage.pixels for stage in stages)
        start: Canvas | int = request.seed
        preview = None
        for level, stage in reversed(list(enumerate(stages))):
            title = self._title(level) if shown else "Balancing the search on a first block"
            arguments = stage, self._levels[level], options, bool(request.periodic), start
            start = canvas = yield from step(Progress(done / total, title, preview), Canvas, *arguments)
            for numbers in np.array_split(range(len(stage.subpasses)), min(len(stage.subpasses), _REPORTS)):
                preview = partial(self._picture, canvas, level, False) if shown else None
                share = (done + stage.pixels * numbers[0] / len(stage.subpasses)) / total
                yield from step(Progress(share, title, preview), self._correct, canvas, level, numbers, steers)
            done += stage.pixels
        return canvas

    def _correct(self, canvas: Canvas, level: int, numbers: np.ndarray, steers: bool) -> None:
        market, contrast = self._markets[level], self._contrasts[level]
        is_composed = len(canvas.views) > 1
        if is_composed and numbers[0] == 0:
            contrast.restore(canvas.values, 0, steers)
        usage = canvas.usage(canvas.stage.held) if steers else np.zeros(0)
        for number in numbers:
            pixels, key = canvas.stage.subpasses[number], first_counter(self._request.seed, level, number)
            if steers:
                usage -= canvas.usage(pixels)
            distance = canvas.correct(pixels, key, market.prices[min(number, len(market.prices) - 1)])
            if is_composed:
                contrast.restore(canvas.values[:, *canvas.slices(pixels)], number + 1, steers)
            if steers:
                usage += canvas.usage(pixels)
                market.steer(usage, distance)

    def _views(self) -> tuple[tuple[int, ...], list[list[View]]]:
        """The window along z, y and x, and the views of each level."""
        request, options = self._request, self._options
        window = options.window_shape(len(request.shape)) or (
            window_for(request.exemplars, options.window_rule, options.levels, _WIDEST_AUTOMATIC[request.task]),
        ) * len(request.shape)
        window = (1, *window)[-3:]
        views = []
        for exemplar, channels, axes in zip(self._exemplars, channels_of(self._exemplars), FAMILIES, strict=False):
            own = (1, window[axes[1]], window[axes[2]]) if request.task == "sections" else window
            views.append([View(level, axes) for level in pyramid(channels, options.levels, own, exemplar.periodic)])
        return window, [list(level) for level in zip(*views, strict=True)]

    def _picture(self, canvas: Canvas, level: int, finished: bool) -> Microstructure:
        """A coarse level is shown by the exemplar's own pixels behind it."""
        request, grids = self._request, np.ix_(*self._region)
        parents = tuple((grid >> level) - held.start for grid, held in zip(grids, canvas.stage.held, strict=True))
        offers, flat = [], np.zeros(0)
        for exemplar, view, sources in zip(self._exemplars, canvas.views, canvas.sources, strict=True):
            shape = (1, *exemplar.shape)[-3:]
            places = zip(search.unpacked(sources[parents]), view.axes, strict=True)
            flat = np.ravel_multi_index([(at << level) + grids[axis] % 2**level for at, axis in places], shape, "clip")
            flat = flat.reshape(flat.shape[-len(request.shape) :])
            pixels = exemplar.indices if exemplar.kind == "labels" else exemplar.data
            offers.append(pixels.reshape(-1, *pixels.shape[len(exemplar.shape) :])[flat])
        if len(offers) == 1:
            values, companions = offers[0], {"source": flat.astype(np.int32)}
        elif request.exemplar.kind == "labels" and self._options.compose == "average":
            values, companions = np.where(offers[1] == offers[2], offers[1], offers[0]), {}  # the majority
        else:
            values, companions = compose(offers, self._options.compose), {}
        return request.result(values, finished=finished, **companions)


def _first_block(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The corner on which prices are steered. A result that is no larger is steered itself."""
    side = max(shape)
    while math.prod(min(length, side) for length in shape) > _STEERED_PIXELS:
        side = side * 15 // 16
    return tuple(min(length, side) for length in shape)


def warm_up(kind: Kind, task: Task) -> None:
    data = (np.indices((16, 16)).sum(axis=0) // 3 % 2).astype(np.uint8)
    exemplar = Microstructure(data, "labels", phases=number_phases(np.arange(2)))
    shape = (8, 8, 8) if task == "sections" else (8, 8)
    finish(run(Request((exemplar,), shape, "pyramid", PyramidOptions(window=(3,), levels=2, passes=1), seed=0)))
