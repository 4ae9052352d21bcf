"""Comparing where there is no picture to cut into tiles: with a target S2, or in one dimension."""

import math
from dataclasses import dataclass, replace

import numpy as np

from microstudio.comparison import doubts
from microstudio.comparison.checks import checks_of
from microstudio.comparison.judging import check_spacing, on_exemplars_terms
from microstudio.comparison.reference import SMALLEST, Reference
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, is_a_line, size_text
from microstudio.core.target import Target, require_pixels
from microstudio.descriptors import measure_all, two_point
from microstudio.descriptors.sample import Sample

_OF_LINES = ("fraction", "s2_x", "covariance_x", "lineal_x")
_REACHES = {1: 64, 2: 100, 3: 40}


@dataclass(frozen=True, eq=False)
class CurveReference(Reference):
    """It has no scatter."""

    @property
    def frame(self) -> tuple[float, ...]:
        return (math.inf,)

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()


def has_room(picture: Microstructure) -> bool:
    return min(picture.shape[is_a_line(picture) :]) >= SMALLEST


def reference(exemplar: Microstructure, shape: tuple[int, ...] | None = None) -> Reference:
    """For a result of this shape."""
    shape = shape or (exemplar.shape if is_a_line(exemplar) else (4 * _REACHES[2],) * 2)
    sides = shape[shape[:-1] == (1,) :]
    reach = min(min(sides) // 4, _REACHES[len(sides)])
    if isinstance(exemplar, Target):
        sample = Sample(exemplar, exemplar.data, min(reach, exemplar.reach), (0, 1))
        measurements = _of_target(exemplar, sample, len(sides))
    else:
        sample = Sample.of(exemplar, min(reach, exemplar.shape[-1] // 4))
        measurements = measure_all(sample, _OF_LINES)
    errors = {key: np.zeros_like([one.values for one in found.series]) for key, found in measurements.items()}
    covariance = measurements["s2_x"].series[0].values - measurements["fraction"].series[0].values ** 2
    length = int(np.argmax(covariance < covariance[0] / math.e)) or sample.reach
    return CurveReference(sample, measurements, errors, length, is_uneven=False)


def _of_target(target: Target, sample: Sample, dimensions: int) -> dict[str, Measurement]:
    lags = np.arange(sample.reach + 1)

    def curve(s2: np.ndarray) -> Measurement:
        return two_point.curve(sample, sample.series([s2 + 1 - 2 * target.fraction, s2]), sample.spacing[-1])

    found = {"fraction": Measurement("scalar", "Fraction", sample.series(target.fractions.values()))}
    if dimensions > 1:
        offsets = np.ix_(*[np.arange(-sample.reach, sample.reach + 1)] * dimensions)
        rings = np.rint(np.sqrt(sum(offset**2 for offset in offsets))).astype(int).ravel()
        found["s2"] = curve((np.bincount(rings, target.s2(*offsets).ravel()) / np.bincount(rings).clip(1))[lags])
    for axis in "xyz"[:dimensions]:
        found[f"s2_{axis}"] = curve(target.s2(lags) if axis == "x" else target.s2(lags, 0 * lags))
    variance = target.fraction * (1 - target.fraction)
    for key in [key for key in found if key.startswith("s2")]:
        covariance = (found[key].series[1].values - target.fraction**2) / variance
        found[key.replace("s2", "covariance")] = replace(
            found[key], value_label=two_point.COVARIANCE_LABEL, series=sample.series([covariance] * 2)
        )
    return found


def compare(exemplar: Microstructure, result: Microstructure, fitted: tuple[str, ...]) -> Comparison:
    require_pixels(result, "judge")
    if not has_room(result) or (is_a_line(exemplar) and not is_a_line(result)):
        wanted = "a line" if is_a_line(exemplar) else "a result"
        raise MicroStudioError(
            f"{result.name} is {size_text(result.shape)} pixels; {exemplar.name} needs {wanted} of {SMALLEST} or more."
        )
    check_spacing(exemplar, result.spacing, result.name)
    known = reference(exemplar, result.shape)
    pixels, warnings = on_exemplars_terms(exemplar, result)
    spacing = exemplar.spacing and exemplar.spacing[-1:] * pixels.ndim
    sample = replace(known.sample, picture=replace(exemplar, spacing=spacing), pixels=pixels)
    measurements = measure_all(sample, known.measurements)
    checks = checks_of(known, measurements, result.shape[is_a_line(result) :], sample.size, fitted)
    what = "A line" if is_a_line(exemplar) and not isinstance(exemplar, Target) else "S2 alone"
    remedy = doubts.Remedy("Compare the result with a micrograph of the material.", "open_exemplar")
    unknown = [
        doubts.Doubt(f"{what} does not fix the features' shapes.", remedy, "shape"),
        doubts.Doubt(f"{what} does not fix how the features connect.", remedy, "connection"),
    ]
    return Comparison(
        checks,
        0.0,
        tuple(warnings),
        (),
        (*doubts.of_pictures([], result), *unknown),
        against_scatter=doubts.LARGER_RESULT,
        against_difference=doubts.LARGER_RESULT,
        has_scatter=False,
    )
