"""Descriptors against time. A result is measured with its exemplar's phases, clock and kind of grain."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from microstudio.core.measurement import Measurement, Series
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.descriptors import measure_all
from microstudio.descriptors.movie.cells import Cells
from microstudio.descriptors.movie.course import course_of
from microstudio.descriptors.sample import Sample

# Titles and help.
TIMELINES = {
    "fraction": ("Fraction", "The share that each phase takes, in each frame."),
    "brightness": ("Brightness", "Each frame's mean."),
    "surface": ("Interface density", "Interface for each unit of area or volume, in each frame."),
    "gradient": ("Mean gradient", "The change from pixel to pixel, which goes with the density of interfaces."),
    "grain_boundary": ("Boundary density", "Grain boundary for each unit of area or volume, in each frame."),
    "grain_count": ("Grain count", "In a field as large as the exemplar's. One that the frame cuts counts half."),
    "mean_size": (
        "Mean size",
        "The diameter of the mean grain, or else twice Porod's length: the mean chord of equal phases.",
    ),
    "growth_exponent": ("Growth exponent", "The n of size ∝ time^n, fitted to the last nine tenths of the time."),
    "local_exponent": ("Exponent so far", "The same, fitted from a third of each time up to it."),
    "change": ("Change", "How much differs from the frame before. Flicker would raise it."),
}
_COLOUR = "#1f5a96"


def timelines_of(
    movie: Movie, samples: Iterable[Sample], exemplar: Movie, cells: Cells | None
) -> dict[str, Measurement]:
    """`samples` are the movie's frames."""
    times, x_label = exemplar.times[: movie.count], f"Time ({exemplar.clock.unit})"
    rows = [_of_frame(sample, cells) for sample in samples]

    def against_time(label: str, series: Iterable[Series], x: np.ndarray = times) -> Measurement:
        return Measurement("curve", label, tuple(series), x, x_label, is_timeline=True)

    found = {
        key: against_time(
            first.value_label,
            (
                replace(one, values=np.array([row[key].series[k].values for row in rows]))
                for k, one in enumerate(first.series)
            ),
        )
        for key, first in rows[0].items()
    }
    still, course = exemplar.still, course_of(movie)
    dimensions, spacing = len(still.shape), np.array(still.spacing or (1.0,) * len(still.shape))
    if cells is None:
        unlike = 1 - sum(np.square(one.values) for one in found["fraction"].series) if movie.phases else 0.5
        sizes = np.maximum(course.lengths * np.sqrt(2 * np.maximum(unlike, 0)), 1) * spacing.prod() ** (1 / dimensions)
    else:
        volumes = np.prod(spacing * still.shape) / found["grain_count"].series[0].values
        sizes = (volumes * 2 * dimensions / np.pi) ** (1 / dimensions)
    found["mean_size"] = against_time(f"Mean size ({still.unit})", _one("size", "Size", sizes))
    is_usable = (times > 0) & ~np.isin(np.arange(len(times)), course_of(exemplar).strays)
    if is_usable.sum() >= 3:
        logs = np.log(times[is_usable]), np.log(sizes[is_usable])
        whole = _slope(*logs, len(logs[0]), 10)
        series = Series("exponent", "n", _COLOUR, np.asarray(whole), max(abs(whole), 0.1))
        found["growth_exponent"] = Measurement("scalar", "Growth exponent", (series,))
        slopes = [_slope(*logs, stop, 3) for stop in range(2, len(logs[0]) + 1)]
        found["local_exponent"] = against_time("Growth exponent", _one("exponent", "n", slopes), times[is_usable][1:])
    label = "Share of pixels that change phase" if movie.phases else "Mean change, over the range of tones"
    return found | {"change": against_time(label, _one("change", "Change", course.changes[1:]), times[1:])}


def _one(key: str, label: str, values: object) -> tuple[Series, ...]:
    return (Series(key, label, _COLOUR, np.asarray(values, float)),)


def _slope(x: np.ndarray, y: np.ndarray, stop: int, ratio: float) -> float:
    """Of logarithms, over this ratio of times before `stop`."""
    start = min(int(np.searchsorted(x, x[stop - 1] - np.log(ratio))), stop - 2)
    return float(np.polyfit(x[start:stop], y[start:stop], 1)[0])


def _of_frame(sample: Sample, cells: Cells | None) -> dict[str, Measurement]:
    found = measure_all(sample, ("fraction", "surface", "gradient"))
    if not sample.picture.phases:
        found["brightness"] = Measurement("scalar", "Mean brightness", sample.series(map(np.mean, sample.planes())))
    if cells is None:
        return found
    from microstudio.core.crystal.grains import per_pixel

    picture = sample.picture
    grains = cells.grains(_as_picture(sample))
    count = per_pixel([grains]) * np.prod(picture.shape)
    crossings = np.mean([np.mean(np.diff(grains, axis=axis) != 0) / side for axis, side in enumerate(sample.spacing)])
    density = crossings * (np.pi / 2 if grains.ndim == 2 else 2)
    return found | {
        "grain_boundary": Measurement(
            "scalar", f"Boundary density (1/{picture.unit})", _one("grains", "Grains", density)
        ),
        "grain_count": Measurement("scalar", "Grains in the exemplar's field", _one("grains", "Grains", count)),
    }


def _as_picture(sample: Sample) -> Microstructure:
    like = sample.picture
    return replace(
        like,
        data=like.values_of(sample.pixels.clip(max=len(like.phases) - 1)) if like.phases else sample.pixels,
        periodic=False,
    )
