"""What is measured of a store that is too large to load."""

from collections.abc import Sequence
from dataclasses import replace

from microstudio.comparison.reference import sample_for
from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors import streamed
from microstudio.formats.stores import folders
from microstudio.formats.stores.reading import Store, open_store
from microstudio.prepare.options import Preparation

# Wider than the usual tiles, so that it holds their borders.
_WINDOW = {2: 2048, 3: 224}


def large(source: str, preparation: Preparation | None = None) -> Store | None:
    """If that is what `source` names. One that is to be prepared must be loaded."""
    if (preparation and preparation.changed()) or not folders.is_store(path := user_path(source)):
        return None
    return store if (store := open_store(path)).is_large else None


def judged_box(store: Store) -> Box:
    return store.middle(_WINDOW[len(store.shape)] if store.is_large else max(store.shape))


def to_judge(store: Store) -> Microstructure:
    """All of it, or of a large one its middle."""
    if not store.is_large:
        return replace(store.like, data=store.read())
    part = store.part(judged_box(store))
    return replace(
        part,
        warnings=(*part.warnings, f"Only the middle {size_text(part.shape)} pixels of {store.path.name} are compared."),
    )


def describe(store: Store, keys: Sequence[str] | None = None) -> Job[dict[str, Measurement]]:
    like = yield from step(Progress(0, "Reading"), lambda: store.like)
    way_out = "measure a part of it with `box`, or all of it in memory with `array=0`"
    if like.kind != "labels":
        raise MicroStudioError(f"{store.path.name} is large, and only phases are measured block by block; {way_out}.")
    for key in set(keys or ()) - set(streamed.KEYS):
        raise MicroStudioError(f"{store.path.name} is large, and {key} is not measured block by block; {way_out}.")
    terms, _ = yield from step(Progress(0, "Reading"), sample_for, like)
    return (yield from streamed.measure(store, terms, keys or streamed.KEYS))
