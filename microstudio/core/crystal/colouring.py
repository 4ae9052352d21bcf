"""How polycrystals look."""

import colorsys
from dataclasses import dataclass

import numpy as np

from microstudio.core.crystal.lattice import Crystal
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.options import Options, option

TITLES = {
    "ipf-z": "IPF z",
    "ipf-x": "IPF x",
    "ipf-y": "IPF y",
    "picture": "Picture",
    "grain": "Grain",
    "phase": "Phase",
}
_OF_GRAINS = np.array(
    [colorsys.hsv_to_rgb(k * 0.618 % 1, 0.3 + k % 3 * 0.2, 250 - k % 4 * 22) for k in range(251)]
).astype(np.uint8)


@dataclass(frozen=True)
class Colouring(Options):
    colour_by: str | None = option(
        None,
        "Colour by",
        "How a PNG shows a polycrystal: by the crystal direction along an axis of the map, "
        "in the picture's own colours, by grain or by phase.",
        str,
        choices=tuple(TITLES),
    )
    boundaries: bool = option(False, "Boundaries", "Draw the grain boundaries.", bool)

    def choice_for(self, picture: Microstructure) -> str:
        """Its own, if that applies to the picture."""
        choices = choices_for(picture)
        return self.colour_by if self.colour_by in choices else choices[0]

    def check(self, picture: Microstructure) -> None:
        if self.changed() and not picture.is_polycrystal:
            raise MicroStudioError(f"{picture.name} has no grains to colour; find them first, with `grains`.")
        if self.colour_by not in (None, *choices_for(picture)):
            raise MicroStudioError(
                f"{picture.name} cannot be coloured by {self.colour_by}; choose {' or '.join(choices_for(picture))}."
            )


def choices_for(picture: Microstructure) -> list[str]:
    has = {"picture": "colour" in picture.companions, "grain": True}
    return [choice for choice in TITLES if has.get(choice, picture.kind == "orientations")]


def colours_of(picture: Microstructure, region: tuple[slice | int, ...], colouring: Colouring) -> np.ndarray:
    """RGB bytes. What is not indexed, or in no grain, is black."""
    choice = colouring.choice_for(picture)
    if choice == "picture":
        return np.array(picture.companions["colour"][region], order="C")
    if choice == "grain":
        numbers = picture.grains[region]
        return _OF_GRAINS.take(numbers % len(_OF_GRAINS), axis=0) * (numbers > 0)[..., None]
    places = picture.indices_of(picture.labels[region])
    if choice == "phase":
        return np.array([list(bytes.fromhex(phase.colour[1:])) for phase in picture.phases], np.uint8)[places]
    colours, angles = np.zeros((*places.shape, 3), np.uint8), picture.data[region]
    for place, phase in enumerate(picture.phases):
        if phase.crystal is not None:
            directions = _in_the_crystal(angles[own := places == place], "xyz".index(choice[-1]))
            colours[own] = symmetry_of(phase.crystal.group).colours(directions)
    return colours


def _in_the_crystal(angles: np.ndarray, axis: int) -> np.ndarray:
    """A sample axis. This is one row of the orientation's matrix, at a third of the cost of all."""
    first, tilt, last = angles.T
    if axis == 2:
        along, across, z = np.float32(0), np.sin(tilt), np.cos(tilt)
    else:
        along, side = (np.cos(first), np.sin(first)) if axis == 0 else (np.sin(first), -np.cos(first))
        across, z = -side * np.cos(tilt), side * np.sin(tilt)
    cos, sin = np.cos(last), np.sin(last)
    return np.stack([along * cos + across * sin, across * cos - along * sin, z], -1)


def outlined(colours: np.ndarray, grains: np.ndarray, zoom: int = 1) -> np.ndarray:
    """Enlarged, with lines of one new pixel between the grains."""
    for axis in (0, 1):
        colours, grains = colours.repeat(zoom, axis), grains.repeat(zoom, axis)
    is_line = np.zeros(grains.shape, bool)
    is_line[1:] = grains[1:] != grains[:-1]
    is_line[:, 1:] |= grains[:, 1:] != grains[:, :-1]
    colours[is_line, :3] //= 3 if zoom == 1 else 5
    return colours


def sector_directions(crystal: Crystal, side: int) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """The fundamental sector, stereographically in a square: unit vectors, with NaN outside, and its corners' names.

    A corner's place is its column and row.
    """
    symmetry = symmetry_of(crystal.group)

    def on_sphere(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        directions = np.stack([2 * x, 2 * y, 1 - x**2 - y**2], -1) / (1 + x**2 + y**2)[..., None]
        directions[~symmetry.holds(directions) | (directions[..., 2] < 0)] = np.nan
        return directions

    plane = np.array(np.meshgrid(*[np.linspace(-1, 1, 401)] * 2))
    inside = plane[:, ~np.isnan(on_sphere(*plane)[..., 0])]
    (x, y), width = (inside.min(axis=1) + inside.max(axis=1)) / 2, np.ptp(inside, axis=1).max() + 0.01
    steps = ((np.arange(side) + 0.5) / side - 0.5) * width
    corners = [
        (side * ((u / (1 + w) - x) / width + 0.5), side * ((y - v / (1 + w)) / width + 0.5), name)
        for u, v, w in symmetry.corners
        if w > -1e-9 and (name := crystal.indices_of(np.array([u, v, w])))
    ]
    return on_sphere(*np.meshgrid(x + steps, y - steps)), corners


def crystals_of(picture: Microstructure) -> list[Crystal]:
    """One for each key."""
    return list({phase.crystal.group: phase.crystal for phase in picture.phases if phase.crystal}.values())


def key_of(crystal: Crystal, side: int) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """The IPF key as RGBA bytes, and its corners."""
    directions, corners = sector_directions(crystal, side)
    key, inside = np.zeros((side, side, 4), np.uint8), ~np.isnan(directions[..., 0])
    key[inside, :3], key[inside, 3] = symmetry_of(crystal.group).colours(directions[inside]), 255
    return key, corners
