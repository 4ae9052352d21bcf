"""Give each pixel of a picture its constants."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.core.crystal import elasticity, rotations
from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import DIRECTION, Microstructure, Phase
from microstudio.core.roads import ROAD, has_roads
from microstudio.core.target import Target
from microstudio.properties import constants
from microstudio.properties.medium import Medium
from microstudio.properties.options import PropertyOptions
from microstudio.properties.physics import SOLID, Physics
from microstudio.properties.plasticity import Aggregate

# The key of constants that are for every phase without its own.
OTHERS = "*"


def title(phase: Phase) -> str:
    """For messages, on one line."""
    name = " ".join(phase.name.split())
    return name if name == f"Phase {phase.value}" else f"{name} (label {phase.value})"


def require_phases(picture: Microstructure) -> None:
    if picture.kind == "grains":
        raise MicroStudioError(
            f"{picture.name} has grains but no orientations; use a scan, or orientations assigned from its colours."
        )
    if not picture.phases:
        raise MicroStudioError(f"{picture.name} is {picture.kind}, and has no phases; segment it first (`phases=N`).")


def _texts(picture: Microstructure, given: Mapping[str, str]) -> dict[Phase, str | None]:
    """For the phases that it holds, but for unindexed points."""
    named = {picture.find_phase(word): text for word, text in given.items() if word != OTHERS}
    if has_roads(picture):  # constants for all phases are not meant for the air
        named = {phase: "empty" for phase in picture.phases if phase.value != ROAD.value} | named
    held = [one for one in picture.phases if picture.fractions[one.value] and (one.crystal or picture.kind == "labels")]
    if not held:
        raise MicroStudioError(f"{picture.name} has no indexed point; use another scan.")
    return {phase: named.get(phase, given.get(OTHERS)) for phase in held}


def _required(text: str | None, phase: Phase, what: str, option: str) -> str:
    if text is None or not text.strip(" :"):
        raise MicroStudioError(
            f"{title(phase)} has no {what}; give every phase its constants (`{option}={{{phase.value}: '…'}}`)."
        )
    return text


def sides_of(picture: Microstructure) -> np.ndarray:
    sides = np.array(picture.spacing or (1.0,) * len(picture.shape))
    return sides / sides.min()


def crystal_stiffness(phase: Phase, text: str | None) -> tuple[np.ndarray, str]:
    """With what it was taken from."""
    assert phase.crystal is not None
    text = _required(text or elasticity.known_for(phase.crystal, phase.name), phase, "stiffness", "elastic")
    if text.count(":") == 1 or constants.preset_name(text) in constants.MATERIALS.keys() - elasticity.PRESETS.keys():
        return constants.stiffness(text, title(phase)), text
    try:
        return elasticity.stiffness_of(text, phase.crystal), text
    except MicroStudioError as error:
        raise MicroStudioError(f"{title(phase)}: {error}") from None


class _Grains(NamedTuple):
    indices: np.ndarray  # for each pixel, into the two others
    phases: np.ndarray  # places among the phases that were asked for
    quaternions: np.ndarray


def _grains(picture: Microstructure, phases: list[Phase], stride: int = 1) -> _Grains:
    """An unindexed point takes the nearest orientation."""
    every = (slice(None, None, stride),) * len(picture.shape)
    labels, angles = picture.labels[every], picture.data[every]
    places = np.select([labels == phase.value for phase in phases], list(np.arange(len(phases), dtype=np.int16)), -1)
    if (unindexed := (places < 0) | np.isnan(angles[..., 0])).all():
        raise MicroStudioError(f"No point of {picture.name} at a stride of {stride} is indexed; use a smaller one.")
    if unindexed.any():
        nearest = tuple(ndimage.distance_transform_edt(unindexed, return_distances=False, return_indices=True))
        places, angles = places[nearest], angles[nearest]
    rows = np.c_[places.ravel(), angles.reshape(-1, 3)].astype(np.float32)
    starts = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]  # sorting only the runs is far quicker
    distinct, numbers = np.unique(rows[starts].view("V16").ravel(), return_inverse=True)
    require_memory(2000 * len(distinct), "A stiffness for each orientation", "crop the map")
    rows = distinct.view(np.float32).reshape(-1, 4).astype(float)
    indices = numbers.astype(np.uint32)[np.cumsum(starts) - 1].reshape(places.shape)
    return _Grains(indices, rows[:, 0].astype(int), rotations.from_euler(rows[:, 1:]))


def medium_of(
    picture: Microstructure, given: Mapping[str, str], is_elastic: bool, options: PropertyOptions
) -> tuple[Medium, dict[Phase, str]]:
    """With the constants that each phase got. A target's medium has a pixel of each phase."""
    what, option = ("stiffness", "elastic") if is_elastic else ("conductivity", "conductivity")
    matrices, used = [], {}
    for phase, text in _texts(picture, given).items():
        if is_elastic and phase.crystal:
            matrix, used[phase] = crystal_stiffness(phase, text)
        elif is_elastic and has_roads(picture):
            used[phase] = _required(text, phase, what, option)
            matrix = constants.road_stiffness(used[phase], title(phase))
        else:
            used[phase] = _required(text, phase, what, option)
            matrix = (constants.stiffness if is_elastic else constants.conductivity)(used[phase], title(phase))
        matrices.append(matrix)
    solids, dimensions = np.array(matrices), len(picture.shape)
    if not solids.any():
        raise MicroStudioError(f"Every phase of {picture.name} has a {what} of 0; give one of them more.")
    indices: np.ndarray
    if isinstance(picture, Target):
        indices, dimensions = np.arange(len(solids)), options.dimensions
    elif picture.kind == "labels":
        indices = np.cumsum([0] + [phase in used for phase in picture.phases]).astype(np.uint8)[picture.indices]
        if has_roads(picture) and picture.fractions.get(ROAD.value):
            indices, solids = _along_the_roads(picture, indices, solids, is_elastic)
    else:
        indices, phases, quaternions = _grains(picture, list(used))
        if is_elastic or (solids != solids[:, :1, :1] * np.eye(3)).any():
            turns = (elasticity.turns_of if is_elastic else rotations.to_matrices)(quaternions)
            solids = turns @ solids[phases] @ turns.transpose(0, 2, 1)
        else:
            indices = phases.astype(np.uint32)[indices]
    is_thin = is_elastic and options.plane == "stress"
    return Medium(Physics(is_elastic, dimensions), indices, solids, sides_of(picture), is_thin), used


def _along_the_roads(
    picture: Microstructure, indices: np.ndarray, solids: np.ndarray, is_elastic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The last material is the roads'. It gives way to one for each direction that they take (Eq. 5.28)."""
    degrees, is_road = picture.companions[DIRECTION], picture.data == ROAD.value
    taken = np.flatnonzero(np.bincount(degrees[is_road]))
    cos, sin, turns = np.cos(np.radians(taken)), np.sin(np.radians(taken)), np.tile(np.eye(3), (len(taken), 1, 1))
    turns[:, :2, :2] = np.transpose([[cos, sin], [-sin, cos]], (2, 0, 1))  # y runs down the rows
    if is_elastic:
        turns = np.einsum("iab,nac,nbd,jcd->nij", SOLID.basis, turns, turns, SOLID.basis, optimize=True)
    turned = turns @ solids[-1] @ turns.transpose(0, 2, 1)
    turned[np.abs(turned) < 1e-13 * np.abs(turned).max()] = 0
    if np.allclose(turned, solids[-1], 1e-12, 1e-12 * np.abs(turned).max()):
        return indices, solids
    places = (np.searchsorted(taken, np.arange(256)) + len(solids) - 1).astype(np.uint8)
    return np.where(is_road, places[degrees], indices), np.r_[solids[:-1], turned]


def aggregate_of(
    picture: Microstructure, given: Mapping[str, str], elastic: Mapping[str, str], stride: int
) -> tuple[Aggregate, dict[Phase, str]]:
    if picture.kind != "orientations":
        raise MicroStudioError(
            f"Crystal plasticity needs orientations, and {picture.name} has none; use a scan, or `assign_orientations`."
        )
    laws, stiffnesses, used, typed = [], [], {}, _texts(picture, elastic)
    for phase, text in _texts(picture, given).items():
        if phase.crystal is None or phase.crystal.symmetry != "m-3m":
            raise MicroStudioError(f"{title(phase)} is not cubic, and so has no FCC slip systems; use a cubic scan.")
        used[phase] = _required(text, phase, "slip law", "plastic")
        laws.append(constants.slip_law(used[phase], title(phase)))
        stiffnesses.append(1000 * crystal_stiffness(phase, typed[phase] or laws[-1].stiffness)[0])
        if not SOLID.moduli(stiffnesses[-1]).all():
            raise MicroStudioError(f"{title(phase)} has a stiffness of 0, and cannot slip; give it a positive one.")
    indices, phases, quaternions = _grains(picture, list(used), stride)
    turns = np.ascontiguousarray(elasticity.turns_of(quaternions))
    return Aggregate(indices, turns, phases, laws, np.array(stiffnesses), sides_of(picture)), used
