"""Which properties are wanted, and with what constants. Python's values and the window's all become the flags' text."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.properties.assign import OTHERS, require_phases
from microstudio.properties.options import PropertyOptions

BY_PHASE = ("elastic", "conductivity", "plastic")


@dataclass(frozen=True)
class Question:
    """None is not wanted. Constants are by a phase's label or name."""

    elastic: Mapping[str, str] | None = None
    conductivity: Mapping[str, str] | None = None
    transport: str | None = None
    plastic: Mapping[str, str] | None = None
    options: PropertyOptions = field(default_factory=PropertyOptions)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        rest = dict(given)
        tables = {name: by_phase(rest.pop(name, None), name) for name in BY_PHASE}
        transport = None if (phase := rest.pop("transport", None)) is None else str(phase)
        if transport is None and all(table is None for table in tables.values()):
            raise MicroStudioError(
                "No property is asked for; give `elastic`, `conductivity`, `transport` or `plastic`."
            )
        return cls(transport=transport, options=PropertyOptions.of(rest), **tables)

    def by_label(self, picture: Microstructure) -> Self:
        """So that it also serves a picture whose phases have other names."""
        require_phases(picture)

        def label(word: str) -> str:
            return str(picture.require_phase(word).value)

        tables: dict[str, Any] = {}
        for name in BY_PHASE:
            if (table := getattr(self, name)) is not None:
                tables[name] = {word if word == OTHERS else label(word): text for word, text in table.items()}
                if len(labels := [label(word) for word in table if word != OTHERS]) > len(set(labels)):
                    raise MicroStudioError(
                        f"Phase {max(labels, key=labels.count)} is in --{name} twice; leave one out."
                    )
        return replace(self, transport=None if self.transport is None else label(self.transport), **tables)

    @property
    def arguments(self) -> dict[str, Any]:
        """What `of` takes."""
        asked = {name: getattr(self, name) for name in (*BY_PHASE, "transport")}
        return {name: value for name, value in asked.items() if value is not None} | self.options.changed()


def by_phase(given: Any, name: str) -> dict[str, str] | None:
    if given is None or given is False:
        return None
    if given is True:
        return {}
    table = given if isinstance(given, Mapping) else {OTHERS: given}
    return {str(phase): _text(value, name, phase) for phase, value in table.items()}


def _text(value: Any, name: str, phase: object) -> str:
    subject = f"The {name} constants of phase {phase}"
    if isinstance(value, str):
        return value
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError):
        raise MicroStudioError(f"{subject} are {value!r}; give numbers, a matrix or a preset's name.") from None
    if numbers.ndim > 1:
        size = 6 if name == "elastic" else 3
        if numbers.shape != (size, size) or not np.allclose(numbers, numbers.T, 0, 1e-6 * abs(numbers).max()):
            raise MicroStudioError(f"{subject} are no symmetric {size}×{size} matrix; give one, also for a picture.")
        numbers = numbers[np.triu_indices(6)] if size == 6 else numbers[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]]
    return ":".join(map(repr, numbers.ravel().tolist()))
