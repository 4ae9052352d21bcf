"""The thread pool. Work is cut into pieces by its size alone, so the thread count never changes a result."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar, cast

from microstudio.core.errors import MicroStudioError

Item = TypeVar("Item")
Value = TypeVar("Value")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_pool = ThreadPoolExecutor(CORES, thread_name_prefix="microstudio-pool")
_threads: ContextVar[int] = ContextVar("threads", default=CORES)
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)


class Stopped(Exception):
    """Unwinds a step whose job has been closed."""


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside the block; None means all cores."""
    if threads is not None and threads < 1:
        raise MicroStudioError(f"The thread count is {threads}; give 1 or more, or leave it out for all cores.")
    token = _threads.set(min(threads or CORES, CORES))
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    return _threads.get()


def check_stop() -> None:
    signal = stop_signal.get()
    if signal is not None and signal.is_set():
        raise Stopped


def run_all(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """`work` on each item, on all allowed threads, with the values in order."""
    pending = list(enumerate(items))[::-1]
    values: list[Any] = [None] * len(pending)

    def drain() -> None:
        while True:
            check_stop()
            try:
                index, item = pending.pop()
            except IndexError:
                return
            values[index] = work(item)

    # The caller works too, so nested calls and a busy pool cannot deadlock.
    helpers = [_pool.submit(copy_context().run, drain) for _ in range(min(thread_count(), len(pending)) - 1)]
    try:
        drain()
    finally:
        pending.clear()
        failures = [helper.exception() for helper in helpers if not helper.cancel()]
    for failure in filter(None, failures):
        raise failure
    return values


def side_by_side(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
    one, other = run_all(lambda work: work(), (first, second))
    return cast(Item, one), cast(Value, other)


def in_slabs(work: Callable[[int, int], Value], count: int, thickness: int) -> list[Value]:
    """`work(start, stop)` over consecutive parts of `range(count)`."""
    return run_all(lambda start: work(start, min(start + thickness, count)), range(0, count, thickness))


def sum_all(work: Callable[[Item], Any], items: Sequence[Item]) -> Any:
    """The values are added in order, and only a few are held at a time."""
    total = 0
    for start in range(0, len(items), 4 * CORES):
        total = sum(run_all(work, items[start : start + 4 * CORES]), total)
    return total
