"""Solve a synthesised part under its design's loads, with an element for each pixel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Label
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.design import elements, statics
from microstudio.design.elements import Term
from microstudio.design.loading import LoadCase, cells_around
from microstudio.properties.physics import IN_PLANE, von_mises

# Of the stiffest phase, for empty space: without any, loose crumbs would have no one place.
_VOID = 1e-7


@dataclass(frozen=True, eq=False)
class Solved:
    """One structure under the loads. Lengths are in the design's cells.

    Attributes
    ----------
    picture : Microstructure
        With its pads.
    compliance, fraction : float
        The work of the loads, f·u, and the share of the solid phase.
    fields : dict of ndarray
        "displacement", with x, y and perhaps z on a last axis, and "von_mises_stress". Empty space is NaN.
    """

    picture: Microstructure
    compliance: float
    fraction: float
    fields: Mapping[str, np.ndarray]


def check_fit(picture: Microstructure, case: LoadCase) -> None:
    shape = np.multiply(picture.shape, picture.spacing or 1)
    if len(shape) != len(case.shape) or np.ptp(np.log(shape / case.shape)) > 0.03:
        raise MicroStudioError(
            f"{picture.name} is {size_text(picture.shape)} pixels, and the design {size_text(case.shape)} cells; "
            "make the part with the design's proportions."
        )
    if picture.spacing and np.ptp(np.log(picture.spacing)) > 0.01:
        raise MicroStudioError(f"The pixels of {picture.name} are not square; resample it.")
    require_memory(statics.bytes_needed(picture.shape), f"Solving {picture.name}", "make a smaller part")


def with_pads(picture: Microstructure, case: LoadCase, solid: Label, thickness: float) -> Microstructure:
    """`thickness` is in the design's cells."""
    data, margin = picture.data.copy(), round(thickness * picture.shape[-1] / case.shape[-1])
    for place in case.places if margin else ():
        data[cells_around(place, picture.shape, margin)] = solid
    return replace(picture, data=data, recipe=None, companions={})


def solved(
    picture: Microstructure,
    case: LoadCase,
    constants: Mapping[Label, tuple[float, float]],
    solid: Label,
    history: list[float],
) -> Solved:
    """`constants` are each phase's E and Poisson's ratio."""
    shape, dimensions = picture.shape, len(picture.shape)
    moduli, ratios = np.array([constants[phase.value] for phase in picture.phases]).T
    is_empty, unit, forces = (moduli == 0)[picture.indices], moduli.max(), case.forces(shape)
    case.check(~is_empty)
    ratios[moduli == 0] = ratios[moduli.argmax()]
    weights = {ratio: (np.maximum(moduli / unit, _VOID) * (ratios == ratio))[picture.indices] for ratio in ratios}
    terms = [Term(elements.element_matrix(ratio, dimensions), own) for ratio, own in weights.items()]
    load, pixels = np.abs(forces).sum(), shape[-1] / case.shape[-1]
    moved = statics.displacements(terms, case.held(shape), forces / load, None, history)
    scale = load / unit * pixels ** (dimensions - 2)
    compliance, moved = float(np.sum(forces * moved) * scale), (moved * scale).astype(np.float32)
    strains, stresses = elements.strains(moved), np.zeros((6, *shape), np.float32)
    for ratio, own in weights.items():
        matrix = (elements.elasticity(ratio, dimensions) * unit * pixels).astype(np.float32)
        stresses[IN_PLANE if dimensions == 2 else slice(None)] += np.tensordot(matrix, strains, 1) * own.astype("f4")
    for axis in range(1, moved.ndim):  # from the corners to the centres
        moved = (np.delete(moved, 0, axis) + np.delete(moved, -1, axis)) / 2
    stress = von_mises(stresses)
    moved[:, is_empty] = stress[is_empty] = np.nan
    fields = {"displacement": np.moveaxis(moved, 0, -1), "von_mises_stress": stress}
    return Solved(picture, compliance, picture.fractions[solid], fields)
