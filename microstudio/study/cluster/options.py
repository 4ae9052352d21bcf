"""Where a long job runs."""

from dataclasses import dataclass

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option


@dataclass(frozen=True)
class ClusterOptions(Options):
    workers: int | None = option(
        None,
        "Workers",
        "Processes on this computer, each on one core. By default as many as it has cores and memory for.",
        int,
        limits=(1, 512),
    )
    scheduler: str | None = option(
        None, "Scheduler", "Or the address of a running Dask scheduler, such as tcp://HOST:8786.", str
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.workers and self.scheduler:
            raise MicroStudioError("A scheduler brings its own workers; give --workers or --scheduler, not both.")
