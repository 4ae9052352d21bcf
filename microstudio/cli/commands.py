"""Run a command, and those that only read and measure. Each returns its JSON object, and the same for a person."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from microstudio.cli import comparing, design, properties, reconstructing, say, studies, training
from microstudio.cli.flags import options_given
from microstudio.cli.inputs import (
    Answer,
    check_output,
    colouring_of,
    constants_given,
    open_one,
    preparation_of,
    protect_inputs,
    warnings_of,
)
from microstudio.cli.spelling import with_flags_throughout
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import Model
from microstudio.core.movie import Movie, frame_at
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import Job, Progress, finish, step
from microstudio.core.roads import Print
from microstudio.descriptors import descriptor_for
from microstudio.export.options import ExportOptions
from microstudio.formats.stores.reading import Store
from microstudio.study import saving, stores, summary, times, work
from microstudio.study.outputs import check_table_path
from microstudio.study.report import check_report_path

Value = TypeVar("Value")


def run(given: Namespace) -> None:
    commands: dict[str, Callable[[Namespace], Job[Answer]]] = {
        "info": _info,
        "convert": _convert,
        "reconstruct": reconstructing.run,
        "describe": _describe,
        "compare": comparing.run,
        "sample-size": studies.sample_size,
        "properties": properties.run,
        "times": _times,
        "train": training.run,
        "optimise": design.optimise,
        "lattice": design.lattice,
        "verify": design.verify,
        "axes": design.axes,
        "try": studies.try_methods,
        "sweep": studies.sweep,
        "window-size": studies.window_size,
        "papers": studies.papers,
    }
    if given.command != "train":  # a model goes on in its own file
        protect_inputs(given)
    with thread_limit(given.threads):
        fields, lines = _with_progress_bar(commands[given.command](given))
    fields = with_flags_throughout(fields)
    for warning in fields.get("warnings", ()):
        say(f"warning: {warning}")
    text = json.dumps(fields) if given.json else "\n".join(lines)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def _with_progress_bar(job: Job[Value]) -> Value:
    if not sys.stderr.isatty():
        return finish(job)
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bars

    with Bars(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        bar = bars.add_task("", total=1)
        return finish(job, lambda now: bars.update(bar, completed=now.done, description=escape(now.stage)))


def _about(picture: Microstructure, *notes: str) -> Answer:
    fields: dict[str, Any] = {
        "kind": "labels" if picture.kind == "grains" else picture.kind,
        "axes": picture.axes,
        "shape": picture.shape,
        "dtype": picture.data.dtype.name,
        "spacing_um": picture.spacing,
        "phases": {str(value): fraction for value, fraction in picture.fractions.items()},
        "phase_names": {str(phase.value): phase.name for phase in picture.phases},
        "databar_rows": None,
        "periodic": picture.periodic,
        "synthetic": picture.synthetic,
        "recipe": picture.recipe,
        "warnings": [*picture.warnings, *notes],
    }
    if isinstance(picture, Model):
        fields["trained_steps"] = picture.automaton.steps
    if isinstance(picture, Print):
        fields |= {name: getattr(picture, name) for name in ("filament_mm", "layers", "extruded_mm3")}
        fields["voxel_mm3"] = int(np.count_nonzero(picture.data)) * float(np.prod(picture.spacing or 0)) / 1e9
    if isinstance(picture, Movie):
        fields["time_step_s"] = picture.clock.step if picture.clock.is_known else None
    if picture.is_polycrystal:
        fields["grains"] = picture.grain_count
    if picture.kind == "grains":
        values, counts = np.unique(picture.data, return_counts=True)
        fields["phases"] = dict(zip(map(str, values.tolist()), (counts / counts.sum()).tolist(), strict=True))
    if picture.kind == "orientations":
        scan, crystals = picture.scan, {str(phase.value): phase.crystal for phase in picture.phases if phase.crystal}
        fields |= {
            "symmetry": {value: crystal.symmetry for value, crystal in crystals.items()},
            "lattice": {value: crystal.lattice for value, crystal in crystals.items()},
            "unindexed": sum(picture.fractions[phase.value] for phase in picture.phases if not phase.crystal),
            "assigned": scan.assigned,
            "frame": scan.frame,
            "grid": scan.grid or None,
            "points": {str(value): count for value, count in scan.points} or None,
        }
    phases = [f"  {p.value!s:>6}  {picture.fractions[p.value]:7.2%}  {summary.phase_title(p)}" for p in picture.phases]
    return fields, [f"{picture.name}: {summary.facts(picture)}", *phases]


def _about_store(store: Store) -> Job[Answer]:
    like = yield from step(Progress(0, "Reading"), lambda: store.like)
    shares = (yield from stores.describe(store, ["fraction"]))["fraction"].series if like.kind == "labels" else ()
    fields = _about(like)[0] | {"shape": store.shape, "levels": store.shapes}
    phases = [f"  {one.key:>6}  {float(one.values):7.2%}  {one.label}" for one in shares]
    fields["phases"] = {one.key: float(one.values) for one in shares}
    return fields, [f"{like.name}: {summary.facts(store.stand_in)}", *phases]


def _info(given: Namespace) -> Job[Answer]:
    """The file as it is, with its info bar."""
    preparation = preparation_of(given)
    if store := stores.large(given.sources[0], preparation):
        return (yield from _about_store(store))
    original = yield from step(Progress(0, "Reading"), work.read, given.sources[0], preparation)
    kept = (
        preparation
        if isinstance(original, Movie)
        else replace(preparation, keep_info_bar=bool(original.hints.databar_rows))
    )
    fields, lines = _about((yield from step(Progress(0.5, "Preparing"), work.prepare, original, kept)))
    if rows := original.hints.databar_rows:
        fields["databar_rows"] = rows
        fields["warnings"].append(
            f"The last {rows} rows are an info bar. Other commands crop it, but for --keep-info-bar."
        )
    return fields, lines


def _convert(given: Namespace) -> Job[Answer]:
    picture = yield from open_one(given)
    check_output(given, picture, len(picture.still.shape))
    options, elastic = ExportOptions.of(options_given(given, ExportOptions)), constants_given(given.elastic, "elastic")
    notes = yield from step(
        Progress(0.8, "Saving"), saving.save, picture, given.output, colouring_of(given), options, elastic
    )
    fields, lines = _about(picture, *notes)
    return fields | {"output": str(given.output)}, [*lines, f"Saved {given.output}"]


def _describe(given: Namespace) -> Job[Answer]:
    if given.table:
        check_table_path(given.table)
    store = stores.large(given.sources[0], preparation_of(given))
    picture = store.stand_in if store else (yield from open_one(given))
    for warning in picture.warnings:
        say(f"warning: {warning}")
    picture = picture if given.at is None else frame_at(picture, given.at)
    measuring = step(Progress(0.3, "Measuring"), work.describe, picture, given.descriptors)
    measurements = yield from stores.describe(store, given.descriptors) if store else measuring
    if given.table:
        saving.save_descriptors(measurements, given.table)
    lines = [f"{picture.name}: {summary.facts(picture)}", *summary.scalars(measurements)]
    curves = ", ".join(
        key if isinstance(picture, Movie) else descriptor_for(key, len(picture.shape)).title
        for key, one in measurements.items()
        if one.form != "scalar"
    )
    lines += [f"With --json also: {curves}"] if curves else []
    return {key: one.to_json() for key, one in measurements.items()}, lines


def _times(given: Namespace) -> Job[Answer]:
    if given.report:
        check_report_path(given.report)
    stiffness, symmetry = vars(given).pop("stiffness", [None])[0], vars(given).pop("symmetry", None)
    movie = yield from open_one(given)
    if len(frames := given.frames or (0, len(movie.data) - 1)) != 2:
        raise MicroStudioError(f"--frames has {len(frames)} numbers; give two, such as 0,20.")
    found = yield from step(Progress(0.3, "Measuring"), times.two_times, movie, *frames, stiffness, symmetry)
    fields: dict[str, Any] = {key: [one.to_json() for one in both] for key, both in found.measurements.items()}
    lines = [found.note]
    for key, plot in found.plots.items():
        first, second = found.measurements[key]
        apart = max(first.error(a, b.values - a.values) for a, b in zip(first.series, second.series, strict=True))
        lines.append(f"{plot.title}: {plot.subject} and {plot.other} differ by {apart:.1%}")
    if given.report:
        yield from step(Progress(0.8, "Writing the report"), times.write_report, given.report, found)
        lines.append(f"Saved {given.report}")
    return fields | {"frames": found.frames, "note": found.note, "warnings": warnings_of(movie)}, lines
