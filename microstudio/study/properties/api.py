"""The public functions for properties."""

import os
from typing import Any

import numpy as np

from microstudio.core.files import user_path
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import finish
from microstudio.properties.question import Question
from microstudio.properties.results import Properties
from microstudio.study import saving
from microstudio.study.api import Source, Watcher, issue, load
from microstudio.study.outputs import check_table_path
from microstudio.study.properties import jobs
from microstudio.study.properties import page as property_page
from microstudio.study.report import check_report_path

__all__ = ["Properties"]


def effective_properties(
    picture: Source,
    *,
    report: str | os.PathLike[str] | None = None,
    table: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
    **wanted: Any,
) -> Properties:
    """Stiffness, conductivity, tortuosity or crystal plasticity. A solve that does not converge raises an error.

    Parameters
    ----------
    picture : anything that `load` takes
        A target S2 gets bounds and estimates alone.
    report, table : path, optional
        An HTML file and a CSV file to write.
    **wanted
        `elastic`, `conductivity` and `plastic` are dicts by label or name, or one value for all phases. A value is
        a preset's name or numbers: (E, nu) or Voigt's 6×6 matrix; K or a 3×3 matrix. `elastic=True` takes a scan's
        own crystals. `transport` is a label. The rest are the flags of `microstudio properties`.

    Examples
    --------
    >>> layers = np.tile([0, 1], (4, 2))
    >>> effective_properties(layers, conductivity={0: 1, 1: 3}).conductivity.diagonal().round(6)
    array([1.5, 2. ])
    """
    if report is not None:
        check_report_path(user_path(report))
    if table is not None:
        check_table_path(user_path(table))
    with thread_limit(threads):
        found = finish(jobs.properties([load(picture)], Question.of(wanted)), progress)
    if report is not None:
        property_page.write_report(user_path(report), found)
    if table is not None:
        saving.save_properties(found, user_path(table))
    issue(found[0].warnings)
    return found[0]


def local_fields(
    picture: Source,
    *,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
    **wanted: Any,
) -> dict[str, np.ndarray]:
    """Stress, strain or flux in each pixel, by name, under one `load`. `output` names a .vti file to write.

    It takes the arguments of `effective_properties`.
    """
    if output is not None:
        jobs.check_fields_path(user_path(output))
    with thread_limit(threads):
        found = finish(jobs.local_fields(picture := load(picture), Question.of(wanted)), progress)
    if output is not None:
        jobs.save_fields(picture, found, user_path(output))
    return found
