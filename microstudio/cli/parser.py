"""The commands and their flags. Those of the preparation and the methods come from their declarations."""

import argparse
import difflib
import os
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from microstudio.cli.design_flags import add_design_commands
from microstudio.cli.field_flags import add_field_flags
from microstudio.cli.flags import PREFIX_IN_RUNS, add_list, add_options, options_given, parse_shape
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.crystal.elasticity import TYPED
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.options import Option
from microstudio.core.version import __version__
from microstudio.export.options import ExportOptions
from microstudio.formats import formulas
from microstudio.prepare.options import Preparation
from microstudio.properties.constants import CONDUCTIVITY_FORMS, MATERIALS, ROAD_FORM, ROADS, SLIP_FORM, SLIP_LAWS
from microstudio.properties.options import PropertyOptions
from microstudio.study import gallery
from microstudio.study.options import ClusterOptions, EnsembleOptions, PrecisionOptions
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.nca.options import TrainingOptions
from microstudio.synthesis.registry import DEFAULT_METHOD, METHODS, WINDOW_METHODS
from microstudio.synthesis.sampling import Sampling

COMMANDS = {
    "info": "say what a file holds",
    "convert": "prepare a picture and save it",
    "reconstruct": "make a larger picture, or a volume, with the same statistics",
    "describe": "measure a picture's descriptors",
    "compare": "give a result's errors and a verdict",
    "times": "set a movie's rose, ODF and modulus at two times side by side",
    "properties": "compute stiffness, conductivity, tortuosity or crystal plasticity",
    "sample-size": "give each fraction's 95%% interval, and the size that a precision needs",
    "train": "train an automaton, from which `reconstruct` then grows any amount",
    "optimise": "find the stiffest layout of material for supports and loads",
    "lattice": "fill a design or a fraction field with a graded lattice",
    "verify": "solve a part under its design's loads, beside an unaligned and a uniform fill",
    "axes": "map the local stiffness and its principal axes",
    "try": "run every method that applies, and tabulate errors and times",
    "sweep": "do the same over the window sizes of one method",
    "window-size": "choose a window for the pyramid and mrf methods",
    "papers": "run the papers' own cases again",
}
_WITHOUT_FILE = ("papers", "optimise", "lattice")
_FILE_HELP = (
    "a picture, volume, scan or movie in any format of docs/formats.md, a folder of slices or frames, "
    f"or {gallery.PREFIX}NAME ({', '.join(gallery.SAMPLES)})"
)
_SECTIONS_HELP = "Two are the sections across z and along it; three are the xy, xz and yz sections"
_TARGET_HELP = (
    "For the anneal method, also a CSV table of r and S2, "
    f"or {formulas.PREFIX}NAME,KEY=VALUE ({', '.join(formulas.FORMULAS)})"
)
_OUTPUT_HELP = (
    "a .tif, .ome.tif, .png, .npy, .npz, .vti, .h5, .mat or .mhd file; for solvers .inp, .yaml, .dream3d or .stl; "
    "a .zarr store, which may be larger than memory; "
    "a .microstudio project; for orientations also .ang or .ctf; "
    "for a volume also a new folder, without an extension; for a movie .tif, .npy, .pvd, .mp4 or .gif; "
    "with --count a folder"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **details: Any) -> None:
        # An abbreviation that works today would break when a later flag starts the same way.
        super().__init__(allow_abbrev=False, **details)
        # As from Python 3.13 on: a word such as -1=70:0.3 is a value.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise MicroStudioError(f"{message}; see `{self.prog} --help`.")


def parse_command(arguments: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="microstudio",
        usage="microstudio [FILE]\n       microstudio COMMAND ...",
        description="Larger, statistically equivalent microstructures. Without a command, the window opens.",
    )
    parser.add_argument("--version", action="version", version=f"MicroStudio {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, title="commands", metavar="", prog="microstudio")
    command = {
        name: choices.add_parser(name, help=help, description=help[0].upper() + help[1:].replace("%%", "%") + ".")
        for name, help in COMMANDS.items()
    }
    for name, one in command.items():
        one.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        one.add_argument("--threads", type=int, metavar="N", help="use at most N cores; the result is the same")
        if name in ("reconstruct", "compare", "try", "sweep"):
            help = f"{_FILE_HELP}. {_SECTIONS_HELP}. {_TARGET_HELP}"
            one.add_argument("sources", nargs="+", metavar="EXEMPLAR", help=help)
        elif name not in _WITHOUT_FILE:
            one.add_argument("sources", nargs=1, metavar="FILE", help=_FILE_HELP)
        if name not in _WITHOUT_FILE:
            add_options(one, "preparation", Preparation.declared())
    command["convert"].add_argument("output", metavar="OUT", type=user_path, help=_OUTPUT_HELP)
    command["compare"].add_argument("result", metavar="RESULT", help="the picture to judge")
    for name in ("reconstruct", "compare", "properties", "times", "papers"):
        command[name].add_argument("--report", type=user_path, metavar="R.html", help="also write a one-file report")
    for name in ("reconstruct", "compare"):
        command[name].add_argument("--all-descriptors", action="store_true", help="add the slower, unjudged ones")
    for name in ("describe", "compare", "properties"):
        command[name].add_argument("--at", type=int, metavar="N", help="of a movie, only this frame, counted from 0")
    add_list(command["times"], "--frames", int, "the two frames, counted from 0 (default: the first and the last)")
    add_list(command["describe"], "--descriptors", str, "measure only these")
    command["window-size"].add_argument(
        "--plot", type=user_path, metavar="F", help="draw the fit: .svg, .pdf, .png or .csv"
    )
    add_list(command["papers"], "--cases", str, "run only these")
    _add_properties(command["properties"])
    _add_sample_size(command["sample-size"])
    _add_long_jobs(command["reconstruct"])
    command["train"].add_argument(
        "-o", "--output", type=user_path, metavar="MODEL.npz", required=True, help="the model to write"
    )
    command["train"].add_argument(
        "--seed", type=int, metavar="N", help="the same seed gives the same model (default: drawn)"
    )
    add_options(command["train"], "training", TrainingOptions.declared())
    for name in ("describe", "properties"):
        command[name].add_argument("--table", type=user_path, metavar="T.csv", help="also save the numbers")
    add_options(command["convert"], "exporting", ExportOptions.declared())
    help = "the materials of a solver's file, as for `properties`, in GPa"
    command["convert"].add_argument("--elastic", nargs="+", action="extend", metavar="LABEL=E:NU", help=help)
    _add_runs(command["reconstruct"], command["try"], command["sweep"])
    for name in ("reconstruct", "compare"):
        add_field_flags(command[name], makes=name == "reconstruct")
    add_options(command["reconstruct"], "following the fields", GuideOptions.declared())
    for name in ("reconstruct", "convert"):
        add_options(command[name], "a polycrystal as PNG", Colouring.declared())
    add_design_commands(command)
    return parser.parse_args(arguments)


def _add_properties(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", nargs="?", metavar="RESULT", help="a second picture, to set beside the first")
    parser.add_argument(
        "--fields", type=user_path, metavar="F.vti", help="save the last picture's local fields under --load"
    )
    _add_question(parser, "what to compute")


def _add_sample_size(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "what is wanted", PrecisionOptions.declared())
    help = "draw the scatter against the size: .svg, .pdf, .png or .csv"
    parser.add_argument("--plot", type=user_path, metavar="F", help=help)
    parser.add_argument("--plotted", metavar="NAME", help="of this quantity (default: the first property or fraction)")
    _add_question(parser, "properties whose scatter is wanted too")


def _add_long_jobs(parser: argparse.ArgumentParser) -> None:
    declared = EnsembleOptions.declared() | Sampling.declared() | ClusterOptions.declared()
    add_options(parser, "ensembles, and stores of any size", declared)
    _add_question(parser, "properties of each realisation of an ensemble", PREFIX_IN_RUNS)


def _add_question(parser: argparse.ArgumentParser, title: str, prefix: str = "") -> None:
    group = parser.add_argument_group(title, "A LABEL is a phase's value or name; without one, all phases.")
    for name, form, help in (
        (
            "elastic",
            "E:NU",
            f"stiffness. Or {TYPED}; or {', '.join(MATERIALS)}. Crystals of known names need none. "
            f"For G-code, {', '.join(ROADS)} or {ROAD_FORM}",
        ),
        ("conductivity", "K", f"conductivity: {CONDUCTIVITY_FORMS}, or a material"),
        ("plastic", "LAW", f"crystal plasticity: {', '.join(SLIP_LAWS)}, or {SLIP_FORM}"),
    ):
        group.add_argument(f"--{name}", nargs="*", action="extend", metavar=f"LABEL={form}", help=help)
    group.add_argument(
        "--transport", metavar="LABEL", help="tortuosity, diffusivity and formation factor of this phase"
    )
    add_options(parser, "how they are solved", {prefix + name: one for name, one in PropertyOptions.declared().items()})


def _add_runs(main: argparse.ArgumentParser, methods: argparse.ArgumentParser, sweep: argparse.ArgumentParser) -> None:
    main.add_argument("-o", "--output", type=user_path, metavar="OUT", required=True, help=_OUTPUT_HELP)
    for one in (main, methods, sweep):
        one.add_argument(
            "--size",
            type=parse_shape,
            dest="shape",
            metavar="WxH[xD]",
            help="in pixels; a depth makes a volume (default: larger than the exemplar)",
        )
        one.add_argument("--seed", type=int, metavar="N", help="the same seed gives the same result (default: drawn)")
        one.add_argument("--periodic", action="store_true", help="make opposite edges or faces join")
    main.add_argument(
        "--method", help=f"{', '.join(METHODS)} (default: {DEFAULT_METHOD}, anneal for a target, nca for a model)"
    )
    _add_method_options(main, list(METHODS))
    for one in (methods, sweep):
        one.add_argument("--table", type=user_path, metavar="T.csv", help="also save the table")
    add_list(methods, "--methods", str, "run only these")
    sweep.add_argument("--method", default=WINDOW_METHODS[0], help=" (default) or ".join(WINDOW_METHODS))
    add_list(sweep, "--windows", int, "the odd widths to try (default: 5 to 15)")
    _add_method_options(sweep, WINDOW_METHODS, ("window", "window_rule"))


def _add_method_options(parser: argparse.ArgumentParser, methods: Sequence[str], left_out: Sequence[str] = ()) -> None:
    """An option that several methods have gets one flag, under all their names."""
    groups: dict[str, dict[str, tuple[Option, Any]]] = {}
    declared = {method: METHODS[method].options.declared() for method in methods}
    for name in dict.fromkeys(name for options in declared.values() for name in options if name not in left_out):
        owners = [method for method in methods if name in declared[method]]
        title = f"the {' and '.join(owners)} method{'s' * (len(owners) > 1)}"
        groups.setdefault(title, {})[name] = declared[owners[0]][name]
    for title, options in groups.items():
        add_options(parser, title, options)


def parse_window_arguments(arguments: list[str]) -> tuple[str | None, Preparation]:
    word = arguments[0] if arguments else ""
    if re.fullmatch("[a-z]+(-size)?", word) and not os.path.lexists(word):
        likely = difflib.get_close_matches(word, COMMANDS, 1)
        hint = f"did you mean {likely[0]}?" if likely else f"the commands are {', '.join(COMMANDS)}."
        raise MicroStudioError(f"{word} is neither a command nor a file; {hint}")
    parser = _Parser(prog="microstudio")
    parser.add_argument("source", nargs="?", metavar="FILE", help=_FILE_HELP)
    add_options(parser, "preparation", Preparation.declared())
    given = parser.parse_args(arguments)
    return given.source, Preparation.of(options_given(given, Preparation))
