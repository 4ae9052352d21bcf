"""Set a movie beside its exemplar, over the whole of their time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from microstudio.comparison import judging
from microstudio.comparison.checks import Check, checks_of, worst_of
from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.reference import Reference, check_measurable, errors_of, standard_errors
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.descriptors import SHAPE_KEYS, Descriptor, descriptor_for, measure_all
from microstudio.descriptors.movie.cells import Cells
from microstudio.descriptors.movie.course import course_of
from microstudio.descriptors.movie.timelines import TIMELINES, timelines_of
from microstudio.descriptors.sample import Sample

# These are measured in a few frames, and averaged.
_AVERAGED, _FRAMES = ("s2", "covariance", "lineal", "autocorrelation", "histogram"), 7
# These are judged in every other one of those frames, and the worst counts.
_BY_FRAME = (*SHAPE_KEYS, "directions", "directions_xz", "directions_yz", "connectedness")
_FITTED = ("fraction", "surface", "s2", "covariance", "autocorrelation", "histogram", "brightness")
_FITTED_OVER_TIME = ("mean_size", "growth", "change")


@dataclass(frozen=True, eq=False, kw_only=True)
class MovieReference(Reference):
    """Its `sample` is the coarsest frame."""

    movie: Movie
    cells: Cells | None
    coarsest: Reference
    frames: dict[int, Reference]

    @property
    def feature_length(self) -> float:
        return self.coarsest.feature_length

    def descriptor(self, key: str, dimensions: int, plane: str = "xy") -> Descriptor:
        if key not in TIMELINES:
            known = descriptor_for(key, dimensions)
            return replace(known, title=f"{known.title}, time mean", help=f"{known.help} The mean of {_FRAMES} frames.")
        return Descriptor(*TIMELINES[key], (), lambda _: None)


def reference(exemplar: Movie) -> MovieReference:
    check_measurable(exemplar)
    cells, coarsest = Cells.of(exemplar), Reference.of(exemplar.frame(course_of(exemplar).coarsest))
    sample, some = coarsest.sample, exemplar.spread(_FRAMES)
    measurements = _measured(exemplar, exemplar, sample, cells)
    of_frames = [
        standard_errors(one, (*_AVERAGED, "fraction", "surface", "gradient"))
        for one in _samples(exemplar, exemplar, sample, some)
    ]
    counts = measurements["grain_count"].series[0].values if cells else None
    # Of a mean size: as if each feature in the field were drawn by itself.
    features = (
        np.prod(sample.shape) / (2 * course_of(exemplar).lengths) ** len(sample.shape) if counts is None else counts
    )
    shares = 0.6 / np.sqrt(features) / len(sample.shape)
    errors = {}
    for key, found in measurements.items():
        values = np.array([series.values for series in found.series])
        if key in _AVERAGED:
            errors[key] = np.mean([one[key] for one in of_frames], axis=0)
        elif key in of_frames[0]:
            along = np.transpose([one[key] for one in of_frames])
            errors[key] = np.array([np.interp(range(exemplar.count), some, one) for one in along])
        elif key == "growth_exponent":
            errors[key] = np.full(1, np.median(shares) / np.log(10))
        else:
            factor = {"grain_count": len(sample.shape), "grain_boundary": 1, "mean_size": 1, "brightness": 0.5}
            errors[key] = values * (factor[key] * shares if key in factor else 0)
    frames = {}
    for index, one in zip(some[::2], _samples(exemplar, exemplar, sample, some[::2]), strict=True):
        found_there = measure_all(one, _BY_FRAME)
        frames[index] = Reference(one, found_there, errors_of(one, found_there), coarsest.correlation_length, False)
    figures = sample, measurements, errors, coarsest.correlation_length, coarsest.is_uneven, True
    return MovieReference(*figures, movie=exemplar, cells=cells, coarsest=coarsest, frames=frames)


def _samples(movie: Movie, exemplar: Movie, like: Sample, indices: list[int] | None = None) -> Iterator[Sample]:
    return (like.with_pixels(judging.on_exemplars_terms(exemplar.still, one)[0]) for one in movie.frames(indices))


def _measured(movie: Movie, exemplar: Movie, like: Sample, cells: Cells | None) -> dict[str, Measurement]:
    parts = [measure_all(one, _AVERAGED) for one in _samples(movie, exemplar, like, movie.spread(_FRAMES))]
    averaged = {key: mean_of([part[key] for part in parts]) for key in parts[0]}
    return timelines_of(movie, _samples(movie, exemplar, like), exemplar, cells) | averaged


def check_alike(exemplar: Microstructure, result: Microstructure) -> tuple[Movie, Movie]:
    if not (isinstance(exemplar, Movie) and isinstance(result, Movie)):
        movie, other = (exemplar, result) if isinstance(exemplar, Movie) else (result, exemplar)
        raise MicroStudioError(
            f"{movie.name} is a movie and {other.name} is not; give two movies, or trim to one frame."
        )
    if exemplar.axes != result.axes:
        raise MicroStudioError(
            f"{exemplar.name} has the axes {exemplar.axes} and {result.name} {result.axes}; give two alike."
        )
    if result.count != exemplar.count and (result.finished or not 1 < result.count < exemplar.count):
        raise MicroStudioError(
            f"{exemplar.name} has {exemplar.count} frames and {result.name} has {result.count}; "
            "trim or thin the exemplar to the same ones (`trim`, `every`)."
        )
    return exemplar, result


def compare(known: Reference | None, exemplar: Microstructure, result: Microstructure, fitted: bool) -> Comparison:
    """`known` saves measuring the exemplar again. A run that was stopped is judged as far as it went."""
    exemplar, result = check_alike(exemplar, result)
    check_measurable(result)
    judging.check_spacing(exemplar, result.spacing, result.name)
    warnings = judging.on_exemplars_terms(exemplar.still, result.still)[1]
    if result.count < exemplar.count:
        exemplar, known = replace(exemplar, data=exemplar.data[: result.count]), None
    known = known if isinstance(known, MovieReference) else reference(exemplar)
    sample = next(_samples(result, exemplar, known.sample, [course_of(exemplar).coarsest]))
    if known.sample.reach > min(sample.shape) // 2:
        known = replace(known, measurements={key: one for key, one in known.measurements.items() if key in TIMELINES})
    like = replace(known.sample, reach=min(known.sample.reach, min(sample.shape) // 2))
    measurements = {
        key: one for key, one in _measured(result, exemplar, like, known.cells).items() if key in known.measurements
    }
    aims = ("grain", "fraction", "mean_size", "growth") if known.cells else _FITTED + _FITTED_OVER_TIME
    checks = checks_of(known, measurements, sample.shape, sample.size, aims * fitted)
    checks |= worst_of(_in_frame(known, result, index) for index in known.frames)
    side = window_side(known.sample, sample, known.correlation_length)
    copied = copied_share(known.sample, sample, side)
    return judging.comparison_of(checks, copied, side, warnings, [known], result, sample.size)


def _in_frame(known: MovieReference, result: Movie, index: int) -> dict[str, Check]:
    frame = known.frames[index]
    sample = next(_samples(result, known.movie, frame.sample, [index]))
    has_room = sample.reach <= min(sample.shape) // 2  # for the windows of the connectedness
    measurements = measure_all(sample, [key for key in frame.measurements if has_room or key != "connectedness"])
    checks, time = checks_of(frame, measurements, sample.shape, sample.size, ()), known.movie.time_text(index)
    return {key: replace(check, time=time[0].lower() + time[1:]) for key, check in checks.items()}
