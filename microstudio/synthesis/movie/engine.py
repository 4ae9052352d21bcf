"""Which run makes a movie."""

from typing import cast

import numpy as np

from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.movie import Clock, Movie
from microstudio.core.progress import Job, Progress, finish, step
from microstudio.descriptors.movie.cells import Cells
from microstudio.synthesis.movie.blending import BlendRun
from microstudio.synthesis.movie.growth import GrowthRun
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request


def run(request: Request) -> Job[Microstructure]:
    cells = None
    if cast(PatchOptions, request.options).close_boundaries:
        cells = yield from step(Progress(0, "Looking for grains"), Cells.of, request.exemplar)
    return (yield from (GrowthRun(request, cells) if cells else BlendRun(request)).job())


def warm_up() -> None:
    """The kernels are the same for every kind of movie, flat or not."""
    y, x = np.indices((32, 32))
    frames = np.array([(y % 8 == 3) | ((x + y // 8 * shift) % 8 == 3) for shift in (2, 3)], np.uint8)
    movie = Movie(frames, "labels", phases=(Phase(0, "", ""), Phase(1, "", "")), clock=Clock())
    request = Request((movie,), (32, 32), "patch", PatchOptions(effort=0.25), seed=0)
    for one in (BlendRun(request), GrowthRun(request, Cells(wall=1))):
        finish(one.job())
