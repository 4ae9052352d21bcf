"""Set a result beside its exemplar."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.reference import Reference, sample_for
from microstudio.comparison.verdict import MOST_COPIED, SPREAD, Check, Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import run_all
from microstudio.core.sections import PLANES
from microstudio.descriptors import measure_all

# Beyond this an error fails even where the exemplar scatters as much.
_MOST_ALLOWED = 0.5
_SECTION_PIXELS = 2**19
_OF_THE_VOLUME = ("surface", "mean_width", "euler", "connected", "pore_size")


def compare(reference: Reference, result: Microstructure, fitted: tuple[str, ...] = ()) -> Comparison:
    """`fitted` holds how the names of the descriptors begin that the result's method steered towards."""
    exemplar = reference.sample
    check_spacing(exemplar.picture, result.spacing, result.name)
    pixels, warnings = on_exemplars_terms(exemplar.picture, result)
    sample = exemplar.with_pixels(pixels)
    measurements = measure_all(sample, reference.measurements)
    checks = checks_of(reference, measurements, sample.shape, sample.size, fitted, "")
    side = window_side(exemplar, sample, reference.correlation_length)
    copied = copied_share(exemplar, sample, side)
    warnings += _unconnected(measurements.get("connected"), reference.measurements.get("connected"))
    return comparison_of(checks, copied, side, warnings, [reference], result)


def compare_sections(
    references: Mapping[int, Reference], volume: Microstructure, fitted: tuple[str, ...]
) -> Comparison:
    """A volume's sections across each axis against the reference for that axis. Each check's worst plane counts."""
    sections = {}
    for axis, reference in references.items():
        exemplar, spacing = reference.sample, volume.spacing
        check_spacing(exemplar.picture, spacing and spacing[:axis] + spacing[axis + 1 :], volume.name)
        pixels, warnings = on_exemplars_terms(exemplar.picture, volume)
        samples = [
            exemplar.with_pixels(one.pixels)
            for one in replace(exemplar, picture=volume, pixels=pixels).sections(axis, _SECTION_PIXELS)
        ]
        parts = run_all(partial(measure_all, keys=reference.measurements), samples)
        measurements = {key: mean_of([part[key] for part in parts]) for key in parts[0]}
        # Sections that lie close together say much the same.
        independent = np.clip(volume.shape[axis] / (2 * reference.correlation_length + 1), 1, len(samples))
        checks = checks_of(
            reference, measurements, samples[0].shape, samples[0].size * independent, fitted, PLANES[axis]
        )
        side = window_side(exemplar, samples[0], reference.correlation_length)
        copied = copied_share(exemplar, samples[len(samples) // 2], side)
        sections[PLANES[axis]] = comparison_of(checks, copied, side, warnings, [reference], volume)
    worst = {
        key: max((one.checks[key] for one in sections.values()), key=lambda check: (not check.passed, check.error))
        for key in next(iter(sections.values())).checks
    }
    own = measure_all(sample_for(volume)[0], _OF_THE_VOLUME) if len(references) == 3 and volume.phases else {}
    warnings = warnings + _unconnected(own.get("connected"), None)
    copied = max(one.copied for one in sections.values())
    whole = comparison_of(worst, copied, side, warnings, list(references.values()), volume)
    return replace(whole, sections=sections, volume=own)


def comparison_of(
    checks: dict[str, Check],
    copied: float,
    side: int,
    warnings: list[str],
    references: list[Reference],
    result: Microstructure,
) -> Comparison:
    warnings = list(warnings)
    if copied > MOST_COPIED:
        warnings.append(
            f"{copied:.0%} of the result is copied from the exemplar in pieces of {side} pixels or more, "
            "so it shows less variety than real material would."
        )
    if not result.finished:
        warnings.append("The run was stopped, so this result is unfinished.")
    is_uneven = any(reference.is_uneven for reference in references)
    caveat = "the run was stopped" if not result.finished else "the exemplar is not uniform" * is_uneven
    if not caveat and np.median([check.allowed for check in checks.values() if check.allowed]) >= _MOST_ALLOWED:
        caveat = "the exemplar scatters so much that this says little"
    doubts = dict.fromkeys(warning for reference in references for warning in reference.warnings)
    return Comparison(checks, copied, tuple(warnings), tuple(doubts), caveat)


def _unconnected(found: Measurement | None, wanted: Measurement | None) -> list[str]:
    """Phases that stop short along an axis, though they do not along another, or in the exemplar."""
    if found is None:
        return []
    shares = np.reshape([series.values for series in found.series], (-1, 3))
    known = np.reshape([series.values for series in (wanted or found).series], (-1, 3))
    expected = known > 0.5 if wanted else known.max(axis=1, keepdims=True) > 0.5
    return [
        f"{series.label.removesuffix(', x')} does not connect along {' or '.join(np.compress(broken, list('xyz')))}."
        for series, broken in zip(found.series[::3], expected & (shares == 0), strict=True)
        if broken.any()
    ]


def checks_of(
    reference: Reference,
    measurements: dict[str, Measurement],
    shape: tuple[int, ...],
    size: float,
    fitted: tuple[str, ...],
    plane: str,
) -> dict[str, Check]:
    # The result has a sampling error of its own, smaller in proportion to its size.
    spread = SPREAD * math.sqrt(1 + reference.sample.size / size)
    # However regular the material is, a frame holds one feature more or less by where it was put.
    framing = 2 * reference.correlation_length / min(*reference.sample.shape, *shape)
    checks = {}
    for key, achieved in measurements.items():
        target, band = reference.measurements[key], spread * reference.standard_errors[key]
        if plane:
            target = replace(target, plane=plane)
        descriptor = reference.descriptor(key, len(shape), plane or "xy")
        errors = [target.error(a, b.values - a.values) for a, b in zip(target.series, achieved.series, strict=True)]
        scatters = [target.scatter(series, width) for series, width in zip(target.series, band, strict=True)]
        allowed = np.clip(scatters, max(descriptor.negligible or 0, min(framing, 0.1)), _MOST_ALLOWED)
        worst = int(np.argmax(errors + 1e9 * (errors > allowed) * (descriptor.negligible is not None)))
        limit = None if descriptor.negligible is None else float(allowed[worst])
        figures = (errors[worst], scatters[worst], limit)
        checks[key] = Check(key, descriptor, target, achieved, band, worst, *figures, key.startswith(fitted), plane)
    return checks


def check_spacing(exemplar: Microstructure, spacing: tuple[float, ...] | None, name: str) -> None:
    for known, found in reversed(list(zip(exemplar.spacing or (), spacing or (), strict=False))):
        if not np.isclose(known, found, 0.01, 0):
            raise MicroStudioError(
                f"The pixel sizes differ: {known:g} µm in {exemplar.name} and {found:g} µm in {name}; "
                "resample one, or correct both with --pixel-size."
            )


def on_exemplars_terms(exemplar: Microstructure, result: Microstructure) -> tuple[np.ndarray, list[str]]:
    """The result's pixels with the exemplar's phase numbering, and any assumption that this took."""
    if exemplar.kind != result.kind:
        raise MicroStudioError(
            f"{exemplar.name} is {exemplar.kind} but {result.name} is {result.kind}; "
            "segment them into the same number of phases (--phases N) to compare them."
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
