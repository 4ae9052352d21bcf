"""Setting up a design's optimisation, and finding principal axes as a job."""

from collections.abc import Mapping, Sequence
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.design.loading import PRESETS, LoadCase
from microstudio.design.options import DesignOptions
from microstudio.properties import axes
from microstudio.properties.options import AxesOptions
from microstudio.properties.question import Question

USUAL_SHAPE = (32, 64)


def preset_with(
    name: str | None,
    shape: tuple[int, ...] | None,
    supports: str | Sequence[str] | None,
    loads: str | Sequence[str] | None,
    holes: str | Sequence[str] | None,
) -> tuple[LoadCase, DesignOptions]:
    """Return a preset's load case and options. Any part of the case that is given takes the place of its own."""
    if name is not None and name not in PRESETS:
        raise MicroStudioError(f"There is no preset {name!r}; choose from {', '.join(PRESETS)}.")
    start, options = PRESETS[name][1:] if name else (LoadCase(USUAL_SHAPE), {})
    given: dict[str, Any] = {"shape": shape, "supports": supports, "loads": loads, "holes": holes}
    case = LoadCase.of(**start.arguments | {part: one for part, one in given.items() if one is not None})
    return case, DesignOptions.of(options)


def principal_axes(
    picture: Microstructure, elastic: Mapping[str, str] | None, options: AxesOptions
) -> Job[axes.PrincipalAxes]:
    """Without `elastic`, the thesis's constants stand in."""
    question = Question(elastic or {}).by_label(picture)
    constants = question.elastic or axes.usual_constants(picture)
    stage = Progress(0.1, "Finding the principal axes")
    return step(stage, axes.principal_axes, picture, constants, options)
