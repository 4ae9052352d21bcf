"""The annealing run: a random start, the cooling schedule and the stopping rules."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from microstudio.core.chance import first_counter
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Kind, Microstructure, size_text
from microstudio.core.progress import HEARTBEAT_SECONDS, Job, Progress, finish, step
from microstudio.core.target import Target
from microstudio.synthesis.anneal import goals, swaps
from microstudio.synthesis.anneal.goals import Goals
from microstudio.synthesis.anneal.options import AnnealOptions
from microstudio.synthesis.anneal.state import Clusters, State, energy, lay_out
from microstudio.synthesis.request import Request, Task

_SHORTEST_SWEEP = 20_000
_FIRST_ACCEPTANCE = 0.5
_PROBES = 500
# A count that is off by one has the energy 1. Below this temperature nothing climbs, and only `_LAST_SWEEPS` follow.
_FROZEN = 1.0
_LAST_SWEEPS = 10


def run(request: Request) -> Job[Microstructure]:
    options = request.options
    assert isinstance(options, AnnealOptions)
    goals.check(request, options)
    state, clusters = yield from step(Progress(0, "Measuring the target"), _begin, request, options)
    counter, sweep = first_counter(request.seed), max(len(state.phases), _SHORTEST_SWEEP)
    swap = partial(swaps.anneal, state, clusters)
    at_interfaces, limits = options.swaps == "interfaces", (options.tolerance, options.failures)

    def picture(phases: np.ndarray, finished: bool) -> Microstructure:
        return replace(request.result(phases.reshape(request.shape), finished=finished), periodic=True)

    rises = np.empty(_PROBES)
    swap(counter - 3 * _PROBES, rises, -1.0, at_interfaces, (1.0, 0), (0.0, _PROBES))
    temperatures = schedule(rises, state.weights[state.weights > 0].min(), options.cooling)
    # A patient run stays cold for longer, or the schedule would end it before its own rule can.
    temperatures = np.pad(temperatures, (0, _LAST_SWEEPS * min(max(options.failures // sweep - 1, 0), 1000)), "edge")
    history = [(0, energy(state))]
    tried, failures, batch, ending = 0, 0, 200, "it was frozen"
    now = history[0][1]
    while tried < sweep * len(temperatures):
        # Batches follow the clock, but each swap's chance follows its own number, so the result does not.
        count, begun = min(batch, sweep - tried % sweep), time.perf_counter()
        made, now, failures = swap(
            counter + 3 * tried, np.empty(count), temperatures[tried // sweep], at_interfaces, (now, failures), limits
        )
        batch = int(np.clip(count * HEARTBEAT_SECONDS / 2 / (time.perf_counter() - begun + 1e-6), 10, 4 * batch))
        tried += made
        if tried % sweep == 0:
            now = energy(state)  # free of rounding again
        if tried > 1.002 * history[-1][0]:
            history.append((tried, energy(state)))
        if made < count:
            ending = "the energy met the tolerance" if now <= options.tolerance else f"{failures:,} in a row failed"
            break
        preview = partial(picture, state.phases.copy(), False)
        yield Progress(tried / sweep / len(temperatures), f"Annealing, energy {now:.2g}", preview, tuple(history))
    stage = f"Ended after {tried:,} swaps at energy {energy(state):.2g}, as {ending}"
    yield Progress(1, stage, partial(picture, state.phases, False), (*history, (tried, energy(state))))
    return picture(state.phases, True)


def schedule(rises: np.ndarray, unit: float, cooling: float) -> np.ndarray:
    """A temperature for each sweep. At the first, half of the swaps that raise the energy by `rises` are accepted."""
    uphill = rises[rises > 0] / unit if (rises > 0).any() else np.ones(1)
    first = optimize.brentq(
        lambda temperature: np.exp(-uphill / temperature).mean() - _FIRST_ACCEPTANCE, uphill.min(), 2 * uphill.max()
    )
    sweeps = max(int(np.log(_FROZEN / first) / np.log(cooling)), 0) + _LAST_SWEEPS
    return unit * first * cooling ** np.arange(sweeps)


def _begin(request: Request, options: AnnealOptions) -> tuple[State, Clusters]:
    wanted, size = Goals.of(request, options), int(np.prod(request.shape))
    counts = np.diff(np.rint(np.cumsum(wanted.fractions) * size).astype(int), prepend=0)
    if np.count_nonzero(counts) < 2:
        raise MicroStudioError(f"{size_text(request.shape)} pixels are too few to hold two phases; ask for more.")
    phases = np.random.default_rng(request.seed).permutation(np.arange(len(counts), dtype=np.uint8).repeat(counts))
    return lay_out(phases.reshape(request.shape), wanted)


def warm_up(kind: Kind, task: Task) -> None:
    target = Target.of("", lambda r: 0.25 + 0.25 * np.exp(-r))
    finish(run(Request((target,), (8, 8), "anneal", AnnealOptions(failures=10, cooling=0.1), seed=0)))
