"""The folder that compiled kernels are kept in.

numba notices a change only in a kernel's own file, and would go on using code that holds an older helper or
constant from another. So each state of the sources has a folder of its own, named by their hash.
"""

import hashlib
import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent.parent
# No kernel can import these, so a change to them needs no compiling.
_FRONTS = ("cli", "gui")
_FOLDER_NAME = re.compile(r"microstudio-[0-9a-f]{16}")
# Enough for a few installations, or branches, to be used in turn.
_FOLDERS_KEPT = 4


def sources_hash(package: Path = _PACKAGE) -> str:
    """A hash of the names and the contents of all sources that a kernel may depend on."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if name.partition("/")[0] not in _FRONTS:
            with suppress(OSError):  # such as an editor's lock file, which is a link to nowhere
                digest.update(name.encode() + hashlib.sha256((package / name).read_bytes()).digest())
    return digest.hexdigest()[:16]


def writable_folder(chosen: str) -> Path | None:
    """The folder for these sources, inside `chosen` or else the user's cache. None if it cannot be written."""
    parent = Path(chosen) if chosen else platformdirs.user_cache_path("MicroStudio", False) / "kernels"
    if _FOLDER_NAME.fullmatch(parent.name):  # a child process inherits its parent's choice
        parent = parent.parent
    folder = parent / f"microstudio-{sources_hash()}"
    try:
        is_new = not folder.is_dir()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(folder)
        if is_new:
            _remove_least_recently_used(parent)
    return folder


def _remove_least_recently_used(parent: Path) -> None:
    folders = [one for one in parent.iterdir() if _FOLDER_NAME.fullmatch(one.name)]
    for folder in sorted(folders, key=lambda one: one.stat().st_mtime)[:-_FOLDERS_KEPT]:
        shutil.rmtree(folder, ignore_errors=True)
