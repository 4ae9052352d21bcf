"""The sizes and shapes of grains. One that the frame cuts counts as it is seen, except in the count per area."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement, Series
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.descriptors.rose import ANGLES

_COLOUR = "#1f5a96"
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))


def _one(values: object) -> tuple[Series, ...]:
    return (Series("grains", "Grains", _COLOUR, np.asarray(values, float)),)


def _pairs(grains: np.ndarray, step: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    (dy, dx), (height, width) = step, grains.shape
    return grains[dy:, max(dx, 0) : width + min(dx, 0)], grains[: height - dy, max(-dx, 0) : width - max(dx, 0)]


def _crossings(sample: Specimen) -> np.ndarray:
    """Boundaries for each unit of length, along x, y and the two diagonals."""
    found = []
    for step in _STEPS:
        pairs = [_pairs(one.grains, step) for one in sample.maps]
        inside = [(here != there)[(here > 0) & (there > 0)] for here, there in pairs]
        share = sum(map(np.count_nonzero, inside)) / max(sum(map(len, inside)), 1)
        found.append(share / np.hypot(*np.multiply(step, sample.spacing[-2:])))
    return np.array(found)


def _per_area(sample: Specimen) -> float:
    from microstudio.core.crystal.grains import per_pixel

    return per_pixel(one.grains for one in sample.maps) / (sample.spacing[-1] * sample.spacing[-2])


def _mean_intercept(sample: Specimen) -> float:
    """At most the frame's width, where no boundary is seen."""
    return 1 / max(float(sample.shared(_crossings).mean()), 1 / (sample.shape[-1] * sample.spacing[-1]))


def density(sample: Specimen) -> Measurement:
    return Measurement("scalar", f"Grains per area (1/{sample.picture.unit}²)", _one(sample.shared(_per_area)))


def boundary(sample: Specimen) -> Measurement:
    length = np.pi / 2 * sample.shared(_crossings).mean()
    return Measurement("scalar", f"Boundary length per area (1/{sample.picture.unit})", _one(length))


def mean_intercept(sample: Specimen) -> Measurement:
    return Measurement("scalar", f"Mean intercept ({sample.picture.unit})", _one(_mean_intercept(sample)))


def depth(sample: Specimen) -> Measurement:
    """The mean intercept along z. At most the volume's depth, where no boundary is seen."""
    below, above = sample.pixels[:-1], sample.pixels[1:]
    is_inside = (below > 0) & (above > 0)
    share = np.count_nonzero((below != above) & is_inside) / max(int(is_inside.sum()), 1)
    own = sample.own.spacing or (1.0,)  # the exemplar may be a map, without a step along z
    length = sample.spacing[-1] * own[0] / own[-1] / max(share, 1 / sample.shape[0])
    return Measurement("scalar", f"Mean intercept along z ({sample.picture.unit})", _one(length))


def astm(sample: Specimen) -> Measurement | None:
    if not sample.picture.spacing:
        return None
    numbers = {
        ("count", "By count"): np.log2(sample.shared(_per_area) * 1e6) - 2.9542,
        ("intercept", "By intercept"): -2 * np.log2(_mean_intercept(sample) / 1e3) - 3.2877,
    }
    series = tuple(Series(*names, _COLOUR, np.asarray(number), scale=10) for names, number in numbers.items())
    return Measurement("scalar", "ASTM grain size G", series)


def _histogram(values: Iterator[np.ndarray], edges: np.ndarray, x_label: str, counted: str = "grains") -> Measurement:
    counts = np.histogram(np.concatenate(list(values)).clip(edges[0], edges[-1]), edges)[0]
    series, centres = _one(counts / max(counts.sum(), 1)), (edges[1:] + edges[:-1]) / 2
    return Measurement("histogram", f"Share of {counted}", series, centres, x_label, is_ordered=True)


def _log_edges(low: float, high: float) -> np.ndarray:
    return np.linspace(np.log10(low) - 0.1, np.log10(high) + 0.2, 19)


def areas(sample: Specimen) -> Measurement:
    pixel = sample.spacing[-1] * sample.spacing[-2]
    values = (np.log10(np.bincount(grains.ravel())[1:] * pixel) for grains in sample.windows)
    edges = _log_edges(*np.multiply(sample.value_range, pixel))
    return _histogram(values, edges, f"log₁₀ of the area in {sample.picture.unit}²")


def perimeters(sample: Specimen) -> Measurement:
    """By Crofton's formula in four directions."""
    sides = np.array(sample.spacing[-2:])

    def of(grains: np.ndarray) -> np.ndarray:
        total = np.zeros(grains.max() + 1)
        for step in _STEPS:
            here, there = _pairs(np.pad(grains, 1), step)
            ends = np.r_[here[differs := here != there], there[differs]]
            total += np.bincount(ends, minlength=len(total)) * sides.prod() / np.linalg.norm(sides * step)
        return np.log10(total[1:] * np.pi / 8)

    edges = _log_edges(*(np.sqrt(np.multiply(sample.value_range, sides.prod())) * (3.5, 6)))
    return _histogram(map(of, sample.windows), edges, f"log₁₀ of the perimeter in {sample.picture.unit}")


def aspects(sample: Specimen) -> Measurement:
    """Of the ellipse with the same second moments."""
    down, across = sample.spacing[-2:]

    def of(grains: np.ndarray) -> np.ndarray:
        y, x = (along.ravel() * side for along, side in zip(np.indices(grains.shape), (down, across), strict=True))
        sums = [np.bincount(grains.ravel(), one)[1:] for one in (None, y, x, y * y, x * x, x * y)]
        count, my, mx, yy, xx, xy = np.array(sums, float)
        yy, xx = (yy - my**2 / count) / count + down**2 / 12, (xx - mx**2 / count) / count + across**2 / 12
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, (xy - mx * my / count) / count)
        return np.sqrt((mean + spread) / (mean - spread))

    return _histogram(map(of, sample.windows), np.arange(1, 6.1, 0.25), "Length over width")


def neighbours(sample: Specimen) -> Measurement:
    def of(grains: np.ndarray) -> np.ndarray:
        count = int(grains.max()) + 1
        sides = np.concatenate([np.reshape(_pairs(grains, step), (2, -1)) for step in _STEPS[:2]], axis=1)
        sides = np.sort(sides[:, (sides[0] != sides[1]) & sides.all(axis=0)], axis=0).astype(np.int64)
        return np.bincount(np.ravel(np.divmod(np.unique(sides[0] * count + sides[1]), count)), minlength=count)[1:]

    return _histogram(map(of, sample.windows), np.arange(-0.5, 16), "Neighbours in the section")


def intercepts(sample: Specimen) -> Measurement:
    def along(lines: np.ndarray, side: float) -> np.ndarray:
        flat = np.pad(lines, [(0, 0), (1, 0)]).ravel()
        starts = np.flatnonzero(np.diff(flat, prepend=-1))
        return np.diff(starts, append=len(flat))[flat[starts] > 0] * side

    down, across = sample.spacing[-2:]
    values = (along(lines, side) for grains in sample.windows for lines, side in ((grains, across), (grains.T, down)))
    width = np.ceil(1.3 * np.sqrt(sample.value_range[1]) / 24)
    edges = (np.arange(25) * width + 0.5) * across
    return _histogram(values, edges, f"Length along x or y ({sample.picture.unit})", "intercepts")


def rose(sample: Specimen) -> Measurement:
    """From the boundaries' directions, since counting along slanted digital lines would count their stairs too."""
    down, across = sample.spacing[-2:]
    lengths, normals = np.zeros(180), np.radians(np.arange(180))
    for one in sample.maps:
        faces = np.concatenate([np.argwhere(np.diff(one.grains, axis=axis)) for axis in (0, 1)]).T
        faces = faces[:, one.grains[*faces] > 0]
        # Any three random values for each grain change fastest across its boundary.
        planes = np.random.default_rng(0).random((3, one.grains.max() + 1), np.float32)[:, one.grains]
        slopes = [
            ndimage.gaussian_filter(planes, 1.2, order, axes=(1, 2), truncate=3)[:, *faces]
            for order in np.eye(2, dtype=int)
        ]
        doubled = np.sum((slopes[1] - 1j * slopes[0]) ** 2, axis=0)
        lengths += np.bincount(np.rint(np.angle(doubled, deg=True) / 2).astype(int) % 180, minlength=180)
    lengths /= np.abs(np.cos(normals)) + np.abs(np.sin(normals))
    angles = np.radians(ANGLES)[:, None]
    rates = (
        np.abs(np.cos(angles) * np.cos(normals) * down + np.sin(angles) * np.sin(normals) * across) @ lengths + 1e-12
    )
    rates *= sample.shared(_crossings)[:2].sum() / (rates[0] + rates[len(ANGLES) // 2])
    return Measurement("rose", f"Intersections per length (1/{sample.picture.unit})", _one(rates), ANGLES, "Angle (°)")
