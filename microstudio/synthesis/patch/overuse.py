"""How much dearer each place of an exemplar should get, so that a picture or a volume draws on all of it alike."""

import numpy as np
from scipy import ndimage

from microstudio.synthesis.patch.grid import HALF, SIDE
from microstudio.synthesis.patch.vote import histograms

# Steps of the prices, in units of a typical patch's mismatch. Four times these make them oscillate.
_PLACE_STEP, _VALUE_STEP = 0.4, 1.2
_BLURS = {2: 2, 3: 1.5}


def no_prices(exemplar: np.ndarray) -> np.ndarray:
    """One for every second source along each axis."""
    return np.zeros(_cells_of(exemplar), np.float32)


def overuse(sources: np.ndarray, exemplar: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`known` are the exemplar's histograms."""
    return _PLACE_STEP * _of_places(sources, _cells_of(exemplar)) + _VALUE_STEP * _of_values(sources, exemplar, known)


def _cells_of(exemplar: np.ndarray) -> tuple[int, ...]:
    return tuple((length - SIDE) // 2 + 1 for length in exemplar.shape[:-1])


def _flat(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    flat = places[..., 0]
    for axis in range(1, len(shape)):
        flat = flat * shape[axis] + places[..., axis]
    return flat.ravel()


def _of_places(sources: np.ndarray, cells: tuple[int, ...]) -> np.ndarray:
    """A result that uses every place alike has the exemplar's local statistics."""
    use = np.bincount(_flat(sources >> 1, cells), minlength=np.prod(cells)).astype(np.float32)
    use = ndimage.gaussian_filter(use.reshape(cells) / use.mean(), _BLURS[len(cells)], truncate=2.5)
    return np.log((use + 0.3) / 1.3)


def _of_values(sources: np.ndarray, exemplar: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The same for each channel's values, since a small result cannot use every place of a large exemplar."""
    channels = exemplar.shape[-1]
    found = histograms(exemplar.reshape(-1, channels).take(_flat(sources + HALF, exemplar.shape[:-1]), axis=0)[None])
    used, wanted = (one.reshape(channels, -1, 4).sum(axis=2) / one[0].sum() for one in (found, known))
    excess = np.log((used + 0.002) / (wanted + 0.002)).astype(np.float32).repeat(4, axis=1)
    values = exemplar[tuple(slice(HALF, HALF + 2 * count, 2) for count in _cells_of(exemplar))]
    return ndimage.uniform_filter(sum(excess[c].take(values[..., c]) for c in range(channels)) / channels, 3)
