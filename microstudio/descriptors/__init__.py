"""Statistical descriptors, one module a family. A new one is a function and one line of `DESCRIPTORS`.

No estimator wraps around the frame, so each is unbiased for periodic pictures and others alike.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import POLYCRYSTALS
from microstudio.core.parallel import check_stop
from microstudio.core.sections import PLANES
from microstudio.descriptors import (
    chords,
    connectivity,
    lineal_path,
    local_minkowski,
    many_points,
    minkowski,
    pore_size,
    rose,
    shapes,
    tones,
    two_point,
)
from microstudio.descriptors.polycrystal import figures, texture
from microstudio.descriptors.polycrystal import shapes as grain_shapes
from microstudio.descriptors.sample import Sample

_LABELS = ("labels",)
_TONES = ("grey", "colour")


@dataclass(frozen=True)
class Descriptor:
    title: str
    help: str
    kinds: tuple[str, ...]
    measure: Callable[[Any], Measurement | None]
    # An error this small passes however steady the exemplar is. None leaves it out of the verdict.
    negligible: float | None = 0.02
    volumes_only: bool = False
    # In so many dimensions it is measured only on request, and is then shown but not judged.
    further_in: tuple[int, ...] = ()


_S2 = "The chance that two points this far apart{} both lie in the phase."
_LINEAL = "The chance that a line of this length{} lies wholly in the phase."
_AUTO = "How alike two points this far apart{} are: 1 is the same, 0 unrelated."

DESCRIPTORS = {
    "fraction": Descriptor(
        "Fraction", "The share of the area or volume that each phase takes.", _LABELS, minkowski.fraction, 0.01
    ),
    "surface": Descriptor("Perimeter", "Interface length for each unit of area.", _LABELS, minkowski.surface),
    "mean_width": Descriptor(
        "Mean width",
        "The integral of mean curvature over 2π, for each unit of volume: positive where a phase is mostly convex.",
        _LABELS,
        minkowski.mean_width,
        0.05,
        True,
    ),
    "euler": Descriptor(
        "Euler number",
        "Objects less holes, for each unit of area. Its error is relative to objects plus holes.",
        _LABELS,
        minkowski.euler,
        0.05,
    ),
    "connected": Descriptor(
        "Connected",
        "The share of a phase that is joined to both end faces along an axis.",
        _LABELS,
        connectivity.connected,
        0.05,
        True,
    ),
    "percolation": Descriptor(
        "Percolation",
        "Whether a phase joins the two end faces along an axis.",
        _LABELS,
        connectivity.percolation,
        None,
        True,
    ),
    "pore_size": Descriptor(
        "Pore size",
        "The share of a phase that balls of this diameter can cover without leaving it.",
        _LABELS,
        pore_size.distribution,
        0.1,
        further_in=(2,),
    ),
    "s2": Descriptor("S2", _S2.format(""), _LABELS, two_point.radial),
    "s2_x": Descriptor("S2 (x)", _S2.format(" along x"), _LABELS, partial(two_point.along, axis=-1)),
    "s2_y": Descriptor("S2 (y)", _S2.format(" along y"), _LABELS, partial(two_point.along, axis=-2)),
    "s2_z": Descriptor("S2 (z)", _S2.format(" along z"), _LABELS, partial(two_point.along, axis=-3), volumes_only=True),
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
    "lineal_z": Descriptor(
        "Lineal path (z)", _LINEAL.format(" along z"), _LABELS, partial(lineal_path.along, axis=-3), 0.03, True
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
    "autocorrelation_z": Descriptor(
        "Autocorrelation (z)", _AUTO.format(" along z"), _TONES, partial(two_point.along, axis=-3), 0.1, True
    ),
    "autocorrelation_map": Descriptor(
        "Autocorrelation map", _AUTO.format(", in each direction,"), _TONES, two_point.plane, None
    ),
}
for _key, _title, _help, _kinds, _rose, _negligible in (
    ("rose", "Rose", "How many interfaces a line crosses, by its direction.", _LABELS, rose.intersections, 0.03),
    ("rose_of_gradients", "Gradient rose", "How fast brightness changes, by direction.", _TONES, rose.gradients, 0.1),
):
    DESCRIPTORS[_key] = Descriptor(_title, _help, _kinds, partial(rose.in_plane, _rose, 0), _negligible)
    for _axis in (1, 2):
        DESCRIPTORS[f"{_key}_{PLANES[_axis]}"] = Descriptor(
            f"{_title} ({PLANES[_axis]})", _help, _kinds, partial(rose.in_plane, _rose, _axis), _negligible, True
        )

_CORNERS = "The chance that {} corners of a square of this side lie in the phase."
_SHAPES = "How the objects' shapes are spread, by {}. The error is the Hellinger distance."
for _key, _title, _help, _measure in (
    ("chords", "Chord lengths", "How long a line stays in the phase.", chords.lengths),
    ("intercept", "Mean intercept", "The mean length of a chord: Heyn's grain size.", chords.mean_intercept),
    ("heyn", "Heyn intercepts", "How the mean intercept varies from one test line to another.", chords.heyn),
    ("cluster", "Cluster function", "The chance that two points lie in one cluster of the phase.", many_points.cluster),
    ("s3", "S3", _CORNERS.format("three given"), partial(many_points.corners, count=3)),
    ("s4", "S4", _CORNERS.format("all four"), partial(many_points.corners, count=4)),
    ("somim", "Shape map, 2nd order", _SHAPES.format("two second-order moment invariants"), shapes.second_order),
    (
        "pmim",
        "Shape map, 2nd and 4th",
        _SHAPES.format("moment invariants of second and fourth order"),
        shapes.projected,
    ),
):
    DESCRIPTORS[_key] = Descriptor(_title, _help, _LABELS, _measure, further_in=(2, 3))
for _key, _title in (
    ("fraction", "fraction"),
    ("surface", "interface"),
    ("mean_width", "mean width"),
    ("euler", "Euler number"),
):
    DESCRIPTORS[f"local_{_key}"] = Descriptor(
        f"Local {_title}",
        f"How the {_title} varies from window to window.",
        _LABELS,
        partial(local_minkowski.distribution, density=_key),
        volumes_only=_key == "mean_width",
        further_in=(2, 3),
    )
DESCRIPTORS["colour_cloud"] = Descriptor(
    "Colour cloud",
    "Which hues occur, and how strong. The error is the Hellinger distance.",
    ("colour",),
    tones.colour_cloud,
    further_in=(2, 3),
)

_KS = " The error is the Kolmogorov–Smirnov distance."
_ODF = "How common each orientation is, in sections of {}."
for _key, _title, _help, _of_crystals, _allowed in (
    ("phase_fraction", "Fraction", "Each crystal's share. The error is the difference.", texture.fractions, 0.01),
    (
        "grain_density",
        "Grains per area",
        "By ASTM E112: a grain that the frame cuts counts half.",
        grain_shapes.density,
        0.15,
    ),
    ("grain_boundary", "Boundary length", "Grain boundary for each unit of area.", grain_shapes.boundary, 0.1),
    ("grain_intercept", "Mean intercept", "The mean length of a line in a grain.", grain_shapes.mean_intercept, 0.1),
    ("astm", "ASTM grain size", "The number G of ASTM E112. An error of 10% is 1 in G.", grain_shapes.astm, 0.05),
    ("grain_area", "Grain areas", "How large the grains are." + _KS, grain_shapes.areas, 0.1),
    ("grain_perimeter", "Grain perimeters", "How long their outlines are." + _KS, grain_shapes.perimeters, 0.1),
    ("grain_aspect", "Grain aspects", "How elongated they are." + _KS, grain_shapes.aspects, 0.1),
    ("grain_intercepts", "Intercepts", "How long a line stays in one grain." + _KS, grain_shapes.intercepts, 0.1),
    ("grain_rose", "Rose", "How many boundaries a line crosses, by its direction.", grain_shapes.rose, 0.1),
    ("misorientation", "Misorientation", "The angles across grain boundaries.", texture.misorientations, 0.1),
    ("modulus", "Young's modulus", "Against the direction of loading, by three averages.", texture.moduli, 0.01),
    ("odf", "ODF, Rodrigues", _ODF.format("the Rodrigues fundamental region"), figures.rodrigues, 0.15),
    ("odf_euler", "ODF, Euler", _ODF.format("Bunge's Euler space"), figures.euler_sections, None),
    ("pole_figures", "Pole figures", "Where the normals of lattice planes point.", figures.pole_figures, None),
    (
        "inverse_pole_figures",
        "Inverse pole figures",
        "Which directions lie along x, y and z.",
        figures.inverse_pole_figures,
        None,
    ),
):
    DESCRIPTORS[_key] = Descriptor(_title, _help, POLYCRYSTALS, _of_crystals, _allowed)

_IN_VOLUMES = {
    "surface": ("Surface", "Interface area for each unit of volume."),
    "euler": (
        "Euler number",
        "Objects less tunnels plus cavities, for each unit of volume. Its error is relative to the sum of all three.",
    ),
}


def descriptor_for(key: str, dimensions: int, plane: str = "xy") -> Descriptor:
    """In the words that suit a volume, or a section in this plane."""
    descriptor = DESCRIPTORS[key]
    title, help = _IN_VOLUMES[key] if dimensions == 3 and key in _IN_VOLUMES else (descriptor.title, descriptor.help)
    title, help = (re.sub(r"\b[xy]\b", lambda axis: plane["xy".index(axis[0])], text) for text in (title, help))
    negligible = None if dimensions in descriptor.further_in else descriptor.negligible
    return replace(descriptor, title=title, help=help, negligible=negligible)


def usual_keys(dimensions: int) -> list[str]:
    return [key for key, descriptor in DESCRIPTORS.items() if dimensions not in descriptor.further_in]


def measure_all(sample: Sample, keys: Iterable[str]) -> dict[str, Measurement]:
    """Those of them that apply to the sample."""
    measurements = {}
    for key in keys:
        check_stop()
        descriptor = DESCRIPTORS[key]
        applies = sample.picture.kind in descriptor.kinds and (len(sample.shape) == 3 or not descriptor.volumes_only)
        if applies and (found := descriptor.measure(sample)) is not None:
            measurements[key] = found
    return measurements
