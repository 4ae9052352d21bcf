"""What a user asks of one run. Each front fills this in once, and `requesting` checks it against the exemplar."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from microstudio.core.fields import Label
from microstudio.core.microstructure import Microstructure
from microstudio.core.options import Options
from microstudio.design.design import Design
from microstudio.synthesis import registry
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.sampling import Sampling

PathLike: TypeAlias = str | os.PathLike[str]
ArraySource: TypeAlias = np.ndarray | Microstructure | PathLike
FieldSource: TypeAlias = float | ArraySource | Design
PhaseName: TypeAlias = Label | str


@dataclass(frozen=True, eq=False)
class FieldSetting:
    """One field as it was given. Without its own `phase`, a field of a phase is of `Constraints.phase`."""

    quantity: str
    source: FieldSource
    phase: PhaseName | None = None


@dataclass(frozen=True, eq=False)
class Constraints:
    """The fields and masks that a result is to follow, before any file has been read."""

    fields: tuple[FieldSetting, ...] = ()
    # What black and white stand for in the image of each quantity.
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    phase: PhaseName | None = None
    design: Design | PathLike | None = None
    inpaint: ArraySource | None = None
    regrow: ArraySource | None = None
    start: ArraySource | None = None
    outline: ArraySource | None = None
    outside: PhaseName | None = None
    pool: bool = False
    options: GuideOptions = field(default_factory=GuideOptions)
    # The options that the user named, even at their defaults. A design sets the strictness unless it is among them.
    named_options: tuple[str, ...] = ()

    @property
    def has_masks(self) -> bool:
        return any(mask is not None for mask in (self.inpaint, self.regrow, self.outline))

    @property
    def are_active(self) -> bool:
        """Whether they call for a constrained run. The other settings only qualify one."""
        return bool(self.fields) or self.design is not None or self.has_masks or self.pool


@dataclass(frozen=True)
class MethodSetting:
    """A method's name with its own options."""

    name: str
    options: Options

    @classmethod
    def of(cls, name: str, values: Mapping[str, Any] | None = None) -> Self:
        """Check a method's name and the values of its options."""
        return cls(name, registry.method_named(name).options.of(values or {}))

    @classmethod
    def for_exemplar(cls, exemplar: Microstructure, name: str | None, values: Mapping[str, Any]) -> Self:
        """Like `of`, but without a name it is the method that suits the exemplar, or a blend."""
        if name is None:
            name = "gradient" if values.get("blend") is not None else registry.usual_method(exemplar)
        return cls.of(name, values)

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=self.options.updated(changes))


@dataclass(frozen=True, eq=False)
class RunSettings:
    """None stands for the usual shape, the usual method with its defaults, and a new seed."""

    shape: tuple[int, ...] | None = None
    method: MethodSetting | None = None
    seed: int | None = None
    periodic: bool = False
    sampling: Sampling = field(default_factory=Sampling)
    constraints: Constraints = field(default_factory=Constraints)
