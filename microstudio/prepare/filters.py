"""Take noise and uneven lighting out of a picture."""

import functools

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import in_slabs, run_all


def denoise(data: np.ndarray, dimensions: int, radius: float, kind: str) -> np.ndarray:
    """`dimensions` counts the spatial axes; channels are filtered apart."""
    axes = tuple(range(dimensions))
    working = data.astype(np.result_type(data.dtype, np.float32))
    if kind == "gaussian":
        return _like(ndimage.gaussian_filter(working, radius, axes=axes), data)
    reach = max(1, round(radius))

    def median(start: int, stop: int) -> np.ndarray:
        first = max(start - reach, 0)
        return ndimage.median_filter(working[first : stop + reach], 2 * reach + 1, axes=axes)[
            start - first : stop - first
        ]

    return _like(np.concatenate(in_slabs(median, len(data), 64 if dimensions == 2 else 4 * reach)), data)


def smooth_labels(indices: np.ndarray, phases: int, radius: float) -> np.ndarray:
    """Each pixel takes the phase that prevails around it."""
    shares = run_all(
        lambda phase: ndimage.gaussian_filter((indices == phase).astype(np.float32), radius), range(phases)
    )
    return np.argmax(shares, axis=0).astype(np.uint8)


def even_lighting(data: np.ndarray, is_colour: bool) -> np.ndarray:
    """Divide by a cubic surface fitted to the brightness; subtract it where values may be negative.

    A surface this stiff follows shading and vignetting, but not the material's own features.
    """
    brightness = data.mean(axis=-1) if is_colour else data.astype(np.float64)
    bases = [np.linalg.qr(np.vander(np.linspace(-1, 1, n), min(4, n), increasing=True))[0] for n in brightness.shape]
    # The bases are orthonormal, so the least-squares fit is a projection.
    terms = functools.reduce(lambda values, basis: np.tensordot(values, basis, (0, 0)), bases, brightness)
    terms[np.indices(terms.shape).sum(axis=0) > 3] = 0
    lighting = functools.reduce(lambda values, basis: np.tensordot(values, basis, (0, 1)), bases, terms)
    mean = brightness.mean()
    if is_colour:
        lighting = lighting[..., None]
    if data.min() >= 0 and lighting.min() > 0.1 * mean > 0:
        return _like(data * (mean / lighting), data)
    return _like(data + (mean - lighting), data)


def _like(values: np.ndarray, original: np.ndarray) -> np.ndarray:
    if original.dtype.kind in "iu":
        limits = np.iinfo(original.dtype)
        values = np.clip(np.rint(values), limits.min, limits.max)
    return values.astype(original.dtype)
