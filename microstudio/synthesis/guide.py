"""What steers a run beyond its exemplar: fields, a region to regrow, an outline and further exemplars."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microstudio.core.fields import Field, Label
from microstudio.core.microstructure import Microstructure
from microstudio.core.options import Options, option
from microstudio.properties.options import AxesOptions

Stiffness = tuple[tuple[str, ...] | None, AxesOptions]


@dataclass(frozen=True)
class GuideOptions(Options):
    strictness: float = option(
        0.0,
        "Strictness",
        "At 0 the material keeps its natural fluctuation about a painted fraction. At 1 that is taken away.",
        float,
        limits=(0, 1),
        kinds=("labels",),
    )
    alpha: float | None = option(
        None,
        "Field weight α",
        "How much a patch's descriptors count beside its fit to its neighbours. "
        "By default 0.25, or 0.5 with an Euler or curvature field.",
        float,
        limits=(0, 0.95),
    )
    field_tolerance: float = option(
        0.4,
        "Tolerance",
        "Patches whose descriptors lie further than this from the target are left out. 1 is the exemplar's range.",
        float,
        limits=(0.02, 1),
    )
    field_weights: tuple[float, ...] | None = option(
        None,
        "Weights",
        "How much the fraction, interface, Euler and curvature fields count beside each other. Equal by default.",
        float,
        limits=(0, 1000),
        several="F,I,E,C",
        kinds=("labels",),
    )
    field_window: int | None = option(
        None,
        "Window",
        "The width over which a patch's descriptors are measured.",
        int,
        unit="px",
        limits=(6, 512),
    )
    direction_from: str = option(
        "shapes",
        "Exemplar's direction",
        "What is turned to follow an orientation field: the long axis of its shapes, or the major axis of its "
        "stiffness, by the estimate or by a full solve.",
        str,
        choices=("shapes", "estimate", "solve"),
        kinds=("labels",),
    )
    direction_elastic: tuple[str, ...] | None = option(
        None,
        "Phases' stiffness",
        "For that stiffness, each phase's E:NU in order of value. By default the last has E = 1, and the others 0.02.",
        str,
        several="A,B",
    )
    direction_window: int | None = option(
        None, "Stiffness window", "The width that each such stiffness is of.", int, unit="px", limits=(8, 2048)
    )

    @property
    def stiffness(self) -> Stiffness | None:
        """Where the exemplar's direction is to come from that."""
        if self.direction_from == "shapes":
            return None
        return self.direction_elastic, AxesOptions(self.direction_from, self.direction_window)


@dataclass(frozen=True, eq=False)
class Guide:
    fields: tuple[Field, ...] = ()
    options: GuideOptions = field(default_factory=GuideOptions)
    pool: tuple[Microstructure, ...] = ()
    # Only the pixels of `region` are grown; the others are those of `start`. With no `start` they are the
    # exemplar's own, and the region is a hole in it.
    region: np.ndarray | None = None
    start: Microstructure | None = None
    outline: np.ndarray | None = None
    outside: Label | None = None
    # What it was made from: numbers, paths and arrays, with each field of a phase under that phase.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    is_tile: bool = False  # `start` holds its neighbours

    @property
    def recipe(self) -> dict[str, Any]:
        """The arguments as JSON, where None stands for an array."""
        return {
            name: _plain(value, name.endswith(("_range", "_weights", "_elastic")))
            for name, value in self.arguments.items()
        }

    @property
    def is_inpainting(self) -> bool:
        return self.region is not None and self.start is None


def _plain(value: Any, is_list: bool = False) -> Any:
    if isinstance(value, Mapping):
        return {phase: _plain(one) for phase, one in value.items()}
    if is_list or isinstance(value, str):
        return value
    return np.asarray(value).item() if np.isscalar(value) and not np.isnan(value) else None
