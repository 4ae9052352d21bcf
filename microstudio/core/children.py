"""Start one of our modules as a process of its own."""

import runpy
import subprocess
import sys

# A bundle has no interpreter to take `-m`, so its own program takes this.
RUN_MODULE = "--run-module"
MODULES = ("microstudio.core.crystal.symmetry", "microstudio.study.scene.server", "microstudio.study.cluster.worker")
# As `creationflags`: Windows would give each child a console.
NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def command_for(module: str) -> list[str]:
    assert module in MODULES
    return [sys.executable, *((RUN_MODULE,) if getattr(sys, "frozen", False) else ("-P", "-m")), module]


def run_module(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in MODULES:
        return 2
    sys.argv = arguments
    runpy.run_module(arguments[0], run_name="__main__")
    return 0
