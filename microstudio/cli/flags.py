"""Flags from the declarations of options, and the values that flags take."""

import argparse
import csv
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from microstudio.core.options import Option, Options, flag

# Before the solvers' flags in `reconstruct`, where the methods have some of the same names.
PREFIX_IN_RUNS = "solve_"


def options_given(given: argparse.Namespace, options: type[Options], prefix: str = "") -> dict[str, Any]:
    return {name: getattr(given, prefix + name) for name in options.declared() if hasattr(given, prefix + name)}


def add_options(parser: argparse.ArgumentParser, title: str, declared: Mapping[str, tuple[Option, Any]]) -> None:
    group = parser.add_argument_group(title)
    for name, (option, default) in declared.items():
        help = option.help.replace("%", "%%") + (f" In {option.unit}." if len(option.unit) > 1 else "")
        if option.type is bool:
            help = f"Do not: {help[0].lower()}{help[1:]}" if default else help
            details: dict[str, Any] = {"action": "store_false" if default else "store_true"}
        else:
            metavar = option.several or "|".join(option.choices) or {int: "N", str: "NAME"}.get(option.type, "X")
            details = {"type": partial(parse_value, option), "metavar": metavar}
        group.add_argument(flag(name, default), dest=name, default=argparse.SUPPRESS, help=help, **details)


def parse_value(option: Option, text: str) -> Any:
    try:
        return [option.type(item) for item in next(csv.reader([text]))] if option.several else option.type(text)
    except (ValueError, csv.Error):
        wanted = option.several or ("a whole number" if option.type is int else "a number, with a decimal point")
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}") from None


def parse_span(text: str) -> Any:
    return parse_value(Option("", "", float, several="LOW,HIGH"), text)


def parse_shape(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(side) for side in reversed(re.split("[xX×]", text)))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size; write width and height, such as 512x512 or 128x128x128"
        ) from None


def add_list(parser: argparse.ArgumentParser, name: str, item: type, help: str) -> None:
    option = Option(name, help, item, several="A,B")
    parser.add_argument(name, type=partial(parse_value, option), metavar=option.several, help=help)
