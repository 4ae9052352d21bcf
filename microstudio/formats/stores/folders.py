"""Tell a store, an ensemble and unfinished work from a folder of slices."""

import os
from pathlib import Path

from microstudio.core.errors import MicroStudioError

EXTENSION = ".zarr"
# What a long job was started with; and a note that stays until it has ended.
SETTINGS, UNFINISHED = "microstudio.json", "UNFINISHED.txt"
ENSEMBLE = "ensemble.json"
_SIGNS = (".zgroup", ".zarray", "zarr.json")


def names_a_store(path: Path) -> bool:
    return path.suffix.lower() == EXTENSION


def holds(folder: Path, name: str) -> bool:
    return os.path.exists(folder / name)  # noqa: PTH110 (Path.exists raises on a name that is too long)


def is_store(path: Path) -> bool:
    return any(holds(path, name) for name in _SIGNS)


def require_finished(path: Path) -> None:
    if holds(path, UNFINISHED):
        raise MicroStudioError(f"{path.name} is unfinished; start its job again as before, and it goes on.")


def of_file(source: str) -> str:
    """A file dialog picks no folders, so a file that describes one stands for it."""
    return str(Path(source).parent) if Path(source).name in (*_SIGNS, ".zattrs", SETTINGS, ENSEMBLE) else source
