"""The `reconstruct` command: one result, a store, or an ensemble."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from microstudio.cli import comparing, properties
from microstudio.cli.flags import PREFIX_IN_RUNS, options_given
from microstudio.cli.inputs import (
    Answer,
    check_output,
    colouring_of,
    constraints_of,
    method_options,
    open_all,
    warnings_of,
)
from microstudio.comparison.verdict import UNJUDGED
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import size_text
from microstudio.core.progress import Job, Progress, part, step
from microstudio.formats.stores import folders
from microstudio.study import requesting, saving, summary, work
from microstudio.study.cluster.ledger import seed_for
from microstudio.study.options import ClusterOptions
from microstudio.study.report import check_report_path
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.synthesis.request import Request
from microstudio.synthesis.sampling import Sampling

if TYPE_CHECKING:
    from microstudio.properties.question import Question


def run(given: Namespace) -> Job[Answer]:
    is_ensemble, is_store = hasattr(given, "count"), folders.names_a_store(given.output)
    cluster = ClusterOptions.of(options_given(given, ClusterOptions))
    question = properties.question_of(given, PREFIX_IN_RUNS)
    if question is not None and not is_ensemble:
        raise MicroStudioError("Here properties are for an ensemble; give --count, or use `microstudio properties`.")
    if given.report and is_ensemble:
        raise MicroStudioError("An ensemble has a table, and no report; use `microstudio compare` on one of its files.")
    if given.all_descriptors and is_ensemble:
        raise MicroStudioError("An ensemble has the judged descriptors only; use `microstudio compare` for the others.")
    if given.report:
        check_report_path(given.report)
    exemplars = yield from open_all(given)
    settings = RunSettings(
        given.shape,
        MethodSetting.for_exemplar(exemplars[0], given.method, method_options(given)),
        seed_for(given.output, given.seed),
        given.periodic,
        Sampling.of(options_given(given, Sampling)),
        constraints_of(given),
    )
    request = requesting.request(exemplars, settings, to_store=is_store)
    if is_ensemble:
        fields, lines = yield from _ensemble(given, request, cluster, question)
    elif is_store and request.sampling.tile_size:
        fields, lines = yield from _store(given, request, cluster)
    elif cluster.changed():
        raise MicroStudioError(
            "Workers make an ensemble, or a .zarr store in tiles; give --count or such a name, or use --threads."
        )
    else:
        fields, lines = yield from _single(given, request)
    fields["warnings"] = [*dict.fromkeys([*warnings_of(*exemplars), *fields["warnings"]])]
    return fields | {"seed": request.seed, "method": request.method, "output": str(given.output)}, lines


def _single(given: Namespace, request: Request) -> Job[Answer]:
    check_output(given, request.exemplar, len(request.shape))
    outcome = yield from part(work.reconstruction(request), 0, 0.8)
    notes = yield from step(Progress(0.8, "Saving"), saving.save, outcome, given.output, colouring_of(given))
    fields, lines = yield from _judged(given, outcome, notes)
    if outcome.energy:
        fields["energy"] = outcome.energy
        lines.append(outcome.ending)
    facts = f"{summary.facts(outcome.result)}, seed {request.seed}, made in {outcome.seconds:.2f} s"
    return fields, [*lines, f"Saved {given.output}: {facts}"]


def _store(given: Namespace, request: Request, cluster: ClusterOptions) -> Job[Answer]:
    from microstudio.study.cluster import tiling

    made = yield from part(tiling.to_store(request, given.output, cluster), 0, 0.97)
    outcome = yield from step(Progress(0.97, "Reading"), tiling.outcome_of, request, made)
    fields, lines = yield from _judged(given, outcome, made.warnings)
    facts = f"{size_text(request.shape, ' × ')} px, seed {request.seed}, made in {made.seconds:.2f} s"
    return fields, [*lines, f"Saved {given.output}: {facts}"]


def _judged(given: Namespace, outcome: work.Outcome, notes: Sequence[str]) -> Job[Answer]:
    outcome = yield from step(Progress(0.97, "Comparing"), work.with_comparison, outcome, (), given.all_descriptors)
    fields = UNJUDGED | {"warnings": ["The result is too small to compare or report on."]}
    lines: list[str] = []
    if outcome.comparison is not None:
        fields, lines = yield from comparing.evidence(given, outcome.exemplars, outcome.result, outcome.comparison)
    elif outcome.fields is not None:
        fields, lines = yield from comparing.field_evidence(given, outcome.exemplar, outcome.result, outcome.fields)
    warnings = [*outcome.result.warnings, *notes, *fields["warnings"]]
    return fields | {"seconds": outcome.seconds, "warnings": warnings}, lines


def _ensemble(given: Namespace, request: Request, cluster: ClusterOptions, question: "Question | None") -> Job[Answer]:
    from microstudio.study import ensemble
    from microstudio.study.cluster import ensembles

    found, seconds = yield from ensembles.run(request, given.count, given.output, cluster, question)
    errors = {key.removeprefix("error_"): one.mean for key, one in found.spread.items() if key.startswith("error_")}
    lines = [found.sentence(key) for key in found.titles if not key.startswith("error_")]
    lines += [ensemble.MATCHED] * (found.vary == "matched")
    lines.append(
        f"Saved {given.count} realisations and {ensemble.TABLE} in {given.output}, "
        f"from seed {request.seed}, made in {seconds:.2f} s"
    )
    return found.to_json() | {"seconds": seconds, "errors": errors}, lines
