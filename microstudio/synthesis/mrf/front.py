"""The layer of pixels that grows next, and the order in which they are filled."""

import numpy as np

from microstudio.core.jit import kernel


@kernel
def next_layer(sources: np.ndarray, last: np.ndarray, periodic: bool) -> np.ndarray:
    """The empty pixels beside the filled ones of the `last` layer, and those that had to wait. With repeats."""
    height, width = sources.shape
    found, count = np.empty(9 * len(last), np.int64), 0
    for pixel in last:
        y, x = divmod(pixel, width)
        reach = 1 if sources[y, x] >= 0 else 0
        for row in range(y - reach, y + reach + 1):
            for column in range(x - reach, x + reach + 1):
                is_inside = periodic or (0 <= row < height and 0 <= column < width)
                if is_inside and sources[row % height, column % width] < 0:
                    found[count] = row % height * width + column % width
                    count += 1
    return found[:count]


@kernel
def window_totals(
    values: np.ndarray, pixels: np.ndarray, offsets: np.ndarray, periodic: bool, rank: bool
) -> np.ndarray:
    """For each pixel, how many `values` in its window are not negative.

    With `rank`, each in turn gets one more than the highest value in its window instead. Pixels of one rank do not
    see each other, so filling them at once gives just what filling them in turn would.
    """
    height, width = values.shape
    totals = np.zeros(len(pixels), np.int64)
    for k, pixel in enumerate(pixels):
        y, x = divmod(pixel, width)
        for j in range(len(offsets)):
            row, column = y + offsets[j, 0], x + offsets[j, 1]
            if not (0 <= row < height and 0 <= column < width):
                if not periodic:
                    continue
                row, column = row % height, column % width
            totals[k] = max(totals[k], values[row, column] + 1) if rank else totals[k] + (values[row, column] >= 0)
        if rank:
            values[y, x] = totals[k]
    return totals
