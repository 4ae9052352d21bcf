"""The `compare` command, and the evidence that `reconstruct` shares with it."""

from argparse import Namespace
from functools import partial

from microstudio.cli.inputs import Answer, constraints_of, open_all, preparation_of, warnings_of
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.verdict import Comparison
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.study import guiding, summary, work
from microstudio.study.field_report import write_field_report
from microstudio.study.report import check_report_path, write_report


def run(given: Namespace) -> Job[Answer]:
    if given.report:
        check_report_path(given.report)
    exemplars = yield from open_all(given)
    constraints = constraints_of(given)
    guiding.refuse_idle_settings(constraints)
    # Fields are stretched over the whole result, so they would not fit a large store's middle.
    read = partial(
        work.read_result, given.result, preparation_of(given), exemplars[0], in_part=not constraints.are_active
    )
    result = yield from step(Progress(0.1, "Reading"), read)
    if given.at is not None:
        frame, result = work.frames_to_compare(exemplars[0], result, given.at)
        exemplars = (frame,)
    if constraints.are_active:
        guide = guiding.for_comparing(exemplars[0], result, constraints)
        found = yield from step(Progress(0.3, "Comparing"), work.compare_fields, exemplars[0], result, guide)
        fields, lines = yield from field_evidence(given, exemplars[0], result, found)
        return fields | {"warnings": warnings_of(*exemplars, result)}, lines
    comparison = yield from step(Progress(0.3, "Comparing"), work.compare, exemplars, result, (), given.all_descriptors)
    fields, lines = yield from evidence(given, exemplars, result, comparison)
    return fields | {"warnings": [*warnings_of(*exemplars, result), *comparison.warnings]}, lines


def field_evidence(
    given: Namespace, exemplar: Microstructure, result: Microstructure, found: FieldComparison
) -> Job[Answer]:
    lines = [line for line in (found.summary, found.looks, found.compatibility) if line]
    if given.report:
        yield from step(Progress(0.9, "Writing the report"), write_field_report, given.report, exemplar, result, found)
        lines.append(f"Saved {given.report}")
    return found.to_json(), lines


def evidence(
    given: Namespace, exemplars: tuple[Microstructure, ...], result: Microstructure, comparison: Comparison
) -> Job[Answer]:
    lines = [comparison.headline, *(f"  {line}" for line in summary.verdict_lines(comparison))]
    lines += [*summary.notes(comparison), "", *_table(summary.rows(comparison))]
    if given.report:
        yield from step(Progress(0.9, "Writing the report"), write_report, given.report, exemplars, result, comparison)
        lines.append(f"Saved {given.report}")
    return comparison.to_json(), lines


def _table(rows: list[summary.Row]) -> list[str]:
    cells = [("Check", "Exemplar", "Result", "Unit", "Error", "Tolerance", "Scatter", "")]
    for row in rows:
        outcome = {"different": "DIFFERENT", None: "not judged"}.get(row.state, row.state)
        figures = row.target, row.achieved, row.unit, row.error, row.tolerance, row.scatter
        cells.append((row.name, *figures, f"{outcome}{', fitted' * row.fitted}"))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  "
        + "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<>><>>><", widths, strict=True)).rstrip()
        for row in cells
    ]
