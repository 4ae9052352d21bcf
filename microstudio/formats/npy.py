"""NumPy's own format: the bare array."""

import threading
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.core.microstructure import Microstructure
from microstudio.formats.coding import as_stored
from microstudio.formats.recognise import Stored, Wanted

# NumPy parses headers with `ast`, which in Python 3.11 fails now and then when two threads use it at once.
PARSING = threading.Lock()


def read(path: Path, wanted: Wanted) -> Stored:
    try:
        # Mapping checks the header against the file's length before anything is allocated.
        with PARSING:
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" not in str(error):
            raise
        raise pickled(path.name) from None
    stored = Stored(np.asarray(mapped))
    if not stored.is_movie(wanted):
        require_room(mapped.shape, mapped.itemsize, path.name)
    return stored


def pickled(file_name: str) -> MicroStudioError:
    return MicroStudioError(
        f"{file_name} holds pickled Python objects, which are unsafe to open; save it as an array of numbers."
    )


def write(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    np.save(file, as_stored(microstructure), allow_pickle=False)
    if microstructure.data.shape[2:] in ((3,), (4,)) and microstructure.axes == "zyx":
        return ["In NPY a volume this narrow looks like a colour picture; open it with `axes='zyx'`, or save as TIFF."]
    if microstructure.spacing:
        return ["NPY has no place for the pixel size or phase names; TIFF and NPZ keep them."]
    return []
