"""Run the cases, and write them up as one HTML file."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from microstudio.core.errors import MicroStudioError
from microstudio.core.progress import Job, Progress, step
from microstudio.core.sections import as_shown
from microstudio.study import report
from microstudio.study.papers.cases import CASES, Case


def run(names: Sequence[str] | None, path: Path | None) -> Job[list[Case]]:
    names = list(CASES if names is None else names)
    for name in set(names) - CASES.keys():
        raise MicroStudioError(f"There is no case {name!r}; choose from {', '.join(CASES)}.")
    if path is not None:
        report.check_report_path(path)
    cases = []
    for place, name in enumerate(names):
        title, paper, find = CASES[name]
        cases.append(Case(name, title, paper, *(yield from step(Progress(place / len(names), title), find))))
    if path is not None:
        report.write_page(path, "The papers' cases", "".join(map(_section, cases)))
    return cases


def _section(case: Case) -> str:
    figures = "".join(
        f'<div class="labels">{report.picture_element(as_shown(picture), (0, 1), name)}'
        f"<small>{escape(name)}</small></div>"
        for name, picture in case.pictures.items()
    )
    return (
        f"<h2>{escape(case.title)}</h2><p><b>Paper:</b> {escape(case.paper)}<br><b>Here:</b> {escape(case.ours)}</p>"
        f'<div class="pictures" style="grid-template-columns:repeat(4, 1fr)">{figures}</div>'
    )
