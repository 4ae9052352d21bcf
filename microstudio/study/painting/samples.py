"""What the exemplar has: in one place, for the eyedropper, and in all, for the colour bar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Key, angles_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import section_of
from microstudio.synthesis.guide import Stiffness


class Holding(NamedTuple):
    mean: float
    low: float
    high: float


def holdings(
    exemplars: tuple[Microstructure, ...],
    pool: tuple[Microstructure, ...],
    keys: Sequence[Key],
    dimensions: int,
    window: int | None,
    stiffness: Stiffness | None,
) -> dict[Key, Holding]:
    """Slow the first time. It also prepares what the first stroke needs."""
    from microstudio.synthesis.patch.guided.engine import material_of

    material = material_of(exemplars, pool, dimensions, window, stiffness)
    material.get_ready()
    return {key: Holding(material.mean(key), *material.held(key).tolist()) for key in keys if key.phase is not None}


def value_at(exemplar: Microstructure, key: Key, place: Sequence[int], axis: int, dimensions: int) -> float:
    """Over a window about a pixel. An angle is that in the plane across `axis`. `dimensions` are the result's."""
    from microstudio.descriptors import direction, local

    if key.quantity == "orientation" and len(exemplar.shape) == 3:
        exemplar, place = section_of(exemplar, axis, place[axis]), np.delete(place, axis).tolist()
    pixels = local.pixels_of(exemplar)
    length = local.typical_length(exemplar, pixels)
    half = max(round(2 * length), 12)
    near = pixels[tuple(slice(max(at - half, 0), at + half + 1) for at in place)]
    if key.phase is None:
        planes = local.planes_of(exemplar, near)
        if key.quantity == "orientation":
            return float(angles_of(direction.long_axis(direction.structure_tensor(planes, 4).sum(axis=(0, 1)))))
        variance = sum(float(plane.var()) for plane in planes)
        return float(local.feature_length(variance, local.roughness(planes).mean(), bool(exemplar.phases))) / length
    factor = 1.0
    if len(exemplar.shape) < dimensions and key.quantity != "fraction":
        if key.quantity == "euler":
            raise MicroStudioError("A section does not show a volume's Euler density; pick it from the result instead.")
        # The stereology of an isotropic material.
        key, factor = (key, 4 / np.pi) if key.quantity == "interface" else (Key("euler", key.phase), 2 * np.pi)
    return factor * float(local.density(exemplar, near, key).mean())
