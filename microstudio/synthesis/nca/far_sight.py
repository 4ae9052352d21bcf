"""What a cell sees beyond its neighbours: three channels, each parted into four bands of wavelengths."""

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.model import FAR_INPUTS

_CHANNELS = (0, -2, -1)
# Level k + 1 is level k blurred with a stride of 2**k. The Laplacian has what lies between the first two.
_BANDS = 3 * np.array([[0, 1, -1, 0, 0], [0, 0, 1, -1, 0], [0, 0, 0, 1, -1], [0, 0, 0, 0, 1]], np.float32)
_LEVELS = _BANDS.shape[1]
_REACH = 2 ** (_LEVELS - 1) - 1


def bands(state: np.ndarray, rows: range) -> np.ndarray:
    """[input, y, x] for these rows of a periodic state."""
    margin = _REACH * (len(rows) < len(state))
    lines = np.arange(rows.start - margin, rows.stop + margin) % len(state) if margin else slice(None)
    levels = np.empty((_LEVELS, len(_CHANNELS), len(rows) + 2 * margin, state.shape[1]), state.dtype)
    for plane, channel in zip(levels[0], _CHANNELS, strict=True):
        plane[:] = state[lines, :, channel]
    for level in range(_LEVELS - 1):
        _blur(levels[level], 1 << level, levels[level + 1])
    found = (_BANDS @ levels.reshape(_LEVELS, -1)).reshape(FAR_INPUTS, *levels.shape[2:])
    return found[:, margin : margin + len(rows)]


def pull_back(by_bands: np.ndarray, slope: np.ndarray) -> None:
    """The adjoint of `bands` for all rows, added to `slope`."""
    levels = (_BANDS.T @ by_bands.reshape(len(_BANDS), -1)).reshape(_LEVELS, len(_CHANNELS), *slope.shape[:2])
    blurred = np.empty_like(levels[0])
    for level in range(_LEVELS - 2, -1, -1):
        _blur(levels[level + 1], 1 << level, blurred)
        levels[level] += blurred
    for plane, channel in zip(levels[0], _CHANNELS, strict=True):
        slope[..., channel] += plane


@kernel
def _blur(planes: np.ndarray, stride: int, found: np.ndarray) -> None:
    """By weights of 1, 2 and 1, `stride` apart, along both axes. It is its own adjoint."""
    _, height, width = planes.shape
    across, two = stride % width, np.float32(2)
    line = np.empty(width + 2 * across, planes.dtype)
    middle, right = line[across:], line[2 * across :]
    for k in range(len(planes)):
        for y in range(height):
            above, own, below = planes[k, (y - stride) % height], planes[k, y], planes[k, (y + stride) % height]
            for x in range(width):
                middle[x] = above[x] + two * own[x] + below[x]
            for x in range(across):
                line[x], middle[width + x] = line[width + x], middle[x]
            made = found[k, y]
            for x in range(width):
                made[x] = (line[x] + two * middle[x] + right[x]) * np.float32(1 / 16)
