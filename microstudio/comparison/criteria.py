"""Which descriptors enter the verdict: the aspect that each belongs to, its tolerance, and how a difference is put.

A tolerance is a difference that matters in practice. It is fixed, whatever the exemplar's scatter.
"""

import re
from typing import Literal, NamedTuple

AspectName = Literal["amount", "size", "shape", "connection"]
ASPECTS: tuple[AspectName, ...] = ("amount", "size", "shape", "connection")
# Coarser scales hold fewer features. The tolerance of a descriptor by scale grows this much with each doubling.
GROWTH_BY_OCTAVE = 1.5
# Beside two or more others, a phase this rare has so many times the tolerance, except for its amount.
MINOR_SHARE, MINOR_LEEWAY = 0.05, 2


class Criterion(NamedTuple):
    """`sentence` may name the series, its `target` and `achieved` means, and the `change` from one to the other.

    `[a|b]` in it reads a where the result is higher, and b where it is lower.
    """

    aspect: AspectName
    tolerance: float
    sentence: str


_SHARE = "The share of {name} is {achieved:.1%}, where the exemplar has {target:.1%}"
_WIDER = "Features of {name} are {change:.0%} [wider|narrower]"
_REACH = "The correlation of {name} reaches [further|less far]"

# Where several checks of an aspect differ, the first of them in this table gives the sentence.
_CRITERIA = {
    "fraction": Criterion("amount", 0.05, _SHARE),
    "tone_fraction": Criterion("amount", 0.08, _SHARE),
    "phase_fraction": Criterion("amount", 0.02, _SHARE),
    "brightness": Criterion("amount", 0.03, "The mean of {name} is {change:.0%} [higher|lower]"),
    "histogram": Criterion("amount", 0.05, "The histogram of {name} differs in {error:.0%} of the pixels"),
    "channel_correlation": Criterion("amount", 0.05, "Colours mix differently: {name}"),
    "grain_density": Criterion("amount", 0.2, "There are {change:.0%} [more|fewer] grains in an area"),
    "grain_count": Criterion("amount", 0.2, "There are {change:.0%} [more|fewer] grains"),
    "odf": Criterion("amount", 0.15, "The texture of {name} differs"),
    "modulus": Criterion("amount", 0.02, "Young's modulus is off by {error:.1%}"),
    "width": Criterion("size", 0.1, _WIDER),
    "grain_intercept": Criterion("size", 0.1, "Grains are {change:.0%} [wider|narrower]"),
    "grain_depth": Criterion("size", 0.1, "Grains are {change:.0%} [longer|shorter] along z"),
    "mean_size": Criterion("size", 0.1, "Features are {change:.0%} [larger|smaller]"),
    "surface": Criterion("size", 0.1, "There is {change:.0%} [more|less] interface around {name}"),
    "grain_boundary": Criterion("size", 0.1, "There is {change:.0%} [more|less] grain boundary"),
    "gradient": Criterion("size", 0.12, "From pixel to pixel, {name} changes {change:.0%} [faster|slower]"),
    "covariance": Criterion("size", 0.25, _REACH),
    "autocorrelation": Criterion("size", 0.2, _REACH),
    "s2": Criterion("size", 0.15, "S2 of {name} is off by {error:.0%}"),
    "s2_cross": Criterion("size", 0.15, "The phases {name} lie [closer together|further apart]"),
    "lineal": Criterion("size", 0.15, "Straight paths in {name} are [longer|shorter]"),
    "weighted_chords": Criterion("size", 0.2, "Chords of {name} are [longer|shorter]"),
    "pore_size": Criterion("size", 0.15, "The balls that fit in {name} are [wider|narrower]"),
    "astm": Criterion("size", 0.05, "The ASTM grain size is {achieved:.1f}, where the exemplar has {target:.1f}"),
    "grain_area": Criterion("size", 0.12, "The grains' areas are spread differently"),
    "grain_perimeter": Criterion("size", 0.12, "The grains' perimeters are spread differently"),
    "grain_intercepts": Criterion("size", 0.1, "The grains' intercepts are spread differently"),
    "growth_exponent": Criterion("size", 0.1, "Features grow as time^{achieved:.2f}, and not as time^{target:.2f}"),
    "rose": Criterion("size", 0.12, "Lines in some directions cross [more|fewer] interfaces of {name}"),
    "rose_of_gradients": Criterion("size", 0.15, "In some directions {name} changes [faster|slower]"),
    "directions": Criterion("shape", 0.08, "Features run in other directions, by the rose of {name}"),
    "straightness": Criterion("shape", 0.04, "Interfaces of {name} are [straighter|less straight]"),
    "convexity": Criterion("shape", 0.1, "Features of {name} are [more|less] convex"),
    "curvature": Criterion("shape", 0.025, "Interfaces of {name} are [more|less] curved"),
    "roundness": Criterion("shape", 0.035, "Interfaces of {name} bend [more evenly|more in corners]"),
    "ridges": Criterion("shape", 0.025, "There are [more thin parts of|more thin gaps in] {name}"),
    "edges": Criterion("shape", 0.03, "Edges stand out [more|less]"),
    "mean_width": Criterion("shape", 0.15, "The surface of {name} is [more|less] convex"),
    "grain_aspect": Criterion("shape", 0.12, "The grains' elongation differs"),
    "grain_rose": Criterion("shape", 0.12, "Grain boundaries differ in their directions or their number"),
    "connected": Criterion(
        "connection", 0.1, "The connected share of {name} is {achieved:.0%}, where the exemplar has {target:.0%}"
    ),
    "boundary_types": Criterion(
        "connection", 0.3, "{name} take {achieved:.0%} of the boundary, where the exemplar has {target:.0%}"
    ),
    "connectedness": Criterion("connection", 0.3, "Features of {name} are [more|less] often joined"),
    "euler": Criterion("connection", 0.35, "There are [more separate pieces of|more holes and loops in] {name}"),
    "misorientation": Criterion("connection", 0.12, "The angles across grain boundaries differ"),
    "grain_neighbours": Criterion("connection", 0.12, "Grains have other numbers of neighbours"),
    "change": Criterion("connection", 0.5, "Each frame differs {change:.0%} [more|less] from the one before"),
}


def without_axis(key: str) -> str:
    """The key of the plain descriptor, for one along an axis or in a plane."""
    return re.sub("_(x|y|z|xz|yz)$", "", key)


def _family(key: str) -> str:
    """A descriptor along an axis, in a plane or on a map of phases shares the criterion of the plain one."""
    plain = without_axis(key)
    return plain if plain in _CRITERIA else plain.removeprefix("phase_")


def criterion_for(key: str) -> Criterion | None:
    """None for a descriptor that is only shown."""
    return _CRITERIA.get(_family(key))


def precedence(key: str) -> int:
    return list(_CRITERIA).index(_family(key))
