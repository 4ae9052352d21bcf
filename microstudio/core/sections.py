"""How one, two or three sections stand for a volume."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, is_a_line, mapped
from microstudio.core.target import require_still

Item = TypeVar("Item")

# The planes across z, y and x, and for each: the axis across it, down its rows, and along its rows.
PLANES = ("xy", "xz", "yz")
FAMILIES = ((0, 1, 2), (1, 0, 2), (2, 0, 1))


def by_plane(sections: Sequence[Item]) -> tuple[Item, Item, Item]:
    """One section stands for all planes. Of two, the second lies along z, and stands for xz and yz."""
    return sections[0], sections[min(1, len(sections) - 1)], sections[-1]


def section_of(volume: Microstructure, axis: int, index: int) -> Microstructure:
    spacing = volume.spacing and volume.spacing[:axis] + volume.spacing[axis + 1 :]
    return mapped(volume, lambda values: values[(slice(None),) * axis + (index,)], spacing=spacing)


def as_shown(picture: Microstructure) -> Microstructure:
    """A line is drawn out into a bar code."""
    if not is_a_line(picture):
        return picture
    rows = min(picture.shape[1] // 6 + 1, 2000)
    return mapped(picture, lambda values: np.broadcast_to(values, (rows, *values.shape[1:])))


def file_name(picture: Microstructure) -> str:
    """For messages: files that differ in their extension alone share a `name`."""
    source = str(picture.origin.get("source", picture.name))
    return source.replace("\\", "/").rsplit("/", 1)[-1]


def check_sections(sections: Sequence[Microstructure]) -> None:
    """Refuse exemplars that cannot be sections of one volume."""
    if not 1 <= len(sections) <= len(PLANES):
        raise MicroStudioError(
            f"There are {len(sections)} exemplars; give one, two (across z, then along it) or three (xy, xz and yz)."
        )
    if len(sections) == 1:
        return
    first, names = sections[0], _names(sections)
    for section, name in zip(sections, names, strict=True):
        require_still(section, "serve as a section")
        if section.is_polycrystal:
            raise MicroStudioError(f"{name} is a polycrystal, whose volume is made from one map; use it alone.")
        if len(section.shape) != 2:
            raise MicroStudioError(f"{name} is a volume, not a section; use it as the only exemplar.")
        if section.kind != first.kind:
            raise MicroStudioError(
                f"{name} is {section.kind} but {names[0]} is {first.kind}; segment all sections alike (`phases=N`)."
            )
        if _labels(section) != _labels(first):
            raise MicroStudioError(
                f"{name} has the labels {_labels(section)} but {names[0]} has {_labels(first)}; "
                "every section must show every phase, under the same label."
            )
        if section.coding == first.coding == "palette" and _is_reordered(section, first):
            raise MicroStudioError(
                f"{name} gives the labels other colours than {names[0]} does; save the sections as RGB."
            )
        if section.kind != "labels" and section.data.dtype != first.data.dtype:
            raise MicroStudioError(
                f"{name} holds {section.data.dtype} values but {names[0]} holds {first.data.dtype}; save them alike."
            )
    volume_spacing(sections)


def volume_spacing(sections: Sequence[Microstructure]) -> tuple[float, ...] | None:
    """The voxel size that the sections imply, if they give one."""
    sides: dict[int, tuple[float, str]] = {}
    for section, name, axes in zip(by_plane(sections), by_plane(_names(sections)), FAMILIES, strict=True):
        for axis, side in zip(axes[1:], section.spacing or (), strict=False):
            known, source = sides.setdefault(axis, (side, name))
            if np.isclose(side, known, 0.01, 0):
                continue
            if source == name:
                raise MicroStudioError(
                    f"The pixels of {name} are not square ({side:g} and {known:g} µm), so it cannot stand for "
                    "other planes; resample it, or give all three sections."
                )
            raise MicroStudioError(
                f"The pixel sizes differ: {side:g} µm in {name} and {known:g} µm in {source}; "
                "resample one, or correct all with `pixel_size`."
            )
    if not sides:
        return None
    return tuple(sides.get(axis, sides[max(sides)])[0] for axis in range(3))


def _names(sections: Sequence[Microstructure]) -> list[str]:
    names = [file_name(section) for section in sections]
    if len(set(names)) == len(names):
        return names
    return [f"{name} (the {plane} section)" for name, plane in zip(names, PLANES, strict=False)]


def _is_reordered(section: Microstructure, first: Microstructure) -> bool:
    """Programs order a palette as they like."""
    own, known = ([phase.stored_colour for phase in one.phases] for one in (section, first))
    return own != known and set(own) == set(known)


def _labels(section: Microstructure) -> list[object]:
    return [phase.stored_colour if section.coding == "rgb" else phase.value for phase in section.phases]
