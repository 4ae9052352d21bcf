"""The steps of a preparation that make or change a polycrystal."""

from dataclasses import replace

import numpy as np

from microstudio.core.colours import crystal_phases
from microstudio.core.crystal import elasticity, frames, grains, rotations
from microstudio.core.crystal.lattice import LAUE_GROUPS, Crystal, laue_group
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, mapped
from microstudio.prepare import find_grains
from microstudio.prepare.options import Preparation


def prepared(picture: Microstructure, preparation: Preparation) -> Microstructure:
    if picture.kind == "orientations":
        picture = _scan(picture, preparation)
    else:
        for name in preparation.changed().keys() & {"frame", "grain_angle", "fill"}:
            raise MicroStudioError(f"{picture.name} is no EBSD scan; leave out `{name}`.")
        if method := preparation.grains or (
            "colours" if preparation.assign_orientations and picture.kind != "grains" else ""
        ):
            picture = _with_grains(picture, method, preparation)
        if preparation.assign_orientations:
            picture = _with_orientations(picture, preparation.symmetry)
    return with_stiffness(picture, preparation.stiffness) if preparation.stiffness else picture


def _scan(picture: Microstructure, preparation: Preparation) -> Microstructure:
    if preparation.grains not in (None, "misorientation") or preparation.assign_orientations:
        raise MicroStudioError(f"{picture.name} has orientations already; find its grains by misorientation.")
    scan, angles = picture.scan, picture.data
    if preparation.frame not in (None, scan.frame):
        angles = frames.reframed(frames.reframed(angles, scan.frame), preparation.frame).astype(np.float32)
    scan = replace(
        scan,
        frame=preparation.frame or scan.frame,
        grain_angle=preparation.grain_angle or scan.grain_angle,
        smallest_grain=preparation.smallest_grain or scan.smallest_grain,
    )
    picture = replace(picture, data=angles, scan=scan)
    if preparation.grains or preparation.grain_angle or preparation.smallest_grain:
        picture = replace(picture, companions={**picture.companions, "grain": grains.by_misorientation(picture)})
    if not preparation.fill:
        return picture
    sources = grains.nearest_members(picture.grains, preparation.fill, picture.periodic)
    picture = mapped(picture, lambda values: values.reshape(sources.size, *values.shape[sources.ndim :])[sources])
    phases = tuple(phase for phase in picture.phases if picture.fractions[phase.value])
    picture = replace(picture, phases=phases, recipe=None)
    # A gap may have cut a grain in two.
    return replace(picture, companions={**picture.companions, "grain": grains.by_misorientation(picture)})


def _with_grains(picture: Microstructure, method: str, preparation: Preparation) -> Microstructure:
    if method == "misorientation":
        raise MicroStudioError(f"{picture.name} has no orientations; find its grains by boundaries or by colours.")
    if picture.kind == "grains":
        raise MicroStudioError(f"{picture.name} has its grains already; leave out `grains`.")
    if method == "values":
        numbers = find_grains.of_values(picture, preparation.smallest_grain)
    elif len(picture.shape) == 3 or min(picture.shape) < 3:
        raise MicroStudioError(f"Grains are found by {method} only in a picture; crop a section, or use values.")
    else:
        find = find_grains.between_boundaries if method == "boundaries" else find_grains.of_colours
        numbers = find(picture, preparation.sensitivity, preparation.smallest_grain)
    numbers = grains.connected(numbers, picture.periodic)
    if not numbers.any():
        raise MicroStudioError(f"{picture.name} has no grain as large as the smallest that is allowed; lower that.")
    has_colours = method == "colours" or (method == "values" and picture.kind == "colour")
    companions = {"colour": find_grains.flat_colours(picture, numbers)} if has_colours else {}
    return replace(picture, data=numbers, kind="grains", phases=(), coding="values", companions=companions, recipe=None)


def _with_orientations(picture: Microstructure, symmetry: str | None) -> Microstructure:
    """The cube of colours is laid over the fundamental region, ray by ray. Mid-grey is the cube orientation."""
    if "colour" not in picture.companions:
        raise MicroStudioError(f"The grains of {picture.name} have no colours to go by; find them by colours.")
    if (group := laue_group(symmetry or "")) is None:
        raise MicroStudioError(
            f"Assigned orientations need a crystal symmetry; give one with `symmetry`: {', '.join(LAUE_GROUPS)}."
        )
    crystal, colours = Crystal(group), np.zeros((picture.grains.max() + 1, 3))
    colours[picture.grains] = picture.companions["colour"]
    # Opposite faces of the region are the same orientations, so the colours stop short of them.
    shares = (colours - 127.5) / 140
    axes = shares / np.linalg.norm(shares, axis=1, keepdims=True)
    turns = np.abs(shares).max(axis=1) * rotations.largest_turns(axes, symmetry_of(crystal.group).operations)
    angles = rotations.to_euler(rotations.from_vectors(axes * turns[:, None])).astype(np.float32)
    return replace(
        picture,
        data=angles[picture.grains],
        kind="orientations",
        phases=crystal_phases({1: ("", crystal)}, None),
        companions={**picture.companions, "grain": picture.grains, "phase": np.ones(picture.shape, np.int32)},
        scan=replace(picture.scan, assigned=True),
    )


def with_stiffness(picture: Microstructure, choices: tuple[str, ...]) -> Microstructure:
    """One choice serves all crystals. An empty one leaves a crystal to its name."""
    crystals = {phase.value: phase.crystal for phase in picture.phases if phase.crystal}
    if not crystals:
        raise MicroStudioError(f"{picture.name} has no orientations, so a crystal's stiffness does not apply to it.")
    if len(choices) not in (1, len(crystals)):
        raise MicroStudioError(
            f"{len(choices)} stiffnesses for the {len(crystals)} crystals of {picture.name}; "
            "give one for each, with colons between a crystal's own constants."
        )
    for (value, crystal), choice in zip(crystals.items(), choices * len(crystals), strict=False):
        if choice:
            elasticity.stiffness_of(choice, crystal)
        crystals[value] = replace(crystal, stiffness=choice or None)
    return replace(picture, phases=tuple(replace(phase, crystal=crystals.get(phase.value)) for phase in picture.phases))
