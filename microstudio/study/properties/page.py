"""Properties in a report."""

import shlex
from collections.abc import Sequence
from html import escape
from pathlib import Path

from microstudio.core.options import flag
from microstudio.core.target import Target
from microstudio.properties.question import Question
from microstudio.properties.results import Properties
from microstudio.study import report, summary
from microstudio.study.properties import plots, tables


def section(found: Sequence[Properties]) -> str:
    from microstudio.study.figures import draw_surfaces

    warnings = dict.fromkeys(text for one in found for text in one.warnings)
    figures = report.plot_elements(plots.plots_of(found)) + "".join(
        report.image_element(draw_surfaces(surfaces), "png", surfaces[0].title)
        for surfaces in plots.surfaces_for(found)
    )
    return (
        "".join(map(report.warning_element, warnings))
        + "".join(table.html(3, "#5b6675") for table in tables.tables_of(found))
        + f'<div class="plots">{figures}</div><p>The flags of <code>microstudio properties</code>:</p>'
        + f"<pre>{escape(flags_of(found[0].question))}</pre>"
    )


def flags_of(question: Question) -> str:
    words = []
    for name, value in question.arguments.items():
        values = [f"{label}={text}" for label, text in value.items()] if isinstance(value, dict) else [str(value)]
        words += [flag(name), *values * (value is not True)]
    return shlex.join(words)


def write_report(path: Path, found: Sequence[Properties]) -> None:
    report.check_report_path(path)
    pictures = [one.picture for one in found]
    if len(pictures) == 2 and len(pictures[0].shape) <= len(pictures[1].shape) and not isinstance(pictures[1], Target):
        shown = report.pictures(pictures[:1], pictures[1])
    else:
        shown = "".join(f"<p>{escape(one.name)}: {escape(summary.facts(one))}</p>" for one in pictures)
    report.write_page(path, f"Properties of {' and '.join(one.name for one in pictures)}", shown + section(found))
