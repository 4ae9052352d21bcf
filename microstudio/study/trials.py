"""Run several methods, or one with several windows, on the same job, and tabulate errors and times."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import UNJUDGED, Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import Model
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.study import requesting, work
from microstudio.study.outputs import write_table
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.study.work import Outcome
from microstudio.synthesis import registry
from microstudio.synthesis.registry import WINDOW_METHODS
from microstudio.synthesis.request import Request

USUAL_WINDOWS = (5, 7, 9, 11, 13, 15)
_COLUMNS = ("fraction", "s2", "lineal", "surface", "euler", "histogram", "gradient", "autocorrelation")

# Each run under its label, or why it cannot be made.
Plan = dict[str, Request | str]
Exemplars = tuple[Microstructure, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One run among several.

    Attributes
    ----------
    label : str
        The method's name, or the window's width.
    result : Microstructure or None
    seconds : float or None
        For the engine alone.
    comparison : Comparison or None
    refusal : str
        Why there is no result.
    """

    label: str
    outcome: Outcome | None
    refusal: str = ""

    def __repr__(self) -> str:
        return f"<Trial {self.label}: {self.refusal or self.comparison}>"

    @property
    def result(self) -> Microstructure | None:
        return self.outcome.result if self.outcome else None

    @property
    def seconds(self) -> float | None:
        return self.outcome.seconds if self.outcome else None

    @property
    def comparison(self) -> Comparison | None:
        return self.outcome.comparison if self.outcome else None

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"label": self.label, "seconds": self.seconds, "refusal": self.refusal}
        fields["recipe"] = self.result.recipe if self.result else None
        return fields | (self.comparison.to_json() if self.comparison else UNJUDGED)


def usual_methods(exemplar: Microstructure) -> list[str]:
    """An automaton would first train for minutes, unless it is a model's."""
    return [name for name in registry.METHODS if name != "nca" or isinstance(exemplar, Model)]


def of_methods(exemplars: Exemplars, settings: RunSettings, methods: Sequence[MethodSetting]) -> Plan:
    """Plan a run for each method, with the shape, seed and edges of `settings`."""
    return plan_runs(exemplars, settings, {method.name: method for method in methods})


def of_windows(exemplars: Exemplars, settings: RunSettings, windows: Sequence[int]) -> Plan:
    """Plan a run of the method in `settings` for each width of window."""
    method = settings.method
    if method is None or method.name not in WINDOW_METHODS:
        name = method.name if method else registry.DEFAULT_METHOD
        raise MicroStudioError(f"The method {name!r} has no window; sweep {' or '.join(WINDOW_METHODS)}.")
    runs = {f"window {width}": method.with_options(window=width) for width in windows}
    return plan_runs(exemplars, settings, runs)


def plan_runs(exemplars: Exemplars, settings: RunSettings, runs: Mapping[str, MethodSetting | str]) -> Plan:
    """Plan each run under its label, with one seed. Text in place of a method is why it cannot run."""
    seed = requesting.seed_or_new(settings.seed)
    plan: Plan = {}
    for label, method in runs.items():
        try:
            if isinstance(method, str):
                plan[label] = method
            else:
                plan[label] = requesting.request(exemplars, replace(settings, method=method, seed=seed))
        except MicroStudioError as error:
            plan[label] = str(error)
    if not any(isinstance(one, Request) for one in plan.values()):
        raise MicroStudioError(str(next(iter(plan.values()), "There is nothing to try; name a method or a window.")))
    return plan


def run(
    plan: Plan, references: Sequence[Reference | None] = (), ended: Callable[[Trial], object] | None = None
) -> Job[list[Trial]]:
    """One after another, so that their times can be compared. `ended` is told of each."""
    trials = []
    for place, (label, request) in enumerate(plan.items()):
        if isinstance(request, str):
            trial = Trial(label, None, request)
        else:
            try:
                job = part(_one(label, request, references), place / len(plan), (place + 1) / len(plan))
                trial = Trial(label, (yield from job))
            except MicroStudioError as error:
                trial = Trial(label, None, str(error))
        trials.append(trial)
        if ended is not None:
            ended(trial)
    return trials


def _one(label: str, request: Request, references: Sequence[Reference | None]) -> Job[Outcome]:
    job = relay(work.reconstruction(request), lambda progress: replace(progress, stage=f"{label}: {progress.stage}"))
    outcome = yield from job
    return (yield from step(Progress(1, f"{label}: Comparing"), work.with_comparison, outcome, references))


def table(trials: Sequence[Trial]) -> list[list[str]]:
    """Headings, then a row for each trial. A refusal stands in the last column."""
    checks = {check.key: check for trial in trials if trial.comparison for check in trial.comparison.judged}
    keys = [key for key in _COLUMNS if key in checks]
    keys = keys if len(keys) > 1 else list(checks)
    rows = [["Run", "Seconds", *(checks[key].descriptor.title for key in keys), "Copied", "Verdict"]]
    for trial in trials:
        cells = [*[""] * (len(keys) + 1), trial.refusal or "too small to compare"]
        if (found := trial.comparison) is not None:
            cells = [
                *(f"{found.errors[key]:.1%}" if key in found.errors else "" for key in keys),
                f"{found.copied:.0%}",
                found.verdict + ", weak" * (found.confidence == "weak"),
            ]
        rows.append([trial.label, "" if trial.seconds is None else f"{trial.seconds:.2f}", *cells])
    return rows


def save_table(trials: Sequence[Trial], path: Path) -> None:
    write_table(table(trials), path)
