"""The same extent on another grid."""

import re
from dataclasses import replace

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import MOST_PIXELS
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, mapped


def shape_after(shape: tuple[int, ...], wanted: str) -> tuple[int, ...]:
    """`wanted` is a factor, or a size as people write it."""
    try:
        numbers = [float(word.replace(",", ".")) for word in re.split("[xX×]", wanted.strip().rstrip("x×"))]
        sides = [max(round(length * numbers[0]), 1) for length in shape] if len(numbers) == 1 else numbers[::-1]
    except (ValueError, OverflowError):
        numbers = sides = []
    if (
        len(sides) != len(shape)
        or min(numbers) <= 0
        or not np.prod(sides, dtype=float) <= MOST_PIXELS
        or np.any(np.mod(sides, 1))
    ):
        size = "x".join("WHD"[: len(shape)])
        raise MicroStudioError(f"Resample is {wanted!r}; give a factor such as 0.5 or 2, or a size as {size}.")
    return tuple(map(int, sides))


def resampled(picture: Microstructure, wanted: str) -> Microstructure:
    """Labels take the value at each new cell's centre, which keeps fractions on average. Tones are interpolated."""
    shape = shape_after(picture.shape, wanted)
    if shape == picture.shape:
        return picture
    require_memory(
        int(np.prod(shape)) * (2 * picture.data.nbytes // int(np.prod(picture.shape)) + 16),
        "Resampling",
        "use fewer cells",
    )
    spacing = picture.spacing and tuple(np.multiply(picture.spacing, np.divide(picture.shape, shape)).tolist())
    if picture.kind in ("grey", "colour"):
        from skimage.transform import resize

        tones = resize(picture.data, shape, order=1, mode="wrap" if picture.periodic else "edge", preserve_range=True)
        data = (tones if picture.data.dtype.kind == "f" else np.rint(tones)).astype(picture.data.dtype)
        return replace(picture, data=data, spacing=spacing, companions={}, recipe=None)
    centres = np.ix_(
        *((2 * np.arange(new) + 1) * old // (2 * new) for old, new in zip(picture.shape, shape, strict=True))
    )
    return mapped(picture, lambda values: values[centres], spacing=spacing, recipe=None)
