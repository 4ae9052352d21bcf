"""A design as an NPZ file. docs/design.md specifies it."""

import json
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from microstudio import formats
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.design.design import Design
from microstudio.design.loading import LoadCase
from microstudio.design.options import DesignOptions
from microstudio.formats import npz

VERSION = 1
_INDEX, _ARRAYS = "microstudio_design", ("density", "direction", "compliances")


def is_design(path: Path) -> bool:
    with suppress(OSError, ValueError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return f"{_INDEX}.npy" in archive.namelist()
    return False


def check_path(path: Path) -> None:
    check_destination(path)
    if path.suffix.lower() != ".npz":
        raise MicroStudioError(f"Cannot save the design as {path.name}; its name must end in .npz.")


def write(design: Design, path: Path) -> None:
    check_path(path)
    index = {"version": VERSION, "case": design.case.arguments, "options": vars(design.options)}
    text = json.dumps(index | {"converged": design.converged}).encode("ascii")
    arrays: dict[str, Any] = {name: getattr(design, name) for name in _ARRAYS} | {_INDEX: np.frombuffer(text, np.uint8)}
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def read(path: Path) -> Design:
    formats.identify(path)
    if not is_design(path):
        raise MicroStudioError(f"{path.name} is no design, or is damaged; make one with `microstudio optimise`.")
    with formats.naming_faults(path, "design"), zipfile.ZipFile(path) as archive:
        index = json.loads(npz.array_in(archive, _INDEX, path.name).tobytes())
        if index["version"] > VERSION:
            raise MicroStudioError(f"{path.name} is a design from a newer MicroStudio; update it to read the file.")
        case = LoadCase.of(**index["case"])
        density, direction, compliances = (npz.array_in(archive, name, path.name).astype(float) for name in _ARRAYS)
        if (density.shape, direction.shape) != (case.shape, case.shape + (3,) * (len(case.shape) == 3)):
            raise ValueError("its arrays do not fit its size")
        if not (0 <= density.min() <= density.max() <= 1 and compliances.ndim == 1 and compliances.min() > 0):
            raise ValueError("its numbers are out of range")
        return Design(case, DesignOptions.of(index["options"]), density, direction, compliances, index["converged"])
