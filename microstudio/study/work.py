"""The steps of the main job. Callers take all from here; `opening` holds the first, and `measuring` the last."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from microstudio.comparison import earlier
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import Comparison
from microstudio.core.microstructure import Microstructure, mapped, size_text
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, previewed_by, relay, step
from microstudio.study.measuring import can_compare, compare, compare_fields, describe, frames_to_compare, reference_of
from microstudio.study.opening import prepare, read, read_result, without_info_bar
from microstudio.synthesis import advice, registry
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.request import Request

# Handed on from those two.
__all__ = [
    "compare",
    "compare_fields",
    "describe",
    "frames_to_compare",
    "prepare",
    "read",
    "read_result",
    "reference_of",
    "without_info_bar",
]

WARMING_UP = Progress(0, "Getting the engine ready (slow only the first time)")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with the exemplar, or the sections, that it came from."""

    exemplars: tuple[Microstructure, ...]
    result: Microstructure
    seconds: float
    # None until it is compared, and for a result too small to measure.
    comparison: Comparison | None = None
    # Of annealing: the swaps tried with the energy, and the sentence that says why it ended.
    energy: tuple[tuple[int, float], ...] = ()
    ending: str = ""
    # A guided result is not meant to be like the exemplar everywhere, so it is set beside its fields instead.
    guide: Guide | None = None
    fields: FieldComparison | None = None
    has_earlier_verdict: bool = False  # it was stored by a release that judged by other rules

    @property
    def exemplar(self) -> Microstructure:
        return self.exemplars[0]


def reconstruction(request: Request) -> Job[Outcome]:
    if request.sampling.tile_size:
        from microstudio.study.cluster.tiling import in_memory as run
    else:
        needs = request.exemplar.kind, request.task, bool(request.guide), isinstance(request.exemplar, Movie)
        run = (yield from step(WARMING_UP, registry.warm_up, request.method, *needs)).run
    studying = Progress(0, "Studying the exemplar")
    warnings = yield from step(studying, advice.on, request.exemplars, request.task, request.dimensions)
    start, last = time.perf_counter(), studying

    def note(progress: Progress) -> Progress:
        nonlocal last
        return (last := progress)

    result = yield from relay(_cut_from(run, request) if request.sampling.vary == "natural" else run(request), note)
    seconds = time.perf_counter() - start
    result = replace(result, warnings=tuple(dict.fromkeys((*warnings, *result.warnings))))
    return Outcome(
        request.exemplars[:1] if request.is_blend else request.exemplars,
        result,
        seconds,
        energy=last.energy,
        ending=last.stage if last.energy else "",
        guide=request.guide,
    )


def _cut_from(run: Callable[[Request], Job[Microstructure]], request: Request) -> Job[Microstructure]:
    def cut(larger: Microstructure) -> Microstructure:
        box = tuple(slice(length // 2, length // 2 + length) for length in request.shape)
        name = f"{request.exemplar.name}_{size_text(request.shape, 'x')}_seed{request.seed}"
        return mapped(larger, lambda values: values[box].copy(), name=name, recipe=request.recipe, periodic=False)

    return cut((yield from previewed_by(run(replace(request, shape=request.sampling.made_shape(request.shape))), cut)))


def is_comparable(outcome: Outcome) -> bool:
    return outcome.guide is not None or can_compare(outcome.exemplars, outcome.result)


def with_comparison(
    outcome: Outcome, references: Sequence[Reference | None] = (), all_descriptors: bool = False
) -> Outcome:
    if not is_comparable(outcome):
        return outcome
    if outcome.guide is not None:
        return replace(outcome, fields=compare_fields(outcome.exemplar, outcome.result, outcome.guide))
    return replace(outcome, comparison=comparison_of(outcome, references, all_descriptors))


def comparison_of(
    outcome: Outcome, references: Sequence[Reference | None] = (), all_descriptors: bool = False
) -> Comparison:
    found = compare(outcome.exemplars, outcome.result, references, all_descriptors)
    return replace(found, earlier_verdict=earlier.verdict_of(found)) if outcome.has_earlier_verdict else found
