"""Options are declared once, as a frozen dataclass. The form, the flags and the recipe all come from it."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from microstudio.core.errors import MicroStudioError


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
        for name in values.keys() - cls.declared().keys():
            raise MicroStudioError(f"There is no option {name!r}; the options are {', '.join(cls.declared())}.")
        return cls(**values)

    def changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        values = {name: getattr(self, name) for name in self.declared()}
        return {name: values[name] for name, (_, default) in self.declared().items() if values[name] != default}


def flag(name: str, default: Any = None) -> str:
    """The command line's name for an option. One that is on by default has a flag to turn it off."""
    return ("--no-" if default is True else "--") + name.replace("_", "-")
