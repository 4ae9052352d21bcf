"""The runs that a painting calls for."""

import functools
import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from microstudio import formats
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.formats.fields import write_field
from microstudio.prepare.options import Preparation
from microstudio.study import requesting, work
from microstudio.study.document import Entry, Exemplar
from microstudio.study.painting.layers import HOLE, LOCK, Painting
from microstudio.study.run_settings import Constraints, RunSettings
from microstudio.study.work import Outcome
from microstudio.synthesis.request import Request


@functools.lru_cache(1)
def pooled(pool: tuple[Microstructure, ...], preparation: Preparation) -> tuple[Microstructure, ...]:
    """They are prepared as the exemplar is, but for its crop and masks."""
    return tuple(work.prepare(one, replace(preparation.for_others, crop=None)) for one in pool)


def request_for(exemplar: Exemplar, painting: Painting, settings: RunSettings, to_store: bool = False) -> Request:
    """Build the request for a painting. `settings` may hold a hole to inpaint, or a region to regrow."""
    assert settings.shape is not None
    pool, constraints = pooled(painting.pool, exemplar.preparation), settings.constraints
    is_inpainting = constraints.inpaint is not None
    own = exemplar.pictures if len(settings.shape) == 3 and not is_inpainting else exemplar.pictures[:1]
    if pool and len(own) > 1:
        raise MicroStudioError("Sections and pooled exemplars do not combine; remove one or the other.")
    if not is_inpainting:
        constraints = replace(painting.constraints(settings.shape), regrow=constraints.regrow, start=constraints.start)
    constraints = replace(constraints, pool=bool(pool))
    if constraints.are_active:
        constraints = replace(constraints, options=painting.options, named_options=tuple(painting.options.changed()))
    return requesting.request((*own, *pool), replace(settings, constraints=constraints), to_store)


def growth(
    exemplar: Exemplar, painting: Painting, settings: RunSettings, base: Entry | None, is_whole: bool
) -> Job[Outcome | None]:
    """Grow anew all that is not locked, or only what has changed since `base`. None if there is no such part."""

    def plan() -> Request | None:
        if base is None:
            return request_for(exemplar, painting, settings)
        start = base.outcome.result
        region = ~painting.mask(LOCK, start.shape)
        if not is_whole:
            # What was locked has missed the strokes over it.
            missed = base.painting.mask(LOCK, start.shape) & region
            if missed.any():
                missed &= painting.changed_from(replace(painting, layers={}), start.shape)
            region &= painting.changed_from(base.painting, start.shape) | missed
        if not region.any():
            return None
        held = replace(settings, shape=start.shape, periodic=start.periodic)
        if not region.all():
            return request_for(exemplar, painting, replace(held, constraints=Constraints(regrow=region, start=start)))
        return request_for(exemplar, painting, settings if is_whole else held)

    request = yield from step(Progress(0, "Reading the painting"), plan)
    return None if request is None else (yield from work.reconstruction(request))


def inpainting(exemplar: Exemplar, painting: Painting, settings: RunSettings) -> Job[Outcome]:
    def plan() -> Request:
        shape = exemplar.prepared.shape
        hole = Constraints(inpaint=painting.mask(HOLE, shape))
        return request_for(exemplar, painting, replace(settings, shape=shape, periodic=False, constraints=hole))

    return (yield from work.reconstruction((yield from step(Progress(0, "Reading the painting"), plan))))


def kept_as_file(content: np.ndarray | Microstructure, folder: Path) -> str:
    """A file that recipes can name. The same content gets the same name."""
    array = np.ascontiguousarray(content.data if isinstance(content, Microstructure) else content)
    name = hashlib.sha256(array.tobytes() + repr((array.shape, array.dtype)).encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MicroStudioError(f"Cannot keep what was painted in {folder}: {error.strerror}.") from error
    if isinstance(content, Microstructure):
        formats.write(content, path := folder / f"{name}.npz")
    else:
        write_field(array, path := folder / f"{name}{'.npy' if array.ndim == 4 else '.tif'}")
    return str(path)


def recipe_with_files(outcome: Outcome, folder: Path) -> Mapping[str, Any]:
    """The result's recipe, in which each painted array is a file in `folder`."""

    def named(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: named(one) for name, one in value.items()}
        return kept_as_file(value, folder) if isinstance(value, np.ndarray | Microstructure) else value

    recipe = outcome.result.recipe or {}
    return recipe if outcome.guide is None else {**recipe, "guide": named(outcome.guide.arguments)}
