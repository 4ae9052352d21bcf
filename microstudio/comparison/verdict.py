"""The checks of a result against its exemplar, and the verdict that they add up to."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors import Descriptor

Verdict = Literal["pass", "fail", "copied"]

# Standard errors allowed. Wide, because a dozen checks must all pass, and each error is itself an estimate.
SPREAD = 3.5
MOST_COPIED = 0.2


@dataclass(frozen=True, eq=False)
class Check:
    """One descriptor of both pictures. The figures are those of the worst series, a failing one first."""

    key: str
    descriptor: Descriptor
    target: Measurement
    achieved: Measurement
    # [series, ...]: how far from the target another sample of the material might lie.
    band: np.ndarray
    worst: int
    error: float
    scatter: float
    allowed: float | None  # None where the descriptor is only shown
    fitted: bool
    plane: str = ""  # of the sections, where a volume is judged by them

    @property
    def title(self) -> str:
        return self.descriptor.title + f" in {self.plane}" * bool(self.plane)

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
    distances : dict of float
        The errors of the further descriptors, where they were asked for. They do not enter the verdict.
    copied : float
        The share of large windows of the result that stand in the exemplar.
    warnings : tuple of str
    sections : dict of Comparison
        For a volume set beside sections: the comparison in "xy", "xz" and "yz". The worst of them counts.
    """

    checks: dict[str, Check]
    copied: float
    result_warnings: tuple[str, ...]
    exemplar_warnings: tuple[str, ...]
    # Why a match would say less than it seems to, as the end of a sentence.
    caveat: str
    sections: dict[str, "Comparison"] = field(default_factory=dict)
    # The result's descriptors that only a volume has, where the exemplar is none.
    volume: dict[str, Measurement] = field(default_factory=dict)
    has_scatter: bool = True  # a target S2 has none, and that of a line is not estimated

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
    def further(self) -> list[Check]:
        return [check for check in self.checks.values() if check.allowed is None and check.descriptor.further_in]

    @property
    def distances(self) -> dict[str, float]:
        return {check.key: check.error for check in self.further}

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
        if not self.has_scatter:
            return f"Matches in these functions, to within {max(self.errors.values()):.1%}."
        if beyond := [check for check in self.judged if check.error > check.scatter]:
            most = max(check.error for check in beyond)
            return f"Matches: what lies outside the exemplar's own scatter is off by {most:.1%} at most."
        return "Matches: within the exemplar's own scatter."

    def to_json(self) -> dict[str, Any]:
        names = ("verdict", "summary", "errors", "allowed", "copied", "warnings")
        sections = {plane: {"verdict": one.verdict, "errors": one.errors} for plane, one in self.sections.items()}
        optional = {"sections": sections, "distances": self.distances}
        return {name: getattr(self, name) for name in names} | {name: one for name, one in optional.items() if one}
