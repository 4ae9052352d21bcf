"""A movie of grains: pieces of the exemplar whose grains live their own lives, and share out the seams between."""

from typing import cast

import numpy as np

from microstudio.core.crystal import grains
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors.movie.cells import Cells
from microstudio.descriptors.movie.course import course_of
from microstudio.synthesis.movie import contest
from microstudio.synthesis.movie.drawing import Drawing
from microstudio.synthesis.movie.histories import histories_of
from microstudio.synthesis.movie.layout import layout_of
from microstudio.synthesis.movie.run import as_solid, frames_of
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request


class GrowthRun:
    def __init__(self, request: Request, cells: Cells) -> None:
        self.request, self.movie, self.cells = request, cast(Movie, request.exemplar), cells
        self.dimensions, self.shape = len(request.shape), (1, *request.shape)[-3:]
        self._dead, self._alive, self._before = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)

    def job(self) -> Job[Microstructure]:
        self.histories = yield from step(Progress(0.02, "Following the grains"), histories_of, self.movie, self.cells)
        yield from step(Progress(0.2, "Packing grains"), self._lay_out)
        return (yield from frames_of(self.request, self._frame, 0.3))

    def _lay_out(self) -> None:
        options, self.course = cast(PatchOptions, self.request.options), course_of(self.movie)
        values, signed = self._exemplar(self.course.coarsest)
        numbers, count, periodic = np.abs(signed), len(self.histories.homes), self.request.periodic
        trials = round((160 if self.dimensions == 2 else 60) * options.effort)
        rng = np.random.default_rng(self.request.seed)
        self.layout = layout_of(numbers, self.shape, periodic, options.largest_piece, trials, rng)
        self.drawing = Drawing(self.cells, values, signed, count, self.shape, periodic)
        self.is_survivor = np.bincount(numbers.ravel(), minlength=count) > 0
        self.territories = np.zeros(self.shape, np.int64)
        self.territories = self._shared_out(numbers)[0] // count

    def _exemplar(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        frame, signed = self.movie.frame(index), as_solid(self.histories.at(index), self.dimensions)
        return (frame.indices if frame.phases else frame.data).reshape(signed.size, -1), signed

    def _shared_out(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's grain, by its name; and its source, or -1 where the grain has spread."""
        periodic, homes = self.request.periodic, self.histories.homes
        ellipses = contest.ellipses_of(numbers, len(homes))
        held = contest.held(self.layout, ellipses, homes, self.is_survivor, self.territories, periodic)
        names, sources = np.zeros(self.shape, np.int64), np.full(self.shape, -1)
        contest.claim(self.layout, numbers, ellipses, np.setdiff1d(held, self._dead), periodic, names, sources)
        # What another grain has cut off would be a new one.
        parts = grains.connected(names, periodic)
        areas, owners = np.bincount(parts.ravel()), np.zeros(parts.max() + 1, np.int64)
        owners[parts] = names
        order = np.argsort(-areas, kind="stable")
        is_main = np.zeros(len(areas), bool)
        is_main[order[np.unique(owners[order], return_index=True)[1]]] = True
        speeds = (np.sqrt(ellipses.radii[owners % len(homes)]) * is_main).astype(np.float32)[parts]
        return names.take(contest.spread(speeds, periodic)).reshape(self.shape), np.where(speeds > 0, sources, -1)

    def _frame(self, index: int) -> np.ndarray:
        if index and not self.course.changes[index]:
            return self._before
        values, signed = self._exemplar(index)
        names, sources = self._shared_out(np.abs(signed))
        alive = np.unique(names[names != np.roll(names, 1, 2)])
        # No grain returns. One that the exemplar has lost too cannot, and need not be remembered.
        lost = np.union1d(self._dead, np.setdiff1d(self._alive, alive))
        self._dead, self._alive = lost[np.isin(lost % len(self.is_survivor), np.abs(signed))], alive
        made = self.drawing.frame(values, signed, names, sources)
        self._before = made.reshape(*self.request.shape, *self.movie.data.shape[self.dimensions + 1 :])
        return self._before
