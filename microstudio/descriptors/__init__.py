"""Statistical descriptors, one module a family. A new one is a function and one line of `DESCRIPTORS`.
A line in `comparison/criteria.py` makes it part of the verdict.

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
    interfaces,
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
from microstudio.descriptors.polycrystal import arrangement, boundaries, figures, texture
from microstudio.descriptors.polycrystal import shapes as grain_shapes
from microstudio.descriptors.sample import Sample

_LABELS = ("labels",)
_TONES = ("grey", "colour")
_PICTURES = _LABELS + _TONES


@dataclass(frozen=True)
class Descriptor:
    title: str
    help: str
    kinds: tuple[str, ...]
    measure: Callable[[Any], Measurement | None]
    volumes_only: bool = False
    # In so many dimensions it is measured only on request, and is then shown but not judged.
    further_in: tuple[int, ...] = ()


_S2 = "The chance that two points this far apart{} both lie in the phase."
_COVARIANCE = "S2{} less the squared fraction, over its value at 0: 1 is the same, 0 unrelated."
_LINEAL = "The chance that a line of this length{} lies wholly in the phase."
_AUTO = "How alike two points this far apart{} are: 1 is the same, 0 unrelated."


def _by_axis(
    key: str, title: str, help: str, kinds: tuple[str, ...], along: Callable[..., Measurement]
) -> dict[str, Descriptor]:
    return {
        f"{key}_{name}": Descriptor(
            f"{title} ({name})", help.format(f" along {name}"), kinds, partial(along, axis=axis), name == "z"
        )
        for name, axis in zip("xyz", (-1, -2, -3), strict=True)
    }


DESCRIPTORS = {
    "fraction": Descriptor(
        "Fraction", "The share of the area or volume that each phase takes.", _LABELS, minkowski.fraction
    ),
    "surface": Descriptor("Perimeter", "Interface length for each unit of area.", _LABELS, minkowski.surface),
    "mean_width": Descriptor(
        "Mean width",
        "The integral of mean curvature over 2π, for each unit of volume: positive where a phase is mostly convex.",
        _LABELS,
        minkowski.mean_width,
        volumes_only=True,
    ),
    "euler": Descriptor(
        "Euler number",
        "Objects less holes, for each unit of area. Its error is relative to objects plus holes.",
        _LABELS,
        minkowski.euler,
    ),
    "connected": Descriptor(
        "Connected",
        "The share of a phase that is joined to both end faces along an axis.",
        _LABELS,
        connectivity.connected,
        volumes_only=True,
    ),
    "percolation": Descriptor(
        "Percolation",
        "Whether a phase joins the two end faces along an axis.",
        _LABELS,
        connectivity.percolation,
        volumes_only=True,
    ),
    "pore_size": Descriptor(
        "Pore size",
        "The share of a phase that balls of this diameter can cover without leaving it.",
        _LABELS,
        pore_size.distribution,
        further_in=(2,),
    ),
    "s2": Descriptor("S2", _S2.format(""), _LABELS, two_point.radial),
    **_by_axis("s2", "S2", _S2, _LABELS, two_point.along),
    "s2_map": Descriptor("S2 map", _S2.format(", in each direction,"), _LABELS, two_point.plane),
    "s2_cross": Descriptor(
        "S2 across phases", "The chance that two points lie in one phase and in the other.", _LABELS, two_point.across
    ),
    "covariance": Descriptor("Covariance", _COVARIANCE.format(""), _LABELS, two_point.covariance),
    **_by_axis("covariance", "Covariance", _COVARIANCE, _LABELS, two_point.covariance),
    "lineal": Descriptor("Lineal path", _LINEAL.format(""), _LABELS, lineal_path.mean),
    **_by_axis("lineal", "Lineal path", _LINEAL, _LABELS, lineal_path.along),
    "weighted_chords": Descriptor(
        "Chord distribution",
        "The share of a phase that lies in chords longer than this.",
        _LABELS,
        chords.weighted_lengths,
    ),
    "histogram": Descriptor("Histogram", "How often each brightness occurs.", _TONES, tones.histogram),
    "tone_fraction": Descriptor(
        "Fraction",
        "The shares of the areas that are darker and lighter than the exemplar's Otsu threshold.",
        _TONES,
        tones.on_classes(minkowski.fraction),
    ),
    "gradient": Descriptor("Mean gradient", "The change from pixel to pixel; blur lowers it.", _TONES, tones.gradient),
    "channel_correlation": Descriptor(
        "Colour mixing", "How two channels rise and fall together.", ("colour",), tones.channel_correlation
    ),
    "autocorrelation": Descriptor("Autocorrelation", _AUTO.format(""), _TONES, two_point.radial),
    **_by_axis("autocorrelation", "Autocorrelation", _AUTO, _TONES, two_point.along),
    "autocorrelation_map": Descriptor(
        "Autocorrelation map", _AUTO.format(", in each direction,"), _TONES, two_point.plane
    ),
    "width": Descriptor(
        "Feature width",
        "The mean length of a chord, over all directions.",
        _PICTURES,
        tones.on_classes(minkowski.width),
    ),
    "connectedness": Descriptor(
        "Connectedness",
        "The chance that two points of a phase in one window are joined within it.",
        _PICTURES,
        tones.on_classes(connectivity.connectedness),
    ),
}
for _key, _title, _help, _kinds, _rose in (
    ("rose", "Rose", "How many interfaces a line crosses, by its direction.", _LABELS, rose.rates),
    ("rose_of_gradients", "Gradient rose", "How fast brightness changes, by direction.", _TONES, rose.rates),
    (
        "directions",
        "Directions",
        "The rose over its mean: a circle where no direction stands out.",
        _PICTURES,
        rose.directions,
    ),
):
    DESCRIPTORS[_key] = Descriptor(_title, _help, _kinds, partial(_rose, axis=0))
    for _axis in (1, 2):
        DESCRIPTORS[f"{_key}_{PLANES[_axis]}"] = Descriptor(
            f"{_title} ({PLANES[_axis]})", _help, _kinds, partial(_rose, axis=_axis), volumes_only=True
        )

_ABSOLUTE = " The error is the difference, at the worst scale."
_OF_INTERFACES = (
    ("straightness", "Straightness", "1 where nearby interfaces are parallel.", _PICTURES, interfaces.straightness),
    ("curvature", "Curvature", "0 for flat interfaces, and more as they bend.", _PICTURES, interfaces.curvature),
    ("convexity", "Convexity", "1 for convex objects, and −1 for convex holes.", _PICTURES, interfaces.convexity),
    ("roundness", "Roundness", "High where interfaces bend evenly, low for corners.", _PICTURES, interfaces.roundness),
    ("ridges", "Thin features", "Positive for thin features, negative for thin gaps.", _PICTURES, interfaces.ridges),
    ("edges", "Edge contrast", "High where a few sharp edges part even areas.", _TONES, interfaces.edges),
)
SHAPE_KEYS = tuple(row[0] for row in _OF_INTERFACES)
for _key, _title, _help, _kinds, _of_interfaces in _OF_INTERFACES:
    DESCRIPTORS[_key] = Descriptor(_title, _help + _ABSOLUTE, _kinds, _of_interfaces)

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
for _key, _title, _help, _of_crystals in (
    ("phase_fraction", "Fraction", "Each crystal's share. The error is the difference.", texture.fractions),
    (
        "grain_density",
        "Grains per area",
        "By ASTM E112: a grain that the frame cuts counts half.",
        grain_shapes.density,
    ),
    ("grain_boundary", "Boundary length", "Grain boundary for each unit of area.", grain_shapes.boundary),
    ("grain_intercept", "Mean intercept", "The mean length of a line in a grain.", grain_shapes.mean_intercept),
    ("astm", "ASTM grain size", "The number G of ASTM E112. An error of 10% is 1 in G.", grain_shapes.astm),
    ("grain_area", "Grain areas", "How large the grains are." + _KS, grain_shapes.areas),
    ("grain_perimeter", "Grain perimeters", "How long their outlines are." + _KS, grain_shapes.perimeters),
    ("grain_aspect", "Grain aspects", "How elongated they are." + _KS, grain_shapes.aspects),
    ("grain_intercepts", "Intercepts", "How long a line stays in one grain." + _KS, grain_shapes.intercepts),
    ("grain_rose", "Rose", "How many boundaries a line crosses, by its direction.", grain_shapes.rose),
    ("grain_neighbours", "Neighbours", "How many grains each one touches." + _KS, grain_shapes.neighbours),
    ("misorientation", "Misorientation", "The angles across grain boundaries.", boundaries.misorientations),
    ("boundary_types", "Boundary types", "The share within 5° of a rotation, by axis and angle.", boundaries.types),
    ("modulus", "Young's modulus", "Against the direction of loading, by three averages.", texture.moduli),
    ("odf", "ODF, Rodrigues", _ODF.format("the Rodrigues fundamental region"), figures.rodrigues),
    ("odf_euler", "ODF, Euler", _ODF.format("Bunge's Euler space"), figures.euler_sections),
    ("pole_figures", "Pole figures", "Where the normals of lattice planes point.", figures.pole_figures),
    (
        "inverse_pole_figures",
        "Inverse pole figures",
        "Which directions lie along x, y and z.",
        figures.inverse_pole_figures,
    ),
):
    DESCRIPTORS[_key] = Descriptor(_title, _help, POLYCRYSTALS, _of_crystals)
DESCRIPTORS["grain_depth"] = Descriptor(
    "Depth of grains", "The mean length of a line along z in a grain.", POLYCRYSTALS, grain_shapes.depth, True
)
for _key in ("width", "covariance_x", "covariance_y", "straightness", "connectedness"):
    _of_labels = DESCRIPTORS[_key]
    DESCRIPTORS[f"phase_{_key}"] = Descriptor(
        f"Phase map: {_of_labels.title.lower()}",
        _of_labels.help,
        POLYCRYSTALS,
        arrangement.on_phase_map(_of_labels.measure),
    )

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
    return replace(descriptor, title=title, help=help)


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
