"""The facts and the table of checks, in the words that the window, the command line and the report share."""

from collections.abc import Mapping
from typing import NamedTuple

from microstudio.comparison.checks import Check, State, unit_in
from microstudio.comparison.criteria import precedence
from microstudio.comparison.verdict import MOST_COPIED, Comparison
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, Phase, size_text
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.roads import Print
from microstudio.core.target import Target
from microstudio.synthesis.window_size import WindowSize

TABLE_NOTE = (
    "A check is close where its error is within the tolerance, and different where it is beyond the scatter too. "
    "Each is shown for its worst phase, scale and plane."
)


class Row(NamedTuple):
    key: str
    title: str
    name: str  # the title, with the phase, scale, plane and time that the figures are of
    aspect: str
    target: str
    achieved: str
    unit: str
    error: str
    tolerance: str
    scatter: str
    state: State | None  # None where it is not judged
    fitted: bool
    help: str


def facts(picture: Microstructure) -> str:
    parts = ["a target S2" if isinstance(picture, Target) else f"{size_text(picture.still.shape, ' × ')} px"]
    if isinstance(picture, Movie):
        parts.append(
            f"{picture.count} frame{'s' * (picture.count != 1)}"
            + f", {picture.clock.step:.4g} s apart" * picture.clock.is_known
        )
    if picture.spacing:
        sides = dict.fromkeys(f"{side:.4g}" for side in reversed(picture.spacing))
        parts.append(f"{' × '.join(sides)} µm a {'voxel' if len(picture.still.shape) == 3 else 'pixel'}")
    count = sum(phase.crystal is not None or picture.kind == "labels" for phase in picture.phases)
    if count or not picture.is_polycrystal:
        parts.append(f"{count} {'phase' if count == 1 else 'phases'}" if count else picture.kind)
    if picture.is_polycrystal:
        parts.append(f"{picture.grain_count:,} grain{'s' * (picture.grain_count != 1)}")
    if isinstance(picture, Model):
        parts.append(f"an automaton trained for {picture.automaton.steps:,} steps")
    if isinstance(picture, Print):
        parts.append(f"printed in {picture.layers:,} layers from {picture.filament_mm:,.1f} mm of filament")
    parts += ["orientations assigned, not measured"] * picture.scan.assigned
    marks = (("periodic", picture.periodic), ("synthetic", picture.synthetic), ("unfinished", not picture.finished))
    return " · ".join(parts + [word for word, applies in marks if applies])


def scalars(measurements: Mapping[str, Measurement]) -> list[str]:
    return [
        f"{one.value_label}: " + ", ".join(f"{series.label} {float(series.values):.4g}" for series in one.series)
        for one in measurements.values()
        if one.form == "scalar"
    ]


def phase_title(phase: Phase) -> str:
    return f"{phase.name} ({phase.crystal.symmetry})" if phase.crystal else phase.name


def connectivity(comparison: Comparison) -> str:
    """Of a result that is a volume of phases; otherwise empty."""
    check = comparison.checks.get("connected")
    if (connected := check.achieved if check else comparison.volume.get("connected")) is None:
        return ""
    parts = []
    for start in range(0, len(connected.series), 3):
        shares = [f"{float(one.values):.0%}" for one in connected.series[start : start + 3]]
        each = " ".join(f"{axis}\u00a0{share}" for axis, share in zip("xyz", shares, strict=True))
        parts.append(
            f"{connected.series[start].label.removesuffix(', x')} {each if len(set(shares)) > 1 else shares[0]}"
        )
    return "Connected from face to face: " + " · ".join(parts)


def verdict_lines(comparison: Comparison) -> list[str]:
    """The four lines, and any further doubts, each with its remedy."""
    lines = [f"{one.title}: {one.state}. {one.sentence} {one.remedy}".strip() for one in comparison.aspects.values()]
    return lines + [f"{doubt.reason} {doubt.remedy.text}" for doubt in comparison.further_doubts]


def notes(comparison: Comparison) -> list[str]:
    """What goes under the lines of a verdict."""
    return list(filter(None, (" ".join(comparison.assumptions), connectivity(comparison), comparison.earlier_note)))


def rows(comparison: Comparison) -> list[Row]:
    """A row for each descriptor, in the order of the aspects; then the copy check, and the further ones."""
    judged = sorted(comparison.judged, key=lambda check: precedence(check.key))
    table = [_row(check, comparison.has_scatter) for check in (*judged, *comparison.further)]
    if comparison.has_scatter:
        figures = f"{comparison.copied:.1%}", f"{MOST_COPIED:.1%}", ""
        state: State = "close" if comparison.copied <= MOST_COPIED else "different"
        help = "The share of large windows of the result that stand in the exemplar."
        table.insert(len(judged), Row("copied", "Copied", "Copied", "", "", "", "", *figures, state, False, help))
    return table


def _row(check: Check, has_scatter: bool) -> Row:
    axes, label = check.target, check.target.series[check.worst].label
    has_values = axes.form == "scalar" or axes.is_by_scale
    target, achieved = (f"{value:.3g}" if has_values else "" for value in check.values)
    # The shapes' descriptors are ratios already, and their errors plain differences.
    error, tolerance, scatter = (
        format(figure, ".3f" if axes.is_by_scale else ".1%") for figure in (check.error, check.tolerance, check.scatter)
    )
    return Row(
        check.key,
        check.descriptor.title,
        ", ".join(filter(None, (check.title, label * (len(axes.series) > 1 or axes.is_by_scale), check.scale))),
        check.criterion.aspect.capitalize() if check.criterion else "",
        target,
        achieved,
        unit_in(axes.value_label) * has_values,
        error,
        tolerance if check.criterion else "",
        scatter * has_scatter,
        check.state if check.criterion else None,
        check.fitted,
        f"{check.descriptor.help} Shown for {label}. {axes.value_label}.",
    )


def window_sizes(found: WindowSize) -> list[str]:
    return [
        f"Corson fit: grains of {found.grain:.1f} px lie {found.period:.1f} px apart, "
        f"so {found.corson} px on a pyramid of three levels.",
        f"First zero: the autocovariance gets there at {found.first_zero} px, so {found.zero} px without a pyramid.",
    ]
