"""The settings of long jobs, ensembles and the study of sample size."""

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
            raise MicroStudioError("A scheduler brings its own workers; give `workers` or `scheduler`, not both.")


@dataclass(frozen=True)
class EnsembleOptions(Options):
    count: int = option(
        20,
        "Realisations",
        "Make an ensemble of this many, with seeds from the given one upwards, in a folder.",
        int,
        limits=(1, 100_000),
    )


@dataclass(frozen=True)
class PrecisionOptions(Options):
    precision: float = option(
        0.05,
        "Wanted precision",
        "Half of the 95% interval, as a share of the value: 0.05 takes a fraction of 20% to mean 19–21%.",
        float,
        limits=(0.001, 1),
    )
