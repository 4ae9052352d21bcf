"""Describe and compare pictures, each in the way that suits its kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from microstudio.comparison import curves, judging, polycrystals, sections
from microstudio.comparison import fields as field_comparison
from microstudio.comparison import movies as over_time
from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.reference import SMALLEST, Reference, check_measurable, is_measurable, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core.data_kind import DataKind, data_kind
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import frame_at
from microstudio.core.sections import by_plane, check_sections
from microstudio.core.target import Target, require_still
from microstudio.descriptors import DESCRIPTORS, measure_all
from microstudio.descriptors.movie.timelines import TIMELINES
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.synthesis import registry
from microstudio.synthesis.guide import Guide


class _Measurer(NamedTuple):
    """How one kind of data is described and compared."""

    # It may give more descriptors than were asked for.
    describe: Callable[[Any, Sequence[str] | None], dict[str, Measurement]]
    # From an exemplar, and whether the further descriptors are wanted too.
    reference: Callable[[Any, bool], Reference]
    is_measurable: Callable[[Microstructure], bool]
    compare: Callable[["_Pair"], Comparison]
    can_compare: Callable[[Sequence[Microstructure], Microstructure], bool]


class _Pair(NamedTuple):
    """A result with its exemplars. `references` saves measuring those again."""

    exemplars: Sequence[Microstructure]
    result: Microstructure
    references: Sequence[Reference | None]
    all_descriptors: bool

    @property
    def known(self) -> Reference | None:
        return next(iter(self.references), None)


def _describe_picture(picture: Microstructure, keys: Sequence[str] | None) -> dict[str, Measurement]:
    return measure_all(sample_for(picture)[0], DESCRIPTORS if keys is None else keys)


def _compare_pictures(pair: _Pair) -> Comparison:
    exemplars, result, fitted = pair.exemplars, pair.result, _fitted(pair.result)
    known = dict(zip(exemplars, pair.references, strict=False))

    def reference_for(exemplar: Microstructure, shape: tuple[int, ...]) -> Reference:
        reference = known.get(exemplar)
        if reference is None or reference.sample.reach > min(shape) // 2 or pair.all_descriptors > reference.has_all:
            reference = known[exemplar] = Reference.of(exemplar, min(shape) // 2, pair.all_descriptors)
        return reference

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


def _has_curves(picture: Microstructure) -> bool:
    return isinstance(picture, Target) or curves.has_room(picture)


def _describe_curves(picture: Microstructure, keys: Sequence[str] | None) -> dict[str, Measurement]:
    # A line too short to measure gets the error of any other picture.
    return curves.reference(picture).measurements if _has_curves(picture) else _describe_picture(picture, keys)


_MEASURERS = {
    DataKind.MOVIE: _Measurer(
        describe=lambda movie, _: over_time.reference(movie).measurements,
        reference=lambda movie, _: over_time.reference(movie),
        is_measurable=is_measurable,
        compare=lambda pair: over_time.compare(pair.known, pair.exemplars[0], pair.result, bool(_fitted(pair.result))),
        can_compare=lambda _, result: len(result.data) > 1 and is_measurable(result),
    ),
    DataKind.POLYCRYSTAL: _Measurer(
        describe=lambda picture, keys: measure_all(Specimen.of(picture), DESCRIPTORS if keys is None else keys),
        reference=lambda picture, _: polycrystals.reference(picture),
        is_measurable=is_measurable,
        compare=lambda pair: polycrystals.compare(
            pair.known, pair.exemplars[0], pair.result, bool(_fitted(pair.result))
        ),
        can_compare=lambda _, result: min(result.shape[-2:]) >= SMALLEST,
    ),
    DataKind.CURVES: _Measurer(
        describe=_describe_curves,
        reference=lambda picture, _: curves.reference(picture),
        is_measurable=_has_curves,
        compare=lambda pair: curves.compare(pair.exemplars[0], pair.result, _fitted(pair.result)),
        can_compare=lambda _, result: curves.has_room(result),
    ),
    DataKind.PICTURE: _Measurer(
        describe=_describe_picture,
        reference=lambda picture, all_descriptors: Reference.of(picture, None, all_descriptors),
        is_measurable=is_measurable,
        compare=_compare_pictures,
        can_compare=lambda exemplars, result: is_measurable(result) or bool(_planes_to_compare(exemplars, result)),
    ),
}


def _measurer_for_pair(exemplar: Microstructure, result: Microstructure) -> _Measurer:
    """Go by the exemplar, unless only the result is a movie or a polycrystal: that measurer says what is amiss."""
    kinds = (data_kind(exemplar), data_kind(result))
    return _MEASURERS[next((kind for kind in (DataKind.MOVIE, DataKind.POLYCRYSTAL) if kind in kinds), kinds[0])]


def describe(picture: Microstructure, keys: Sequence[str] | None = None) -> dict[str, Measurement]:
    """Measure the named descriptors, or all that apply."""
    known = {*DESCRIPTORS, *TIMELINES}
    for key in set(keys or ()) - known:
        raise MicroStudioError(f"There is no descriptor {key!r}; choose from {', '.join(sorted(known))}.")
    found = _MEASURERS[data_kind(picture)].describe(picture, keys and [key for key in keys if key in DESCRIPTORS])
    for key in set(keys or ()) - found.keys():
        raise MicroStudioError(f"The descriptor {key} does not apply to {picture.name}; leave it out.")
    return {key: found[key] for key in keys or found}


def reference_of(exemplar: Microstructure, all_descriptors: bool = False) -> Reference | None:
    """Measure an exemplar and its scatter. Return None for one too small to measure."""
    measurer = _MEASURERS[data_kind(exemplar)]
    return measurer.reference(exemplar, all_descriptors) if measurer.is_measurable(exemplar) else None


def compare(
    exemplars: Sequence[Microstructure],
    result: Microstructure,
    references: Sequence[Reference | None] = (),
    all_descriptors: bool = False,
) -> Comparison:
    """Judge a result against its exemplars. `references` saves measuring those again."""
    check_sections(exemplars)
    return _measurer_for_pair(exemplars[0], result).compare(_Pair(exemplars, result, references, all_descriptors))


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
    return _measurer_for_pair(exemplars[0], result).can_compare(exemplars, result)
