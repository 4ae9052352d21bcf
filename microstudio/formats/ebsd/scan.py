"""Between a file's points and an orientation map."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from microstudio.core.colours import crystal_phases
from microstudio.core.crystal import frames
from microstudio.core.crystal.lattice import LAUE_GROUPS, Crystal, Scan, checked_lattice, laue_group
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata
from microstudio.formats.ebsd.points import Listed, Points, grid_of

_MOST_PHASES = 200


def map_of(points: Points, file_name: str, symmetry: str | None) -> Microstructure:
    grid = grid_of(points, file_name)
    is_indexed = points.is_indexed & np.isfinite(points.angles).all(axis=1)
    values = np.unique(points.phases[is_indexed]).tolist()
    if not 0 < len(values) <= _MOST_PHASES:
        cause = f"{len(values)} phases; check its columns" if values else "no indexed point; index the scan first"
        raise MicroStudioError(f"{file_name} has {cause}.")
    listed = {value: points.listed.get(value, Listed()) for value in values}
    crystals = _crystals(listed, symmetry, file_name)
    unindexed = 0 if values[0] > 0 and not (points.phases < 0).any() else min(-1, values[0] - 1)
    # A last point stands for those that are missing.
    phases = np.r_[np.where(is_indexed, points.phases, unindexed), unindexed].astype(np.int32)
    angles = np.r_[np.where(is_indexed[:, None], points.angles, np.nan), np.full((1, 3), np.nan)]
    for value, crystal in crystals.items() if points.has_oxford_axes else ():
        angles[phases == value] = frames.from_oxford(angles[phases == value], crystal)
    companions = {name: np.r_[one, one[:1] * 0][grid.points] for name, one in points.companions.items()}
    companions["phase"] = phases[grid.points]
    counts = np.unique(phases[:-1], return_counts=True)
    found = Microstructure(
        angles[grid.points].astype(np.float32),
        "orientations",
        grid.spacing,
        crystal_phases(
            {value: (listed[value].name, crystal) for value, crystal in crystals.items()},
            unindexed if (companions["phase"] == unindexed).any() else None,
        ),
        Path(file_name).stem,
        companions=companions,
        warnings=(*points.warnings, *grid.warnings),
        scan=Scan(grid=grid.kind, points=tuple(zip(*(column.tolist() for column in counts), strict=True))),
    )
    found = metadata.restore(found, points.metadata) if points.metadata else found
    found = replace(found, data=frames.reframed(found.data, found.scan.frame).astype(np.float32))
    from microstudio.core.crystal.grains import by_misorientation

    return (
        found if "grain" in companions else replace(found, companions=companions | {"grain": by_misorientation(found)})
    )


def _crystals(listed: Mapping[int, Listed], given: str | None, file_name: str) -> dict[int, Crystal]:
    """One given symmetry serves all phases that lack one, or else all. In a list, ? leaves a phase as it is."""
    groups = {value: laue_group(one.symmetry) for value, one in listed.items()}
    words = [word.strip() for word in given.split(",")] if given else []
    if len(words) == 1:
        words = [words[0] if group is None or all(groups.values()) else "?" for group in groups.values()]
    if words and len(words) != len(groups):
        raise MicroStudioError(
            f"{len(words)} symmetries for the {len(groups)} phases of {file_name}; give one for each."
        )
    for value, word in zip(listed, words, strict=False):
        groups[value] = groups[value] if word == "?" else checked_symmetry(word)
    for value, group in groups.items():
        if group is None:
            phase = f"phase {value}" + f" ({listed[value].name})" * bool(listed[value].name)
            stated = f" ({listed[value].symmetry!r} is none that is known)" * bool(listed[value].symmetry)
            raise ChoiceNeeded(
                f"{file_name} does not give the crystal symmetry of {phase}{stated}; "
                "give it with `symmetry`, such as m-3m or 6/mmm, or one for each phase with commas.",
                f"{file_name} does not say which crystal symmetry {phase} has. Which is it?",
                "symmetry",
                {
                    f"{system} ({name})": ",".join(name if key == value else one or "?" for key, one in groups.items())
                    for name, (system, _) in LAUE_GROUPS.items()
                },
            )
    return {value: Crystal(str(groups[value]), checked_lattice(one.lattice)) for value, one in listed.items()}


def checked_symmetry(name: str) -> str:
    if (group := laue_group(name)) is None:
        raise MicroStudioError(
            f"The symmetry is {name!r}; give a Laue group with `symmetry`: {', '.join(LAUE_GROUPS)}."
        )
    return group


def for_vendor(picture: Microstructure, vendor: str) -> tuple[Microstructure, list[str]]:
    """With the angles that "edax" or "oxford" expects, its crystals numbered from 1, and what to tell the user."""
    from microstudio.core.crystal.grains import by_misorientation

    frame = picture.scan.frame
    frame = frame if frame == "map" or frame.startswith(vendor) else {"edax": "edax2", "oxford": "oxford"}[vendor]
    angles, numbers = np.array(frames.reframed(picture.data, frame), float), np.zeros(picture.shape, np.int32)
    crystals, notes = [phase for phase in picture.phases if phase.crystal], []
    for number, phase in enumerate(crystals, 1):
        assert phase.crystal is not None
        numbers[own := picture.labels == phase.value] = number
        if vendor == "oxford":
            angles[own] = frames.to_oxford(angles[own], phase.crystal)
    if len(crystals) > 1 and [phase.value for phase in crystals] != list(range(1, len(crystals) + 1)):
        pairs = ", ".join(f"{phase.value} as {number}" for number, phase in enumerate(crystals, 1))
        notes.append(f"This format numbers phases from 1, so it stores {pairs}, with their names.")
    if not np.array_equal(picture.grains, by_misorientation(picture)):
        notes.append("This format holds no grain numbers, and reading it will find others; VTI and NPZ keep these.")
    if not picture.spacing:
        notes.append("The pixel size is unknown, so the file gives a step of 1.")
    if any(phase.crystal and not phase.crystal.lattice for phase in crystals):
        notes.append("The lattice constants are unknown, so the file gives lengths of 1.")
    phases = tuple(replace(phase, value=number) for number, phase in enumerate(crystals, 1))
    companions, scan = {**picture.companions, "phase": numbers}, replace(picture.scan, frame=frame)
    return replace(picture, data=angles, phases=phases, companions=companions, scan=scan), notes
