"""Grow a picture from a model. Any other exemplar is trained on first."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from microstudio.core.microstructure import Kind, Microstructure
from microstudio.core.model import Automaton, Model
from microstudio.core.progress import Job, Progress, relay, step
from microstudio.synthesis.nca import cells, far_sight
from microstudio.synthesis.nca.colony import Colony
from microstudio.synthesis.nca.options import NcaOptions
from microstudio.synthesis.nca.training import training
from microstudio.synthesis.request import Request, Task

_AT_A_TIME = 8


def warm_up(_kind: Kind, _task: Task) -> None:
    state, weights = np.zeros((4, 4, 2), np.float32), np.zeros(Automaton.size(2, True), np.float32)
    room = cells.Trace.empty(16, 2, True)
    trace = cells.advance(state, state, range(4), weights, 0, room, far_sight.bands(state, range(4)))
    cells.retreat(state, trace, weights, weights.copy(), room.active.copy())


def run(request: Request) -> Job[Microstructure]:
    options, model, trained = cast(NcaOptions, request.options), request.exemplar, 0.0
    if not isinstance(model, Model):
        job, trained = training(model, options, request.seed), 0.98
        model = yield from relay(job, lambda progress: Progress(trained * progress.done, progress.stage))
    colony = yield from step(Progress(trained, "Growing"), Colony, model, request.shape, request.seed)

    def result(shares: np.ndarray, finished: bool) -> Microstructure:
        return replace(request.result(colony.values(shares), finished=finished), periodic=finished)

    preview = None
    while colony.age < options.steps:
        progress = Progress(trained + (1 - trained) * colony.age / options.steps, "Growing", preview)
        yield from step(progress, colony.advance, min(_AT_A_TIME, options.steps - colony.age))
        preview = partial(result, colony.shares(), False)
    found = yield from step(Progress(0.99, "Finishing", preview), result, colony.shares(), True)
    return replace(found, warnings=model.warnings[len(request.exemplar.warnings) :])
