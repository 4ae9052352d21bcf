"""Carry out a `Preparation`."""

from dataclasses import replace

import numpy as np

from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.prepare import filters, segment
from microstudio.prepare.options import Preparation


def clean(picture: Microstructure, preparation: Preparation) -> Microstructure:
    """The steps before segmentation, whose histogram the thresholds refer to."""
    if preparation.crop:
        picture = _with_data(picture, picture.data[_crop_region(picture, preparation.crop)])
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
    """Segmentation, then names, colours and the pixel size."""
    if (count := preparation.phase_count) and (preparation.thresholds or count != len(picture.phases)):
        picture = _segmented(picture, count, preparation.thresholds)
    for field, given in (("name", preparation.phase_names), ("colour", preparation.phase_colours)):
        if given is None:
            continue
        if len(given) != len(picture.phases):
            hint = "give one for each" if picture.phases else "segment it first, with --phases"
            raise MicroStudioError(
                f"{len(given)} phase {field}s for the {len(picture.phases)} phases of {picture.name}; {hint}."
            )
        phases = (replace(phase, **{field: text}) for phase, text in zip(picture.phases, given, strict=True))  # type: ignore[arg-type]
        picture = replace(picture, phases=tuple(phases))
    if preparation.pixel_size:
        picture = replace(picture, spacing=(preparation.pixel_size,) * len(picture.shape))
    return picture


def _crop_region(picture: Microstructure, crop: tuple[int, ...]) -> tuple[slice, ...]:
    left, top, width, height = crop
    if top + height > picture.shape[-2] or left + width > picture.shape[-1]:
        raise MicroStudioError(
            f"The crop reaches to x = {left + width}, y = {top + height}, but {picture.name} is "
            f"{size_text(picture.shape)} pixels; give left, top, width and height within that."
        )
    return slice(top, top + height), slice(left, left + width)


def _with_data(picture: Microstructure, data: np.ndarray) -> Microstructure:
    """The picture with other pixels. It is no longer what its recipe made, and may have lost a phase."""
    phases = tuple(phase for phase in picture.phases if (data == phase.value).any())
    return replace(picture, data=np.ascontiguousarray(data), phases=phases, periodic=False, recipe=None, companions={})


def _segmented(picture: Microstructure, count: int, thresholds: tuple[float, ...] | None) -> Microstructure:
    if picture.kind == "labels" and count > len(picture.phases):
        raise MicroStudioError(
            f"{picture.name} has {len(picture.phases)} distinct values, too few for {count} phases; ask for fewer."
        )
    if picture.kind == "colour" and not thresholds:
        indices = segment.cluster_colours(picture.data, count)
    else:
        values = segment.brightness(picture)
        indices = segment.apply_thresholds(values, thresholds or segment.otsu_thresholds(values, count))
    phases = number_phases(np.arange(count))
    empty = [f"{phase.name} is empty; check the thresholds." for phase in phases if not (indices == phase.value).any()]
    warnings = (*picture.warnings, *empty)
    return replace(_with_data(picture, indices), kind="labels", phases=phases, coding="values", warnings=warnings)
