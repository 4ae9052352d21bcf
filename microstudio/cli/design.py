"""The commands that design a part: `optimise`, `lattice`, `verify` and `axes`."""

import time
from argparse import Namespace
from contextlib import suppress

from microstudio.cli.flags import options_given
from microstudio.cli.inputs import (
    Answer,
    constants_given,
    open_all,
    open_one,
    preparation_of,
    warnings_of,
)
from microstudio.core.files import check_destination
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.design import file
from microstudio.design.options import DesignOptions, LatticeOptions
from microstudio.export.options import ExportOptions
from microstudio.properties.options import AxesOptions
from microstudio.study import guiding, saving, summary, work


def optimise(given: Namespace) -> Job[Answer]:
    from microstudio.design import simp
    from microstudio.study.design import jobs

    file.check_path(given.output)
    case, usual = jobs.preset_with(given.preset, given.shape, given.supports, given.loads, given.holes)
    start = time.perf_counter()
    design = yield from simp.optimisation(case, usual.updated(options_given(given, DesignOptions)))
    seconds = time.perf_counter() - start
    file.write(design, given.output)
    unsettled = "The fractions were still changing at the last iteration; allow more with --iterations."
    fields = {
        "compliance": design.compliance,
        "compliances": design.compliances.tolist(),
        "converged": design.converged,
        "volume": float(design.density.mean()),
        "seconds": seconds,
        "output": str(given.output),
        "warnings": [unsettled] * (not design.converged),
    }
    return fields, [f"Saved {given.output}: {design.summary}, in {seconds:.1f} s"]


def lattice(given: Namespace) -> Job[Answer]:
    from microstudio.study.design import lattices

    fraction = given.fraction or given.design
    if given.design:
        guiding.design_of(given.design)
    for output in filter(None, (given.output, given.save_reference)):
        check_destination(output)
    with suppress(ValueError):
        fraction = float(fraction)
    options = LatticeOptions.of(options_given(given, LatticeOptions))
    reference = given.reference and (yield from step(Progress(0, "Reading"), work.read, given.reference))
    found = yield from lattices.graded(fraction, given.shape, options, reference, given.fraction_range, given.phase)
    solid = "1" if given.output.suffix.lower() == ".stl" else None
    exporting = ExportOptions(phase=solid, smooth=given.smooth, unit=given.unit)
    notes = yield from step(Progress(0.6, "Saving"), saving.save, found.outcome, given.output, None, exporting)
    if given.save_reference:
        notes += saving.save(found.reference, given.save_reference)
    fields = {name: getattr(found, name) for name in ("mean_error", "worst_error", "pieces", "euler_numbers")}
    fields |= {"seconds": found.outcome.seconds, "output": str(given.output)}
    lines = [found.summary, f"Saved {given.output}: {summary.facts(found.result)}"]
    return fields | {"warnings": [*found.result.warnings, *notes]}, lines


def verify(given: Namespace) -> Job[Answer]:
    from microstudio.study.design import verifying
    from microstudio.study.properties.jobs import check_fields_path

    if given.fields:
        check_fields_path(given.fields)
    design, exemplars = guiding.design_of(given.design), tuple[Microstructure, ...]()
    if given.exemplar:
        exemplars = yield from open_all(Namespace(**vars(given) | {"sources": given.exemplar}))
        part = work.read_result(given.sources[0], preparation_of(given), exemplars[0])
    else:
        part = yield from open_one(given)
    pad, start = verifying.USUAL_PAD if given.pad is None else given.pad, time.perf_counter()
    elastic = constants_given(given.elastic, "elastic")
    found = yield from verifying.verification(part, design, exemplars, elastic, given.phase, pad)
    fields = found.to_json() | {"seconds": time.perf_counter() - start}
    lines = ["{:<12}{:>7}{:>13}  {}".format(*row).rstrip() for row in found.table]
    if given.fields:
        yield from step(Progress(0.95, "Saving"), verifying.save_fields, found.structures["part"], given.fields)
        lines.append(f"Saved {given.fields}")
    return fields | {"warnings": [*warnings_of(part, *exemplars), *found.warnings]}, lines


def axes(given: Namespace) -> Job[Answer]:
    from microstudio.study.design import axes_map, jobs

    if given.plot:
        axes_map.check_path(given.plot)
    picture = yield from open_one(given)
    elastic = constants_given(given.elastic, "elastic")
    found = yield from jobs.principal_axes(picture, elastic, AxesOptions.of(options_given(given, AxesOptions)))
    if given.plot:
        yield from step(Progress(0.9, "Drawing the map"), axes_map.save, picture, found, given.plot)
    lines = [found.summary, *[f"Saved {given.plot}"] * bool(given.plot)]
    return found.to_json() | {"warnings": warnings_of(picture)}, lines
