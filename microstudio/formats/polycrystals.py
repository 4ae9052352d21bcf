"""Polycrystals in the formats that are not made for them: grain numbers, further arrays, and metadata."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from microstudio.core.crystal.frames import FRAMES
from microstudio.core.crystal.lattice import LAUE_GROUPS, Crystal, Scan, checked_lattice
from microstudio.core.microstructure import DIRECTION, Microstructure, Phase

ARRAYS = ("euler", "phase", "colour", DIRECTION)
_MOST_NUMBERS = 2**24
_SCAN = {"assigned": bool, "frame": str, "grain_angle": float, "smallest_grain": int}


def further_arrays(picture: Microstructure) -> dict[str, np.ndarray]:
    """What a polycrystal has beside its grain numbers, or a print beside its labels."""
    known = {**picture.companions, **({"euler": picture.data} if picture.kind == "orientations" else {})}
    return {name: known[name] for name in ARRAYS if name in known and (picture.is_polycrystal or name == DIRECTION)}


def as_numbers(picture: Microstructure) -> Microstructure:
    """Its grains alone, in the narrowest type that programs for images read."""
    numbers = picture.data if picture.kind == "grains" else picture.grains
    numbers = numbers.astype(np.uint16 if 0 <= numbers.min() <= numbers.max() < 2**16 else np.int32)
    kept = ("colour", "grain") if picture.kind == "grains" else ("colour",)
    colours = {name: one for name, one in picture.companions.items() if name in kept}
    return replace(picture, data=numbers, kind="grains", phases=(), companions=colours, scan=Scan())


def as_grains(found: Microstructure) -> Microstructure:
    """Each value is a grain, 0 too."""
    numbers, low, high = found.data, int(found.data.min()), int(found.data.max())
    companions = {}
    if low < 1 or high > _MOST_NUMBERS:
        dense = (
            numbers.astype(np.int64) - low if high - low < _MOST_NUMBERS else np.unique(numbers, return_inverse=True)[1]
        )
        companions["grain"] = (dense + 1).astype(np.int32).reshape(numbers.shape)
    kept = numbers if companions else numbers.astype(np.int32)
    return replace(found, data=kept, kind="grains", phases=(), companions=companions)


def colour_table(picture: Microstructure) -> dict[str, Any]:
    """For the metadata of a format with one array."""
    if picture.kind != "grains" or "colour" not in picture.companions:
        return {}
    table = np.zeros((int(picture.grains.max()) + 1, 3), np.uint8)
    table[picture.grains] = picture.companions["colour"]
    return {"grain_colours": table.tobytes().hex()}


def described(picture: Microstructure) -> dict[str, Any]:
    if not picture.is_polycrystal:
        return {}
    crystals = [phase.crystal and vars(phase.crystal) for phase in picture.phases]
    every = {"all_are_grains": True} if picture.kind == "grains" and "grain" in picture.companions else {}
    return every | {"crystals": crystals, "scan": {name: getattr(picture.scan, name) for name in _SCAN}}


def restored(found: Microstructure, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Microstructure:
    """From a scan, or from grain numbers. Raises where the parts do not fit together."""
    scan = replace(found.scan, **{name: kind(fields["scan"][name]) for name, kind in _SCAN.items()})
    phases = tuple(
        Phase(int(entry["value"]), str(entry["name"]), entry["colour"], crystal=_crystal(crystal))
        for entry, crystal in zip(fields["phases"], fields["crystals"], strict=True)
    )
    if scan.frame not in FRAMES or not 0 < scan.grain_angle < 90 or scan.smallest_grain < 1:
        raise ValueError
    if found.kind == "orientations":
        return replace(found, phases=tuple(_as_saved(phase, phases) for phase in found.phases), scan=scan)
    if found.data.dtype.kind not in "iu" or found.kind == "colour":
        raise ValueError
    if fields.get("all_are_grains"):
        return replace(as_grains(found), scan=scan)
    if found.data.min() < 0 or found.data.max() > max(found.data.size, _MOST_NUMBERS):
        raise ValueError
    numbers, companions = found.data.astype(np.int32), dict(arrays)
    if "grain_colours" in fields:
        companions["colour"] = np.frombuffer(bytes.fromhex(fields["grain_colours"]), np.uint8).reshape(-1, 3)[numbers]
    for name, array in companions.items():
        shape = numbers.shape if name == "phase" else (*numbers.shape, 3)
        companions[name] = array.reshape(shape).astype({"euler": np.float32, "phase": np.int32}.get(name, np.uint8))
    if fields["kind"] == "grains":
        return replace(found, data=numbers, kind="grains", phases=(), companions=companions, scan=scan)
    angles, values = companions.pop("euler"), [phase.value for phase in phases]
    is_indexed = np.isin(companions["phase"], [phase.value for phase in phases if phase.crystal])
    if values != sorted(set(values)) or not np.isin(companions["phase"], values).all():
        raise ValueError
    if not np.isfinite(angles[is_indexed]).all():
        raise ValueError
    companions["grain"] = numbers * is_indexed
    return replace(found, data=angles, kind="orientations", phases=phases, companions=companions, scan=scan)


def _crystal(entry: Mapping[str, Any] | None) -> Crystal | None:
    if entry is None:
        return None
    if entry["symmetry"] not in LAUE_GROUPS:
        raise ValueError
    return Crystal(entry["symmetry"], checked_lattice(entry["lattice"]), entry["stiffness"] and str(entry["stiffness"]))


def _as_saved(phase: Phase, saved: tuple[Phase, ...]) -> Phase:
    """The scan's own header has the last word on a phase's name and symmetry."""
    known = next((one for one in saved if phase.crystal and one.value == max(phase.value, 1)), None)
    if known is None or known.crystal is None or phase.crystal is None:
        return phase
    if (known.crystal.symmetry, known.crystal.cell) == (phase.crystal.symmetry, phase.crystal.cell):
        phase = replace(phase, crystal=known.crystal)
    return replace(phase, colour=known.colour)
