"""Start one of our modules as a process of its own."""

import sys

# A bundle has no interpreter to take `-m`, so its own program takes this.
RUN_MODULE = "--run-module"
MODULES = ("microstudio.core.crystal.symmetry", "microstudio.study.scene.server", "microstudio.study.cluster.worker")


def command_for(module: str) -> list[str]:
    assert module in MODULES
    return [sys.executable, *((RUN_MODULE,) if getattr(sys, "frozen", False) else ("-P", "-m")), module]
