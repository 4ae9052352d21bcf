"""Turn what a user gives for fields, masks and pooled exemplars into a checked `Guide`."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from microstudio import formats
from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import QUANTITIES, Field, Key, Label, unit_vectors
from microstudio.core.files import user_path
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.sections import file_name
from microstudio.core.target import require_pixels
from microstudio.design import file as designs
from microstudio.design.design import Design
from microstudio.formats import fields as field_files
from microstudio.study.run_settings import Constraints, FieldSetting, FieldSource
from microstudio.synthesis.guide import Guide

_SMALLEST = 8


def is_design(given: Any) -> bool:
    return isinstance(given, Design) or (isinstance(given, str | os.PathLike) and designs.is_design(user_path(given)))


def design_of(given: Any) -> Design:
    if not isinstance(given, Design | str | os.PathLike):
        raise MicroStudioError("The design is neither one from ms.optimise nor its file; give one of those.")
    return given if isinstance(given, Design) else designs.read(user_path(given))


def with_design_as_fields(constraints: Constraints, exemplar: Microstructure) -> Constraints:
    """Let the design give the fraction and the orientation, unless they are given. Its solid is the last phase."""
    assert constraints.design is not None
    design = design_of(constraints.design)
    # A file stays a path, so that the recipe can name it.
    sources = (design.density, design.direction) if design is constraints.design else (constraints.design,) * 2
    given = {one.quantity for one in constraints.fields}
    added = [
        FieldSetting(*pair) for pair in zip(("fraction", "orientation"), sources, strict=True) if pair[0] not in given
    ]
    found = replace(constraints, design=None, fields=(*added, *constraints.fields))
    if found.phase is None and exemplar.phases:
        found = replace(found, phase=exemplar.phases[-1].value)
    if "strictness" not in found.named_options:
        options = replace(found.options, strictness=1.0)
        found = replace(found, options=options, named_options=("strictness", *found.named_options))
    return found


def refuse_idle_settings(constraints: Constraints) -> None:
    """Raise for a setting that qualifies a field or a mask, where there is none."""
    if constraints.are_active:
        return
    needs = [(f"{quantity}_range", "a field") for quantity in constraints.ranges]
    needs += [(name, "a field") for name in constraints.named_options]
    for name, value, needed in (
        ("start", constraints.start, "`regrow`"),
        ("outside", constraints.outside, "`outline`"),
        ("phase", constraints.phase, "a field"),
    ):
        if value is not None:
            needs.append((name, needed))
    for name, needed in needs:
        raise MicroStudioError(f"`{name}` does nothing without {needed}; add that, or leave it out.")


def are_pooled(exemplars: Sequence[Microstructure], shape: Any, constraints: Constraints) -> bool:
    """Several pictures are sections if a volume is asked for, or if nothing says otherwise."""
    is_as_flat = np.size(shape) == len(exemplars[0].shape) if shape is not None else len(exemplars[0].shape) == 3
    return len(exemplars) > 1 and (constraints.pool or constraints.inpaint is not None or is_as_flat)


def start_of(given: Any) -> Microstructure:
    if isinstance(given, Microstructure):
        return given
    if isinstance(given, str | os.PathLike):
        return formats.read(user_path(given))
    return formats.recognise(formats.Stored(np.asarray(given)), "The start")


def guide_of(
    exemplar: Microstructure, pool: Sequence[Microstructure], shape: tuple[int, ...], constraints: Constraints
) -> Guide:
    require_pixels(exemplar, "follow a field")
    if min(shape) < _SMALLEST:
        raise MicroStudioError(
            f"The size is {size_text(shape)}; with fields or masks, give {_SMALLEST} or more a side."
        )
    for other in pool:
        _check_pooled(exemplar, other, len(shape))
    options = constraints.options
    if options.field_weights is not None and (len(options.field_weights) > 4 or not any(options.field_weights)):
        raise MicroStudioError("Give up to four weights, not all 0: for fraction, interface, Euler and curvature.")
    if options.direction_from != "shapes" and not exemplar.phases:
        raise MicroStudioError(f"{exemplar.name} has no phases, and so no stiffness; segment it first (`phases=N`).")
    if options.direction_elastic and len(options.direction_elastic) != len(exemplar.phases):
        raise MicroStudioError(f"{exemplar.name} has {len(exemplar.phases)} phases; give `direction_elastic` for each.")
    region, start = _region(exemplar, shape, constraints)
    outline = outside = None
    if constraints.outline is not None:
        outline = mask_of(constraints.outline, shape, "outline", "result", may_be_flat=True)
        outside = _outside(exemplar, constraints.outside)
    sources = _sources(exemplar, constraints)
    fields = tuple(
        field_of(key, source, constraints.ranges.get(key.quantity), len(shape)) for key, source in sources.items()
    )
    _check_sum(exemplar, [one for one in fields if one.key.quantity == "fraction"], shape)
    return Guide(fields, options, tuple(pool), region, start, outline, outside, _for_recipe(constraints, sources))


def for_comparing(exemplar: Microstructure, result: Microstructure, constraints: Constraints) -> Guide:
    refuse_idle_settings(constraints)
    if constraints.inpaint is not None and result.shape != exemplar.shape:
        raise MicroStudioError(f"{result.name} has another size than {exemplar.name}, so it is no inpainting of it.")
    return guide_of(exemplar, (), result.shape, constraints)


def _check_pooled(exemplar: Microstructure, other: Microstructure, dimensions: int) -> None:
    require_pixels(other, "pool")
    name, first = file_name(other), file_name(exemplar)
    if len(other.shape) != dimensions or len(exemplar.shape) != dimensions:
        raise MicroStudioError(
            f"{name} cannot be pooled with {first}; pool pictures for a picture, or volumes for a volume."
        )
    if other.kind != exemplar.kind or (other.kind != "labels" and other.data.dtype != exemplar.data.dtype):
        raise MicroStudioError(
            f"{name} is {other.kind} ({other.data.dtype}) but {first} is {exemplar.kind} ({exemplar.data.dtype}); "
            "segment or save them alike."
        )
    known, own = (
        [(p.value, p.stored_colour * (one.coding == "rgb") if p.stored_colour else ()) for p in one.phases]
        for one in (exemplar, other)
    )
    if not set(own) <= set(known):
        raise MicroStudioError(f"{name} has labels that {first} lacks; put first an exemplar that shows every phase.")
    if other.spacing and exemplar.spacing and not np.allclose(other.spacing, exemplar.spacing, 0.01, 0):
        raise MicroStudioError(
            f"The pixel sizes of {name} and {first} differ; resample one, or correct both with `pixel_size`."
        )


def _numbered_as(exemplar: Microstructure, start: Microstructure) -> Microstructure:
    """Phases that a file tells by colour are numbered as they are found, so one that is absent shifts the others."""
    known = {phase.stored_colour: phase for phase in exemplar.phases}
    if not (exemplar.coding == start.coding == "rgb" and start.phases):
        return start
    if not all(phase.stored_colour in known for phase in start.phases):
        raise MicroStudioError(f"{start.name} has other colours than {exemplar.name}; start from a result of it.")
    values = np.array([known[phase.stored_colour].value for phase in start.phases], exemplar.data.dtype)
    return replace(start, data=values[start.indices], phases=exemplar.phases)


def _region(
    exemplar: Microstructure, shape: tuple[int, ...], constraints: Constraints
) -> tuple[np.ndarray | None, Microstructure | None]:
    if constraints.inpaint is not None:
        if constraints.regrow is not None or constraints.start is not None:
            raise MicroStudioError("`inpaint` fills the exemplar and `regrow` a result; give one of the two.")
        return hole_of(constraints.inpaint, exemplar.shape, "inpainting"), None
    if (constraints.regrow is None) != (constraints.start is None):
        raise MicroStudioError("Regrowing needs both the result to start from (`start`) and a mask (`regrow`).")
    if constraints.start is None:
        return None, None
    start = _numbered_as(exemplar, start_of(constraints.start))
    if start.shape != shape:
        raise MicroStudioError(f"{start.name} is {size_text(start.shape)}, not {size_text(shape)}; leave the size out.")
    is_alike = (
        {phase.value for phase in start.phases} <= exemplar.fractions.keys()
        if exemplar.phases
        else start.data.dtype == exemplar.data.dtype
    )
    if not is_alike or start.kind != exemplar.kind:
        raise MicroStudioError(
            f"{start.name} has other values than {exemplar.name}; start from a result of that exemplar."
        )
    return mask_of(constraints.regrow, shape, "regrowth", "result"), start


def marks_of(given: Any, shape: tuple[int, ...], role: str, owner: str, may_be_flat: bool = False) -> np.ndarray:
    """An array or a file, which must have this shape."""
    levels = (
        field_files.read_levels(user_path(given))
        if isinstance(given, str | os.PathLike)
        else np.asarray(given.data if isinstance(given, Microstructure) else given)
    )
    if levels.dtype.kind not in "biuf" or (levels.dtype.kind == "f" and np.isnan(levels).any()):
        raise MicroStudioError(f"The {role} mask holds values that are no numbers; use 0 and 1.")
    if levels.shape != shape and not (may_be_flat and levels.shape == shape[1:]):
        raise MicroStudioError(
            f"The {role} mask is {size_text(levels.shape) or 'one number'} but the {owner} is {size_text(shape)}; "
            "give a mask of the same size."
        )
    return np.broadcast_to(levels, shape)


def mask_of(given: Any, shape: tuple[int, ...], role: str, owner: str, may_be_flat: bool = False) -> np.ndarray:
    mask = marks_of(given, shape, role, owner, may_be_flat).astype(bool)
    if not mask.any():
        raise MicroStudioError(f"The {role} mask is 0 everywhere; mark its pixels with any other value.")
    return mask


def hole_of(given: Any, shape: tuple[int, ...], role: str) -> np.ndarray:
    if (mask := mask_of(given, shape, role, "exemplar")).all():
        raise MicroStudioError(
            f"The {role} mask covers everything, so nothing is left to learn from; set the healthy part to 0."
        )
    return mask


def _listed(picture: Microstructure) -> str:
    return ", ".join(str(phase.value) for phase in picture.phases)


def _outside(exemplar: Microstructure, given: Any) -> Label:
    if exemplar.phases:
        return exemplar.phases[0].value if given is None else exemplar.require_phase(given).value
    if given is not None:
        raise MicroStudioError(f"`outside` names a phase, and {exemplar.name} is {exemplar.kind}; leave it out.")
    return min(exemplar.data.min().item(), 0)


def _sources(exemplar: Microstructure, constraints: Constraints) -> dict[Key, FieldSource]:
    """Key each field by its quantity and its phase's label, in the order of both."""
    found: dict[Key, FieldSource] = {}
    for one in constraints.fields:
        title, phase = QUANTITIES[one.quantity].title.lower(), None
        if QUANTITIES[one.quantity].needs_phases:
            if not exemplar.phases:
                raise MicroStudioError(
                    f"A field of {title} needs phases, and {exemplar.name} is {exemplar.kind}; "
                    "segment it first (`phases=N`)."
                )
            if (name := constraints.phase if one.phase is None else one.phase) is None:
                raise MicroStudioError(
                    f"Say which phase the {title} is of (`phase=LABEL`); the labels are {_listed(exemplar)}."
                )
            phase = exemplar.require_phase(name).value
        if (key := Key(one.quantity, phase)) in found:
            owner = "The result" if phase is None else "One phase"
            raise MicroStudioError(f"{owner} has two fields of {title}; give it one.")
        found[key] = one.source
    order = sorted(found, key=lambda key: (list(QUANTITIES).index(key.quantity), key.phase or 0))
    return {key: found[key] for key in order}


def field_of(key: Key, given: Any, span: Any, dimensions: int) -> Field:
    quantity, name = QUANTITIES[key.quantity], f"{key.quantity}_range"
    if quantity.needs_volume and dimensions < 3:
        raise MicroStudioError(f"{quantity.title} is for volumes; in a picture, use the Euler density.")
    if span is not None:
        span = checked_span(span, name)
    if key.quantity in ("fraction", "orientation") and is_design(given):
        design = design_of(given)
        given = design.density if key.quantity == "fraction" else design.direction
    elif isinstance(given, str | os.PathLike):
        given = field_files.read_field(user_path(given), span, name)
    else:
        given = given.data if isinstance(given, Microstructure) else given
        given = field_files.onto(np.asarray(given), span) if span is not None and np.ndim(given) else given
    if dimensions == 2 and isinstance(given, np.ndarray) and given.shape[2:] == (1,):
        given = given[..., 0]
    field = Field.of(key, given)
    if dimensions == 3:
        return field
    if len(field.values) > 1:
        raise MicroStudioError(
            f"The {quantity.title.lower()} field is a volume, {size_text(field.values.shape[:3])}, but the result is "
            "a picture; give a flat field, or a depth."
        )
    return Field(key, unit_vectors(field.values * (0, 1, 1))) if np.ndim(given) == 4 else field


def checked_span(span: Any, name: str) -> field_files.Span:
    if np.shape(span) != (2,) or not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in span):
        raise MicroStudioError(f"`{name}` is {span!r}; give two numbers, for black and for white.")
    return float(span[0]), float(span[1])


def _check_sum(exemplar: Microstructure, fractions: list[Field], shape: tuple[int, ...]) -> None:
    if len(fractions) < 2:
        return
    from microstudio.core.stretch import stretched

    grid = [min(length, 512 if len(shape) == 2 else 96) for length in shape]
    maps = np.array([stretched(one.values, grid)[..., 0] for one in fractions])
    total, is_full = np.nansum(maps, axis=0), np.sum(~np.isnan(maps), axis=0) == len(exemplar.phases)
    for faults, way_out in ((total - 1, "lower one"), (is_full * (1 - total), "leave one phase without a field")):
        if faults.max() > 1e-3:
            place = np.unravel_index(faults.argmax(), faults.shape)
            pixel = ((np.array(place) + 0.5) * shape / grid).astype(int)
            where = ", ".join(f"{axis} = {at}" for axis, at in zip("xyz", pixel[::-1], strict=False))
            raise MicroStudioError(
                f"The fractions sum to {total[place]:.3g} at {where}, but make up 1 in all; {way_out}."
            )


def _for_recipe(constraints: Constraints, sources: Mapping[Key, FieldSource]) -> dict[str, Any]:
    """Write the constraints as the keywords of `reconstruct`, with each field under its phase and paths absolute."""

    def plain(value: Any) -> Any:
        return str(user_path(value).resolve()) if isinstance(value, str | os.PathLike) else value

    def numbers_of(values: Any) -> list[float]:
        return list(np.ravel(values).astype(float).tolist())

    found: dict[str, Any] = {}
    for key, source in sources.items():
        if key.phase is None:
            found[key.quantity] = plain(source)
        else:
            found.setdefault(key.quantity, {})[str(key.phase)] = plain(source)
    found |= {f"{quantity}_range": numbers_of(span) for quantity, span in constraints.ranges.items()}
    masks = {name: plain(getattr(constraints, name)) for name in ("inpaint", "regrow", "start", "outline")}
    others = {"outside": constraints.outside, "pool": True if constraints.pool else None}
    found |= {name: value for name, value in (masks | others).items() if value is not None}
    for name in constraints.named_options:
        value = getattr(constraints.options, name)
        found[name] = list(value) if isinstance(value, tuple) else value
    return found
