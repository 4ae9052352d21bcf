"""What a file may hold. Past these it is refused before anything is allocated; docs/formats.md states them."""

import math
from collections.abc import Sequence

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory

MOST_PIXELS = 2**34
MOST_FRAMES = 1_000_000
MOST_UNPACKED = 2**36  # bytes
MOST_TEXT = 2**32  # bytes
MOST_MEMBERS = 200_000
DEEPEST_ARCHIVE = 3
DEEPEST_ARRAY = 16


def check_shape(shape: Sequence[int], name: str) -> int:
    """The number of values."""
    if len(shape) > 8 or any(length < 0 for length in shape):
        raise MicroStudioError(f"{name} gives the impossible size {list(shape)[:8]}; copy or export it again.")
    if (count := math.prod(map(int, shape))) > MOST_PIXELS:
        raise MicroStudioError(
            f"{name} claims {'×'.join(map(str, shape))} values, and the limit is {MOST_PIXELS:.2g}; "
            "check its header, or crop it first."
        )
    return count


def require_room(shape: Sequence[int], item_size: int, name: str) -> int:
    """For an array that is to be read whole. The number of its values."""
    require_memory(3 * (count := check_shape(shape, name)) * item_size, name, "crop it first")
    return count
