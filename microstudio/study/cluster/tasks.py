"""Hand tasks to the workers, a few at a time, so that memory does not grow with the job."""

import queue
import secrets
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import HEARTBEAT_SECONDS, Job, Progress, step
from microstudio.core.version import __version__
from microstudio.study.cluster.connection import Connection
from microstudio.study.cluster.ledger import Ledger, stored_settings, writing_to

_AHEAD = 8  # tasks under way for each thread
_CHECK_SECONDS = 0.5
# In a worker: the job at hand. Dask may send it again, and the engines' caches go by identity.
_job: dict[str, Any] = {}


@dataclass(frozen=True)
class Task:
    """`work(job, subject)` returns the facts for the ledger. It may be run twice, and must then do the same."""

    name: str
    work: Callable[..., Any]
    subject: Any
    weight: float = 1.0
    after: tuple[str, ...] = ()


def _run(token: str, ledger: Ledger, job: Any, name: str, work: Callable[..., Any], subject: Any) -> None:
    global _job
    if ledger.settings["version"] != __version__:
        raise MicroStudioError(f"A worker has MicroStudio {__version__}; install {ledger.settings['version']} there.")
    if stored_settings(ledger.folder) != ledger.settings:
        raise MicroStudioError(
            f"A worker cannot see {ledger.folder}; write to a folder that all workers share under the same path."
        )
    _job = {token: (job := _job.get(token, job))}
    with thread_limit(1), writing_to(ledger.folder):
        ledger.note(name, work(job, subject))


def _same(job: Any) -> Any:
    return job


@dataclass
class _Dispatcher:
    connection: Connection
    ledger: Ledger
    unfinished: set[str]
    waiting: list[Task] = field(default_factory=list)
    running: dict[str, tuple[Task, Any]] = field(default_factory=dict)
    ended: queue.SimpleQueue[str] = field(default_factory=queue.SimpleQueue)
    token: str = field(default_factory=lambda: secrets.token_hex(8))

    def share(self, job: Any) -> None:
        """As a task, since scattered data would be lost with the last worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._job = self.connection.client.submit(_same, job, key=f"job-{self.token}")

    def start_those_ready(self) -> None:
        for task in [one for one in self.waiting if self.unfinished.isdisjoint(one.after)]:
            self.waiting.remove(task)
            arguments = (self.token, self.ledger, self._job, task.name, task.work, task.subject)
            # Those that others wait for come first.
            future = self.connection.client.submit(
                _run, *arguments, key=f"{task.name}-{self.token}", priority=-len(task.after)
            )
            self.running[task.name] = task, future
            future.add_done_callback(lambda _, name=task.name: self.ended.put(name))

    def next_ended(self) -> Task | None:
        with suppress(queue.Empty):
            task, future = self.running.pop(self.ended.get(timeout=HEARTBEAT_SECONDS))
            if future.status in ("error", "cancelled"):
                self._raise_for(future)
            self.unfinished.discard(task.name)
            return task
        return None

    def _raise_for(self, future: Any) -> None:
        from distributed import KilledWorker

        try:
            future.result()
        except CancelledError as error:
            raise self.connection.lost() from error
        except (KilledWorker, MemoryError) as error:
            raise self.connection.dying() from error
        except (ImportError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "deserializ" not in str(error):
                raise
            raise MicroStudioError(
                "The cluster cannot load MicroStudio; install the same version on the scheduler and every worker."
            ) from error


def run(
    connection: Connection,
    ledger: Ledger,
    job: Any,
    tasks: Sequence[Task],
    stage: str,
    ended: Callable[[Task], object] = lambda _: None,
) -> Job[float]:
    """Each task comes later than those that it is `after`. Returns the seconds that they took."""
    dispatcher = _Dispatcher(connection, ledger, {task.name for task in tasks})
    with closing(connection):
        try:
            yield from step(Progress(0, "Starting the workers"), connection.open)
            yield from step(Progress(0, "Starting the workers"), dispatcher.share, job)
            start = time.perf_counter()
            yield from _follow(dispatcher, tasks, stage, ended)
            return time.perf_counter() - start
        except MicroStudioError as error:
            raise MicroStudioError(f"{error} Finished work is kept.") from error


def _follow(dispatcher: _Dispatcher, tasks: Sequence[Task], stage: str, ended: Callable[[Task], object]) -> Job[None]:
    upcoming, total, done, threads, due = list(tasks[::-1]), _weight(tasks), 0.0, 0, 0.0
    while dispatcher.unfinished:
        if time.monotonic() > due:
            threads, due = dispatcher.connection.threads(), time.monotonic() + _CHECK_SECONDS
        while upcoming and len(dispatcher.waiting) + len(dispatcher.running) < _AHEAD * (threads + 1):
            dispatcher.waiting.append(upcoming.pop())
        dispatcher.start_those_ready()
        left = len(dispatcher.unfinished)
        yield Progress(done / total, f"{stage}: {left:,} to go" if threads else "Waiting for workers")
        if (task := dispatcher.next_ended()) is not None:
            done += task.weight
            ended(task)


def _weight(tasks: Iterable[Task]) -> float:
    return sum(task.weight for task in tasks)
