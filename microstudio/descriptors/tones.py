"""The histogram, the sharpness and the mixing of channels in grey and colour pictures."""

import itertools
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from microstudio.core import boxes
from microstudio.core.colours import number_phases
from microstudio.core.measurement import Measurement, Series
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.sample import Sample

# Keys, labels and colours.
DARK, LIGHT = ("dark", "Dark areas", "#1f5a96"), ("light", "Light areas", "#e69f00")
_IN_PROSE = {"dark": "the dark areas", "light": "the light areas", "grey": "the grey level"}
_IN_PROSE |= {name: f"the {name} channel" for name in ("red", "green", "blue")}
_PROBED_SIDE = {2: 1024, 3: 96}
# Worked out once for each exemplar, whose tiles and results all use them.
_components: WeakKeyDictionary[Microstructure, np.ndarray] = WeakKeyDictionary()
_thresholds: WeakKeyDictionary[Microstructure, float] = WeakKeyDictionary()
_BINS = 32
# Odd, so that greys have a cell of their own.
_CLOUD_BINS = 41
_CLOUD_COLOUR = "#808080"
# Red, green and blue lie a third of a turn apart.
_HUES = np.array([[1, -0.5, -0.5], [0, np.sqrt(0.75), -np.sqrt(0.75)]])


class _Classes(Sample):
    @property
    def names(self) -> tuple[tuple[str, str, str], ...]:
        return DARK, LIGHT


def in_prose(key: str, label: str) -> str:
    """A series' name within a sentence. A phase's stays as the user wrote it."""
    return _IN_PROSE.get(key, label)


def _unit_range(sample: Sample, pixels: np.ndarray) -> np.ndarray:
    """From 0 to 1 over the exemplar's range."""
    low, high = sample.value_range
    if pixels.dtype.itemsize > 2:  # float32 would lose a small range on a large offset
        pixels, low, high = pixels - np.float64(low), 0, high - low
    return (pixels.astype(np.float32) - np.float32(low)) / np.float32(high - low)


def _middle(picture: Microstructure) -> np.ndarray:
    return picture.data[boxes.middle(picture.shape, _PROBED_SIDE[len(picture.shape)])]


def lightness(sample: Sample, pixels: np.ndarray) -> np.ndarray:
    """Of colours, the exemplar's first principal component: phases may differ in hue alone."""
    values, picture = _unit_range(sample, pixels), sample.picture
    if picture.kind != "colour":
        return values
    if picture not in _components:
        colours = _unit_range(sample, _middle(picture)).reshape(-1, 3)[::7]
        first = np.linalg.eigh(np.cov(colours.T))[1][:, -1]
        _components[picture] = (first * np.copysign(1, first.sum())).astype(np.float32)
    red, green, blue = _components[picture]
    return red * values[..., 0] + green * values[..., 1] + blue * values[..., 2]


def _blurred_lightness(sample: Sample, pixels: np.ndarray) -> np.ndarray:
    """Noise would break every area into specks."""
    return ndimage.uniform_filter(lightness(sample, pixels), 3)


def _threshold(sample: Sample) -> float:
    """Otsu's, of the exemplar's middle."""
    from skimage.filters import threshold_otsu

    if (picture := sample.picture) not in _thresholds:
        _thresholds[picture] = float(threshold_otsu(_blurred_lightness(sample, _middle(picture)).ravel()))
    return _thresholds[picture]


def _classes(sample: Sample) -> Sample:
    """Dark and light areas as two phases."""
    pixels = (_blurred_lightness(sample, sample.pixels) > _threshold(sample)).view(np.uint8)
    labels = Microstructure(pixels, "labels", sample.picture.spacing and sample.spacing, number_phases(np.arange(2)))
    return _Classes(labels, pixels, sample.reach, (0, 1))


def as_phases(sample: Sample) -> Sample:
    return sample if sample.picture.phases else sample.shared(_classes)


def on_classes(measure: Callable[[Sample], Measurement]) -> Callable[[Sample], Measurement]:
    """A descriptor of phases, made to take the dark and light areas of tones as well."""
    return lambda sample: measure(as_phases(sample))


def histogram(sample: Sample) -> Measurement:
    """Values beyond the exemplar's range fall into the end bins."""
    low, high = sample.value_range
    width = (high - low) / _BINS

    def shares(plane: np.ndarray) -> np.ndarray:
        def count(start: int, stop: int) -> np.ndarray:
            bins = np.clip((plane[start:stop] - np.float64(low)) / width, 0, _BINS - 1).astype(np.intp)
            return np.bincount(bins.ravel(), minlength=_BINS)

        return np.sum(in_slabs(count, len(plane), sample.slab), axis=0) / plane.size

    centres = low + (np.arange(_BINS) + 0.5) * width
    return Measurement("histogram", "Share of pixels", sample.series(map(shares, sample.planes())), centres, "Value")


def gradient(sample: Sample) -> Measurement:
    """By forward differences, which see blur and noise down to one pixel."""
    inner = (slice(-1),) * len(sample.shape)

    def mean_length(plane: np.ndarray) -> float:
        def total(start: int, stop: int) -> float:
            part = plane[start : stop + 1].astype(np.float64)
            steps = [np.diff(part, axis=axis, append=0)[inner] / side for axis, side in enumerate(sample.spacing)]
            return float(np.sqrt(sum(step**2 for step in steps)).sum())

        return sum(in_slabs(total, len(plane) - 1, sample.slab)) / plane[inner].size

    return Measurement(
        "scalar", f"Change of value per {sample.picture.unit}", sample.series(map(mean_length, sample.planes()))
    )


def channel_correlation(sample: Sample) -> Measurement:
    """Every other descriptor sees one channel at a time, and would accept colours that the exemplar lacks."""
    means = sample.pixels.mean(axis=tuple(range(len(sample.shape))), dtype=np.float64)

    def products(start: int, stop: int) -> np.ndarray:
        centred = sample.pixels[start:stop].reshape(-1, 3) - means
        return centred.T @ centred

    covariance = np.sum(in_slabs(products, sample.shape[0], sample.slab), axis=0)
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.where(spread[:, None] * spread > 0, spread[:, None] * spread, 1)
    series = tuple(
        Series(f"{a[0]},{b[0]}", f"{a[1]} – {b[1]}", sample.names[3 - i - j][2], np.array(correlation[i, j]), scale=1)
        for (i, a), (j, b) in itertools.combinations(enumerate(sample.names), 2)
    )
    return Measurement("scalar", "Correlation", series)


def colour_cloud(sample: Sample) -> Measurement:
    """The pixels in colour space, seen along its grey axis: the distance from the centre is the chroma."""
    low, high = sample.value_range
    edges = np.linspace(-1, 1, _CLOUD_BINS + 1)

    def count(start: int, stop: int) -> np.ndarray:
        x, y = (((sample.pixels[start:stop].reshape(-1, 3) - np.float64(low)) / (high - low)).clip(0, 1) @ _HUES.T).T
        return np.histogram2d(y, x, (edges, edges))[0][::-1]

    shares = np.sum(in_slabs(count, sample.shape[0], sample.slab), axis=0) / sample.size
    centres = (edges[1:] + edges[:-1]) / 2
    tints = (0.5 + np.stack(np.meshgrid(centres, centres[::-1]), axis=-1) @ _HUES * 2 / 3).clip(0, 1)
    series = (Series("colour", "All pixels", _CLOUD_COLOUR, shares),)
    return Measurement(
        "density",
        "Share of pixels",
        series,
        centres,
        "Cyan to red",
        centres[::-1],
        y_label="Blue to green",
        tints=tints,
    )
