"""The public functions that study methods, and rerun the papers' cases."""

import os
from collections.abc import Sequence
from typing import Any

from microstudio.core.files import user_path
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import finish
from microstudio.study import trials
from microstudio.study.api import Source, Watcher, exemplars_of, load, names_of
from microstudio.study.papers import page
from microstudio.study.papers.cases import Case
from microstudio.study.plots import Plot, export_plot
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.study.trials import Trial
from microstudio.synthesis.registry import WINDOW_METHODS
from microstudio.synthesis.window_size import WindowSize

__all__ = ["Case", "Trial", "WindowSize"]


def try_methods(
    exemplar: Source | Sequence[Source],
    shape: tuple[int, ...] | None = None,
    *,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    periodic: bool = False,
    threads: int | None = None,
    progress: Watcher | None = None,
) -> list[Trial]:
    """Run every method, or those named, with its defaults and one seed. One that does not apply has a `refusal`."""
    exemplars = exemplars_of(exemplar)
    chosen = [MethodSetting.of(name) for name in names_of(methods) or trials.usual_methods(exemplars[0])]
    settings = RunSettings(shape, seed=seed, periodic=periodic)
    with thread_limit(threads):
        return finish(trials.run(trials.of_methods(exemplars, settings, chosen)), progress)


def sweep_windows(
    exemplar: Source | Sequence[Source],
    shape: tuple[int, ...] | None = None,
    *,
    method: str = WINDOW_METHODS[0],
    windows: Sequence[int] = trials.USUAL_WINDOWS,
    seed: int | None = None,
    periodic: bool = False,
    threads: int | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> list[Trial]:
    """Run "pyramid" or "mrf" with each width of window and one seed."""
    with thread_limit(threads):
        settings = RunSettings(shape, MethodSetting.of(method, options), seed, periodic)
        plan = trials.of_windows(exemplars_of(exemplar), settings, windows)
        return finish(trials.run(plan), progress)


def window_size(exemplar: Source, *, plot: str | os.PathLike[str] | None = None) -> WindowSize:
    """The window that each rule chooses. `plot` names an SVG, PDF, PNG or CSV file for the fit."""
    found = WindowSize.of(load(exemplar))
    if plot is not None:
        export_plot(Plot.of_window_size(found), user_path(plot))
    return found


def paper_cases(
    cases: Sequence[str] | None = None,
    *,
    report: str | os.PathLike[str] | None = None,
    progress: Watcher | None = None,
) -> list[Case]:
    """Run the papers' own cases again, all or those named. `report` names an HTML file with their pictures."""
    return finish(page.run(names_of(cases), None if report is None else user_path(report)), progress)
