"""Start a command, or else the window."""

import sys

from microstudio import cli
from microstudio.cli.parser import parse_window_arguments
from microstudio.cli.spelling import with_flags
from microstudio.core.children import RUN_MODULE, run_module
from microstudio.core.errors import MicroStudioError


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == [RUN_MODULE]:
        return run_module(arguments[1:])
    try:
        if cli.is_command(arguments):
            return cli.run(arguments)
        source, preparation = parse_window_arguments(arguments)
        from microstudio.gui.application import open_window

        return open_window(source, preparation)
    except MicroStudioError as error:
        cli.say(f"error: {with_flags(str(error))}")
        return 2
    except MemoryError:
        cli.say("error: The computer ran out of memory; choose a smaller size, or crop the exemplar.")
        return 2
    except KeyboardInterrupt:
        cli.say("Stopped.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
