"""The steps of the main job: open, prepare, reconstruct, compare."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from microstudio import formats
from microstudio.comparison import curves, judging, polycrystals
from microstudio.comparison import fields as field_comparison
from microstudio.comparison import movies as over_time
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.reference import SMALLEST, Reference, check_measurable, is_measurable, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import MOST_PHASES, Hints, Microstructure, is_a_line, mapped, size_text
from microstudio.core.model import Model
from microstudio.core.movie import Movie, frame_at
from microstudio.core.options import flag
from microstudio.core.progress import Job, Progress, previewed_by, relay, step
from microstudio.core.sections import by_plane, check_sections
from microstudio.core.target import Target, require_pixels, require_still
from microstudio.descriptors import DESCRIPTORS, measure_all
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.formats import formulas
from microstudio.formats.blemishes import BLURRED
from microstudio.formats.recognise import Wanted
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import gallery, guiding, movies, retouch, stores
from microstudio.study.project import is_project
from microstudio.synthesis import advice, registry
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.request import Request
from microstudio.synthesis.sampling import Sampling
from microstudio.synthesis.tiles import choice

USUAL_VOLUME = (128, 128, 128)
_AS_IT_IS = Preparation()
_FOR_MODELS = {"array", "pixel_size", "phase_names", "phase_colours"}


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

    @property
    def exemplar(self) -> Microstructure:
        return self.exemplars[0]


def read(source: str, preparation: Preparation = _AS_IT_IS) -> Microstructure:
    """A file, a folder of slices, a gallery sample or a formula, as it is. The preparation only says how to read it."""
    if source.startswith(gallery.PREFIX):
        picture = formats.read(gallery.sample_path(source.removeprefix(gallery.PREFIX)))
    elif source.startswith(formulas.PREFIX):
        picture = formulas.parse(source).target
    elif is_project(user_path(source)):
        from microstudio.study.project import file

        pictures, path = file.read(user_path(source)).pictures, user_path(source).resolve()
        picture, source = pictures[Wanted(preparation.array).array_among(list(pictures), path.name)], str(path)
    elif guiding.is_design(source) and preparation.array is None:
        raise MicroStudioError(f"{user_path(source).name} is a design, and no picture; give it as --design.")
    else:
        path = user_path(source)
        wanted = Wanted(**preparation.reading, slice_spacing=preparation.slice_spacing, symmetry=preparation.symmetry)
        picture, source = (
            formats.read(path, wanted),
            str(path.resolve()),
        )
    return replace(picture, origin={"source": source, "preparations": []})


def prepare(
    picture: Microstructure, preparation: Preparation, cleaned: Microstructure | None = None, **arrays: Any
) -> Microstructure:
    """`cleaned` is what `steps.clean` gives, where a caller has it already. `arrays` stand for its mask files."""
    if isinstance(picture, Movie) and not arrays:
        return movies.prepare(picture, preparation)
    picture, preparation = _with_hints_taken(picture, preparation)
    changed = preparation.changed()
    for name in changed.keys() & movies.OPTIONS:
        raise MicroStudioError(f"{picture.name} is no movie; leave out {flag(name)}, or read it with --axes tyx.")
    if arrays:
        require_still(picture, "take a mask")
    changed |= {name: str(user_path(changed[name]).resolve()) for name in changed.keys() & retouch.MASKS}
    changed |= dict.fromkeys(arrays)
    if not changed:
        return picture
    if isinstance(picture, Model) and (others := changed.keys() - _FOR_MODELS):
        raise MicroStudioError(
            f"{picture.name} is a trained model, which {flag(min(others))} cannot change; train a new one."
        )
    if changed.keys() & {"crop", "denoise", "phases", "thresholds", "grains", "assign_orientations", *retouch.MASKS}:
        require_pixels(picture, "crop, filter or segment")
    origin = {**picture.origin, "preparations": [*picture.origin.get("preparations", ()), changed]}
    cleaned = (
        replace(cleaned, hints=Hints()) if cleaned else steps.clean(steps.scale(picture, preparation), preparation)
    )
    masks = (arrays.get(name, changed.get(name)) for name in retouch.MASKS)
    labelled = steps.label(cleaned, preparation)
    if labelled.phases:
        labelled = replace(labelled, warnings=tuple(text for text in labelled.warnings if BLURRED not in text))
    return replace(retouch.retouched(labelled, picture.shape, preparation.crop, *masks), origin=origin)


def without_info_bar(picture: Microstructure, preparation: Preparation) -> Preparation:
    """With the crop that takes it away, unless the preparation says otherwise."""
    if not (rows := picture.hints.databar_rows) or preparation.crop or preparation.keep_info_bar:
        return preparation
    return replace(preparation, crop=(0, 0, picture.shape[-1], picture.shape[-2] - rows))


def _with_hints_taken(picture: Microstructure, preparation: Preparation) -> tuple[Microstructure, Preparation]:
    if picture.hints == Hints():
        return picture, preparation
    cropping = without_info_bar(picture, preparation)
    notice = f"The info bar, {picture.hints.databar_rows} rows, was cropped. Undo or --keep-info-bar brings it back."
    return replace(picture, hints=Hints(), warnings=picture.warnings + (notice,) * (cropping != preparation)), cropping


def read_result(
    source: str, preparation: Preparation, exemplar: Microstructure, in_part: bool = True
) -> Microstructure:
    """A picture to judge. The exemplar's crop and filters are not for it; it needs only the same phases and scale."""
    if isinstance(exemplar, Movie):
        preparation = replace(preparation, axes=exemplar.axes)
    try:
        result = stores.to_judge(store) if in_part and (store := stores.large(source)) else read(source)
    except ChoiceNeeded:
        result = read(source, preparation)
    if preparation.axes in ("tyx", "tzyx") and not isinstance(result, Movie):
        result = read(source, Preparation(axes=preparation.axes))
    is_segmented = result.kind == "labels" and len(result.phases) <= (preparation.phase_count or MOST_PHASES)
    shared = ["pixel_size", "slice_spacing"]
    if result.kind == "orientations":
        shared += ["frame", "grain_angle", "smallest_grain"] * (result.recipe is None)
    elif result.kind != "grains":
        shared += ["phases", "thresholds"] * (not is_segmented)
        shared += ["grains", "sensitivity", "smallest_grain", "assign_orientations", "symmetry"]
    return prepare(result, Preparation.of({name: getattr(preparation, name) for name in shared}))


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
        secrets.randbelow(1_000_000) if seed is None else seed,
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
        loading = Progress(0, "Getting the engine ready (slow only the first time)")
        needs = request.exemplar.kind, request.task, bool(request.guide), isinstance(request.exemplar, Movie)
        run = (yield from step(loading, registry.warm_up, request.method, *needs)).run
    studying = Progress(0, "Studying the exemplar")
    warnings = yield from step(studying, advice.on, request.exemplars, request.task, request.dimensions)
    start, last = time.perf_counter(), studying

    def note(progress: Progress) -> Progress:
        nonlocal last
        return (last := progress)

    result = yield from relay(_cut_from(run, request) if request.sampling.vary == "natural" else run(request), note)
    seconds, result = (
        time.perf_counter() - start,
        replace(result, warnings=tuple(dict.fromkeys((*warnings, *result.warnings)))),
    )
    return Outcome(
        request.exemplars[: 1 if request.is_blend else None],
        result,
        seconds,
        energy=last.energy,
        ending=last.stage * bool(last.energy),
        guide=request.guide,
    )


def _cut_from(run: Callable[[Request], Job[Microstructure]], request: Request) -> Job[Microstructure]:
    def cut(larger: Microstructure) -> Microstructure:
        box = tuple(slice(length // 2, length // 2 + length) for length in request.shape)
        name = f"{request.exemplar.name}_{size_text(request.shape, 'x')}_seed{request.seed}"
        return mapped(larger, lambda values: values[box].copy(), name=name, recipe=request.recipe, periodic=False)

    return cut((yield from previewed_by(run(replace(request, shape=request.sampling.made_shape(request.shape))), cut)))


def describe(picture: Microstructure, keys: Sequence[str] | None = None) -> dict[str, Measurement]:
    known = over_time.reference(picture).measurements if isinstance(picture, Movie) else DESCRIPTORS
    for key in set(keys or ()) - known.keys():
        raise MicroStudioError(f"There is no descriptor {key!r}; choose from {', '.join(known)}.")
    if isinstance(picture, Movie):
        found = cast(dict[str, Measurement], known)
    elif picture.is_polycrystal:
        found = measure_all(Specimen.of(picture), DESCRIPTORS if keys is None else keys)
    elif curves.applies(picture) and (isinstance(picture, Target) or curves.has_room(picture)):
        found = curves.reference(picture).measurements
    else:
        found = measure_all(sample_for(picture)[0], DESCRIPTORS if keys is None else keys)
    for key in set(keys or ()) - found.keys():
        raise MicroStudioError(f"The descriptor {key} does not apply to {picture.name}; leave it out.")
    return {key: found[key] for key in keys or found}


def reference_of(exemplar: Microstructure, all_descriptors: bool = False) -> Reference | None:
    """None for one too small to measure."""
    if isinstance(exemplar, Movie):
        return over_time.reference(exemplar) if is_measurable(exemplar) else None
    if curves.applies(exemplar):
        return curves.reference(exemplar) if isinstance(exemplar, Target) or curves.has_room(exemplar) else None
    if not is_measurable(exemplar):
        return None
    return (
        polycrystals.reference(exemplar) if exemplar.is_polycrystal else Reference.of(exemplar, None, all_descriptors)
    )


def compare(
    exemplars: Sequence[Microstructure],
    result: Microstructure,
    references: Sequence[Reference | None] = (),
    all_descriptors: bool = False,
) -> Comparison:
    """`references` saves measuring the exemplars again."""
    check_sections(exemplars)
    if isinstance(exemplars[0], Movie) or isinstance(result, Movie):
        return over_time.compare(next(iter(references), None), exemplars[0], result, bool(_fitted(result)))
    if exemplars[0].is_polycrystal or result.is_polycrystal:
        return polycrystals.compare(next(iter(references), None), exemplars[0], result, bool(_fitted(result)))
    if curves.applies(exemplars[0]):
        return curves.compare(exemplars[0], result, _fitted(result))
    known = dict(zip(exemplars, references, strict=False))

    def reference_for(exemplar: Microstructure, shape: tuple[int, ...]) -> Reference:
        reference = known.get(exemplar)
        if reference is None or reference.sample.reach > min(shape) // 2 or all_descriptors > reference.has_all:
            reference = known[exemplar] = Reference.of(exemplar, min(shape) // 2, all_descriptors)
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


def frames_to_compare(
    exemplar: Microstructure, result: Microstructure, index: int
) -> tuple[Microstructure, Microstructure]:
    """The recipe says which descriptors were fitted."""
    return frame_at(exemplar, index), replace(frame_at(result, index), recipe=result.recipe)


def _fitted(result: Microstructure) -> tuple[str, ...]:
    recipe = result.recipe or {}
    if recipe.get("sampling") == {"vary": "natural"}:
        return ()
    method, options = registry.METHODS.get(str(recipe.get("method"))), recipe.get("options")
    return method.fitted(options if isinstance(options, Mapping) else {}) if method else ()


def _planes_to_compare(exemplars: Sequence[Microstructure], result: Microstructure) -> dict[int, tuple[int, ...]]:
    """Where a volume is set beside sections: the shape of its own across each axis, if they can be measured."""
    if len(result.shape) == len(exemplars[0].shape):
        return {}
    shapes = {axis: result.shape[:axis] + result.shape[axis + 1 :] for axis in range(3)}
    return {axis: shape for axis, shape in shapes.items() if min(shape) >= SMALLEST}


def compare_fields(exemplar: Microstructure, result: Microstructure, guide: Guide) -> FieldComparison:
    for one in (exemplar, result):
        require_still(one, "follow fields or masks")
    if exemplar.is_polycrystal:
        raise MicroStudioError(f"{exemplar.name} is a polycrystal, which follows no fields; leave them out.")
    if result.kind != exemplar.kind or not result.fractions.keys() <= exemplar.fractions.keys():
        raise MicroStudioError(f"{result.name} has other values than {exemplar.name}; prepare the two alike.")
    fields, counted = guide.fields, guide.outline
    if guide.region is not None and guide.is_inpainting:
        from microstudio.synthesis.patch.guided import holes

        counted = guide.region
        if not any(one.key.quantity == "fraction" for one in fields):
            fields += holes.fraction_fields(exemplar, guide.region)
    return field_comparison.compare(exemplar, result, fields, counted)


def is_comparable(outcome: Outcome) -> bool:
    if outcome.guide is not None:
        return True
    if isinstance(outcome.result, Movie):
        return outcome.result.count > 1 and is_measurable(outcome.result)
    if outcome.exemplar.is_polycrystal:
        return min(outcome.result.shape[-2:]) >= SMALLEST
    if curves.applies(outcome.exemplar):
        return curves.has_room(outcome.result)
    return is_measurable(outcome.result) or bool(_planes_to_compare(outcome.exemplars, outcome.result))


def with_comparison(
    outcome: Outcome, references: Sequence[Reference | None] = (), all_descriptors: bool = False
) -> Outcome:
    if not is_comparable(outcome):
        return outcome
    if outcome.guide is not None:
        return replace(outcome, fields=compare_fields(outcome.exemplar, outcome.result, outcome.guide))
    return replace(outcome, comparison=compare(outcome.exemplars, outcome.result, references, all_descriptors))
