"""The model materials that the papers use as references."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from microstudio.core.colours import number_phases
from microstudio.core.microstructure import Microstructure


def of_mask(mask: np.ndarray, name: str, periodic: bool = True) -> Microstructure:
    phases = number_phases(np.arange(2))
    return Microstructure(np.atleast_2d(mask).astype(np.uint8), "labels", phases=phases, name=name, periodic=periodic)


def corner(picture: Microstructure, shape: tuple[int, ...]) -> Microstructure:
    return replace(picture, data=picture.data[tuple(map(slice, shape))], periodic=False)


def hard_rods(count: int, length: int, fraction: float) -> Microstructure:
    """In equilibrium on the lattice: every order of rods and empty pixels is equally likely."""
    empty = round(count * length * (1 - fraction) / fraction)
    is_rod = np.random.default_rng(0).permutation(count + empty) < count
    return of_mask(is_rod.repeat(np.where(is_rod, length, 1)), "hard rods")


def hard_discs(side: int, diameter: float, fraction: float) -> Microstructure:
    """In equilibrium: from a square array, each disc jumps to random places wherever there is room."""
    rng, count = np.random.default_rng(0), round(fraction * side**2 / (np.pi * diameter**2 / 4))
    rows = int(np.ceil(np.sqrt(count)))
    centres = np.indices((rows, rows)).reshape(2, -1).T[:count] * side / rows
    for disc in np.tile(range(count), 20):
        place = rng.random(2) * side
        apart = np.hypot(*((centres - place + side / 2) % side - side / 2).T)
        if np.delete(apart, disc).min() >= diameter:
            centres[disc] = place
    return of_mask(_discs(side, centres, diameter), "hard discs")


def overlapping_discs(side: int, diameter: float, fraction: float) -> Microstructure:
    count = round(-np.log(1 - fraction) * side**2 / (np.pi * diameter**2 / 4))
    return of_mask(_discs(side, np.random.default_rng(0).random((count, 2)) * side, diameter), "overlapping discs")


def _discs(side: int, centres: np.ndarray, diameter: float) -> np.ndarray:
    empty, margin = np.ones((side, side), bool), int(diameter)
    empty[*centres.astype(int).T] = False
    return ndimage.distance_transform_edt(np.pad(empty, margin, "wrap"))[margin:-margin, margin:-margin] <= diameter / 2


def squares() -> Microstructure:
    """The thesis's sample 5, from its fraction, period and Euler number: 64 squares."""
    inside = (np.arange(192) + 18) % 24 < 12
    return of_mask(np.outer(inside, inside), "squares")
