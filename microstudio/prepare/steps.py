"""Carry out a `Preparation`."""

from dataclasses import replace

import numpy as np

from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import SET_THE_SCALE, Microstructure, mapped, size_text
from microstudio.prepare import filters, segment
from microstudio.prepare.options import Preparation

CLEANING = ("crop", "denoise", "denoise_filter", "even_lighting")
_OF_POLYCRYSTALS = {"frame", "grains", "grain_angle", "smallest_grain", "fill", "assign_orientations", "stiffness"}


def scale(picture: Microstructure, preparation: Preparation) -> Microstructure:
    """The pixel size. It comes first, since a crop may leave a section of a volume."""
    if preparation.pixel_size:
        warnings = tuple(text for text in picture.warnings if not text.endswith(SET_THE_SCALE))
        if picture.spacing and max(picture.spacing) > 1.01 * min(picture.spacing) and not preparation.slice_spacing:
            own = " × ".join(f"{side:g}" for side in picture.spacing[::-1])
            way_out = " If its slices lie further apart, give the slice spacing too." * (len(picture.shape) == 3)
            warnings += (f"The file's own sides, {own} µm, differ; the pixel size replaces them all.{way_out}",)
        picture = replace(picture, spacing=(preparation.pixel_size,) * len(picture.shape), warnings=warnings)
    if preparation.slice_spacing and len(picture.shape) == 3:
        if not picture.spacing:
            raise MicroStudioError(f"{picture.name} has a slice spacing but no pixel size; give that too.")
        picture = replace(picture, spacing=(preparation.slice_spacing, *picture.spacing[1:]))
    return picture


def clean(picture: Microstructure, preparation: Preparation) -> Microstructure:
    """The steps before segmentation, whose histogram the thresholds refer to."""
    if preparation.crop:
        picture = _cropped(picture, preparation.crop)
    if picture.is_polycrystal and (preparation.denoise or preparation.even_lighting or preparation.phase_count):
        raise MicroStudioError(
            f"{picture.name} is a polycrystal, which cannot be filtered or segmented; "
            "use `smallest_grain` and `fill` to clean a scan."
        )
    if preparation.denoise and picture.kind == "labels":
        indices = filters.smooth_labels(picture.indices, len(picture.phases), preparation.denoise)
        picture = _with_data(picture, picture.values_of(indices))
    elif preparation.denoise:
        data = filters.denoise(picture.data, len(picture.shape), preparation.denoise, preparation.denoise_filter)
        picture = _with_data(picture, data)
    if preparation.even_lighting and picture.kind != "labels":
        picture = _with_data(picture, filters.even_lighting(picture.data, picture.kind == "colour"))
    return picture


def label(picture: Microstructure, preparation: Preparation) -> Microstructure:
    """Segmentation, grains, then names and colours."""
    if (count := preparation.phase_count) and (preparation.thresholds or count != len(picture.phases)):
        picture = _segmented(picture, count, preparation.thresholds)
    if preparation.changed().keys() & _OF_POLYCRYSTALS:
        from microstudio.prepare import polycrystals

        picture = polycrystals.prepared(picture, preparation)
    for field, given in (("name", preparation.phase_names), ("colour", preparation.phase_colours)):
        if given is None:
            continue
        if len(given) != len(picture.phases):
            hint = "give one for each" if picture.phases else "segment it first, with `phases`"
            raise MicroStudioError(
                f"{len(given)} phase {field}s for the {len(picture.phases)} phases of {picture.name}; {hint}."
            )
        phases = (replace(phase, **{field: text}) for phase, text in zip(picture.phases, given, strict=True))  # type: ignore[arg-type]
        picture = replace(picture, phases=tuple(phases))
    return picture


def _cropped(picture: Microstructure, crop: tuple[int, ...]) -> Microstructure:
    """A box that is one voxel thin gives a section."""
    count = len(crop) // 2
    if count > len(picture.shape):
        raise MicroStudioError(f"The crop has a depth, but {picture.name} is no volume; give X,Y,W,H.")
    ends = np.add(crop[:count], crop[count:])
    if any(ends > picture.shape[::-1][:count]):
        reach = ", ".join(f"{axis} = {end}" for axis, end in zip("xyz", ends, strict=False))
        raise MicroStudioError(
            f"The crop reaches to {reach}, but {picture.name} is {size_text(picture.shape)} pixels; "
            "give left, top, width and height within that."
        )
    region = [slice(start, end) for start, end in zip(crop, ends, strict=False)][::-1]
    region = [slice(None)] * (len(picture.shape) - count) + region
    picture = _changed(mapped(picture, lambda values: np.ascontiguousarray(values[*region])))
    if len(picture.shape) == 2 or 1 not in picture.shape:
        return picture
    axis, spacing = picture.shape.index(1), picture.spacing
    if axis and not picture.is_polycrystal:  # a road's direction is an angle in the xy plane
        picture = replace(picture, companions={})
    return mapped(
        picture, lambda values: values.squeeze(axis), spacing=spacing and spacing[:axis] + spacing[axis + 1 :]
    )


def _with_data(picture: Microstructure, data: np.ndarray) -> Microstructure:
    return _changed(replace(picture, data=np.ascontiguousarray(data), companions={}))


def _changed(picture: Microstructure) -> Microstructure:
    """It is no longer what its recipe made or its file held, and may have lost a phase."""
    phases = tuple(phase for phase in picture.phases if (picture.labels == phase.value).any())
    return replace(picture, phases=phases, periodic=False, recipe=None, scan=replace(picture.scan, points=()))


def check_phase_count(picture: Microstructure, count: int) -> None:
    if picture.kind == "labels" and count > len(picture.phases):
        raise MicroStudioError(
            f"{picture.name} has {len(picture.phases)} distinct values, too few for {count} phases; ask for fewer."
        )


def _segmented(picture: Microstructure, count: int, thresholds: tuple[float, ...] | None) -> Microstructure:
    check_phase_count(picture, count)
    if picture.kind == "colour" and not thresholds:
        indices = segment.cluster_colours(picture.data, count)
    else:
        values = segment.brightness(picture)
        indices = segment.apply_thresholds(values, thresholds or segment.otsu_thresholds(values, count))
    phases = number_phases(np.arange(count), picture.inverted)
    empty = [f"{phase.name} is empty; check the thresholds." for phase in phases if not (indices == phase.value).any()]
    warnings = (*picture.warnings, *empty)
    return replace(_with_data(picture, indices), kind="labels", phases=phases, coding="values", warnings=warnings)
