"""Start a local cluster, or reach an existing one."""

import logging
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from typing import Any, cast

import psutil

from microstudio.core.children import NO_WINDOW, command_for
from microstudio.core.errors import MicroStudioError
from microstudio.core.parallel import thread_count
from microstudio.study.cluster.worker import LOOPBACK
from microstudio.study.options import ClusterOptions

_CONNECT_SECONDS = 5
# For a first worker, and for another after all were lost, as between two of a batch system's allocations.
_PATIENCE_SECONDS = (15, 600)
_IDLE_WORKER_BYTES = 400_000_000
_RESTARTS = 3  # for each worker


class Connection:
    """Its own workers are plain subprocesses: Dask's would import the user's script again, and so run it again."""

    def __init__(self, options: ClusterOptions, tasks: int, bytes_per_task: int) -> None:
        room = psutil.virtual_memory().available // (bytes_per_task + _IDLE_WORKER_BYTES)
        self._count = 0 if options.scheduler else min(options.workers or max(min(thread_count(), room), 1), tasks)
        self._address = options.scheduler or ""
        self._workers: list[subprocess.Popen[bytes]] = []
        self._restarts, self._last_seen, self._has_worked = 0, 0.0, False
        self._closing = ExitStack()
        self.client: Any = None

    def open(self) -> None:
        from distributed import Client, LocalCluster

        if self._count:
            self._scratch = self._closing.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            cluster = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                scheduler_port=0,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False, "allowed_failures": _RESTARTS},
                silence_logs=logging.CRITICAL,
            )
            self._closing.callback(cluster.close)
            self._closing.callback(self._end_workers)
            self._address = cluster.scheduler_address
            self._workers += (self._start_worker() for _ in range(self._count))
        try:
            self.client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each kind of bad address has its own
            raise MicroStudioError(
                f"No Dask scheduler answers at {self._address} ({' '.join(str(error).split())[:120]}); "
                "check its address and that it runs, or leave out `scheduler`."
            ) from error
        self._closing.callback(self.client.close, timeout=2)
        self._last_seen = time.monotonic()

    def close(self) -> None:
        with suppress(OSError):
            self._closing.close()

    def threads(self) -> int:
        """How many tasks can run at once. It replaces lost workers of its own, and raises when none will come."""
        for place, worker in enumerate(self._workers):
            if worker.poll() is not None:
                if (restarts := self._restarts + 1) > _RESTARTS * self._count:
                    raise self.dying()
                _end(worker)
                self._restarts, self._workers[place] = restarts, self._start_worker()
        if self._workers:
            return len(self._workers)
        if count := sum(self._ask_for_threads().values()):
            self._last_seen, self._has_worked = time.monotonic(), True
        elif time.monotonic() - self._last_seen > _PATIENCE_SECONDS[self._has_worked]:
            raise MicroStudioError(f"The scheduler at {self._address} has no workers; start some, and run this again.")
        return count

    def _ask_for_threads(self) -> dict[str, int]:
        if self.client.status == "running":
            with suppress(OSError):
                return cast(dict[str, int], self.client.nthreads(callback_timeout=12 * _CONNECT_SECONDS))
        raise self.lost()

    def lost(self) -> MicroStudioError:
        return MicroStudioError(f"The scheduler at {self._address} was lost; run this again once it is back.")

    def dying(self) -> MicroStudioError:
        return MicroStudioError("Workers keep dying, most likely for want of memory; use fewer, or a smaller size.")

    def _start_worker(self) -> subprocess.Popen[bytes]:
        one_core = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        return subprocess.Popen(
            [*command_for("microstudio.study.cluster.worker"), self._address],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | one_core | {"DASK_TEMPORARY_DIRECTORY": self._scratch},
            creationflags=NO_WINDOW,
        )

    def _end_workers(self) -> None:
        for worker in self._workers:
            _end(worker)


def _end(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.communicate()
