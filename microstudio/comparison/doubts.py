"""What makes the evidence weak though no check differs, and what the user can do about it."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from microstudio.comparison.checks import SPREAD, Check
from microstudio.comparison.criteria import AspectName
from microstudio.comparison.reference import Reference
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors.tones import in_prose

Action = Literal["open_exemplar", "prepare", "add_section", "enlarge_result", "run_again"]

# The checks that say how well the pictures pin the material down, and the standard error beyond which they do not.
_WIDE_SCATTER = {
    "fraction": 0.15,
    "tone_fraction": 0.15,
    "phase_fraction": 0.06,
    "surface": 0.15,
    "gradient": 0.15,
    "grain_boundary": 0.15,
}


class Remedy(NamedTuple):
    text: str
    action: Action | None = None  # where the window can do it


WIDER_EXEMPLAR = Remedy("Use a wider field of view as the exemplar.", "open_exemplar")
LARGER_RESULT = Remedy("Make a larger result.", "enlarge_result")
MORE_TO_LEARN_FROM = Remedy("Try a wider exemplar. Until then, do not rely on the result for this.", "open_exemplar")
SAME_PREPARATION = Remedy("Check that both show one material, at one scale and prepared alike.", "prepare")
SECOND_SECTION = Remedy("Add a section cut at right angles to the first.", "add_section")
A_SCAN = Remedy("Use a 3D scan as the exemplar, or check the volume against a measured property.", "open_exemplar")


class Doubt(NamedTuple):
    reason: str
    remedy: Remedy
    aspect: AspectName | None = None  # None where it bears on all


def of_pictures(references: Sequence[Reference], result: Microstructure) -> list[Doubt]:
    doubts = []
    if not result.finished:
        doubts.append(Doubt("The run was stopped.", Remedy("Run it again, to its end.", "run_again")))
    if any(one.is_uneven for one in references):
        remedy = Remedy("Crop it to one region, or even out its lighting.", "prepare")
        doubts.append(Doubt("The exemplar is not uniform.", remedy))
    for role, remedy, counts in (
        ("exemplar", WIDER_EXEMPLAR, [one.too_few_in(one.sample.picture) for one in references]),
        ("result", LARGER_RESULT, [one.too_few_in(result) for one in references]),
    ):
        if few := next(filter(None, counts), ""):
            doubts.append(Doubt(f"The {role} holds {few}.", remedy))
    return doubts


def of_scatter(checks: Mapping[str, Check], size_ratio: float) -> list[Doubt]:
    """A close match says little where another sample of the material could lie far off.

    `size_ratio` is the exemplar's size over the result's. A result may scatter twice as much, as nothing is learnt
    from it.
    """
    doubts = []
    for key, most in _WIDE_SCATTER.items():
        if (check := checks.get(key)) is None or check.criterion is None:
            continue
        errors = check.scatters / (SPREAD * check.widening) / math.sqrt(1 + size_ratio)
        worst = int(np.argmax(errors / check.leeway))
        error, limit = float(errors[worst, 0]), most * check.leeway[worst, 0]
        series = check.target.series[worst]
        what = f"{check.descriptor.title.lower()} of {in_prose(series.key, series.label)}"
        if error > limit:
            reason, remedy = f"The exemplar scatters widely: the {what} is uncertain by {error:.0%}.", WIDER_EXEMPLAR
        elif (error := error * math.sqrt(size_ratio)) > 2 * limit:
            reason, remedy = f"In a picture as small as the result, the {what} scatters by {error:.0%}.", LARGER_RESULT
        else:
            continue
        doubts.append(Doubt(reason, remedy, check.criterion.aspect))
    return doubts
