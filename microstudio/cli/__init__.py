"""The command line."""

import sys

from microstudio.cli.parser import COMMANDS, parse_command


def is_command(arguments: list[str]) -> bool:
    return bool(arguments) and arguments[0] in (*COMMANDS, "-h", "--help", "--version")


def run(arguments: list[str]) -> int:
    given = parse_command(arguments)
    from microstudio.cli import commands  # after parsing, so that help and typos answer at once

    commands.run(given)
    return 0


def say(message: str) -> None:
    """One line on standard error, whatever a file's name holds."""
    print(" ".join(message.splitlines()), file=sys.stderr)
