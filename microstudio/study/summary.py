"""The facts and the table of checks, in the words that the window, the command line and the report share."""

from collections.abc import Mapping
from typing import NamedTuple

from microstudio.comparison.verdict import MOST_COPIED, Comparison
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, Phase, size_text
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.roads import Print
from microstudio.core.target import Target
from microstudio.synthesis.window_size import WindowSize


class Row(NamedTuple):
    key: str
    title: str
    target: str
    achieved: str
    error: str
    allowed: str
    passed: bool | None  # None where it is not judged
    fitted: bool
    help: str
    phase: str = ""  # whose figures `target` and `achieved` are
    plane: str = ""  # and of which sections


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


def rows(comparison: Comparison) -> list[Row]:
    """A row for each descriptor, for its worst phase or channel; then the copy check, and the further ones."""
    table = []
    for check in (*comparison.judged, *comparison.further):
        target, achieved = check.target.series[check.worst], check.achieved.series[check.worst]
        values = (
            [f"{float(one.values):.3g}" for one in (target, achieved)] if check.target.form == "scalar" else ["", ""]
        )
        help = f"{check.descriptor.help} Shown for {target.label}. {check.target.value_label}."
        table.append(
            Row(
                check.key,
                check.descriptor.title,
                values[0],
                values[1],
                f"{check.error:.1%}",
                "" if check.allowed is None else f"{check.allowed:.1%}",
                None if check.allowed is None else check.passed,
                check.fitted,
                help,
                target.label if values[0] and len(check.target.series) > 1 else "",
                check.plane,
            )
        )
    copied = comparison.copied
    help = "The share of large windows of the result that stand in the exemplar."
    if comparison.has_scatter:
        figures = f"{copied:.1%}", f"{MOST_COPIED:.1%}", copied <= MOST_COPIED
        table.insert(len(comparison.judged), Row("copied", "Copied", "", "", *figures, False, help))
    return table


def window_sizes(found: WindowSize) -> list[str]:
    return [
        f"Corson fit: grains of {found.grain:.1f} px lie {found.period:.1f} px apart, "
        f"so {found.corson} px on a pyramid of three levels.",
        f"First zero: the autocovariance gets there at {found.first_zero} px, so {found.zero} px without a pyramid.",
    ]
