"""Set a result beside its exemplar."""

import numpy as np

from microstudio.comparison import doubts
from microstudio.comparison.checks import Check, checks_of
from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import MOST_COPIED, Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import connectivity, measure_all
from microstudio.descriptors.interfaces import SMALLEST_SIDE


def compare(reference: Reference, result: Microstructure, fitted: tuple[str, ...] = ()) -> Comparison:
    """`fitted` holds how the names of the descriptors begin that the result's method steered towards."""
    exemplar = reference.sample
    check_spacing(exemplar.picture, result.spacing, result.name)
    pixels, warnings = on_exemplars_terms(exemplar.picture, result)
    sample = exemplar.with_pixels(pixels)
    measurements = measure_all(sample, reference.measurements)
    checks = checks_of(reference, measurements, sample.shape, sample.size, fitted)
    side = window_side(exemplar, sample, reference.correlation_length)
    copied = copied_share(exemplar, sample, side)
    warnings += unconnected(measurements.get("connected"), reference.measurements.get("connected"))
    return comparison_of(checks, copied, side, warnings, [reference], result, sample.size)


def comparison_of(
    checks: dict[str, Check],
    copied: float,
    side: int,
    warnings: list[str],
    references: list[Reference],
    result: Microstructure,
    size: float,
) -> Comparison:
    """`side` is that of the windows in which copies were looked for, and `size` counts the measured pixels."""
    warnings = list(warnings)
    if copied > MOST_COPIED:
        warnings.append(
            f"{copied:.0%} of the result is copied from the exemplar in pieces of {side} pixels or more, "
            "so it shows less variety than real material would."
        )
    if not result.finished:
        warnings.append("The run was stopped, so this result is unfinished.")
    size_ratio = references[0].sample.size / size  # most of the scatter comes from the smaller of the two
    found = [*doubts.of_pictures(references, result), *doubts.of_scatter(checks, size_ratio)]
    if not result.is_polycrystal and "straightness" not in checks:
        remedy = doubts.LARGER_RESULT if min(result.still.shape) < SMALLEST_SIDE else doubts.WIDER_EXEMPLAR
        found.append(doubts.Doubt(f"Shapes need {SMALLEST_SIDE} pixels or more each way.", remedy, "shape"))
    return Comparison(
        checks,
        copied,
        tuple(warnings),
        tuple(dict.fromkeys(warning for reference in references for warning in reference.warnings)),
        tuple(found),
        against_scatter=doubts.LARGER_RESULT if size_ratio > 1 else doubts.WIDER_EXEMPLAR,
        against_difference=doubts.MORE_TO_LEARN_FROM if result.recipe else doubts.SAME_PREPARATION,
    )


def unconnected(found: Measurement | None, wanted: Measurement | None) -> list[str]:
    """Phases that stop short along an axis, though they do not along another, or in the exemplar."""
    if found is None:
        return []
    shares = connectivity.shares_in(found)
    known = connectivity.shares_in(wanted or found)
    expected = known > 0.5 if wanted else known.max(axis=1, keepdims=True) > 0.5
    return [
        f"{series.label.removesuffix(', x')} does not connect along {' or '.join(np.compress(broken, list('xyz')))}."
        for series, broken in zip(found.series[::3], expected & (shares == 0), strict=True)
        if broken.any()
    ]


def check_spacing(exemplar: Microstructure, spacing: tuple[float, ...] | None, name: str) -> None:
    for known, found in reversed(list(zip(exemplar.spacing or (), spacing or (), strict=False))):
        if not np.isclose(known, found, 0.01, 0):
            raise MicroStudioError(
                f"The pixel sizes differ: {known:g} µm in {exemplar.name} and {found:g} µm in {name}; "
                "resample one, or correct both with `pixel_size`."
            )


def on_exemplars_terms(exemplar: Microstructure, result: Microstructure) -> tuple[np.ndarray, list[str]]:
    """The result's pixels with the exemplar's phase numbering, and any assumption that this took."""
    if exemplar.kind != result.kind:
        raise MicroStudioError(
            f"{exemplar.name} is {exemplar.kind} but {result.name} is {result.kind}; "
            "segment them into the same number of phases (`phases=N`) to compare them."
        )
    if exemplar.kind != "labels":
        return result.data, []
    known, found = _phase_keys(exemplar, by_colour=True), _phase_keys(result, by_colour=True)
    # Colours come first, since programs reorder palettes at will. RGB labels have no values of their own.
    if not set(found) <= set(known) and "rgb" not in (exemplar.coding, result.coding):
        known, found = _phase_keys(exemplar, by_colour=False), _phase_keys(result, by_colour=False)
    strangers = [name for name in found if name not in known]
    if strangers and len(known) == len(found):
        return result.indices, [
            "The two pictures label their phases differently, so phases were paired in order of value."
        ]
    places = np.array([known.index(name) if name in known else len(known) for name in found], np.uint8)
    return places[result.indices], [f"The exemplar lacks {len(strangers)} of the result's phases."] * bool(strangers)


def _phase_keys(picture: Microstructure, by_colour: bool) -> list[tuple[float, ...]]:
    """What tells the phases apart. A plain value counts as that grey."""
    return [(by_colour and phase.stored_colour) or (phase.value,) * 3 for phase in picture.phases]
