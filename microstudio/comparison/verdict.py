"""The verdict that a result's checks add up to, and how sure it is."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from microstudio.comparison.aspects import Aspect, aspect_of
from microstudio.comparison.checks import Check
from microstudio.comparison.criteria import ASPECTS
from microstudio.comparison.doubts import Doubt, Remedy
from microstudio.core.measurement import Measurement

Verdict = Literal["pass", "fail", "copied"]
Confidence = Literal["clear", "weak"]

MOST_COPIED = 0.2
# The keys of `Comparison.to_json` that every result has, even one that gets no verdict.
UNJUDGED: dict[str, Any] = {"verdict": None, "confidence": None, "reasons": (), "errors": {}}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How well a result matches its exemplar. It is green where `verdict` is "pass" and `confidence` is "clear".

    Attributes
    ----------
    verdict : {"pass", "fail", "copied"}
        "fail" is a difference beyond both its tolerance and the scatter. "copied" passes by copying large pieces.
    confidence : {"clear", "weak"}
    reasons : tuple of str
        Why the evidence is weak. Empty where it is clear.
    summary : str
        The verdict in words.
    aspects : dict of Aspect
        The lines "amount", "size", "shape" and "connection".
    close : bool
        Whether every error is within its tolerance.
    within_scatter : bool or None
        Whether the result could be another real sample. None for an exemplar without scatter, such as a formula.
    errors, tolerances, scatter, allowed : dict of float
        Each descriptor's error, the most that is close, the most between real samples, and the most that would pass.
    assumptions : tuple of str
        For a volume set beside sections: what they cannot prove.
    earlier_verdict : str or None
        For a result in a project of an earlier release: its verdict there, by fewer checks.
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
    doubts: tuple[Doubt, ...]
    # What would narrow the scatter, and what would give the method more to go on.
    against_scatter: Remedy
    against_difference: Remedy
    assumptions: tuple[str, ...] = ()
    sections: dict[str, "Comparison"] = field(default_factory=dict)
    # The result's descriptors that only a volume has, where the exemplar is none.
    volume: dict[str, Measurement] = field(default_factory=dict)
    has_scatter: bool = True  # a target S2 has none, and that of a line is not estimated
    earlier_verdict: Verdict | None = None

    def __repr__(self) -> str:
        return f"<Comparison {self.verdict}, {self.confidence}: {self.summary}>"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result_warnings + self.exemplar_warnings

    @property
    def judged(self) -> list[Check]:
        return [check for check in self.checks.values() if check.criterion]

    @property
    def further(self) -> list[Check]:
        return [check for check in self.checks.values() if not check.criterion and check.descriptor.further_in]

    @property
    def distances(self) -> dict[str, float]:
        return {check.key: check.error for check in self.further}

    @property
    def errors(self) -> dict[str, float]:
        return {check.key: check.error for check in self.judged}

    @property
    def tolerances(self) -> dict[str, float]:
        return {check.key: check.tolerance for check in self.judged}

    @property
    def scatter(self) -> dict[str, float]:
        return {check.key: check.scatter for check in self.judged if self.has_scatter}

    @property
    def allowed(self) -> dict[str, float]:
        return {check.key: check.allowed for check in self.judged}

    @property
    def close(self) -> bool:
        return all(check.state == "close" for check in self.judged)

    @property
    def within_scatter(self) -> bool | None:
        if not self.has_scatter:
            return None
        groups = [one.judged for one in self.sections.values()] or [self.judged]
        return all(check.is_within_scatter for checks in groups for check in checks)

    @property
    def verdict(self) -> Verdict:
        if not all(check.passed for check in self.judged):
            return "fail"
        return "copied" if self.copied > MOST_COPIED else "pass"

    @cached_property
    def aspects(self) -> dict[str, Aspect]:
        remedies = self.against_difference, self.against_scatter
        return {name: aspect_of(name, self.judged, self.doubts, *remedies) for name in ASPECTS}

    @property
    def further_doubts(self) -> list[Doubt]:
        """Those that no line states. Of an aspect that cannot be told, one reason is enough."""
        unsettled = [name for name, one in self.aspects.items() if one.state == "can't tell"]
        further: dict[str, Doubt] = {}
        for doubt in self.doubts:
            if doubt.aspect not in unsettled:
                further.setdefault(doubt.aspect or doubt.reason, doubt)
        return list(further.values())

    @property
    def reasons(self) -> tuple[str, ...]:
        """A clear difference in one line stays clear, though another line cannot tell."""
        reasons = [doubt.reason for doubt in self.doubts if doubt.aspect is None]
        if self.verdict != "fail":
            reasons += [one.sentence for one in self.aspects.values() if one.state == "can't tell"]
            reasons += [doubt.reason for doubt in self.doubts]
        return tuple(dict.fromkeys(reasons))

    @property
    def confidence(self) -> Confidence:
        return "weak" if self.reasons else "clear"

    @property
    def tone(self) -> Verdict | Literal["weak"]:
        """For choosing a colour or a mark: only "pass" is green."""
        return "weak" if self.verdict == "pass" and self.reasons else self.verdict

    @property
    def headline(self) -> str:
        if self.verdict == "fail":
            *others, last = (name for name, one in self.aspects.items() if one.state == "different")
            names = f"{', '.join(others)} and {last}" if others else last
            return f"Does not match in {names}{', on weak evidence' * bool(self.reasons)}."
        if self.verdict == "copied":
            opening = "Nothing clearly differs" if self.reasons else "Matches"
            return f"{opening}, but large pieces are copied from the exemplar."
        if self.reasons:
            return "Close, but the evidence is weak." if self.close else "Can't tell: the evidence is weak."
        if self.within_scatter:
            return "Matches: close to the exemplar, and within the scatter of real samples."
        return "Matches: close to the exemplar, though real samples would differ less."

    @property
    def summary(self) -> str:
        details = [one.sentence for one in self.aspects.values() if one.state == "different"] or list(self.reasons)
        return " ".join([self.headline, *details[:1]])

    @property
    def earlier_note(self) -> str:
        if self.earlier_verdict is None:
            return ""
        return f"Stored by an earlier release, whose verdict was “{self.earlier_verdict}”, by fewer checks."

    def to_json(self) -> dict[str, Any]:
        names = "verdict confidence reasons summary close within_scatter errors tolerances scatter allowed copied"
        sections = {plane: {"verdict": one.verdict, "errors": one.errors} for plane, one in self.sections.items()}
        optional = {"assumptions": self.assumptions, "sections": sections, "distances": self.distances}
        return (
            {name: getattr(self, name) for name in (*names.split(), "warnings")}
            | {"aspects": {name: one.to_json() for name, one in self.aspects.items()}}
            | {name: one for name, one in optional.items() if one}
        )
