"""Printed parts: voxels that each know the direction of their road."""

import functools
from dataclasses import dataclass, field

import numpy as np

from microstudio.core.microstructure import DIRECTION, Microstructure, Phase

AIR, ROAD = Phase(0, "Air", "#1f5a96"), Phase(1, "Road", "#f2cf73")
# Slicers lay most roads along these.
_CLASSES = (("0°", "#0072b2"), ("45°", "#e69f00"), ("90°", "#009e73"), ("135°", "#cc79a7"))


@dataclass(frozen=True, eq=False, repr=False)
class Print(Microstructure):
    """G-code as voxels, seen from above: slice 0 is the top layer. Its companion "direction" is in degrees.

    Attributes
    ----------
    filament_mm : float
        All that is extruded while the nozzle moves, as slicers report it.
    layers : int
    extruded_mm3 : float
        The volume of the roads that were read, before any crop.
    """

    filament_mm: float = field(kw_only=True)
    layers: int = field(kw_only=True)
    extruded_mm3: float = field(kw_only=True)


def has_roads(picture: Microstructure) -> bool:
    return DIRECTION in picture.companions and picture.kind == "labels"


@functools.lru_cache(2)
def by_direction(picture: Microstructure) -> Microstructure:
    """For display: air, and the roads by the nearest of four directions."""
    classes = ((np.arange(256) + 22.5) // 45 % len(_CLASSES) + 1).astype(np.uint8)
    data = classes[picture.companions[DIRECTION]] * (picture.data == ROAD.value)
    phases = [Phase(place, f"Roads near {name}", colour) for place, (name, colour) in enumerate(_CLASSES, 1)]
    return Microstructure(data, "labels", picture.spacing, (Phase(0, AIR.name, "#2b2f36"), *phases), picture.name)
