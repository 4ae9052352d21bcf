"""Lay exemplars side by side in one array, with a mask of the pixels that may be learnt from."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from microstudio.synthesis.patch.mosaic import nearest

Piece = tuple[np.ndarray, np.ndarray]  # pixels, and which of them are healthy

# By dimensions. More pixels than this would cost time and add little.
_MOST_PIXELS = {2: 640**2, 3: 132**3}
_TILE = {2: 160, 3: 64}
_GAP = 8


def atlas_of(pieces: Sequence[Piece], feature_length: float) -> Piece:
    dimensions = pieces[0][1].ndim
    share = _MOST_PIXELS[dimensions] // len(pieces)
    side = max(_TILE[dimensions], round(8 * feature_length))
    pieces = [(filled(pixels, ok), ok) for piece in pieces for pixels, ok in _tiles(piece, side, share)]
    if len(pieces) == 1:
        return pieces[0]
    across = np.max([healthy.shape[1:] for _, healthy in pieces], axis=0)
    padded = []
    for pixels, healthy in pieces:
        margins = [(_GAP, _GAP), *((0, lack) for lack in across - healthy.shape[1:])]
        colour = [(0, 0)] * (pixels.ndim - dimensions)
        padded.append((np.pad(pixels, margins + colour, "symmetric"), np.pad(healthy, margins)))
    pixels, healthy = (np.concatenate(parts) for parts in zip(*padded, strict=True))
    return pixels, healthy


def _tiles(piece: Piece, side: int, most: int) -> list[Piece]:
    """Of a large exemplar, tiles from its darkest to its brightest part, so that a graded one keeps its range."""
    pixels, healthy = piece
    sides = np.minimum(healthy.shape, side)
    count = max(most // math.prod(sides), 2)
    if healthy.size <= max(most, count * math.prod(sides)):
        return [piece]
    starts = (np.linspace(0, n - s, -(-n // s)).astype(int) for n, s in zip(healthy.shape, sides, strict=True))
    boxes = [tuple(map(slice, corner, corner + sides)) for corner in itertools.product(*starts)]
    health = np.array([healthy[box].mean() for box in boxes])
    boxes = [box for box, share in zip(boxes, health, strict=True) if share >= health.max() / 2]
    boxes.sort(key=lambda box: pixels[box][healthy[box]].mean())
    chosen = np.unique(np.linspace(0, len(boxes) - 1, 2 * count + 1)[1::2].round().astype(int))
    return [(pixels[boxes[index]], healthy[boxes[index]]) for index in chosen]


def filled(pixels: np.ndarray, healthy: np.ndarray) -> np.ndarray:
    """Other pixels take the value of the nearest healthy one, so that nothing of a scratch reaches a filter."""
    if healthy.all() or not healthy.any():
        return pixels
    return nearest(pixels, healthy)
