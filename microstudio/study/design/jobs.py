"""Optimising a design, and finding principal axes, as jobs."""

from collections.abc import Mapping
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.design import simp
from microstudio.design.design import Design
from microstudio.design.loading import PRESETS, LoadCase
from microstudio.design.options import DesignOptions
from microstudio.properties import axes
from microstudio.properties.options import AxesOptions
from microstudio.properties.question import Question

USUAL_SHAPE = (32, 64)


def optimisation(preset: str | None, case: Mapping[str, Any], options: Mapping[str, Any]) -> Job[Design]:
    """`case` has the arguments of `LoadCase.of`. What is not None takes the place of the preset's."""
    if preset is not None and preset not in PRESETS:
        raise MicroStudioError(f"There is no preset {preset!r}; choose from {', '.join(PRESETS)}.")
    start, usual = PRESETS[preset][1:] if preset else (LoadCase(USUAL_SHAPE), {})
    given, chosen = ({name: one for name, one in values.items() if one is not None} for values in (case, options))
    return simp.optimisation(LoadCase.of(**start.arguments | given), DesignOptions.of(usual | chosen))


def principal_axes(picture: Microstructure, elastic: Any, options: Mapping[str, Any]) -> Job[axes.PrincipalAxes]:
    """Without `elastic`, the thesis's constants stand in."""
    question = Question.of({"elastic": elastic or True}).by_label(picture)
    constants = question.elastic or axes.usual_constants(picture)
    stage = Progress(0.1, "Finding the principal axes")
    return step(stage, axes.principal_axes, picture, constants, AxesOptions.of(options))
