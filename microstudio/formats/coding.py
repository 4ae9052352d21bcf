"""How a picture's values are stored: in the coding that their file had, or in one that a format demands."""

from typing import Any

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure

# What `array_name` gives. A polycrystal may have colours too, so its grains come first.
OWN_ARRAYS = ("grain", "material", "grey", "colour")


def array_name(picture: Microstructure) -> str:
    return "grain" if picture.is_polycrystal else "material" if picture.kind == "labels" else picture.kind


def as_stored(microstructure: Microstructure) -> np.ndarray:
    """The array as its file had it: labels that were told apart by RGB get their colours back.

    That of a polycrystal is its grain numbers.
    """
    if microstructure.kind == "orientations":
        return microstructure.grains
    if microstructure.coding != "rgb":
        return microstructure.data
    colours = np.array([phase.stored_colour for phase in microstructure.phases])
    if colours.dtype.kind in "bi" and colours.min() >= 0:
        colours = colours.astype(np.min_scalar_type(int(colours.max())))
    return colours[microstructure.indices]


def palette_of(microstructure: Microstructure) -> np.ndarray | None:
    if microstructure.coding != "palette" or microstructure.data.dtype != np.uint8:
        return None
    palette = np.zeros((256, 3), np.uint8)
    for phase in microstructure.phases:
        palette[int(phase.value)] = np.array(phase.stored_colour)
    return palette


def recoded(microstructure: Microstructure, array: np.ndarray, dtype: type) -> tuple[np.ndarray, dict[str, Any]]:
    """For a format that lacks the array's type: in another one, with the metadata that leads back."""
    changed: np.ndarray = array.astype(np.uint8 if array.dtype == bool else dtype)
    if not np.array_equal(changed, array):
        raise MicroStudioError(f"This format cannot hold such large values of {array.dtype}; save as TIFF or NPY.")
    if microstructure.coding == "rgb" or microstructure.is_polycrystal:
        return changed, {}
    return changed, {"dtype": array.dtype.name, "values": [(one.value, one.value) for one in microstructure.phases]}


def renumbering(picture: Microstructure, first: int) -> dict[str, Any]:
    """The metadata that leads back to the labels from phases that are counted from `first`."""
    return {"dtype": picture.data.dtype.name, "values": list(enumerate((one.value for one in picture.phases), first))}
