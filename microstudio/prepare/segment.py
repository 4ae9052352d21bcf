"""Split grey values or colours into phases."""

from collections.abc import Callable

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import in_slabs

_BINS = 256
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SAMPLE = 20_000


def brightness(picture: Microstructure) -> np.ndarray:
    if picture.kind == "colour":
        return picture.data @ _LUMA
    if picture.coding != "values":
        return (np.array([phase.stored_colour for phase in picture.phases]) @ _LUMA)[picture.indices]
    return picture.data.astype(np.uint8) if picture.data.dtype == bool else picture.data


def histogram(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts and bin edges. The rarest extremes join the end bins, so that hot pixels don't set the range."""
    low, high = np.quantile(values.ravel()[:: values.size // 500_000 + 1].astype(float), [0.0005, 0.9995])
    if low == high:
        low, high = float(values.min()), float(values.max())
    if values.dtype.kind in "iu":  # as many whole numbers in each bin, or the counts would show a comb
        low, high = np.floor(low), np.ceil(high)
        width = np.ceil((high - low + 1) / _BINS)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high if high > low else low + 1, _BINS + 1)
    flat = values.ravel()

    def count(start: int, stop: int) -> np.ndarray:
        clipped = np.clip(flat[start:stop], edges[0], edges[-1], dtype=np.float64)
        return np.histogram(clipped, len(edges) - 1, (edges[0], edges[-1]))[0]

    return np.sum(in_slabs(count, len(flat), 1 << 18), axis=0), edges


def otsu_thresholds(values: np.ndarray, phases: int) -> tuple[float, ...]:
    """The thresholds that leave the least variance within phases (Otsu's criterion).

    Dynamic programming finds them exactly; scikit-image tries every combination, which is too slow for 8.
    """
    counts, edges = histogram(values)
    filled = np.flatnonzero(counts)
    if len(filled) < phases:
        raise MicroStudioError(
            f"The picture has only {len(filled)} distinct brightnesses, too few for {phases} phases; ask for fewer."
        )
    weight, moment = (np.r_[0, np.cumsum(column)] for column in (counts[filled], counts[filled] * filled))
    pixels = weight - weight[:, None]
    # score[i, j] is what a phase of the filled bins i to j - 1 adds to the variance between phases.
    score = np.where(pixels > 0, (moment - moment[:, None]).astype(float) ** 2 / np.maximum(pixels, 1), -np.inf)
    best, starts = score[0], []
    for _ in range(phases - 1):
        totals = best[:, None] + score
        starts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    cuts = [len(filled)]
    for start in reversed(starts):
        cuts.append(start[cuts[-1]])
    return tuple(float(edges[filled[cut - 1] + 1] + edges[filled[cut]]) / 2 for cut in cuts[:0:-1])


def apply_thresholds(values: np.ndarray, thresholds: tuple[float, ...]) -> np.ndarray:
    indices = np.zeros(values.shape, np.uint8)
    for threshold in thresholds:
        indices += values > np.float64(threshold)
    return indices


def cluster_colours(colours: np.ndarray, phases: int) -> np.ndarray:
    return colour_classifier(colours, phases)(colours)


def colour_classifier(colours: np.ndarray, phases: int) -> Callable[[np.ndarray], np.ndarray]:
    """k-means in CIELAB, with phases numbered from dark to light. The function takes these or other colours."""
    from scipy.cluster.vq import kmeans, vq
    from skimage.color import rgb2lab

    flat = colours.reshape(-1, 3)
    low, high = (0.0, 255.0) if colours.dtype == np.uint8 else (min(float(flat.min()), 0), float(flat.max()))

    def features(pixels: np.ndarray) -> np.ndarray:
        # Lightness counts half, since shading changes it within one phase far more than it changes hue.
        return rgb2lab(((pixels - low) / (high - low or 1)).astype(np.float32)) * np.array([0.5, 1, 1], np.float32)

    rng = np.random.default_rng(0)
    sample = features(flat[rng.integers(len(flat), size=_SAMPLE)])
    centres = min(
        (kmeans(sample, _spread(sample, phases, rng), thresh=1e-3) for _ in range(4)), key=lambda fit: fit[1]
    )[0]
    if len(centres) < phases:
        raise MicroStudioError(f"The picture's colours form fewer than {phases} clusters; ask for fewer phases.")
    centres = centres[np.argsort(centres[:, 0])]

    def classify(pixels: np.ndarray) -> np.ndarray:
        rows = pixels.reshape(-1, 3)
        parts = in_slabs(lambda start, stop: vq(features(rows[start:stop]), centres)[0], len(rows), 1 << 16)
        return np.concatenate(parts).astype(np.uint8).reshape(pixels.shape[:-1])

    return classify


def _spread(sample: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Starting centres by k-means++, so that a rare but distinct colour gets one."""
    centres = [sample[rng.integers(len(sample))]]
    while len(centres) < count:
        distances = np.min([((sample - centre) ** 2).sum(axis=1) for centre in centres], axis=0) + np.float64(1e-12)
        centres.append(sample[rng.choice(len(sample), p=distances / distances.sum())])
    return np.array(centres)
