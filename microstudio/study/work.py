"""The steps of the main job. Callers take all from here; `opening` holds the first, and `measuring` the last."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from microstudio.comparison import earlier
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, is_a_line, mapped, size_text
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, previewed_by, relay, step
from microstudio.core.sections import check_sections
from microstudio.core.target import require_still
from microstudio.study import guiding
from microstudio.study.measuring import can_compare, compare, compare_fields, describe, frames_to_compare, reference_of
from microstudio.study.opening import prepare, read, read_result, without_info_bar
from microstudio.synthesis import advice, registry
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.request import Request
from microstudio.synthesis.sampling import Sampling
from microstudio.synthesis.tiles import choice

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

USUAL_VOLUME = (128, 128, 128)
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


def usual_shape(exemplars: Sequence[Microstructure]) -> tuple[int, ...]:
    """Somewhat larger than the exemplar, as round numbers that are quick to make."""
    exemplar = exemplars[0].still
    if len(exemplars) > 1:
        return USUAL_VOLUME
    if is_a_line(exemplar):
        return exemplar.shape
    if len(exemplar.shape) == 3:
        return tuple(min(max(-(-5 * length // 64) * 16, 64), 256) for length in exemplar.shape)
    return tuple(min(max(-(-2 * length // 64) * 64, 256), 2048) for length in exemplar.shape)


def larger_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """With about four times the pixels, which halves a result's own scatter. A line stays a line."""
    factor = 2 if len(shape) == 2 else 1.5
    return tuple(round(factor * length) if length > 1 else 1 for length in shape)


def seed_or_new(seed: int | None) -> int:
    """A new one is short enough to be typed again."""
    return secrets.randbelow(1_000_000) if seed is None else seed


def request(
    exemplars: tuple[Microstructure, ...],
    shape: tuple[int, ...] | None,
    method: str | None,
    options: Mapping[str, Any],
    seed: int | None,
    periodic: bool,
    to_store: bool = False,
) -> Request:
    """None stands for the usual shape, the usual method and a new seed."""
    options = dict(options)
    sampling = Sampling.of({name: options.pop(name, None) for name in Sampling.declared()})
    if (design := options.pop("design", None)) is not None:
        options = guiding.following(design, exemplars[0], options)
        shape = guiding.design_of(design).usual_shape if shape is None else shape
    steering, options = guiding.taken_from(options)
    if steering and any(one.is_polycrystal for one in exemplars):
        raise MicroStudioError("A polycrystal cannot follow fields or masks; leave them out, or use it as a picture.")
    for exemplar in exemplars if steering else ():
        require_still(exemplar, "follow fields or masks")
    pool: tuple[Microstructure, ...] = ()
    if guiding.are_pooled(exemplars, shape, steering):
        exemplars, pool, steering["pool"] = exemplars[:1], exemplars[1:], True
    check_sections(exemplars)
    is_blend = options.get("blend") is not None
    if method is None:
        method = "gradient" if is_blend else registry.usual_method(exemplars[0])
    if "inpaint" in steering:
        if periodic or (shape is not None and not np.array_equal(shape, exemplars[0].shape)):
            raise MicroStudioError("Inpainting keeps the exemplar's size and edges; leave out --size and --periodic.")
        shape = exemplars[0].shape
    elif "start" in steering and shape is None:
        shape = guiding.start_of(steering["start"]).shape
    made = Request(
        exemplars,
        usual_shape(exemplars[:1] if is_blend else exemplars) if shape is None else shape,
        method,
        registry.method_named(method).options.of(options),
        seed_or_new(seed),
        periodic,
        sampling=sampling,
    )
    if refusal := registry.METHODS[method].refusal(made.exemplar, made.shape):
        raise MicroStudioError(refusal)
    if sampling.vary == "natural" and (periodic or steering or isinstance(made.exemplar, Movie)):
        raise MicroStudioError(
            "A natural sample is cut from a larger still result, so it cannot wrap around, follow fields or be a "
            "movie; leave those out, or use --vary matched."
        )
    made = choice.settled(made, bool(steering), bool(steering.keys() & guiding.MASKS), to_store)
    if not steering:
        return made
    guide = guiding.guide_of(made.exemplar, pool, made.shape, steering)
    if method != registry.DEFAULT_METHOD:
        raise MicroStudioError(
            f"{registry.METHODS[method].title} cannot follow fields or masks; use the {registry.DEFAULT_METHOD} method."
        )
    return replace(made, guide=guide)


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
