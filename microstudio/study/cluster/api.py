"""The public functions for ensembles, stores and sample size."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import finish
from microstudio.formats.stores import folders, reading
from microstudio.formats.stores.reading import Store
from microstudio.properties.question import Question
from microstudio.study import ensemble as tables
from microstudio.study import keywords, requesting
from microstudio.study import sample_size as sizes
from microstudio.study.api import Source, Watcher, exemplars_of, issue, load
from microstudio.study.cluster import ensembles, tiling
from microstudio.study.cluster.ledger import seed_for
from microstudio.study.ensemble import Ensemble, Realisation
from microstudio.study.options import ClusterOptions, PrecisionOptions
from microstudio.study.plots import check_plot_path, export_plot
from microstudio.study.sample_size import SampleSize

__all__ = ["Ensemble", "Realisation", "SampleSize", "Store"]


def ensemble(
    exemplar: Source | Sequence[Source],
    folder: str | os.PathLike[str],
    count: int,
    shape: tuple[int, ...] | None = None,
    *,
    seed: int | None = None,
    method: str | None = None,
    periodic: bool = False,
    properties: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Ensemble:
    """Make `count` realisations in a folder, each what `reconstruct` gives with its seed, and tabulate them.

    The same call goes on after an interruption, and one with a larger `count` adds to them.

    Parameters
    ----------
    properties : dict, optional
        The arguments of `effective_properties`, to be computed for each.
    workers : int, optional
        Local processes. By default as many as there are cores and memory for.
    scheduler : str, optional
        Or the address of a Dask scheduler, whose workers see `folder` under the same path.
    **options
        As for `reconstruct`. With `vary="natural"` they vary as real samples of their size would.
    """
    path, cluster = user_path(folder), ClusterOptions(workers, scheduler)
    exemplars = exemplars_of(exemplar)
    settings = keywords.run_settings(exemplars[0], shape, method, seed_for(path, seed), periodic, options)
    request = requesting.request(exemplars, settings)
    question = None if properties is None else Question.of(properties)
    found = finish(ensembles.run(request, count, path, cluster, question), progress)[0]
    issue(found.warnings)
    return found


def load_ensemble(folder: str | os.PathLike[str]) -> Ensemble:
    """The table of a finished ensemble."""
    return tables.read(user_path(folder))


def reconstruct_store(
    exemplar: Source | Sequence[Source],
    path: str | os.PathLike[str],
    shape: tuple[int, ...],
    *,
    seed: int | None = None,
    periodic: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Store:
    """Make a picture or volume of any size tile by tile, straight into an OME-Zarr store whose name ends in .zarr.

    The same call goes on after an interruption. `workers` and `scheduler` are those of `ensemble`, and do not change
    the result. `options` are those of `reconstruct`, with `tile_size`.
    """
    place, cluster = user_path(path), ClusterOptions(workers, scheduler)
    if not folders.names_a_store(place):
        raise MicroStudioError(f"Cannot make a store as {place.name}; its name must end in {folders.EXTENSION}.")
    method = options.pop("method", None)
    exemplars = exemplars_of(exemplar)
    settings = keywords.run_settings(exemplars[0], shape, method, seed_for(place, seed), periodic, options)
    request = requesting.request(exemplars, settings, to_store=True)
    made = finish(tiling.to_store(request, place, cluster), progress)
    issue(made.warnings)
    return made.store


def open_store(path: str | os.PathLike[str]) -> Store:
    """An OME-Zarr store, of which nothing is read until it is asked for."""
    return reading.open_store(user_path(path))


def sample_size(
    exemplar: Source,
    precision: float | None = None,
    *,
    properties: Mapping[str, Any] | None = None,
    plot: str | os.PathLike[str] | None = None,
    plotted: str | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
) -> SampleSize:
    """Each fraction's 95% interval, and the size that gives it to within `precision` (0.05) of its value.

    `properties` holds arguments of `effective_properties`, whose scatter is then found too. `plot` names an SVG,
    PDF, PNG or CSV file for the scatter of `plotted` against size: by default the first property, or a fraction.

    Examples
    --------
    >>> pores = min(sample_size("gallery:sandstone").fractions.values(), key=lambda one: one.fraction)
    >>> pores.low < pores.fraction < pores.high
    True
    """
    if plot is not None:
        check_plot_path(user_path(plot))
    question = None if properties is None else Question.of(properties)
    with thread_limit(threads):
        found = finish(sizes.study(load(exemplar), PrecisionOptions.of({"precision": precision}), question), progress)
    if plot is not None:
        export_plot(found.plot(plotted), user_path(plot))
    issue(found.warnings)
    return found
