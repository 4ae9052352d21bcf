"""Write files so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from microstudio.core.errors import MicroStudioError


def user_path(text: str | os.PathLike[str]) -> Path:
    """With ~ expanded; Path.expanduser would raise on a file whose name merely starts with one."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def require_parent(path: Path) -> None:
    if not os.path.isdir(path.absolute().parent):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise MicroStudioError(f"Cannot save {path}: its folder does not exist; create it or choose another.")


def check_destination(path: Path) -> None:
    """What can be known before long work begins."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise MicroStudioError(f"Cannot save {path}: it is a folder; give a file name.")
    require_parent(path)
    if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
        raise MicroStudioError(f"Cannot save {path}: it is read-only; choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once it is complete."""
    check_destination(path)
    target = path.resolve()
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise MicroStudioError(
            f"Cannot save {path}: {error.strerror or error}. Any older file is unchanged; choose another place."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def replacing_pair(path: Path, other: Path) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """A file and the one that goes with it. The user named only the first, so an `other` on its own is not replaced."""
    if os.path.lexists(other) and not os.path.lexists(path):
        raise MicroStudioError(f"Saving {path.name} would also replace {other.name}; choose another name.")
    with replacing(path) as first, replacing(other) as second:
        yield first, second
        first.flush()  # so that a full disk is met before either is replaced
        os.fsync(first.fileno())


@contextmanager
def unfinished_folder(path: Path) -> Iterator[Path]:
    """A hidden one beside `path`, to be filled and then moved. Whatever is left of it is removed."""
    unfinished = path.resolve().with_name(f".{secrets.token_hex(6)}.partial")
    try:
        unfinished.mkdir()
        yield unfinished
    except OSError as error:
        raise MicroStudioError(f"Cannot save {path}: {error.strerror or error}; choose another place.") from error
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
