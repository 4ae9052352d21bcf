"""Set a result beside its exemplar."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.reference import Reference
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import DESCRIPTORS, measure_all

Verdict = Literal["pass", "fail", "copied"]

# Standard errors allowed. Wide, because a dozen checks must all pass, and each error is itself an estimate.
SPREAD = 3.5
# Beyond this an error fails even where the exemplar scatters as much.
_MOST_ALLOWED = 0.5
MOST_COPIED = 0.2


@dataclass(frozen=True, eq=False)
class Check:
    """One descriptor of both pictures. The figures are those of the worst series, a failing one first."""

    key: str
    target: Measurement
    achieved: Measurement
    # [series, ...]: how far from the target another sample of the material might lie.
    band: np.ndarray
    worst: int
    error: float
    scatter: float
    allowed: float | None  # None where the descriptor is only shown
    fitted: bool

    @property
    def title(self) -> str:
        return DESCRIPTORS[self.key].title

    @property
    def passed(self) -> bool:
        return self.allowed is None or self.error <= self.allowed


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How well a result matches its exemplar.

    Attributes
    ----------
    verdict : {"pass", "fail", "copied"}
        "copied" is a match that comes from copying large pieces.
    summary : str
        The verdict as a sentence.
    errors, allowed : dict of float
        Each descriptor's relative error, and the most that would pass.
    copied : float
        The share of large windows of the result that stand in the exemplar.
    warnings : tuple of str
    """

    checks: dict[str, Check]
    copied: float
    result_warnings: tuple[str, ...]
    exemplar_warnings: tuple[str, ...]
    # Why a match would say less than it seems to, as the end of a sentence.
    caveat: str

    def __repr__(self) -> str:
        return f"<Comparison {self.verdict}: {self.summary}>"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result_warnings + self.exemplar_warnings

    @property
    def tone(self) -> Verdict | Literal["doubtful"]:
        """The verdict, for choosing a colour or a mark."""
        return "doubtful" if self.verdict == "pass" and self.caveat else self.verdict

    @property
    def judged(self) -> list[Check]:
        return [check for check in self.checks.values() if check.allowed is not None]

    @property
    def errors(self) -> dict[str, float]:
        return {check.key: check.error for check in self.judged}

    @property
    def allowed(self) -> dict[str, float]:
        return {check.key: check.allowed or 0.0 for check in self.judged}

    @property
    def verdict(self) -> Verdict:
        if not all(check.passed for check in self.judged):
            return "fail"
        return "copied" if self.copied > MOST_COPIED else "pass"

    @property
    def summary(self) -> str:
        worst = max(self.judged, key=lambda check: check.error / (check.allowed or 1))
        if self.verdict == "fail":
            others = sum(not check.passed for check in self.judged) - 1
            more = f", and {others} more {'check fails' if others == 1 else 'checks fail'}" if others else ""
            return (
                f"Does not match: {worst.title} is off by {worst.error:.1%} where {worst.allowed:.1%} is allowed{more}."
            )
        if self.verdict == "copied":
            return "Matches, but large pieces are copied from the exemplar."
        if self.caveat:
            return f"Matches in these descriptors, but {self.caveat}."
        if beyond := [check for check in self.judged if check.error > check.scatter]:
            most = max(check.error for check in beyond)
            return f"Matches: what lies outside the exemplar's own scatter is off by {most:.1%} at most."
        return "Matches: within the exemplar's own scatter."

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("verdict", "summary", "errors", "allowed", "copied", "warnings")}


def compare(reference: Reference, result: Microstructure, fitted: tuple[str, ...] = ()) -> Comparison:
    """`fitted` holds how the names of the descriptors begin that the result's method steered towards."""
    exemplar = reference.sample
    pixels, warnings = _on_exemplars_terms(exemplar.picture, result)
    sample = exemplar.with_pixels(pixels)
    # The result has a sampling error of its own, smaller in proportion to its area.
    width = SPREAD * math.sqrt(1 + exemplar.size / sample.size)
    # However regular the material is, a frame holds one feature more or less by where it was put.
    framing = 2 * reference.correlation_length / min(*exemplar.shape, *sample.shape)
    checks = {
        key: _check(key, reference, achieved, width, framing, key.startswith(fitted))
        for key, achieved in measure_all(sample).items()
    }
    side = window_side(exemplar, sample, reference.correlation_length)
    copied = copied_share(exemplar, sample, side)
    if copied > MOST_COPIED:
        warnings.append(
            f"{copied:.0%} of the result is copied from the exemplar in pieces of {side} pixels or more, "
            "so it shows less variety than real material would."
        )
    if not result.finished:
        warnings.append("The run was stopped, so this result is unfinished.")
    caveat = "the run was stopped" if not result.finished else "the exemplar is not uniform" * reference.is_uneven
    return Comparison(checks, copied, tuple(warnings), reference.warnings, caveat)


def _check(key: str, reference: Reference, achieved: Measurement, spread: float, framing: float, fitted: bool) -> Check:
    target, band = reference.measurements[key], spread * reference.standard_errors[key]
    negligible = DESCRIPTORS[key].negligible
    errors = [target.error(a, b.values - a.values) for a, b in zip(target.series, achieved.series, strict=True)]
    scatters = [target.error(series, width) for series, width in zip(target.series, band, strict=True)]
    allowed = np.clip(scatters, max(negligible or 0, min(framing, 0.1)), _MOST_ALLOWED)
    worst = int(np.argmax(errors + 1e9 * (errors > allowed)))
    limit = None if negligible is None else float(allowed[worst])
    return Check(key, target, achieved, band, worst, errors[worst], scatters[worst], limit, fitted)


def _on_exemplars_terms(exemplar: Microstructure, result: Microstructure) -> tuple[np.ndarray, list[str]]:
    """The result's pixels with the exemplar's phase numbering, and any assumption that this took."""
    if exemplar.kind != result.kind:
        raise MicroStudioError(
            f"{exemplar.name} is {exemplar.kind} but {result.name} is {result.kind}; "
            "segment them into the same number of phases (--phases N) to compare them."
        )
    if exemplar.spacing and result.spacing and not np.allclose(exemplar.spacing, result.spacing, 0.01, 0):
        raise MicroStudioError(
            f"The pixel sizes differ: {exemplar.spacing[-1]:g} µm in {exemplar.name} and {result.spacing[-1]:g} µm "
            f"in {result.name}; resample one, or correct both with --pixel-size."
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
