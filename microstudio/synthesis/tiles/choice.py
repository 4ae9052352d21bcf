"""Whether a request is made in tiles."""

import math
from dataclasses import replace

from microstudio.core.errors import MicroStudioError, TooLarge
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.movie import Movie
from microstudio.synthesis import registry
from microstudio.synthesis.request import Request
from microstudio.synthesis.sampling import TILE_SIZES

# A tiled result that is then held in memory needs room for so many copies, to be shown and saved.
_COPIES = 8


class NeedsStore(TooLarge):
    """It could be made, but not held in memory."""


def refusal(request: Request, has_masks: bool) -> str | None:
    """Why it cannot be tiled."""
    if request.method != registry.DEFAULT_METHOD:
        return f"Only the {registry.DEFAULT_METHOD} method works in tiles"
    if request.exemplar.is_polycrystal or isinstance(request.exemplar, Movie):
        return "Polycrystals and movies are not made in tiles"
    if request.sampling.vary == "natural":
        return "A natural sample is not made in tiles"
    return "Tiles follow fields, but no masks" if has_masks else None


def pixel_bytes(exemplar: Microstructure) -> int:
    return exemplar.data.nbytes // math.prod(exemplar.shape)


def memory_needed(request: Request, is_guided: bool) -> int:
    """By one process."""
    shape, side = request.sampling.made_shape(request.shape), request.sampling.tile_size
    return registry.memory_needed(request, tuple(min(length, side or length) for length in shape), is_guided)


def settled(request: Request, is_guided: bool, has_masks: bool, to_store: bool) -> Request:
    """With a tile size if it goes to a store, or outgrows memory. Raises if it cannot be made at all."""
    subject, side = f"A result of {size_text(request.shape)} pixels", request.sampling.tile_size
    if (cause := refusal(request, has_masks)) and side:
        raise MicroStudioError(f"{cause}; leave out `tile_size`.")
    if not side and (cause or not to_store):
        try:
            require_memory(memory_needed(request, is_guided), subject, "choose a smaller size")
            return request
        except TooLarge:
            if cause:
                raise
    request = replace(request, sampling=replace(request.sampling, tile_size=side or TILE_SIZES[len(request.shape)]))
    require_memory(memory_needed(request, is_guided), "A tile", "choose a smaller `tile_size`")
    try:
        held = 0 if to_store else _COPIES * math.prod(request.shape) * pixel_bytes(request.exemplar)
        require_memory(held, subject, "choose a smaller size, or make it as a store, whose name ends in .zarr")
    except TooLarge as error:
        raise NeedsStore(str(error)) from None
    return request
