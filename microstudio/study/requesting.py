"""Check a run's settings against its exemplars, and turn them into the request that an engine gets."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, is_a_line
from microstudio.core.movie import Movie
from microstudio.core.sections import check_sections
from microstudio.core.target import require_still
from microstudio.study import guiding
from microstudio.study.run_settings import Constraints, MethodSetting, RunSettings
from microstudio.synthesis import registry
from microstudio.synthesis.request import Request
from microstudio.synthesis.tiles import choice

USUAL_VOLUME = (128, 128, 128)


def usual_shape(exemplars: Sequence[Microstructure]) -> tuple[int, ...]:
    """Somewhat larger than the exemplar, as round numbers that are quick to make."""
    exemplar = exemplars[0].still
    if len(exemplars) > 1:
        return USUAL_VOLUME
    if is_a_line(exemplar):
        return exemplar.shape
    if len(exemplar.shape) == 3:
        return tuple(min(max(-(-5 * length // 64) * 16, 64), 256) for length in exemplar.shape)
    return tuple(min(max(-(-2 * length // 64) * 64, 256), 2048) for length in exemplar.shape)


def larger_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """With about four times the pixels, which halves a result's own scatter. A line stays a line."""
    factor = 2 if len(shape) == 2 else 1.5
    return tuple(round(factor * length) if length > 1 else 1 for length in shape)


def seed_or_new(seed: int | None) -> int:
    """A new one is short enough to be typed again."""
    return secrets.randbelow(1_000_000) if seed is None else seed


def request(exemplars: tuple[Microstructure, ...], settings: RunSettings, to_store: bool = False) -> Request:
    """Build the request for a run, reading any files of its fields and masks."""
    check_sections(exemplars[:1])
    constraints, shape = settings.constraints, settings.shape
    guiding.refuse_idle_settings(constraints)
    if constraints.design is not None:
        shape = guiding.design_of(constraints.design).usual_shape if shape is None else shape
        constraints = guiding.with_design_as_fields(constraints, exemplars[0])
    pool: tuple[Microstructure, ...] = ()
    if constraints.are_active:
        _check_can_be_constrained(exemplars)
        if guiding.are_pooled(exemplars, shape, constraints):
            exemplars, pool, constraints = exemplars[:1], exemplars[1:], replace(constraints, pool=True)
    check_sections(exemplars)
    method = settings.method or MethodSetting.of(registry.usual_method(exemplars[0]))
    shape = _shape_set_by_masks(exemplars[0], constraints, shape, settings.periodic)
    if shape is None:
        is_blend = getattr(method.options, "blend", None) is not None
        shape = usual_shape(exemplars[:1] if is_blend else exemplars)
    seed = seed_or_new(settings.seed)
    made = Request(exemplars, shape, method.name, method.options, seed, settings.periodic, sampling=settings.sampling)
    if refusal := registry.METHODS[method.name].refusal(made.exemplar, made.shape):
        raise MicroStudioError(refusal)
    is_plain = not (settings.periodic or constraints.are_active or isinstance(made.exemplar, Movie))
    if settings.sampling.vary == "natural" and not is_plain:
        raise MicroStudioError(
            "A natural sample is cut from a larger still result, so it cannot wrap around, follow fields or be a "
            "movie; leave those out, or use `vary='matched'`."
        )
    made = choice.settled(made, constraints.are_active, constraints.has_masks, to_store)
    if not constraints.are_active:
        return made
    guide = guiding.guide_of(made.exemplar, pool, made.shape, constraints)
    if method.name != registry.DEFAULT_METHOD:
        title = registry.METHODS[method.name].title
        raise MicroStudioError(f"{title} cannot follow fields or masks; use the {registry.DEFAULT_METHOD} method.")
    return replace(made, guide=guide)


def _check_can_be_constrained(exemplars: Sequence[Microstructure]) -> None:
    if any(one.is_polycrystal for one in exemplars):
        raise MicroStudioError("A polycrystal cannot follow fields or masks; leave them out, or use it as a picture.")
    for exemplar in exemplars:
        require_still(exemplar, "follow fields or masks")


def _shape_set_by_masks(
    exemplar: Microstructure, constraints: Constraints, shape: tuple[int, ...] | None, periodic: bool
) -> tuple[int, ...] | None:
    """Return the exemplar's shape for inpainting, the start's for regrowth, and otherwise the one given."""
    if constraints.inpaint is not None:
        if periodic or (shape is not None and not np.array_equal(shape, exemplar.shape)):
            raise MicroStudioError("Inpainting keeps the exemplar's size and edges; leave out `shape` and `periodic`.")
        return exemplar.shape
    if constraints.start is not None and shape is None:
        return guiding.start_of(constraints.start).shape
    return shape
