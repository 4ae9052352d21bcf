"""The four plain lines of a verdict: amount, size, shape and connection."""

from collections.abc import Sequence
from dataclasses import dataclass

from microstudio.comparison.checks import Check, State
from microstudio.comparison.criteria import AspectName, precedence
from microstudio.comparison.doubts import Doubt, Remedy


@dataclass(frozen=True)
class Aspect:
    """One of a verdict's four lines.

    Attributes
    ----------
    state : {"close", "different", "can't tell"}
    sentence : str
        What differs, or why it cannot be told.
    remedy : str
        What might settle it. Empty where it is close.
    """

    name: AspectName
    state: State
    sentence: str
    advice: Remedy | None = None

    @property
    def title(self) -> str:
        return self.name.capitalize()

    @property
    def remedy(self) -> str:
        return self.advice.text if self.advice else ""

    def to_json(self) -> dict[str, str]:
        return {"state": self.state, "sentence": self.sentence, "remedy": self.remedy}


def aspect_of(
    name: AspectName, checks: Sequence[Check], doubts: Sequence[Doubt], if_different: Remedy, if_unsure: Remedy
) -> Aspect:
    own = [check for check in checks if check.criterion and check.criterion.aspect == name]
    own.sort(key=lambda check: (precedence(check.key), -check.error))
    for check in own:
        if check.state == "different":
            return Aspect(name, "different", f"{check.difference}.", if_different)
    for doubt in doubts:
        if doubt.aspect == name:
            return Aspect(name, "can't tell", doubt.reason, doubt.remedy)
    for check in own:
        if check.state == "can't tell":
            return Aspect(name, "can't tell", f"{check.difference}, but real samples scatter as much.", if_unsure)
    if not own:
        return Aspect(name, "can't tell", "The pictures are too small to measure it.", if_unsure)
    return Aspect(name, "close", _agreement(own))


def _agreement(checks: Sequence[Check]) -> str:
    first = checks[0]
    if first.criterion and first.criterion.aspect in ("amount", "size"):
        return f"{first.descriptor.title}: within {max(first.error, 0.001):.1%} of the exemplar's."
    titles = list(dict.fromkeys(_in_sentence(check.descriptor.title) for check in checks))
    *others, last = titles if len(titles) <= 3 else (*titles[:2], f"{len(titles) - 2} more checks")
    return f"No notable difference in {', '.join(others) + ' or ' if others else ''}{last}."


def _in_sentence(title: str) -> str:
    plain = title.partition(" (")[0]
    return plain if plain.startswith("Euler") else plain[0].lower() + plain[1:]
