"""Statistical descriptors, one module a family. A new one is a function and one line of `DESCRIPTORS`.

No estimator wraps around the frame, so each is unbiased for periodic pictures and others alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import check_stop
from microstudio.descriptors import lineal_path, minkowski, rose, tones, two_point
from microstudio.descriptors.sample import Sample

_LABELS = ("labels",)
_TONES = ("grey", "colour")


@dataclass(frozen=True)
class Descriptor:
    title: str
    help: str
    kinds: tuple[str, ...]
    measure: Callable[[Sample], Measurement | None]
    # An error this small passes however steady the exemplar is. None leaves it out of the verdict.
    negligible: float | None = 0.02


_S2 = "The chance that two points this far apart{} both lie in the phase."
_LINEAL = "The chance that a line of this length{} lies wholly in the phase."
_AUTO = "How alike two points this far apart{} are: 1 is the same, 0 unrelated."

DESCRIPTORS = {
    "fraction": Descriptor(
        "Fraction", "The share of the area that each phase takes.", _LABELS, minkowski.fraction, 0.01
    ),
    "surface": Descriptor("Perimeter", "Interface length for each unit of area.", _LABELS, minkowski.surface),
    "euler": Descriptor(
        "Euler number",
        "Objects less holes, for each unit of area. Its error is relative to objects plus holes.",
        _LABELS,
        minkowski.euler,
        0.05,
    ),
    "s2": Descriptor("S2", _S2.format(""), _LABELS, two_point.radial),
    "s2_x": Descriptor("S2 (x)", _S2.format(" along x"), _LABELS, partial(two_point.along, axis=-1)),
    "s2_y": Descriptor("S2 (y)", _S2.format(" along y"), _LABELS, partial(two_point.along, axis=-2)),
    "s2_map": Descriptor("S2 map", _S2.format(", in each direction,"), _LABELS, two_point.plane, None),
    "s2_cross": Descriptor(
        "S2 across phases", "The chance that two points lie in one phase and in the other.", _LABELS, two_point.across
    ),
    "lineal": Descriptor("Lineal path", _LINEAL.format(""), _LABELS, lineal_path.mean, 0.03),
    "lineal_x": Descriptor(
        "Lineal path (x)", _LINEAL.format(" along x"), _LABELS, partial(lineal_path.along, axis=-1), 0.03
    ),
    "lineal_y": Descriptor(
        "Lineal path (y)", _LINEAL.format(" along y"), _LABELS, partial(lineal_path.along, axis=-2), 0.03
    ),
    "histogram": Descriptor("Histogram", "How often each brightness occurs.", _TONES, tones.histogram, 0.03),
    "gradient": Descriptor(
        "Mean gradient", "The change from pixel to pixel; blur lowers it.", _TONES, tones.gradient, 0.1
    ),
    "channel_correlation": Descriptor(
        "Colour mixing", "How two channels rise and fall together.", ("colour",), tones.channel_correlation, 0.05
    ),
    "autocorrelation": Descriptor("Autocorrelation", _AUTO.format(""), _TONES, two_point.radial, 0.1),
    "autocorrelation_x": Descriptor(
        "Autocorrelation (x)", _AUTO.format(" along x"), _TONES, partial(two_point.along, axis=-1), 0.1
    ),
    "autocorrelation_y": Descriptor(
        "Autocorrelation (y)", _AUTO.format(" along y"), _TONES, partial(two_point.along, axis=-2), 0.1
    ),
    "autocorrelation_map": Descriptor(
        "Autocorrelation map", _AUTO.format(", in each direction,"), _TONES, two_point.plane, None
    ),
    "rose": Descriptor(
        "Rose", "How many interfaces a line crosses, by its direction.", _LABELS, rose.intersections, 0.03
    ),
    "rose_of_gradients": Descriptor(
        "Gradient rose", "How fast brightness changes, by direction.", _TONES, rose.gradients, 0.1
    ),
}


def measure_all(sample: Sample) -> dict[str, Measurement]:
    """Every descriptor that applies to the sample."""
    measurements = {}
    for key, descriptor in DESCRIPTORS.items():
        check_stop()
        if sample.picture.kind in descriptor.kinds and (found := descriptor.measure(sample)) is not None:
            measurements[key] = found
    return measurements
