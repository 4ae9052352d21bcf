"""Describe and compare pictures, each in the way that suits its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

from microstudio.comparison import curves, judging, polycrystals, sections
from microstudio.comparison import fields as field_comparison
from microstudio.comparison import movies as over_time
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.reference import SMALLEST, Reference, check_measurable, is_measurable, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie, frame_at
from microstudio.core.sections import by_plane, check_sections
from microstudio.core.target import Target, require_still
from microstudio.descriptors import DESCRIPTORS, measure_all
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.synthesis import registry
from microstudio.synthesis.guide import Guide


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
    return sections.compare(exemplars, references_by_axis, result, fitted)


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


def can_compare(exemplars: Sequence[Microstructure], result: Microstructure) -> bool:
    """Whether the result is large enough."""
    if isinstance(result, Movie):
        return result.count > 1 and is_measurable(result)
    if exemplars[0].is_polycrystal:
        return min(result.shape[-2:]) >= SMALLEST
    if curves.applies(exemplars[0]):
        return curves.has_room(result)
    return is_measurable(result) or bool(_planes_to_compare(exemplars, result))
