"""Options are declared once, as a frozen dataclass. The form, the flags and the recipe all come from it.

A message mentions an option as Python would write it, in backticks: `crop`, `phases=2` or `axes='tyx'`.
The command line respells that as a flag, and the window by the option's label.
"""

import dataclasses
import difflib
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from microstudio.core.errors import MicroStudioError

_MENTION = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`]+))?`")


@dataclass(frozen=True)
class Option:
    label: str
    help: str
    type: type
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    # For an option that holds several values: how they are written on the command line.
    several: str = ""
    kinds: tuple[str, ...] = ("labels", "grey", "colour", "orientations", "grains")

    def checked(self, value: Any) -> Any:
        """The value in plain Python types, or an error that names the option."""
        if not self.several:
            return self._checked_one(value)
        if isinstance(value, str) or not np.iterable(value):
            value = [value]
        return tuple(self._checked_one(item) for item in value)

    def _checked_one(self, value: Any) -> Any:
        accepted, wanted = _TYPES[self.type]
        if not isinstance(value, accepted) or (self.type is float and not math.isfinite(value)):
            raise MicroStudioError(f"{self.label} is {value!r}; give {wanted}.")
        if self.limits and not self.limits[0] <= value <= self.limits[1]:
            span = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
            raise MicroStudioError(f"{self.label} is {value}; give a value from {span}.")
        if self.choices and value not in self.choices:
            raise MicroStudioError(f"{self.label} is {value!r}; choose {' or '.join(self.choices)}.")
        return self.type(value)


_TYPES: dict[type, tuple[Any, str]] = {
    bool: ((bool, np.bool_), "True or False"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a finite number"),
    str: (str, "text"),
}


def option(default: Any, label: str, help: str, type: type, **details: Any) -> Any:
    """A field of an `Options` class. A default of None means automatic, or not done."""
    return dataclasses.field(default=default, metadata={"option": Option(label, help, type, **details)})


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for name, (declared, default) in self.declared().items():
            value = getattr(self, name)
            object.__setattr__(self, name, default if value is None else declared.checked(value))

    @classmethod
    def declared(cls) -> dict[str, tuple[Option, Any]]:
        """Each option with its default, by name."""
        return {field.name: (field.metadata["option"], field.default) for field in dataclasses.fields(cls)}

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        refuse_unknown(values, cls.declared())
        return cls(**values)

    def updated(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with these values. None restores an option's default."""
        return self.of({**self.changed(), **values})

    def changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        values = {name: getattr(self, name) for name in self.declared()}
        return {name: values[name] for name, (_, default) in self.declared().items() if values[name] != default}


def flag(name: str, default: Any = None) -> str:
    """The command line's name for an option. One that is on by default has a flag to turn it off."""
    return ("--no-" if default is True else "--") + name.replace("_", "-")


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    """Raise for the first name that is no option, with the nearest one if it looks misspelt."""
    for name in names:
        if name in known:
            continue
        if nearest := difflib.get_close_matches(name, list(known), n=1, cutoff=0.7):
            raise MicroStudioError(f"There is no option `{name}`; did you mean `{nearest[0]}`?")
        listed = ", ".join(f"`{one}`" for one in dict.fromkeys(known))
        raise MicroStudioError(f"There is no option `{name}`; the options are {listed}.")


def respell_mentions(message: str, spell: Callable[[str, str | None], str]) -> str:
    """Replace each mention of an option by `spell(name, value)`. The value is Python text, or None."""
    return _MENTION.sub(lambda mention: spell(mention[1], mention[2]), message)


def _label_of(name: str) -> str:
    for options in Options.__subclasses__():
        if name in options.declared():
            return options.declared()[name][0].label
    return "Size" if name == "shape" else name.replace("_", " ").capitalize()


def with_labels(message: str) -> str:
    """Spell a message for the window or a report. An option that it mentions only in brackets is left out."""

    def as_label(name: str, value: str | None) -> str:
        label = _label_of(name)
        if value in ("True", "False"):
            return f"“{label}” {'on' if value == 'True' else 'off'}"
        is_choice = value is not None and value.startswith("'")
        return f"“{label}” set to {value[1:-1]}" if value and is_choice else f"“{label}”"

    return respell_mentions(re.sub(rf" \({_MENTION.pattern}\)", "", message), as_label)
