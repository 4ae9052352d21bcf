"""The `properties` command."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from microstudio.cli.flags import options_given
from microstudio.cli.inputs import Answer, constants_given, open_one, preparation_of, warnings_of
from microstudio.core.movie import frame_at
from microstudio.core.progress import Job, Progress, step
from microstudio.properties.options import PropertyOptions
from microstudio.study import saving, summary, work
from microstudio.study.outputs import check_table_path
from microstudio.study.report import check_report_path

if TYPE_CHECKING:
    from microstudio.properties.question import Question


def question_of(given: Namespace, prefix: str = "") -> "Question | None":
    """None without any of its flags."""
    wanted: dict[str, Any] = {
        name: constants_given(getattr(given, name), name) for name in ("elastic", "conductivity", "plastic")
    }
    wanted |= {"transport": given.transport} | options_given(given, PropertyOptions, prefix)
    if all(value is None for value in wanted.values()):
        return None
    from microstudio.properties.question import Question

    return Question.of(wanted)


def run(given: Namespace) -> Job[Answer]:
    from microstudio.properties.question import Question
    from microstudio.study.properties import jobs, page, tables

    question = question_of(given) or Question.of({})
    if given.report:
        check_report_path(given.report)
    if given.fields:
        jobs.check_fields_path(given.fields)
    if given.table:
        check_table_path(given.table)
    pictures = [(yield from open_one(given))]
    if given.result:
        read = step(Progress(0, "Reading"), work.read_result, given.result, preparation_of(given), pictures[0], False)
        pictures.append((yield from read))
    warnings = warnings_of(*pictures)
    pictures = [one if given.at is None else frame_at(one, given.at) for one in pictures]
    found = yield from jobs.properties(pictures, question)
    fields = found[0].to_json() | {
        "warnings": [*dict.fromkeys([*warnings, *(w for one in found for w in one.warnings)])]
    }
    if len(found) == 2:
        fields |= {"result": found[1].to_json(), "differences": found[0].differences(found[1])}
    lines = [*(f"{one.name}: {summary.facts(one)}" for one in pictures), ""]
    lines += [line for table in tables.tables_of(found) for line in table.lines]
    lines.append(f"Computed in {sum(one.seconds for one in found):.2f} s")
    if given.report:
        yield from step(Progress(0.9, "Writing the report"), page.write_report, given.report, found)
        lines.append(f"Saved {given.report}")
    if given.table:
        saving.save_properties(found, given.table)
        lines.append(f"Saved {given.table}")
    if given.fields:
        local = yield from jobs.local_fields(pictures[-1], found[-1].question, found[-1].plasticity)
        yield from step(Progress(0.9, "Saving"), jobs.save_fields, pictures[-1], local, given.fields)
        lines.append(f"Saved {given.fields}")
    return fields, lines
