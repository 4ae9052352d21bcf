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
from microstudio.core.options import flag
from microstudio.core.sections import file_name
from microstudio.core.target import require_pixels
from microstudio.design import file as designs
from microstudio.design.design import Design
from microstudio.formats import fields as field_files
from microstudio.synthesis.guide import Guide, GuideOptions

MASKS = ("inpaint", "regrow", "outline")
RANGES = tuple(f"{quantity}_range" for quantity in QUANTITIES)
# Those that call for a guided run, and those that only qualify one.
_CAUSES = (*QUANTITIES, *MASKS, "pool")
ARGUMENTS = (*_CAUSES, *RANGES, "phase", "start", "outside", *GuideOptions.declared())
_SMALLEST = 8


def is_design(given: Any) -> bool:
    return isinstance(given, Design) or (isinstance(given, str | os.PathLike) and designs.is_design(user_path(given)))


def design_of(given: Any) -> Design:
    if not isinstance(given, Design | str | os.PathLike):
        raise MicroStudioError("The design is neither one from `optimise` nor its file; give one of those.")
    return given if isinstance(given, Design) else designs.read(user_path(given))


def following(design: Any, exemplar: Microstructure, options: Mapping[str, Any]) -> dict[str, Any]:
    """With the design as the fields that `options` do not give. Its solid is the last phase, unless they say."""
    found = design_of(design)
    fields = (found.density, found.direction) if isinstance(design, Design) else (design, design)
    usual = dict(zip(("fraction", "orientation"), fields, strict=True)) | {"strictness": 1.0}
    usual |= {"phase": exemplar.phases[-1].value} if exemplar.phases else {}
    return usual | {name: value for name, value in options.items() if value is not None}


def taken_from(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments that guide a run, and the others."""
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    guiding = {name: value for name, value in given.items() if name in ARGUMENTS}
    if guiding and not guiding.keys() & set(_CAUSES):
        name = next(iter(guiding))
        needed = "--regrow MASK" if name == "start" else "--outline MASK" if name == "outside" else "a field"
        raise MicroStudioError(f"{flag(name)} does nothing without {needed}; add that, or leave it out.")
    return guiding, {name: value for name, value in options.items() if name not in ARGUMENTS}


def are_pooled(exemplars: Sequence[Microstructure], shape: Any, arguments: Mapping[str, Any]) -> bool:
    """Several pictures are sections if a volume is asked for, or if nothing says otherwise."""
    is_as_flat = np.size(shape) == len(exemplars[0].shape) if shape is not None else len(exemplars[0].shape) == 3
    return len(exemplars) > 1 and bool(arguments) and ("pool" in arguments or "inpaint" in arguments or is_as_flat)


def start_of(given: Any) -> Microstructure:
    if isinstance(given, Microstructure):
        return given
    if isinstance(given, str | os.PathLike):
        return formats.read(user_path(given))
    return formats.recognise(formats.Stored(np.asarray(given)), "The start")


def guide_of(
    exemplar: Microstructure, pool: Sequence[Microstructure], shape: tuple[int, ...], arguments: Mapping[str, Any]
) -> Guide:
    require_pixels(exemplar, "follow a field")
    if min(shape) < _SMALLEST:
        raise MicroStudioError(
            f"The size is {size_text(shape)}; with fields or masks, give {_SMALLEST} or more a side."
        )
    for other in pool:
        _check_pooled(exemplar, other, len(shape))
    options = GuideOptions.of({name: arguments[name] for name in arguments.keys() & GuideOptions.declared().keys()})
    if options.field_weights is not None and (len(options.field_weights) > 4 or not any(options.field_weights)):
        raise MicroStudioError("Give up to four weights, not all 0: for fraction, interface, Euler and curvature.")
    if options.direction_from != "shapes" and not exemplar.phases:
        raise MicroStudioError(f"{exemplar.name} has no phases, and so no stiffness; segment it first (--phases N).")
    if options.direction_elastic and len(options.direction_elastic) != len(exemplar.phases):
        raise MicroStudioError(f"{exemplar.name} has {len(exemplar.phases)} phases; give --direction-elastic for each.")
    region, start = _region(exemplar, shape, arguments)
    outline = outside = None
    if "outline" in arguments:
        outline = mask_of(arguments["outline"], shape, "outline", "result", may_be_flat=True)
        outside = _outside(exemplar, arguments.get("outside"))
    fields = fields_of(exemplar, shape, arguments)
    return Guide(fields, options, tuple(pool), region, start, outline, outside, _as_given(exemplar, arguments))


def for_comparing(exemplar: Microstructure, result: Microstructure, given: Mapping[str, Any]) -> Guide:
    arguments, others = taken_from(given)
    for name in others:
        raise MicroStudioError(f"There is no field {name!r}; the fields are {', '.join(QUANTITIES)}.")
    if "inpaint" in arguments and result.shape != exemplar.shape:
        raise MicroStudioError(f"{result.name} has another size than {exemplar.name}, so it is no inpainting of it.")
    return guide_of(exemplar, (), result.shape, arguments)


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
            f"The pixel sizes of {name} and {first} differ; resample one, or correct both with --pixel-size."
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
    exemplar: Microstructure, shape: tuple[int, ...], arguments: Mapping[str, Any]
) -> tuple[np.ndarray | None, Microstructure | None]:
    if "inpaint" in arguments:
        if arguments.keys() & {"regrow", "start"}:
            raise MicroStudioError("--inpaint fills the exemplar and --regrow a result; give one of the two.")
        return hole_of(arguments["inpaint"], exemplar.shape, "inpainting"), None
    if ("regrow" in arguments) != ("start" in arguments):
        raise MicroStudioError("Regrowing needs both the result to start from (--start) and a mask (--regrow).")
    if "start" not in arguments:
        return None, None
    start = _numbered_as(exemplar, start_of(arguments["start"]))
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
    return mask_of(arguments["regrow"], shape, "regrowth", "result"), start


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


def phase_named(picture: Microstructure, given: Any) -> Label:
    """By its label, or else by its name."""
    try:
        number = float(given)
    except (TypeError, ValueError):
        number = np.nan
    by_value = [
        p
        for p in picture.phases
        if p.value == number or (isinstance(p.value, float) and np.isclose(p.value, number, 1e-6, 0))
    ]
    for phase in by_value or [phase for phase in picture.phases if phase.name == given]:
        return phase.value
    raise MicroStudioError(f"{picture.name} has no phase {given}; its labels are {_listed(picture)}.")


def _listed(picture: Microstructure) -> str:
    return ", ".join(str(phase.value) for phase in picture.phases)


def _outside(exemplar: Microstructure, given: Any) -> Label:
    if exemplar.phases:
        return exemplar.phases[0].value if given is None else phase_named(exemplar, given)
    if given is not None:
        raise MicroStudioError(f"--outside names a phase, and {exemplar.name} is {exemplar.kind}; leave it out.")
    return min(exemplar.data.min().item(), 0)


def _by_phase(exemplar: Microstructure, quantity: str, arguments: Mapping[str, Any]) -> dict[Label | None, Any]:
    given, title = arguments[quantity], QUANTITIES[quantity].title.lower()
    if not QUANTITIES[quantity].needs_phases:
        return {None: given}
    if not exemplar.phases:
        raise MicroStudioError(
            f"A field of {title} needs phases, and {exemplar.name} is {exemplar.kind}; segment it first (--phases N)."
        )
    if not isinstance(given, Mapping):
        if "phase" not in arguments:
            raise MicroStudioError(
                f"Say which phase the {title} is of (--phase LABEL); the labels are {_listed(exemplar)}."
            )
        given = {arguments["phase"]: given}
    found: dict[Label | None, Any] = {phase_named(exemplar, phase): value for phase, value in given.items()}
    if len(found) < len(given):
        raise MicroStudioError(f"One phase has two fields of {title}; give it one.")
    return found


def fields_of(exemplar: Microstructure, shape: tuple[int, ...], arguments: Mapping[str, Any]) -> tuple[Field, ...]:
    fields = tuple(
        field_of(Key(quantity, phase), given, arguments.get(f"{quantity}_range"), len(shape))
        for quantity in QUANTITIES
        if quantity in arguments
        for phase, given in sorted(_by_phase(exemplar, quantity, arguments).items(), key=lambda pair: pair[0] or 0)
    )
    _check_sum(exemplar, [one for one in fields if one.key.quantity == "fraction"], shape)
    return fields


def field_of(key: Key, given: Any, span: Any, dimensions: int) -> Field:
    quantity, name = QUANTITIES[key.quantity], flag(f"{key.quantity}_range")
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
        raise MicroStudioError(f"{name} is {span!r}; give two numbers, for black and for white.")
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


def _as_given(exemplar: Microstructure, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """In one form, with each field under its phase and each path absolute."""

    def plain(value: Any) -> Any:
        return str(user_path(value).resolve()) if isinstance(value, str | os.PathLike) else value

    found = {name: value for name, value in arguments.items() if name != "phase"}
    for name in found:
        if name in QUANTITIES and QUANTITIES[name].needs_phases:
            found[name] = {str(phase): plain(one) for phase, one in _by_phase(exemplar, name, arguments).items()}
        elif name in (*QUANTITIES, *MASKS, "start"):
            found[name] = plain(found[name])
        elif name in (*RANGES, "field_weights"):
            found[name] = np.ravel(found[name]).astype(float).tolist()
    return found
