"""Draw one layer's roads."""

import numpy as np

from microstudio.core.jit import kernel


@kernel
def draw(ends: np.ndarray, widths: np.ndarray, angles: np.ndarray, cover: np.ndarray, directions: np.ndarray) -> None:
    """In pixels. `cover` takes the share of each that is covered, in 255ths; `directions` that of the nearest road."""
    height, width = cover.shape
    shares, nearest = np.zeros((height, width), np.float32), np.full((height, width), np.inf, np.float32)
    for road in range(len(ends)):
        x0, y0, x1, y1 = ends[road]
        length, half = np.hypot(x1 - x0, y1 - y0), widths[road] / 2
        cos, sin, reach = (x1 - x0) / length, (y1 - y0) / length, half + 1.5
        for row in range(max(int(min(y0, y1) - reach), 0), min(int(max(y0, y1) + reach) + 1, height)):
            down, left, right = row + 0.5 - y0, min(x0, x1) - reach, max(x0, x1) + reach
            if abs(sin) > 1e-3:
                middle = x0 + down * cos / sin
                left, right = max(left, middle - reach / abs(sin)), min(right, middle + reach / abs(sin))
            for column in range(max(int(left), 0), min(int(right) + 1, width)):
                along = (column + 0.5 - x0) * cos + down * sin
                aside = down * cos - (column + 0.5 - x0) * sin
                shares[row, column] += _overlap(aside, -half, half) * _overlap(along, 0.0, length)
                distance = np.hypot(aside, max(-along, along - length, 0.0)) - half
                if distance < nearest[row, column]:
                    nearest[row, column], directions[row, column] = distance, angles[road]
    for row in range(height):
        for column in range(width):
            # A road has round ends, which fill the outside of a bend.
            share = max(shares[row, column], min(0.5 - nearest[row, column], 1.0))
            cover[row, column] = int(255 * min(share, 1.0) + 0.5)


@kernel
def _overlap(centre: float, low: float, high: float) -> float:
    return max(min(centre + 0.5, high) - max(centre - 0.5, low), 0.0)
