"""A long job's folder: what it was started with, and which parts are done. So it can go on after any interruption."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing, require_parent
from microstudio.core.microstructure import size_text
from microstudio.core.model import Model
from microstudio.core.target import Target
from microstudio.formats import metadata, models
from microstudio.formats.stores.folders import SETTINGS, UNFINISHED
from microstudio.synthesis.request import Request

VERSION = 1
_PARTS = ".parts"
_NOTE = "This folder is unfinished. Start its MicroStudio job again with the same settings, and it goes on.\n"


def settings_of(request: Request) -> dict[str, Any]:
    """All that decides its result. Inputs count by their content, so they may have moved."""
    guide, arrays, texts = request.guide, list[np.ndarray](), list[str]()
    for one in (*request.exemplars, *(guide.pool if guide else ())):
        arrays += [one.s2(np.arange(one.reach + 1))] if isinstance(one, Target) else [one.data]
        arrays += [
            *one.companions.values(),
            *(models.arrays_of(one.automaton).values() if isinstance(one, Model) else ()),
        ]
        texts.append(metadata.encode(one, recipe=None))
    found = {
        "exemplar": _digest(arrays, texts),
        "size": size_text(request.shape, "x"),
        "tiles or variation": request.sampling.changed(),
    }
    found |= {name: request.recipe[name] for name in ("method", "options", "seed", "periodic", "version")}
    if guide is None:
        return found | {"fields": None}
    masks = [one for one in (guide.region, guide.outline, guide.start.data if guide.start else None) if one is not None]
    words = [*(one.key.name for one in guide.fields), repr(guide.options), repr(guide.outside)]
    return found | {"fields": _digest([*(one.values for one in guide.fields), *masks], words)}


def _digest(arrays: list[np.ndarray], texts: list[str]) -> str:
    digest = hashlib.sha256(repr([texts, [(one.shape, one.dtype.str) for one in arrays]]).encode("utf-8", "replace"))
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def stored_settings(folder: Path) -> dict[str, Any]:
    """Empty where there are none."""
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads((folder / SETTINGS).read_bytes()), dict):
            return found
    return {}


def seed_for(folder: Path, seed: int | None) -> int | None:
    """A job that drew its own seed goes on with it."""
    return stored_settings(folder).get("seed") if seed is None else seed


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MicroStudioError(
            f"Cannot write to {folder}: {error.strerror or error}; make room, or choose another place."
        ) from error


@dataclass(frozen=True)
class Ledger:
    folder: Path
    settings: Mapping[str, Any]

    @classmethod
    def open(cls, folder: Path, settings: Mapping[str, Any], size: int) -> Self:
        """Of a new or empty folder, or one with the same settings. `size` is the least that it will take, in bytes."""
        ledger = cls(folder.resolve(), json.loads(json.dumps({"microstudio": VERSION, **settings})))
        # A start that came to nothing, as for want of a scheduler, binds no later one.
        if (stored := stored_settings(folder)) and any(map(_is_work, folder.iterdir())):
            ledger._require_same(stored)
            return ledger
        with writing_to(folder):
            require_parent(folder)
            if folder.exists() and (not folder.is_dir() or any(map(_is_work, folder.iterdir()))):
                raise MicroStudioError(f"{folder} exists, and is not from such a job; choose a new or empty folder.")
            if size > (free := shutil.disk_usage(folder if folder.exists() else folder.parent).free):
                raise MicroStudioError(
                    f"{folder.name} needs at least {Decimal(size) / 10**9:,.2f} GB of disk, and {free / 1e9:.2f} GB "
                    "is free; make room, or choose another place."
                )
            folder.mkdir(exist_ok=True)
            shutil.rmtree(folder / _PARTS, ignore_errors=True)
            ledger.begin()
            ledger._write(SETTINGS, ledger.settings)
        return ledger

    def _require_same(self, stored: Mapping[str, Any]) -> None:
        if stored.get("job") != self.settings["job"]:
            raise MicroStudioError(f"{self.folder} holds another kind of job; choose another name.")
        if differing := [name for name, value in self.settings.items() if stored.get(name) != value]:
            told = (
                name + f" (it was {json.dumps(stored.get(name))})" * (name not in ("exemplar", "fields"))
                for name in differing
            )
            raise MicroStudioError(
                f"{self.folder.name} was started with different settings: {', '.join(told)}; "
                "give the same ones to go on, or choose another name."
            )

    @property
    def is_finished(self) -> bool:
        return not (self.folder / UNFINISHED).exists()

    def begin(self) -> None:
        with writing_to(self.folder):
            (self.folder / UNFINISHED).write_text(_NOTE)
            (self.folder / _PARTS).mkdir(exist_ok=True)

    def end(self, keeps_parts: bool) -> None:
        """Call it once all that readers need is written."""
        with writing_to(self.folder):
            for leftover in self.folder.rglob("*.partial"):  # of killed workers
                leftover.unlink(missing_ok=True)
            (self.folder / UNFINISHED).unlink(missing_ok=True)
        if not keeps_parts:
            shutil.rmtree(self.folder / _PARTS, ignore_errors=True)

    def note(self, part: str, facts: Any) -> None:
        """That it is done."""
        self._write(f"{_PARTS}/{part}", facts)

    def facts(self, part: str) -> Any:
        """None where it is not done."""
        with suppress(OSError, ValueError):
            return json.loads((self.folder / _PARTS / part).read_bytes())
        return None

    def keep(self, part: str, array: np.ndarray) -> None:
        """For later parts."""
        with replacing(self.folder / _PARTS / f"{part}.npz") as file:
            np.savez_compressed(file, array)

    def array(self, part: str) -> np.ndarray:
        with np.load(self.folder / _PARTS / f"{part}.npz", allow_pickle=False) as archive:
            return np.asarray(archive["arr_0"])

    def _write(self, name: str, content: Any) -> None:
        with replacing(self.folder / name) as file:
            file.write(json.dumps(content).encode())


def _is_work(path: Path) -> bool:
    return path.name not in (UNFINISHED, SETTINGS, _PARTS, ".DS_Store") and path.suffix != ".partial"
