"""Pictures to test with."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def real_file(name):
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"the real file ../shared/data/{name} is not here")
    return path


def micrograph(name):
    return real_file(f"micrographs/{name}")


def field(shape=(128, 128), length=2.0, seed=0):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), length, mode="wrap")
    return values / values.std()


def blobs(shape=(128, 128), length=2.0, seed=0, cut=0.5):
    return (field(shape, length, seed) > cut).astype(np.uint8)


def grey(shape=(128, 128), length=1.5, seed=0):
    return (128 + 35 * field(shape, length, seed)).clip(0, 255).astype(np.uint8)


def colour(shape=(96, 96), seed=0):
    return np.stack([grey(shape, 1.2, seed + channel) for channel in range(3)], axis=-1)


def cells(shape=(256, 256), count=70, seed=0):
    seeds = np.random.default_rng(seed).uniform(0, shape, (count, len(shape)))
    return KDTree(seeds).query(np.indices(shape).reshape(len(shape), -1).T)[1].reshape(shape)


def boundaries(shape=(256, 256), count=70, seed=0):
    owner = cells(shape, count, seed)
    return (ndimage.maximum_filter(owner, 3) != ndimage.minimum_filter(owner, 3)).astype(np.uint8)


def packing(shape, radius, fraction, seed=0):
    """Equal discs or balls, pushed apart until they just touch, as 1 in a periodic box of 0."""
    volume = np.pi * radius**2 * (1 if len(shape) == 2 else 4 / 3 * radius)
    centres = np.random.default_rng(seed).uniform(0, shape, (int(fraction * np.prod(shape) / volume), len(shape)))
    for _ in range(300):
        first, second = KDTree(centres, boxsize=shape).query_pairs(2 * radius, output_type="ndarray").T
        apart = (centres[first] - centres[second] + np.divide(shape, 2)) % shape - np.divide(shape, 2)
        push = 0.3 * apart * (2 * radius / np.linalg.norm(apart, axis=1, keepdims=True) - 1)
        np.add.at(centres, first, push)
        np.subtract.at(centres, second, push)
        centres = centres % shape % shape
    places = np.indices(shape, np.float32).reshape(len(shape), -1).T
    distances = KDTree(centres, boxsize=shape).query(places, distance_upper_bound=radius, workers=-1)[0]
    return (distances <= radius).reshape(shape).astype(np.uint8)


def interface_rates(labels):
    """Along each axis."""
    return np.array([np.mean(np.diff(labels, axis=axis) != 0) for axis in range(labels.ndim)])


def grain_counts(wall):
    """For each million pixels: grains by ASTM E112's count, grains clear of the frame, and loose ends."""
    grains, count = ndimage.label(~wall)
    cut = np.count_nonzero(np.unique(np.r_[grains[0], grains[-1], grains[:, 0], grains[:, -1]]))
    skeleton = skeletonize(wall)
    ends = skeleton & (ndimage.convolve(skeleton.astype(int), np.ones((3, 3), int)) == 2)
    return np.array([count - cut / 2 - 1, count - cut, ends[6:-6, 6:-6].sum()]) * 1e6 / wall.size


def tone_errors(exemplar, result):
    """The worst channel's total variation over 32 bins, and the relative error of the mean gradient."""
    pictures = [np.atleast_3d(one).astype(float) for one in (exemplar, result)]
    span = (0, 256) if exemplar.dtype == np.uint8 else (exemplar.min(), exemplar.max())
    shares = [[np.histogram(plane, 32, span)[0] / plane.size for plane in one.T] for one in pictures]
    slopes = [np.hypot(np.diff(one, axis=0)[:, 1:], np.diff(one, axis=1)[1:]).mean() for one in pictures]
    return np.abs(np.subtract(*shares)).sum(axis=1).max() / 2, abs(slopes[1] / slopes[0] - 1)


def streaks(shape=(128, 128), seed=0):
    """Features that run along x, as grey values."""
    return field(shape, (1.3,) * (len(shape) - 1) + (8,), seed)


def directions(picture, sigma=8):
    """The angle of the features' long axis at each pixel, by the structure tensor."""
    down, across = (ndimage.gaussian_filter(picture.astype(float), 1, order) for order in ((1, 0), (0, 1)))
    cosine, sine = (ndimage.gaussian_filter(one, sigma) for one in (across**2 - down**2, -2 * across * down))
    return (np.degrees(np.arctan2(sine, cosine)) / 2 + 90) % 180


def angle_error(picture, wanted, sigma=8):
    return np.median(np.abs((directions(picture, sigma) - wanted + 90) % 180 - 90))


def circles(side):
    y, x = np.indices((side, side)) - (side - 1) / 2
    return (np.degrees(np.arctan2(-y, x)) + 90) % 180


def windowed(values, width=64):
    """Means over every window that lies wholly inside."""
    return ndimage.uniform_filter(np.asarray(values, float), width)[
        (slice(width // 2, 1 - width // 2),) * np.ndim(values)
    ]


def box_mask(shape, *sides):
    mask = np.zeros(shape, bool)
    mask[tuple(slice(*side) for side in sides)] = True
    return mask


def seam_rate(labels, mask):
    """The share of the pixel pairs across a mask's edge that differ."""
    pairs = [(np.diff(labels, axis=axis) != 0)[np.diff(mask, axis=axis)] for axis in range(mask.ndim)]
    return np.concatenate(pairs).mean()


def along_and_across(degrees, side):
    y, x = np.indices((side, side))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return x * cos - y * sin, x * sin + y * cos


def slanted_layers(degrees, side=128, period=12):
    return ((along_and_across(degrees, side)[1] + 0.3) % period < period / 2).astype(np.uint8)


def aligned_ellipses(degrees, side=128, seed=0):
    """Of 24 by 8 pixels, which do not overlap."""
    along, across = along_and_across(degrees, side)
    places, centres = np.stack([along / 12, across / 4], -1), np.zeros((0, 2))
    rng = np.random.default_rng(seed)
    # Off the grid, or all would share one outline of pixels, with a slant of its own.
    offered = places.reshape(-1, 2) + rng.uniform(-0.25, 0.25, (side**2, 2))
    for centre in rng.permutation(offered)[: side**2 // 40]:
        if (np.hypot(*(centres - centre).T) > 2.3).all():
            centres = np.r_[centres, [centre]]
    return (KDTree(centres).query(places)[0] < 1).astype(np.uint8)
