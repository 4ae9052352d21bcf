"""Long work is a generator: it yields `Progress`, returns its result, and stops when it is closed."""

import functools
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from microstudio.core.parallel import stop_signal

Value = TypeVar("Value")

HEARTBEAT_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """How far a job is. `preview`, where there is one, builds the best result so far.

    `energy` is the history of an annealing run, as pairs of the swaps tried and the energy.
    """

    done: float
    stage: str
    preview: Callable[[], Any] | None = None
    energy: tuple[tuple[int, float], ...] = ()


Job: TypeAlias = Generator[Progress, None, Value]


def step(progress: Progress, work: Callable[..., Value], *arguments: Any) -> Job[Value]:
    """Run a blocking call as part of a job, and repeat `progress` for as long as it takes.

    Closing the job ends the call at its next `run_all` item or `check_stop`.
    """
    yield progress
    signal = threading.Event()
    context = copy_context()
    context.run(stop_signal.set, signal)
    with ThreadPoolExecutor(1, thread_name_prefix="microstudio-step") as thread:
        future = thread.submit(context.run, work, *arguments)
        try:
            while not wait([future], HEARTBEAT_SECONDS).done:
                yield progress
        finally:
            signal.set()
    return future.result()


def relay(job: Job[Value], change: Callable[[Progress], Progress]) -> Job[Value]:
    """The same job, with each of its reports changed."""
    with closing(job):
        while True:
            try:
                progress = next(job)
            except StopIteration as end:
                return end.value
            yield change(progress)


def part(job: Job[Value], start: float, stop: float) -> Job[Value]:
    """A job as the share of a larger one that lies between `start` and `stop`."""
    return relay(job, lambda progress: replace(progress, done=start + (stop - start) * progress.done))


def previewed_by(job: Job[Value], show: Callable[[Any], Any]) -> Job[Value]:
    """The same job, with `show` applied to whatever its previews build."""

    @functools.lru_cache(1)  # a repeated report must keep its preview, or the window would draw it again
    def wrapped(preview: Callable[[], Any]) -> Callable[[], Any]:
        return lambda: show(preview())

    return relay(job, lambda progress: replace(progress, preview=progress.preview and wrapped(progress.preview)))


def finish(job: Job[Value], watch: Callable[[Progress], object] | None = None) -> Value:
    """Run a job to its end. An exception from `watch` stops it."""
    with closing(job):
        while True:
            try:
                progress = next(job)
            except StopIteration as end:
                return end.value
            if watch is not None:
                watch(progress)
