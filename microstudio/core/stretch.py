"""Read a field at the pixels of a result."""

from collections.abc import Sequence

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs


def stretched(values: np.ndarray, shape: Sequence[int], places: Sequence[np.ndarray] | None = None) -> np.ndarray:
    """`Field.values` laid over `shape`, as [..., channel]: at each pixel, or on the grid of `places`.

    Places count from the outer edge of the first pixel. Directions blend whatever their signs, and so modulo 180°.
    """
    places = [np.arange(length) + 0.5 for length in shape] if places is None else places
    axes = [np.asarray(along, float) / length for along, length in zip(places, shape, strict=True)]
    zs, ys, xs = (
        np.clip(along * length - 0.5, 0, length - 1)
        for along, length in zip([np.array([0.5])] * (3 - len(axes)) + axes, values.shape, strict=False)
    )
    found = np.empty((len(zs), len(ys), len(xs), values.shape[3]), np.float32)
    values = np.require(values, np.float32, ("C", "W"))
    in_slabs(lambda start, stop: _sample(values, zs, ys, xs, found, start, stop), len(ys), 64)
    return found if len(shape) == 3 else found[0]


@kernel
def _sample(
    values: np.ndarray, zs: np.ndarray, ys: np.ndarray, xs: np.ndarray, found: np.ndarray, start: int, stop: int
) -> None:
    channels = values.shape[3]
    for k in range(len(zs)):
        for i in range(start, stop):
            for j in range(len(xs)):
                z, y, x = zs[k], ys[i], xs[j]
                a, b, c = int(z + 0.5), int(y + 0.5), int(x + 0.5)
                for channel in range(channels):
                    found[k, i, j, channel] = 0 * values[a, b, c, channel]  # the nearest one decides on NaN
                total = 0.0
                for w in range(int(z), int(np.ceil(z)) + 1):
                    for v in range(int(y), int(np.ceil(y)) + 1):
                        for u in range(int(x), int(np.ceil(x)) + 1):
                            if np.isnan(values[w, v, u, 0]):
                                continue
                            weight = (1 - abs(z - w)) * (1 - abs(y - v)) * (1 - abs(x - u))
                            total, agreement = total + weight, 0.0
                            for channel in range(channels if channels > 1 else 0):
                                agreement += values[w, v, u, channel] * values[a, b, c, channel]
                            for channel in range(channels):
                                found[k, i, j, channel] += np.copysign(weight, agreement) * values[w, v, u, channel]
                if channels > 1:
                    total = np.sqrt(found[k, i, j, 0] ** 2 + found[k, i, j, 1] ** 2 + found[k, i, j, 2] ** 2)
                for channel in range(channels):
                    found[k, i, j, channel] /= total
