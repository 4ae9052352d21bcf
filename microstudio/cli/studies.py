"""The commands that study methods: `try`, `sweep`, `window-size`, `sample-size` and `papers`."""

from argparse import Namespace
from dataclasses import fields, replace

from microstudio.cli.flags import options_given
from microstudio.cli.inputs import Answer, method_options, open_all, open_one, warnings_of
from microstudio.cli.properties import question_of
from microstudio.cli.spelling import with_flags
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.study import summary, trials
from microstudio.study.options import PrecisionOptions
from microstudio.study.outputs import check_table_path
from microstudio.study.plots import Plot, check_plot_path, export_plot
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.synthesis.window_size import WindowSize


def try_methods(given: Namespace) -> Job[Answer]:
    exemplars = yield from open_all(given)
    methods = [MethodSetting.of(name) for name in given.methods or trials.usual_methods(exemplars[0])]
    plan = trials.of_methods(exemplars, RunSettings(given.shape, None, given.seed, given.periodic), methods)
    return (yield from _tabulate(given, exemplars, plan))


def sweep(given: Namespace) -> Job[Answer]:
    exemplars = yield from open_all(given)
    settings = RunSettings(
        given.shape, MethodSetting.of(given.method, method_options(given)), given.seed, given.periodic
    )
    plan = trials.of_windows(exemplars, settings, given.windows or trials.USUAL_WINDOWS)
    return (yield from _tabulate(given, exemplars, plan))


def _tabulate(given: Namespace, exemplars: tuple[Microstructure, ...], plan: trials.Plan) -> Job[Answer]:
    if given.table:
        check_table_path(given.table)
    found = [replace(one, refusal=with_flags(one.refusal)) for one in (yield from trials.run(plan))]
    if given.table:
        trials.save_table(found, given.table)
    rows, results = trials.table(found), [trial.result for trial in found if trial.result]
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]) - 1)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]]) for row in rows]
    lines += [f"Seed {one.recipe['seed']}" for one in results[:1] if one.recipe]
    return {"runs": [trial.to_json() for trial in found], "warnings": warnings_of(*exemplars, *results)}, lines


def window_size(given: Namespace) -> Job[Answer]:
    picture = yield from open_one(given)
    found = yield from step(Progress(0.3, "Fitting"), WindowSize.of, picture)
    if given.plot:
        export_plot(Plot.of_window_size(found), given.plot)
    return found.to_json() | {"warnings": warnings_of(picture)}, summary.window_sizes(found)


def sample_size(given: Namespace) -> Job[Answer]:
    from microstudio.study import sample_size

    options, question = PrecisionOptions.of(options_given(given, PrecisionOptions)), question_of(given)
    if given.plot:
        check_plot_path(given.plot)
    picture = yield from open_one(given)
    found = yield from sample_size.study(picture, options, question)
    if given.plot:
        export_plot(found.plot(given.plotted), given.plot)
    return found.to_json() | {"warnings": [*picture.warnings, *found.warnings]}, found.lines


def papers(given: Namespace) -> Job[Answer]:
    from microstudio.study.papers import page

    cases = yield from page.run(given.cases, given.report)
    plain = [
        {field.name: getattr(case, field.name) for field in fields(case) if field.name != "pictures"} for case in cases
    ]
    return {"cases": plain}, [f"{case.title}\n  Paper: {case.paper}\n  Here:  {case.ours}" for case in cases]
