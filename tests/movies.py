"""Small movies to test with, and measures of movies that share no code with the product."""

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

from tests.materials import field


def coarsening(count=8, shape=(64, 64), seed=0, cuts=(0.5,)):
    """One noise, ever more blurred, at constant fractions."""
    frames = [field(shape, 1.2 * (1 + index / 3) ** 0.5, seed) for index in range(count)]
    return np.array([np.digitize(one, np.quantile(one, cuts)) for one in frames], np.uint8)


def growing(count=10, shape=(96, 96), grains=90, seed=0):
    """Numbered grains of a power diagram, in which the small ones shrink and vanish."""
    rng = np.random.default_rng(seed)
    sites, handicaps = rng.uniform(0, shape, (grains, len(shape))), rng.random(grains)
    points = np.indices((*shape, 1)).reshape(len(shape) + 1, -1).T
    pitch = (np.prod(shape) / grains) ** (1 / len(shape))
    heights = (pitch * np.sqrt(4 * handicaps * index / count) for index in range(count))
    return np.array([KDTree(np.c_[sites, one]).query(points)[1].reshape(shape) + 1 for one in heights])


def walls(numbers):
    is_wall = np.zeros(numbers.shape, bool)
    for axis in range(1, numbers.ndim):
        is_wall |= np.diff(numbers, axis=axis, append=numbers.take([-1], axis)) != 0
    return is_wall.astype(np.uint8)


def coloured(numbers, lines=True):
    colours = np.random.default_rng(0).integers(100, 250, (numbers.max() + 1, 3), np.uint8)[numbers]
    return np.where(walls(numbers)[..., None] * lines, 20, colours).astype(np.uint8)


def plotted(frames, stretch=(3, 4)):
    """As a plotting program shows them: stretched, in white margins, with a frame, ticks and a colour bar."""
    frames = frames.repeat(stretch[0], 1).repeat(stretch[1], 2)
    sheet = np.pad(np.pad(frames, [(0, 0), (1, 1), (1, 1)]), [(0, 0), (20, 31), (35, 60)], constant_values=255)
    sheet[:, -31:-27, 36:-60:20] = 0
    sheet[:, 21:-32, -45:-30] = np.linspace(0, 240, frames.shape[1])[:, None]
    return sheet


def write_gif(path, frames):
    first, *rest = (Image.fromarray(frame) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=100)


def flat_regions(frame, step=10, dark=70):
    """Of one colour, but not that of dark lines, numbered from 1."""
    tones = np.atleast_3d(frame).astype(int)
    height, width = tones.shape[:2]
    is_lit = tones.max(axis=2) > dark
    graph = np.zeros((2 * height - 1, 2 * width - 1), bool)
    graph[::2, ::2] = is_lit
    graph[1::2, ::2] = np.abs(np.diff(tones, axis=0)).max(axis=2) <= step
    graph[::2, 1::2] = np.abs(np.diff(tones, axis=1)).max(axis=2) <= step
    regions = label(graph, connectivity=1)[::2, ::2] * is_lit
    # A blurred boundary makes slivers, which hold no square of 3 pixels.
    is_core = ndimage.minimum_filter(regions, 3) == ndimage.maximum_filter(regions, 3)
    return regions * np.isin(regions, regions[is_core])


def grain_densities(regions):
    """Grains per pixel by ASTM E112, the same with cut ones as whole, and their count."""
    count = len(np.unique(regions[regions > 0]))
    rim = np.r_[regions[:3].ravel(), regions[-3:].ravel(), regions[:, :3].ravel(), regions[:, -3:].ravel()]
    return (count - len(np.unique(rim[rim > 0])) / 2 - 1) / regions.size, count / regions.size, count


def exponent(densities):
    """Of the mean diameter against the frame's number, counted from 1."""
    return np.polyfit(np.log(np.arange(len(densities)) + 1), -0.5 * np.log(densities), 1)[0]


def changed_shares(movie, step=0):
    """From each frame to the next. Colours must differ by more than `step`."""
    spatial = len(movie.shape) - 1
    differences = (np.abs(a.astype(int) - b) for a, b in zip(movie.data[1:], movie.data[:-1], strict=True))
    return np.array([np.mean(one.reshape(*one.shape[:spatial], -1).max(axis=-1) > step) for one in differences])
