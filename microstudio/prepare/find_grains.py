"""Find the grains of a picture. Each function numbers every pixel, from 1."""

import numpy as np
from scipy import ndimage
from skimage.color import rgb2lab
from skimage.filters import threshold_otsu
from skimage.segmentation import watershed

from microstudio.core.colours import display_range, render
from microstudio.core.crystal import grains
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import run_all
from microstudio.prepare.merging import Regions
from microstudio.prepare.segment import brightness

_LINE_WIDTHS = (1.0, 1.5, 2.2, 3.3, 5.0)


def between_boundaries(picture: Microstructure, sensitivity: float, smallest: int | None) -> np.ndarray:
    if picture.kind == "labels":
        strength, limit, width = _walls(picture).astype(np.float32), 0.95 - 0.8 * sensitivity, 0.7
        depth = ndimage.distance_transform_edt(strength == 0) - ndimage.distance_transform_edt(strength)
        relief = -ndimage.gaussian_filter(depth, 0.5)
    else:
        relief, width = _lines(brightness(picture).astype(np.float32))
        strength = np.sqrt(relief.clip(0))
        limit = threshold_otsu(strength[strength > 0] if strength.any() else strength) * (1.5 - 0.9 * sensitivity)
    regions = Regions(watershed(relief), strength, (strength > limit).reshape(-1, 1))
    regions.merge_below(limit, lambda: regions.strengths)
    least = smallest or round(8 * width**2)
    regions.absorb(lambda: regions.areas - regions.totals[:, 0] < least, lambda: regions.strengths)
    return regions.grains


def _walls(picture: Microstructure) -> np.ndarray:
    """The thinnest phase."""
    masks = [picture.indices == place for place in range(len(picture.phases))]
    return max(masks, key=lambda mask: 1 - ndimage.binary_erosion(mask).sum() / max(mask.sum(), 1) - 1e-3 * mask.mean())


def _lines(tones: np.ndarray) -> tuple[np.ndarray, float]:
    """How much each pixel lies on a line, and the width that shows them best. Lines are the tones' long tail."""
    detail = tones - ndimage.gaussian_filter(tones, 8)
    tones = tones * np.float32(1 if np.mean(detail**3, dtype=float) <= 0 else -1)

    def curvature(width: float) -> np.ndarray:
        yy, xx, xy = (ndimage.gaussian_filter(tones, width, order) for order in ((2, 0), (0, 2), (1, 1)))
        return ((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)) * np.float32(width**1.5)

    return max(
        zip(run_all(curvature, _LINE_WIDTHS), _LINE_WIDTHS, strict=True), key=lambda pair: np.quantile(pair[0], 0.97)
    )


def of_values(picture: Microstructure, smallest: int | None) -> np.ndarray:
    found = _exact(picture, smallest or 1)
    return found.take(grains.nearest_members(found))


def _exact(picture: Microstructure, smallest: int) -> np.ndarray:
    values = picture.data.reshape(*picture.shape, -1)
    links = [(values == np.roll(values, 1, axis)).all(axis=-1) for axis in range(len(picture.shape))]
    return grains.linked(np.array(links), np.ones(picture.shape, bool), picture.periodic, smallest)


def colours_of(picture: Microstructure) -> np.ndarray:
    shown = render(picture, (), display_range(picture.data))
    return shown if shown.ndim > len(picture.shape) else np.stack([shown] * 3, -1)


def of_colours(picture: Microstructure, sensitivity: float, smallest: int | None) -> np.ndarray:
    """Blur, JPEG's noise, drawn boundaries and black specks belong to the grains beside them."""
    colours = colours_of(picture)
    lab, value = rgb2lab(colours.astype(np.float32) / 255), colours.max(axis=-1)
    is_drawn = value < 0.5 * ndimage.grey_closing(value, 7)
    if (exact := _exact(picture, smallest or 4)).astype(bool).mean() > 0.99:
        is_black = np.bincount(exact.ravel(), (is_drawn & (value < 40)).ravel()) > 0.7 * np.bincount(exact.ravel())
        exact[is_black[exact]] = 0
        return exact.take(grains.nearest_members(exact))
    slopes = run_all(lambda plane: ndimage.gaussian_gradient_magnitude(plane, 0.7), np.moveaxis(lab, -1, 0))
    relief, is_near = np.linalg.norm(slopes, axis=0), ndimage.binary_dilation(is_drawn)
    noise = np.quantile(relief[~is_near] if not is_near.all() else relief, 0.3)
    noise = min(noise, np.sqrt(2 * noise))  # among small grains, much of that is the slope of their edges
    relief += 100 * ndimage.gaussian_filter(is_drawn.astype(np.float32), 0.7)
    weights = 1 / (1 + (relief.reshape(-1, 1) / (2 * noise + 0.5)) ** 2)
    totals = np.c_[weights * lab.reshape(-1, 3), weights, is_near.ravel()]
    regions, limit = Regions(watershed(relief), is_drawn * 1.0, totals), 4 * 0.25 ** (2 * sensitivity)

    def differences() -> np.ndarray:
        """Over what noise explains, which is more in a small region."""
        means, areas = regions.totals[:, :3] / regions.totals[:, 3:4].clip(1e-9), regions.areas
        apart = np.linalg.norm(means[regions.first] - means[regions.second], axis=1)
        explained = 2.5 + noise * (2 + 40 / np.sqrt(np.minimum(areas[regions.first], areas[regions.second])))
        return apart / explained + 1.5 * limit * regions.strengths

    regions.merge_below(limit, differences)

    def is_speck() -> np.ndarray:
        return (regions.areas < (smallest or 12)) | (regions.totals[:, 4] > 0.85 * regions.areas)

    def is_fringe() -> np.ndarray:
        """JPEG blurs colour more than brightness, which leaves strips of a third colour along boundaries."""
        means, (first, second) = (
            regions.totals[:, :3] / regions.totals[:, 3:4].clip(1e-9),
            (regions.first, regions.second),
        )
        ends, lengths = np.r_[first, second], np.tile(regions.lengths, 2)
        outlines = np.bincount(ends, lengths, len(means))
        is_like = np.tile(np.abs(means[first, 0] - means[second, 0]) < 8, 2)
        has_host = np.bincount(ends, lengths * is_like, len(means)) > 0.25 * outlines
        return has_host & (regions.areas < 1.2 * outlines) & (regions.areas < 0.3 * np.median(regions.areas[1:]))

    regions.absorb(is_speck, differences)
    regions.absorb(is_fringe, differences)
    return regions.grains


def flat_colours(picture: Microstructure, numbers: np.ndarray) -> np.ndarray:
    """Each pixel with its grain's median colour, which blurred edges and drawn lines do not shift."""
    colours, is_inner = colours_of(picture), ndimage.maximum_filter(numbers, 3) == ndimage.minimum_filter(numbers, 3)
    is_inner |= (np.bincount(numbers.ravel(), is_inner.ravel()) == 0)[numbers]
    owners = numbers[is_inner].astype(np.int64)
    counts = np.bincount(owners)
    middles = (np.cumsum(counts) - counts // 2 - 1).clip(0)
    table = [np.sort(owners * 256 + channel)[middles] % 256 for channel in colours[is_inner].T]
    return np.array(table, np.uint8).T[numbers]
