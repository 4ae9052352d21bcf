"""The flags for fields and masks."""

import argparse
from functools import partial

from microstudio.cli.flags import parse_span
from microstudio.core.options import flag

_FIELDS = {
    "fraction": "the target fraction of --phase: a number, or a file that is stretched to the size; NaN sets no target",
    "interface": "likewise its perimeter per area or surface per volume, per µm or pixel",
    "euler": "likewise its Euler number per area or volume",
    "curvature": "likewise its integral of mean curvature per volume",
    "orientation": "the direction of the features' long axis, in degrees counter-clockwise from +x",
    "feature_size": "the size of features, as a multiple of the exemplar's",
}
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
