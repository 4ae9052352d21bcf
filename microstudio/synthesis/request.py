"""What an engine is asked for."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, is_a_line, size_text
from microstudio.core.options import Options
from microstudio.core.sections import check_sections, volume_spacing
from microstudio.core.target import Target, require_still
from microstudio.core.version import __version__
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.sampling import Sampling

# What is made from what: a picture from a picture, or a volume from sections or from a volume.
Task = Literal["picture", "sections", "volume"]

SMALLEST_EXEMPLAR = 16


@dataclass(frozen=True)
class Request:
    exemplars: tuple[Microstructure, ...]
    shape: tuple[int, ...]
    method: str
    options: Options
    seed: int
    periodic: bool = False
    guide: Guide | None = None
    sampling: Sampling = Sampling()  # noqa: RUF009 (immutable)

    def __post_init__(self) -> None:
        if not np.iterable(self.shape) or not all(isinstance(n, numbers.Integral) for n in self.shape):
            raise MicroStudioError(f"The shape is {self.shape!r}; give whole numbers, such as (512, 512).")
        sides = tuple(int(length) for length in self.shape)
        is_line = len(sides) == 1 and self.method == "anneal"
        object.__setattr__(self, "shape", (1, *sides) if is_line else sides)
        check_sections(self.exemplars)
        if len(self.shape) not in (2, 3):
            raise MicroStudioError(
                f"The size is {size_text(self.shape)}; give a width and a height, and for a volume a depth."
            )
        are_sections = len(self.exemplars) > 1 and not self.is_blend
        if len(self.shape) == 2 and (are_sections or len(self.exemplar.still.shape) == 3):
            cause = "Several sections make" if are_sections else f"{self.exemplar.name} is a volume and makes"
            raise MicroStudioError(f"{cause} a volume, but the size is {size_text(self.shape)}; give a depth too.")
        if min(self.shape) < 1:
            raise MicroStudioError(f"The size is {size_text(self.shape)}; each side must be at least 1 pixel.")
        if not isinstance(self.seed, numbers.Integral) or self.seed < 0:
            raise MicroStudioError(f"The seed is {self.seed!r}; give a whole number, 0 or more.")
        for exemplar in self.exemplars:
            check_exemplar(exemplar)
        if is_a_line(self.exemplar) and self.shape[:-1] != (1,):
            raise MicroStudioError(f"{self.exemplar.name} is a line, and makes only lines; give a height of 1.")
        if self.task == "sections":
            if not isinstance(self.exemplar, Target):
                require_still(self.exemplar, "make a volume")
            volume_spacing(self.exemplars)
        if self.is_blend and len(self.exemplars) != 2:
            raise MicroStudioError(f"`blend` needs two exemplars, and there are {len(self.exemplars)}; give two.")

    @property
    def is_blend(self) -> bool:
        return getattr(self.options, "blend", None) is not None

    @property
    def exemplar(self) -> Microstructure:
        """The first, whose phases all share."""
        return self.exemplars[0]

    @property
    def task(self) -> Task:
        return task_of(self.exemplar.still.shape, self.shape)

    @property
    def dimensions(self) -> int:
        return dimensions_of(self.shape)

    @property
    def recipe(self) -> dict[str, Any]:
        return {
            "version": __version__,
            "exemplars": [
                dict(exemplar.origin) for exemplar in (*self.exemplars, *(self.guide.pool if self.guide else ()))
            ],
            "shape": list(self.shape),
            "method": self.method,
            "options": self.options.changed(),
            "seed": int(self.seed),
            "periodic": bool(self.periodic),
            **({"guide": self.guide.recipe} if self.guide else {}),
            **({"sampling": self.sampling.changed()} if self.sampling.changed() else {}),
        }

    def result(self, values: np.ndarray, *, finished: bool = True, **companions: np.ndarray) -> Microstructure:
        """Wrap what an engine made. Labels come as places in the exemplar's `phases`."""
        values = self.exemplar.values_of(values) if self.exemplar.kind == "labels" else values
        return self.result_of_values(values, finished=finished, **companions)

    def result_of_values(self, values: np.ndarray, *, finished: bool, **companions: np.ndarray) -> Microstructure:
        exemplar = self.exemplar
        is_whole = values.shape[: len(self.shape)] == self.shape
        return Microstructure(
            np.ascontiguousarray(values),
            exemplar.kind,
            phases=exemplar.phases,
            synthetic=exemplar.synthetic,
            coding=exemplar.coding,
            inverted=exemplar.inverted,
            name=f"{exemplar.name}_{size_text(self.shape, 'x')}_seed{self.seed}",
            spacing=volume_spacing(self.exemplars) if self.task == "sections" else exemplar.spacing,
            periodic=self.periodic and finished and is_whole,
            finished=finished,
            recipe=self.recipe,
            companions=companions,
        )


def dimensions_of(shape: tuple[int, ...]) -> int:
    """A side of one pixel does not count."""
    return max(sum(length > 1 for length in shape), 1)


def task_of(exemplar: tuple[int, ...], result: tuple[int, ...]) -> Task:
    """By their shapes."""
    return "volume" if len(exemplar) == 3 else "sections" if len(result) == 3 else "picture"


def check_exemplar(exemplar: Microstructure) -> None:
    if isinstance(exemplar, Target):
        return
    if min(exemplar.still.shape[is_a_line(exemplar) :]) < SMALLEST_EXEMPLAR:
        raise MicroStudioError(
            f"{exemplar.name} is {size_text(exemplar.still.shape)} pixels, too small to learn from; "
            f"use an exemplar of at least {SMALLEST_EXEMPLAR} pixels a side."
        )
    if exemplar.is_polycrystal:
        if exemplar.grain_count < 2:
            raise MicroStudioError(
                f"{exemplar.name} has {'only one' if exemplar.grain_count else 'no'} grain, so there is no structure "
                "to learn; check how its grains are found, or use another map."
            )
    elif sum(fraction > 0 for fraction in exemplar.fractions.values()) == 1:
        raise MicroStudioError(
            f"{exemplar.name} has only one phase, so there is no structure to learn; "
            "check its crop and thresholds, or use another picture."
        )
