"""Make and measure many realisations, each the single run with its seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from microstudio import export
from microstudio.comparison.checks import Check
from microstudio.comparison.reference import Reference
from microstudio.core.errors import MicroStudioError
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, finish, relay, step
from microstudio.formats.stores import folders
from microstudio.study import quantities, recipe, work
from microstudio.study.cluster import tasks
from microstudio.study.cluster.connection import Connection
from microstudio.study.cluster.ledger import Ledger, settings_of, writing_to
from microstudio.study.ensemble import TABLE, Ensemble
from microstudio.study.options import ClusterOptions, EnsembleOptions
from microstudio.study.quantities import Quantity
from microstudio.synthesis.request import Request
from microstudio.synthesis.tiles import choice

if TYPE_CHECKING:
    from microstudio.properties.question import Question

_COUNT = "count"


@dataclass(frozen=True, eq=False)
class _Study:
    request: Request
    question: "Question | None"
    folder: Path

    def file_of(self, place: int) -> str:
        extension = Path(recipe.output_for(self.request.exemplar)).suffix
        return f"{place + 1:06}_seed{self.request.seed + place}{extension}"

    @cached_property
    def references(self) -> list[Reference | None]:
        return [] if self.request.guide else [work.reference_of(one) for one in self.request.exemplars]


def run(
    request: Request, count: int, folder: Path, cluster: ClusterOptions, question: "Question | None" = None
) -> Job[tuple[Ensemble, float]]:
    """With the seconds that it took. It goes on where an earlier run stopped, and a larger count adds to that."""
    count = EnsembleOptions(count).count
    study = yield from step(Progress(0, "Planning"), _checked, request, question, folder)
    settings = {"job": "ensemble", **settings_of(request), "properties": study.question and study.question.arguments}
    ledger = yield from step(Progress(0, "Planning"), Ledger.open, folder, settings, 0)
    done = yield from step(Progress(0, "Planning"), _done_before, ledger, count)
    seconds = 0.0

    def so_far(facts: dict[int, Any], finished: bool = False) -> Ensemble:
        return Ensemble.of(ledger.folder, request.sampling.vary, [facts[place] for place in sorted(facts)], finished)

    preview: Callable[[], Ensemble] | None = partial(so_far, dict(done)) if done else None

    def note(task: tasks.Task) -> None:
        nonlocal preview
        done[task.subject] = ledger.facts(task.name)
        preview = partial(so_far, dict(done))

    if left := [tasks.Task(_name(place), _make, place) for place in range(count) if place not in done]:
        connection = Connection(cluster, len(left), choice.memory_needed(request, bool(request.guide)))
        job = tasks.run(connection, ledger, study, left, "Making realisations", note)
        seconds = yield from relay(job, lambda progress: replace(progress, preview=preview))
    ensemble = yield from step(Progress(1, "Writing the table"), so_far, done, True)
    yield from step(Progress(1, "Writing the table"), ensemble.write)
    ledger.end(keeps_parts=True)
    return ensemble, seconds


def _checked(request: Request, question: "Question | None", folder: Path) -> _Study:
    if folders.names_a_store(folder) or request.sampling.tile_size:
        raise MicroStudioError(
            "An ensemble is a folder of files, each made in memory; make stores or tiled results one at a time."
        )
    if folder.suffix.lower() in (".tif", ".tiff", ".png", ".npy", ".npz", ".vti"):
        raise MicroStudioError(
            f"An ensemble goes into a folder, and {folder.name} names a file; leave out its extension."
        )
    if question is not None:
        if isinstance(request.exemplar, Movie):
            raise MicroStudioError("A movie has properties only frame by frame; leave them out of its ensemble.")
        question = question.by_label(request.exemplar)
    return _Study(request, question, folder.resolve())


def _name(place: int) -> str:
    return f"realisation_{place + 1}"


def _done_before(ledger: Ledger, count: int) -> dict[int, Any]:
    if (before := ledger.facts(_COUNT) or 0) > count:
        raise MicroStudioError(
            f"{ledger.folder.name} was started with different settings: count (it was {before}); "
            "give that many or more to go on, or choose another name."
        )
    noted = {place: ledger.facts(_name(place)) for place in range(count)}
    done = {place: one for place, one in noted.items() if one and (ledger.folder / one["file"]).exists()}
    ledger.begin()
    with writing_to(ledger.folder):
        ledger.note(_COUNT, count)
        for name in (TABLE, folders.ENSEMBLE):  # or they would pass for those of all
            (ledger.folder / name).unlink(missing_ok=True)
    return done


def _make(study: _Study, place: int) -> dict[str, Any]:
    request = replace(study.request, seed=study.request.seed + place)
    outcome = finish(work.reconstruction(request))
    result, comparison = outcome.result, work.with_comparison(outcome, study.references).comparison
    warnings = [*result.warnings, *export.save(result, study.folder / study.file_of(place))]
    checks = {key: one for key, one in (comparison.checks if comparison else {}).items() if "fraction" not in key}
    # A volume's own densities are of more use than those of its sections.
    own = comparison.volume if comparison else {}
    sections = {key: one for key, one in checks.items() if key not in own}
    found = [
        *quantities.of_phases(result),
        *quantities.of_measurements({k: c.achieved for k, c in sections.items()} | own),
    ]
    known = [
        *quantities.of_phases(request.exemplar),
        *quantities.of_measurements({k: c.target for k, c in sections.items()}),
    ]
    if study.question is not None:
        from microstudio.study.properties import jobs

        solved = finish(jobs.properties([result], study.question))[0]
        found += quantities.of_properties(solved)
        warnings += (text.replace(result.name, "A realisation") for text in solved.warnings)
    found += (
        Quantity(f"error_{one.key}", f"Error of {one.descriptor.title}", one.error)
        for one in (comparison.judged if comparison else ())
    )
    return {
        "seed": request.seed,
        "file": study.file_of(place),
        "verdict": comparison and comparison.verdict,
        "confidence": comparison and comparison.confidence,
        "values": {one.key: one.value if one.value is not None and np.isfinite(one.value) else None for one in found},
        "titles": {one.key: one.title for one in found},
        "exemplar": {one.key: one.value for one in known},
        "curves": {key: _curve(one) for key, one in checks.items() if one.target.form in ("curve", "histogram")},
        "warnings": warnings,
    }


def _curve(check: Check) -> dict[str, Any]:
    axes = check.target
    return {
        "title": check.descriptor.title,
        "x": np.asarray(axes.x).tolist(),
        **{name: getattr(axes, name) for name in ("form", "x_label", "value_label")},
        "labels": [series.label for series in axes.series],
        "colours": [series.colour for series in axes.series],
        "target": [series.values.round(6).tolist() for series in axes.series],
        "achieved": [series.values.round(6).tolist() for series in check.achieved.series],
    }
