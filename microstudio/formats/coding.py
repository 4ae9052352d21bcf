"""Give labels back the coding that their file had."""

import numpy as np

from microstudio.core.microstructure import Microstructure


def as_stored(microstructure: Microstructure) -> np.ndarray:
    """The array as its file had it: labels that were told apart by RGB get their colours back.

    That of a polycrystal is its grain numbers.
    """
    if microstructure.is_polycrystal:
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
