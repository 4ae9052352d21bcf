"""The steps of the main job: open, prepare, reconstruct, compare."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from microstudio import formats
from microstudio.comparison import judging
from microstudio.comparison.reference import SMALLEST, Reference, check_measurable, is_measurable, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import MOST_PHASES, Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.core.sections import by_plane, check_sections
from microstudio.descriptors import measure_all
from microstudio.formats import formulas
from microstudio.formats.recognise import Wanted
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import gallery
from microstudio.synthesis import advice, registry
from microstudio.synthesis.request import Request, is_a_line

USUAL_VOLUME = (128, 128, 128)
_AS_IT_IS = Preparation()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with the exemplar, or the sections, that it came from."""

    exemplars: tuple[Microstructure, ...]
    result: Microstructure
    seconds: float
    # None until it is compared, and for a result too small to measure.
    comparison: Comparison | None = None

    @property
    def exemplar(self) -> Microstructure:
        return self.exemplars[0]


def read(source: str, preparation: Preparation = _AS_IT_IS) -> Microstructure:
    """A file, a folder of slices, a gallery sample or a formula, as it is. The preparation only says how to read it."""
    if source.startswith(gallery.PREFIX):
        picture = formats.read(gallery.sample_path(source.removeprefix(gallery.PREFIX)))
    elif source.startswith(formulas.PREFIX):
        picture = formulas.parse(source).target
    else:
        path = user_path(source)
        picture, source = (
            formats.read(path, Wanted(preparation.array, preparation.axes, preparation.slice_spacing)),
            str(path.resolve()),
        )
    return replace(picture, origin={"source": source, "preparations": []})


def prepare(picture: Microstructure, preparation: Preparation, cleaned: Microstructure | None = None) -> Microstructure:
    """`cleaned` is what `steps.clean` gives, where a caller has it already."""
    if not (changed := preparation.changed()):
        return picture
    origin = {**picture.origin, "preparations": [*picture.origin.get("preparations", ()), changed]}
    cleaned = cleaned or steps.clean(steps.scale(picture, preparation), preparation)
    return replace(steps.label(cleaned, preparation), origin=origin)


def read_result(source: str, preparation: Preparation) -> Microstructure:
    """A picture to judge. The exemplar's crop and filters are not for it; it needs only the same phases and scale."""
    try:
        result = read(source)
    except ChoiceNeeded:
        result = read(source, preparation)
    is_segmented = result.kind == "labels" and len(result.phases) <= (preparation.phase_count or MOST_PHASES)
    shared = ("pixel_size", "slice_spacing", *(() if is_segmented else ("phases", "thresholds")))
    return prepare(result, Preparation.of({name: getattr(preparation, name) for name in shared}))


def usual_shape(exemplars: Sequence[Microstructure]) -> tuple[int, ...]:
    """Somewhat larger than the exemplar, as round numbers that are quick to make."""
    exemplar = exemplars[0]
    if len(exemplars) > 1:
        return USUAL_VOLUME
    if is_a_line(exemplar):
        return exemplar.shape
    if len(exemplar.shape) == 3:
        return tuple(min(max(-(-5 * length // 64) * 16, 64), 256) for length in exemplar.shape)
    return tuple(min(max(-(-2 * length // 64) * 64, 256), 2048) for length in exemplar.shape)


def request(
    exemplars: tuple[Microstructure, ...],
    shape: tuple[int, ...] | None,
    method: str | None,
    options: Mapping[str, Any],
    seed: int | None,
    periodic: bool,
) -> Request:
    """None stands for the usual shape, the usual method and a new seed."""
    check_sections(exemplars)
    method = registry.usual_method(exemplars[0]) if method is None else method
    made = Request(
        exemplars,
        usual_shape(exemplars) if shape is None else shape,
        method,
        registry.method_named(method).options.of(options),
        secrets.randbelow(1_000_000) if seed is None else seed,
        periodic,
    )
    if refusal := registry.METHODS[method].refusal(made.exemplar, made.shape):
        raise MicroStudioError(refusal)
    registry.check_memory(made)
    return made


def reconstruction(request: Request) -> Job[Outcome]:
    loading = Progress(0, "Getting the engine ready (slow only the first time)")
    engine = yield from step(loading, registry.warm_up, request.method, request.exemplar.kind, request.task)
    warnings = yield from step(Progress(0, "Studying the exemplar"), advice.on, request.exemplars, request.task)
    start = time.perf_counter()
    result = yield from engine.run(request)
    seconds = time.perf_counter() - start
    return Outcome(request.exemplars, replace(result, warnings=(*warnings, *result.warnings)), seconds)


def describe(picture: Microstructure) -> dict[str, Measurement]:
    return measure_all(sample_for(picture)[0])


def compare(
    exemplars: Sequence[Microstructure], result: Microstructure, references: Sequence[Reference | None] = ()
) -> Comparison:
    """`references` saves measuring the exemplars again."""
    check_sections(exemplars)
    known = dict(zip(exemplars, references, strict=False))

    def reference_for(exemplar: Microstructure, shape: tuple[int, ...]) -> Reference:
        reference = known.get(exemplar)
        if reference is None or reference.sample.reach > min(shape) // 2:
            reference = known[exemplar] = Reference.of(exemplar, min(shape) // 2)
        return reference

    fitted = _fitted(result)
    if len(result.shape) < len(exemplars[0].shape) or (len(result.shape) == 2 and len(exemplars) > 1):
        raise MicroStudioError(
            f"{result.name} is a single picture, which cannot be judged against a volume or several sections; "
            "give the section as the exemplar, and the volume as the result."
        )
    if not (planes := _planes_to_compare(exemplars, result)):
        check_measurable(result)
        return judging.compare(reference_for(exemplars[0], result.shape), result, fitted)
    references_by_axis = {axis: reference_for(by_plane(exemplars)[axis], shape) for axis, shape in planes.items()}
    return judging.compare_sections(references_by_axis, result, fitted)


def _fitted(result: Microstructure) -> tuple[str, ...]:
    recipe = result.recipe or {}
    method, options = registry.METHODS.get(str(recipe.get("method"))), recipe.get("options")
    return method.fitted(options if isinstance(options, Mapping) else {}) if method else ()


def _planes_to_compare(exemplars: Sequence[Microstructure], result: Microstructure) -> dict[int, tuple[int, ...]]:
    """Where a volume is set beside sections: the shape of its own across each axis, if they can be measured."""
    if len(result.shape) == len(exemplars[0].shape):
        return {}
    shapes = {axis: result.shape[:axis] + result.shape[axis + 1 :] for axis in range(3)}
    return {axis: shape for axis, shape in shapes.items() if min(shape) >= SMALLEST}


def is_comparable(outcome: Outcome) -> bool:
    return is_measurable(outcome.result) or bool(_planes_to_compare(outcome.exemplars, outcome.result))


def with_comparison(outcome: Outcome, references: Sequence[Reference | None] = ()) -> Outcome:
    if not is_comparable(outcome):
        return outcome
    return replace(outcome, comparison=compare(outcome.exemplars, outcome.result, references))
