"""Reading and writing the archive."""

import hashlib
import json
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from microstudio import formats
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing, user_path
from microstudio.core.limits import MOST_FRAMES, MOST_UNPACKED, check_shape, require_room
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Reel, taken
from microstudio.core.parallel import check_stop
from microstudio.core.version import __version__
from microstudio.formats import npz
from microstudio.prepare.options import Preparation
from microstudio.study.document import Entry, Exemplar
from microstudio.study.outputs import check_name
from microstudio.study.project import EXTENSION, INDEX
from microstudio.study.project.contents import Project
from microstudio.study.project.records import Packer, Unpacker
from microstudio.study.retouch import MASKS
from microstudio.study.work import Outcome

VERSION = 1
_PARTS = ("sources", "entries", "selected", "paintings", "constants", "settings", "design")
_LARGEST_INDEX = 2**28


def of_pictures(exemplars: Sequence[Microstructure], outcomes: Sequence[Outcome]) -> Project:
    """For pictures that no window holds. Further exemplars are the sections along z."""
    first, *others = (Exemplar(one, Preparation(), one) for one in exemplars)
    exemplar = replace(first, sides=dict(zip(("xz", "yz"), others, strict=False)))
    entries = [Entry(exemplar, outcome) for outcome in outcomes]
    return Project([exemplar], entries, entries[-1] if entries else None)


def check_path(path: Path) -> None:
    check_name(path, "the project", EXTENSION)
    is_newer = False
    with suppress(MicroStudioError), formats.naming_faults(path, "project"), zipfile.ZipFile(path) as archive:
        is_newer = _index(archive)["version"] > VERSION
    if is_newer:
        raise MicroStudioError(f"{path.name} is from a newer MicroStudio, and is left as it is; choose another name.")


def write(project: Project, path: Path) -> None:
    check_path(path)
    packer = Packer()
    index = {"format": "microstudio project", "version": VERSION, "made_by": __version__}
    index |= {name: packer.pack(getattr(project, name)) for name in _PARTS}
    masks = {}
    for exemplar in project.sources:
        for source in filter(None, (getattr(exemplar.preparation, name) for name in MASKS)):
            with suppress(OSError):  # the prepared picture holds its effect anyway
                masks[source] = user_path(source).read_bytes()
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(INDEX, json.dumps(index | {"records": packer.records, "masks": list(masks)}, allow_nan=False))
        for number, array in enumerate(packer.arrays):
            with archive.open(f"arrays/{number}.npy", "w", force_zip64=True) as member:
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(member, header)
                # A movie is never in memory whole.
                for piece in map(partial(taken, array), range(len(array))) if array.ndim > 2 else [array]:
                    check_stop()
                    member.write(piece.tobytes())
        for number, content in enumerate(masks.values()):
            archive.writestr(f"masks/{number}", content)


def _index(archive: zipfile.ZipFile) -> dict[str, Any]:
    if archive.getinfo(INDEX).file_size > _LARGEST_INDEX:
        raise ValueError("its index is absurdly large")
    return dict(json.loads(archive.read(INDEX)))


def read(path: Path, masks_folder: Path | None = None) -> Project:
    """Masks whose files are gone or changed are put in `masks_folder`."""
    formats.identify(path)
    with formats.naming_faults(path, "project"), zipfile.ZipFile(path) as archive:
        index = _index(archive)
        if index["version"] > VERSION:
            maker = re.sub(r"[^\w.+-]", "", str(index.get("made_by")))[:20]
            raise MicroStudioError(
                f"{path.name} is a version {index['version']} project from MicroStudio {maker}, and this is "
                f"{__version__}, which reads up to version {VERSION}; update MicroStudio. The file is unchanged."
            )
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise MicroStudioError(f"{path.name} unpacks to more than the limit of {MOST_UNPACKED >> 30} GB.")
        arrays: dict[int, np.ndarray] = {}

        def array(number: int, is_movie: bool) -> np.ndarray:
            if number not in arrays:
                arrays[number] = _array(archive, f"arrays/{int(number)}.npy", is_movie, path.name)
            return arrays[number]

        unpacker = Unpacker(index["records"], array)
        project = Project(**{name: unpacker.unpack(index[name]) for name in _PARTS if name in index})
        is_sound = all(isinstance(one, Microstructure) for one in project.pictures.values()) and project.sources
        if not is_sound or project.selected not in (None, *project.entries) or not isinstance(project.settings, dict):
            raise ValueError("its parts do not fit together")
        folder = masks_folder or platformdirs.user_data_path("MicroStudio", False) / "painted"
        for number, source in enumerate(index["masks"]):
            require_room((archive.getinfo(f"masks/{number}").file_size,), 1, path.name)
            _restore_mask(project, source, archive.read(f"masks/{number}"), folder)
        return project


def _array(archive: zipfile.ZipFile, name: str, is_movie: bool, file_name: str) -> np.ndarray:
    if not is_movie:
        return npz.array_in(archive, name.removesuffix(".npy"), file_name)
    reel = Reel()
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        (count, *shape), _, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biuf" or count > MOST_FRAMES or not check_shape(shape, file_name):
            raise ValueError("a movie has no frames of numbers")
        size = require_room(shape, dtype.itemsize, file_name) * dtype.itemsize
        for _ in range(count):
            check_stop()
            reel.append(np.frombuffer(member.read(size), dtype).reshape(shape))
    return reel.array()


def _restore_mask(project: Project, source: str, content: bytes, folder: Path) -> None:
    """Under a name of our own choosing. If it cannot be kept, only preparing again is hindered, and says so."""
    with suppress(OSError, ValueError):
        if (
            Path(source).is_file()
            and Path(source).stat().st_size == len(content)
            and Path(source).read_bytes() == content
        ):
            return
    with suppress(OSError, MicroStudioError):
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(kept := folder / f"{hashlib.sha256(content).hexdigest()[:16]}.mask") as file:
            file.write(content)
        for exemplar in project.sources:
            moved: dict[str, Any] = {name: str(kept) for name in MASKS if getattr(exemplar.preparation, name) == source}
            exemplar.preparation = replace(exemplar.preparation, **moved)
