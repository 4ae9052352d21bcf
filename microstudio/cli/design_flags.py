"""The flags of the commands that design a part."""

from argparse import ArgumentParser
from collections.abc import Mapping

from microstudio.cli.flags import add_options, parse_shape, parse_span
from microstudio.core.files import user_path
from microstudio.design.loading import PLACE_FORM, PRESETS
from microstudio.design.options import DesignOptions, LatticeOptions
from microstudio.properties.options import AxesOptions


def add_design_commands(command: Mapping[str, ArgumentParser]) -> None:
    optimise, lattice, verify, axes = (command[name] for name in ("optimise", "lattice", "verify", "axes"))
    optimise.add_argument("preset", nargs="?", metavar="PRESET", help=f"{', '.join(PRESETS)}; flags replace its parts")
    for one, name, unit in ((optimise, "DESIGN.npz", "cells"), (lattice, "OUT", "pixels")):
        one.add_argument("-o", "--output", type=user_path, metavar=name, required=True, help="the file to write")
        one.add_argument("--size", type=parse_shape, dest="shape", metavar="WxH[xD]", help=f"in {unit}")
    group = optimise.add_argument_group(
        "the load case", f"A PLACE is {PLACE_FORM}. y runs down. Repeat a flag for more."
    )
    for name, form, help in (
        ("support", "PLACE[=AXES]", "holds it, along all axes or such as xy"),
        ("load", "PLACE=FX,FY[,FZ]", "a force, spread evenly"),
        ("hole", "PLACE", "stays empty"),
    ):
        group.add_argument(f"--{name}", dest=f"{name}s", action="append", metavar=form, help=help)
    add_options(optimise, "optimising", DesignOptions.declared())

    field = lattice.add_mutually_exclusive_group(required=True)
    field.add_argument("--design", metavar="DESIGN.npz", help="fill this design")
    field.add_argument("--fraction", metavar="FIELD", help="or this fraction: a number, or a file")
    help = "what its black and white stand for"
    lattice.add_argument("--fraction-range", type=parse_span, metavar="LOW,HIGH", help=help)
    lattice.add_argument("--reference", metavar="FILE", help="a graded lattice of your own, to take the cells from")
    lattice.add_argument("--save-reference", type=user_path, metavar="FILE", help="also save the reference lattice")
    lattice.add_argument("--smooth", type=float, metavar="R", help="smooth an STL's surface over this many pixels")
    lattice.add_argument("--unit", choices=("micrometres", "millimetres"), help="of an STL's numbers")
    add_options(lattice, "the lattice", LatticeOptions.declared())

    help = "follow this design's density and stress, with --phase as the solid (default: the last)"
    command["reconstruct"].add_argument("--design", metavar="DESIGN.npz", help=help)
    verify.add_argument("--design", metavar="DESIGN.npz", required=True, help="the design that the part was made for")
    verify.add_argument(
        "--exemplar", nargs="+", metavar="FILE", help="what it was made from; the preparation is for it"
    )
    verify.add_argument("--pad", type=float, metavar="X", help="of solid at supports and loads, in cells (default: 2)")
    verify.add_argument("--fields", type=user_path, metavar="F.vti", help="save its displacement and stress")
    for one in (lattice, verify):
        one.add_argument("--phase", metavar="LABEL", help="the solid phase (default: the last, or the stiffest)")
    for one in (verify, axes):
        help = "as for `properties` (default: E = 1 for the solid and 0.02 for the rest, with 0.3)"
        one.add_argument("--elastic", nargs="+", action="extend", metavar="LABEL=E:NU", help=help)
    axes.add_argument("--plot", type=user_path, metavar="F", help="draw the map: .png, .svg or .pdf")
    add_options(axes, "how", AxesOptions.declared())
