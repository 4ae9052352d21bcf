"""Give labels back the coding that their file had."""

from typing import Any

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure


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
