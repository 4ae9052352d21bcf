"""The flags for fields and masks."""

import argparse
from functools import partial
from typing import Any

from microstudio.cli.flags import parse_span
from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import QUANTITIES
from microstudio.core.options import flag

_FIELDS = {
    "fraction": "the target fraction of --phase: a number, or a file that is stretched to the size; NaN sets no target",
    "interface": "likewise its perimeter per area or surface per volume, per µm or pixel",
    "euler": "likewise its Euler number per area or volume",
    "curvature": "likewise its integral of mean curvature per volume",
    "orientation": "the direction of the features' long axis, in degrees counter-clockwise from +x",
    "feature_size": "the size of features, as a multiple of the exemplar's",
}
_OF_A_PHASE = [name for name, quantity in QUANTITIES.items() if quantity.needs_phases]
_OTHERS = {
    "inpaint": ("MASK", "fill the exemplar where the mask is not 0; give no --size"),
    "outline": ("MASK", "fill only where the mask is not 0"),
    "outside": ("LABEL", "the phase outside the outline (default: the lowest label)"),
    "start": ("FILE", "an earlier result, of which --regrow changes a part"),
    "regrow": ("MASK", "grow --start anew where the mask is not 0"),
}


def add_field_flags(parser: argparse.ArgumentParser, makes: bool) -> None:
    """A command that `makes` no result, but only judges one, gets fewer."""
    group = parser.add_argument_group("fields and masks")
    for name, help in _FIELDS.items():
        group.add_argument(
            flag(name), dest="field_flags", action="append", type=partial(_named, name), metavar="FIELD", help=help
        )
    help = "the phase of the field before it; one alone serves all fields"
    group.add_argument(
        "--phase", dest="field_flags", action="append", type=partial(_named, "phase"), metavar="LABEL", help=help
    )
    for name in _FIELDS:
        help = "what black and white stand for in its image"
        group.add_argument(flag(f"{name}_range"), type=parse_span, metavar="LOW,HIGH", help=help)
    for name, (metavar, help) in _OTHERS.items():
        if makes or name in ("inpaint", "outline"):
            group.add_argument(flag(name), metavar=metavar, help=help)
    if makes:
        group.add_argument("--pool", action="store_true", help="learn from all exemplars, which are no sections")


def _named(name: str, text: str) -> tuple[str, float | str]:
    try:
        return name, text if name == "phase" else float(text)
    except ValueError:
        return name, text


def fields_given(given: argparse.Namespace) -> dict[str, Any]:
    names = (*_OTHERS, "pool", *(f"{name}_range" for name in _FIELDS))
    found: dict[str, Any] = {name: value for name in names if (value := getattr(given, name, None))}
    flags = given.field_flags or []
    phases = [value for name, value in flags if name == "phase"]
    fields = [(name, value) for name, value in flags if name in _OF_A_PHASE]
    if len(phases) > 1 and len(phases) != len(fields):
        raise MicroStudioError("Give one --phase for all fields, or one for each field that is of a phase.")
    for place, (name, value) in enumerate(fields if phases else ()):
        if (phase := phases[place % len(phases)]) in found.setdefault(name, {}):
            raise MicroStudioError(f"{flag(name)} is given twice for phase {phase}; follow each with its own --phase.")
        found[name][phase] = value
    # A lone phase is handed on too, since it also names a design's solid.
    others = {name: value for name, value in flags if name not in found and (name != "phase" or len(phases) == 1)}
    return found | others
