"""The last steps of a preparation, which follow masks: touch up the phases, and leave a region out."""

from dataclasses import replace
from typing import Any

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.core.progress import finish
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import guiding
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request

MASKS = ("touch_up", "exclude")


def retouched(
    picture: Microstructure, whole: tuple[int, ...], crop: tuple[int, ...] | None, touch_up: Any, exclude: Any
) -> Microstructure:
    """The masks have the `whole` shape from before the crop, so that they hold when it is changed."""

    def cropped(levels: np.ndarray) -> np.ndarray:
        return steps.clean(Microstructure(levels, "grey"), Preparation(crop=crop)).data

    if picture.is_polycrystal and not (touch_up is None and exclude is None):
        raise MicroStudioError(f"{picture.name} is a polycrystal, which takes no masks; crop it instead.")
    if touch_up is not None:
        picture = _touched_up(picture, cropped(guiding.marks_of(touch_up, whole, "touch-up", "picture")))
    if exclude is not None and (hole := cropped(guiding.mask_of(exclude, whole, "exclusion", "picture"))).any():
        picture = _without(picture, guiding.hole_of(hole, picture.shape, "exclusion"))
    return picture


def _touched_up(picture: Microstructure, numbers: np.ndarray) -> Microstructure:
    if not picture.phases:
        raise MicroStudioError(f"{picture.name} is {picture.kind}, so it has no phases to touch up; segment it first.")
    if not np.isin(numbers, range(len(picture.phases) + 1)).all():
        raise MicroStudioError(
            f"The touch-up goes up to {numbers.max():g}, but there are {len(picture.phases)} phases; "
            "use 0 to keep a pixel, 1 for the first phase, and so on."
        )
    return replace(
        picture, data=picture.values_of(np.where(numbers > 0, numbers - 1, picture.indices).astype(np.uint8))
    )


def _without(picture: Microstructure, hole: np.ndarray) -> Microstructure:
    """The region is filled from the rest, so that no method and no descriptor needs to know of it."""
    from microstudio.synthesis.patch.guided.engine import GuidedRun

    request = Request((picture,), picture.shape, "patch", PatchOptions(), 0, guide=Guide(region=hole))
    filled = replace(picture, data=finish(GuidedRun(request).job(), lambda _: check_stop()).data)
    return replace(filled, phases=tuple(phase for phase in picture.phases if filled.fractions[phase.value]))
