"""The steps of the main job: open, prepare, reconstruct, compare."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from microstudio import formats
from microstudio.comparison import verdict
from microstudio.comparison.reference import Reference, check_measurable, is_measurable, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import MOST_PHASES, Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors import measure_all
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import gallery
from microstudio.synthesis import registry
from microstudio.synthesis.request import Request


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with the exemplar that it came from."""

    exemplar: Microstructure
    result: Microstructure
    seconds: float
    # None until it is compared, and for a result too small to measure.
    comparison: Comparison | None = None


def read(source: str) -> Microstructure:
    """A file, or a gallery sample."""
    if source.startswith(gallery.PREFIX):
        picture = formats.read(gallery.sample_path(source.removeprefix(gallery.PREFIX)))
    else:
        path = user_path(source)
        picture, source = formats.read(path), str(path.resolve())
    return replace(picture, origin={"source": source, "preparations": []})


def prepare(picture: Microstructure, preparation: Preparation, cleaned: Microstructure | None = None) -> Microstructure:
    """`cleaned` is what `steps.clean` gives, where a caller has it already."""
    if not (changed := preparation.changed()):
        return picture
    origin = {**picture.origin, "preparations": [*picture.origin.get("preparations", ()), changed]}
    return replace(steps.label(cleaned or steps.clean(picture, preparation), preparation), origin=origin)


def read_result(source: str, preparation: Preparation) -> Microstructure:
    """A picture to judge. The exemplar's crop and filters are not for it; it needs only the same phases and scale."""
    result = read(source)
    is_segmented = result.kind == "labels" and len(result.phases) <= (preparation.phase_count or MOST_PHASES)
    shared = ("pixel_size",) if is_segmented else ("pixel_size", "phases", "thresholds")
    return prepare(result, Preparation.of({name: getattr(preparation, name) for name in shared}))


def usual_shape(exemplar: Microstructure) -> tuple[int, ...]:
    """Twice as wide and high, as a round number that is quick to make."""
    return tuple(min(max(-(-2 * length // 64) * 64, 256), 2048) for length in exemplar.shape)


def request(
    exemplar: Microstructure,
    shape: tuple[int, ...] | None,
    method: str,
    options: Mapping[str, Any],
    seed: int | None,
    periodic: bool,
) -> Request:
    made = Request(
        exemplar,
        usual_shape(exemplar) if shape is None else shape,
        method,
        registry.method_named(method).options.of(options),
        secrets.randbelow(1_000_000) if seed is None else seed,
        periodic,
    )
    registry.check_memory(made)
    return made


def reconstruction(request: Request) -> Job[Outcome]:
    loading = Progress(0, "Getting the engine ready (slow only the first time)")
    engine = yield from step(loading, registry.warm_up, request.method, request.exemplar.kind)
    start = time.perf_counter()
    result = yield from engine.run(request)
    return Outcome(request.exemplar, result, time.perf_counter() - start)


def describe(picture: Microstructure) -> dict[str, Measurement]:
    return measure_all(sample_for(picture)[0])


def compare(exemplar: Microstructure, result: Microstructure, reference: Reference | None = None) -> Comparison:
    """`reference` saves measuring the exemplar again."""
    check_measurable(result)
    longest_reach = min(result.shape) // 2
    if reference is None or reference.sample.reach > longest_reach:
        reference = Reference.of(exemplar, longest_reach)
    method = registry.METHODS.get(str((result.recipe or {}).get("method")))
    return verdict.compare(reference, result, method.fitted if method else ())


def with_comparison(outcome: Outcome, reference: Reference | None = None) -> Outcome:
    if not is_measurable(outcome.result):
        return outcome
    return replace(outcome, comparison=compare(outcome.exemplar, outcome.result, reference))
