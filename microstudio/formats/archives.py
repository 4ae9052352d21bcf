"""Files within .zip and .gz. They are unpacked into a temporary folder, under names that cannot lead out of it."""

import gzip
import re
import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeAlias

import platformdirs

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.limits import DEEPEST_ARCHIVE, MOST_MEMBERS, MOST_UNPACKED
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.formats import raw
from microstudio.formats.recognise import Wanted

Read: TypeAlias = Callable[[Path, Wanted], Microstructure]
_SPARE_DISK = 2**28
_HEADERS, _MATERIALS = (".mhd", ".nhdr"), (".yaml", ".yml")


@contextmanager
def _folder(path: Path, wanted: Wanted) -> Iterator[Path]:
    if wanted.depth >= DEEPEST_ARCHIVE:
        raise MicroStudioError(f"{path.name} lies within {DEEPEST_ARCHIVE} archives, which is the limit; unpack them.")
    parent = None
    with suppress(OSError):  # the usual temporary folder may lie in memory
        tempfile.TemporaryFile(
            dir=(cache := platformdirs.user_cache_path("MicroStudio", False, ensure_exists=True))
        ).close()
        parent = cache
    with tempfile.TemporaryDirectory(prefix="unpacked-", dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def _check_size(size: int, room: int, name: str) -> None:
    if size > min(room, MOST_UNPACKED):
        limit = (
            f"the limit of {MOST_UNPACKED >> 30} GB"
            if size > MOST_UNPACKED
            else f"the {max(room, 0) / 1e9:.1f} GB free on disk"
        )
        raise MicroStudioError(f"{name} unpacks to more than {limit}; crop what it holds, or free some room.")


def _unpack(source: IO[bytes] | gzip.GzipFile, target: Path, name: str) -> None:
    room = shutil.disk_usage(target.parent).free - _SPARE_DISK
    with target.open("wb") as file:
        while piece := source.read(1 << 22):
            check_stop()
            _check_size(file.tell() + len(piece), room, name)
            file.write(piece)


def _safe(name: str) -> str:
    return re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[\\/]", name)[-1])[-80:].strip(". ") or "unnamed"


def read_gzip(path: Path, wanted: Wanted, read: Read) -> Microstructure:
    with _folder(path, wanted) as folder, gzip.open(path) as source:
        _unpack(source, inner := folder / _safe(re.sub(r"\.gz$", "", path.name, flags=re.I)), path.name)
        return read(inner, replace(wanted, depth=wanted.depth + 1))


def read_zip(path: Path, wanted: Wanted, read: Read, known: tuple[str, ...], slices: tuple[str, ...]) -> Microstructure:
    """`known` are the extensions of files to offer, and `slices` those of which a numbered series is one volume."""
    with zipfile.ZipFile(path) as archive, _folder(path, wanted) as folder:
        if len(members := archive.infolist()) > MOST_MEMBERS:
            raise MicroStudioError(
                f"{path.name} holds more than {MOST_MEMBERS:,} files, which is the limit; pack fewer."
            )
        if not (items := _items(members, known, slices)):
            raise MicroStudioError(
                f"{path.name} holds no file in a format that MicroStudio reads; pack a picture or a volume."
            )
        chosen, _, inner = (wanted.array or "").partition("::")
        if len(items) == 1 and chosen not in items:
            chosen, inner = next(iter(items)), wanted.array or ""
        name = replace(wanted, array=chosen or None).array_among(list(items), path.name)
        _check_size(sum(one.file_size for one in items[name]), shutil.disk_usage(folder).free - _SPARE_DISK, path.name)
        (folder := folder / _safe(path.stem)).mkdir()
        for member in items[name]:
            if member.flag_bits & 1:
                raise MicroStudioError(f"{path.name} is locked with a password; unpack it first.")
            with archive.open(member) as source:
                _unpack(source, folder / _safe(member.filename), path.name)
        try:
            target = folder if name.endswith("…") else folder / _safe(name)
            return read(target, replace(wanted, array=inner or None, depth=wanted.depth + 1))
        except ChoiceNeeded as needed:
            if needed.option != "array" or len(items) == 1:
                raise
            choices = {label: f"{name}::{value}" for label, value in needed.choices.items()}
            message = str(needed).replace("`array=NAME`", f"`array={name}::NAME`")
            raise ChoiceNeeded(message, needed.question, "array", choices) from None


def _items(
    members: list[zipfile.ZipInfo], known: tuple[str, ...], slices: tuple[str, ...]
) -> dict[str, list[zipfile.ZipInfo]]:
    """What there is to choose from, each with the files that it needs."""
    for member in members:  # PowerShell parts folders by backslashes
        member.filename = member.filename.replace("\\", "/")
    files = [one for one in members if not one.is_dir() and not re.search(r"(^|/)(\.[^./]|__MACOSX)", one.filename)]
    series, items = defaultdict(list), {}
    for member in files:
        parent, _, name = member.filename.rpartition("/")
        series[parent, re.sub(r"-?\d+(\.\d+)?", "#", name)].append(member)
    data = [one for one in files if one.filename.lower().endswith((*raw.EXTENSIONS, ".zraw", ".raw.gz"))]
    has_headers = any(one.filename.lower().endswith(_HEADERS) for one in files)
    grids = [one for one in files if one.filename.lower().endswith(".vti")]
    for (parent, pattern), alike in series.items():
        if len(alike) > 2 and pattern.lower().endswith(slices):
            items[f"{min(one.filename for one in alike)}…"] = alike
        elif pattern.lower().endswith(known) and not (has_headers and alike[0] in data):
            ending = Path(pattern).suffix.lower()
            needed = data if ending in _HEADERS else grids if ending in _MATERIALS else []
            beside = [one for one in needed if one.filename.rpartition("/")[0] == parent]
            items |= {one.filename: [one, *beside] for one in alike}
    # A note beside the data is no table.
    return {name: one for name, one in items.items() if not name.lower().endswith(".txt")} or items
