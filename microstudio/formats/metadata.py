"""The JSON that saved files carry beside their pixels. docs/formats.md specifies it."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from microstudio.core.microstructure import POLYCRYSTALS, Microstructure
from microstudio.core.movie import Clock, Movie
from microstudio.formats import polycrystals
from microstudio.formats.coding import as_stored

VERSION = 1


def encode(microstructure: Microstructure, **recoding: Any) -> str:
    """`recoding` says how to get the values back where the format could not hold them."""
    phases = [
        {"value": phase.value, "name": phase.name, "colour": phase.colour, "rgb": phase.stored_colour}
        for phase in microstructure.phases
    ]
    fields = {
        name: getattr(microstructure, name)
        for name in ("kind", "coding", "periodic", "synthetic", "finished", "recipe", "inverted")
    }
    return json.dumps(
        {
            "microstudio": VERSION,
            "axes": microstructure.axes,
            "spacing_um": microstructure.spacing,
            "phases": phases,
            **fields,
            **polycrystals.described(microstructure),
            **({"clock": vars(microstructure.clock)} if isinstance(microstructure, Movie) else {}),
            **recoding,
        }
    )


def in_pieces(text: str, key: str) -> list[str]:
    """For headers whose lines must be short. No piece holds a space, which readers would strip."""
    text = quote(text, safe='{}[]":,.')
    return [key.format(number) + text[start : start + 100] for number, start in enumerate(range(0, len(text), 100))]


def from_pieces(header: str, pattern: str) -> str | None:
    return unquote("".join(re.findall(rf"^{pattern}(\S+)", header, re.M))) or None


def axes_of(text: str | None) -> str:
    try:
        return str(json.loads(text or "")["axes"])
    except (ValueError, TypeError, LookupError, RecursionError):
        return ""


def scaled(text: str | None, sides: Sequence[float]) -> tuple[float, ...] | None:
    """The spacing that one of our files gives other programs, in µm; None where it only stands for an unknown one."""
    try:
        fields = json.loads(text or "")
        found = tuple(float(side) / fields.get("unit", 1) for side in sides)
        return found if fields["spacing_um"] and len(found) > 1 and all(0 < side < math.inf for side in found) else None
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError):
        return None


def is_of_volume(text: str | None) -> bool:
    return axes_of(text).endswith("zyx")


def clock_of(text: str | None) -> Clock | None:
    try:
        fields = json.loads(text or "")["clock"]
        clock = Clock(float(fields["start"]), float(fields["step"]), bool(fields["is_known"]), float(fields["rate"]))
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError):
        return None
    return clock if math.isfinite(clock.start + clock.step + clock.rate) and min(clock.step, clock.rate) > 0 else None


def is_of_polycrystal(text: str | None) -> bool:
    try:
        return json.loads(text or "")["kind"] in POLYCRYSTALS
    except (ValueError, TypeError, LookupError, RecursionError):
        return False


def restore(
    found: Microstructure, text: str, companions: Mapping[str, np.ndarray] | None = None, across: int = 0
) -> Microstructure:
    """Apply the metadata; if it cannot be trusted, keep the pixels as they are and say so.

    A picture that is a slice of a volume lies `across` that axis.
    """
    try:
        fields = json.loads(text)
        if fields["microstudio"] <= VERSION:
            if not all(re.fullmatch("#[0-9a-fA-F]{6}", entry["colour"]) for entry in fields["phases"]):
                raise ValueError
            if fields["kind"] in POLYCRYSTALS:
                return _with_facts(polycrystals.restored(found, fields, companions or {}), fields, across)
            return _with_facts(_with_values(found, fields), fields, across)
        cause = "come from a newer MicroStudio; update it to read them"
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        cause = "are damaged or no longer fit the picture"
    warning = f"Only the stored pixels were read: the phase names, pixel size and recipe in this file {cause}."
    return replace(found, warnings=(*found.warnings, warning))


def _rgb(entry: Any) -> tuple[float, ...]:
    if np.shape(entry) != (3,) or not np.isfinite(entry).all():
        raise ValueError
    return tuple(entry)


def _with_values(found: Microstructure, fields: dict[str, Any]) -> Microstructure:
    if fields["kind"] != "labels" and found.kind == "labels":  # tones that happen to have few values
        data = as_stored(found)
        found = replace(
            found, data=data, kind="colour" if found.coding == "rgb" else "grey", phases=(), coding="values"
        )
    data, phases = found.data, found.phases
    if "dtype" in fields and np.dtype(fields["dtype"]).kind not in "biuf":
        raise ValueError
    if "range" in fields:
        low, high = map(float, fields["range"])
        data = (low + data * ((high - low) / 65535)).astype(fields["dtype"])
    elif "dtype" in fields and phases:
        original = dict(fields["values"])
        values = np.array([original[phase.value] for phase in phases], fields["dtype"])
        if np.any(values[1:] <= values[:-1]):
            raise ValueError
        data = values[found.indices]
        phases = tuple(replace(phase, value=original[phase.value]) for phase in phases)
    elif "dtype" in fields:
        data = data.astype(fields["dtype"])
    by_rgb = found.coding == "rgb"
    known = {tuple(entry["rgb"] or ()) if by_rgb else entry["value"]: entry for entry in fields["phases"]}
    named = []
    for phase in phases:
        entry = known.get(phase.stored_colour if by_rgb else phase.value)
        named.append(replace(phase, name=str(entry["name"]), colour=entry["colour"]) if entry else phase)
    if found.coding == "values" and fields.get("coding") in ("palette", "rgb"):  # the format has no place for them
        named = [replace(phase, stored_colour=_rgb(known[phase.value]["rgb"])) for phase in named]
        found = replace(found, coding=fields["coding"])
    return replace(found, data=data, phases=tuple(named))


def _with_facts(found: Microstructure, fields: dict[str, Any], across: int) -> Microstructure:
    spacing = fields["spacing_um"] and tuple(map(float, fields["spacing_um"]))
    if fields.get("axes") in ("zyx", "tzyx") and len(found.shape) == 2:  # one slice of a volume
        spacing = spacing and spacing[:across] + spacing[across + 1 :]
    if spacing and (len(spacing) != len(found.shape) or not all(0 < side < math.inf for side in spacing)):
        raise ValueError
    if spacing and found.spacing and not np.allclose(spacing, found.spacing, 1e-3, 0):
        spacing = found.spacing  # another program has resampled or rescaled it
    return replace(
        found,
        # A scan's own step counts, unless it only stands for an unknown one.
        spacing=(spacing and found.spacing) if found.scan.grid else spacing or found.spacing,
        periodic=bool(fields["periodic"]),
        synthetic=bool(fields["synthetic"]),
        finished=bool(fields["finished"]),
        inverted=bool(fields.get("inverted")),
        recipe=fields["recipe"] and dict(fields["recipe"]),
    )
