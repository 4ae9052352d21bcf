"""A graded lattice, as a result with its reference for an exemplar."""

import math
import os
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Field, Key
from microstudio.core.files import user_path
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.progress import Job, Progress, step
from microstudio.core.target import require_still
from microstudio.core.version import __version__
from microstudio.design import lattice, references
from microstudio.design.options import CELLS, LatticeOptions
from microstudio.study import guiding
from microstudio.study.document import GRADED
from microstudio.study.run_settings import FieldSource, PhaseName
from microstudio.study.work import Outcome
from microstudio.synthesis.guide import Guide

_USUAL_CELLS = 8
# The reference reaches this far beyond the field's range.
_MARGIN = 0.01
_WORTH_A_WARNING = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """A graded lattice, with the evidence for it. Get one from `lattice`.

    Attributes
    ----------
    result, reference : Microstructure
        In `result`, label 1 is the solid.
    mean_error, worst_error : float
        Of the fraction, over the whole cells.
    pieces : int
        Of the solid, joined through faces.
    euler_numbers : dict
        How many of the cells that were used have each.
    """

    outcome: Outcome
    mean_error: float
    worst_error: float
    pieces: int
    euler_numbers: dict[int, int]

    def __repr__(self) -> str:
        return f"<Lattice: {self.summary}>"

    @property
    def result(self) -> Microstructure:
        return self.outcome.result

    @property
    def reference(self) -> Microstructure:
        return self.outcome.exemplar

    @property
    def summary(self) -> str:
        return (
            f"{'One connected piece' if self.pieces == 1 else f'{self.pieces:,} pieces'}. The cells' fractions are off "
            f"by {self.mean_error:.4f} on average and {self.worst_error:.3f} at worst, cell by cell "
            f"(Euler numbers {', '.join(map(str, self.euler_numbers))})."
        )


def graded(
    fraction: FieldSource,
    shape: tuple[int, ...] | None,
    options: LatticeOptions,
    reference: Microstructure | None = None,
    span: tuple[float, float] | None = None,
    phase: PhaseName | None = None,
) -> Job[Lattice]:
    """Fill a field with cells. `span` is what black and white stand for in it, and `phase` the reference's solid."""
    start, stage = time.perf_counter(), Progress(0.1, "Choosing the lattice's cells")
    found = yield from step(stage, _lattice, fraction, shape, options, reference, span, phase)
    return replace(found, outcome=replace(found.outcome, seconds=time.perf_counter() - start))


def _lattice(
    fraction: FieldSource,
    shape: tuple[int, ...] | None,
    options: LatticeOptions,
    reference: Microstructure | None,
    span: tuple[float, float] | None,
    phase: PhaseName | None,
) -> Lattice:
    period = options.cell_size
    field = guiding.field_of(Key("fraction", 1), fraction, span, 3 if shape is None else np.size(shape))
    shape = _checked_shape(shape, field, period)
    targets = lattice.targets_of(field.values, shape, period)
    kind, euler = CELLS[options.cell][0], options.cell_euler or CELLS[options.cell][1].get(len(shape), ())
    if reference is None:
        low, high = float(targets.min()) - _MARGIN, float(targets.max()) + _MARGIN
        source = replace(references.reference(kind, period, len(shape), low, high), origin={GRADED: True})
    else:
        source, euler = _own(reference, phase, len(shape)), options.cell_euler or ()
    cells = lattice.cells_of(source.data > 0, period, euler, targets)
    choices = lattice.chosen(cells, targets, options.one_piece)
    if not (solid := lattice.assembled(cells, choices, shape)).any():
        raise MicroStudioError("The fraction is too low for any strut, so the lattice is empty; raise it.")
    solid = lattice.as_one_piece(solid, period) if options.one_piece else solid
    whole = solid[tuple(slice(n // period * period) for n in shape)]
    blocks = whole.reshape([side for n in whole.shape for side in (n // period, period)])
    achieved = blocks.mean(axis=tuple(range(1, blocks.ndim, 2)))
    errors = np.abs(achieved - targets[tuple(map(slice, achieved.shape))])
    far = f"{np.mean(errors > _WORTH_A_WARNING):.1%} of the cells miss their fraction by over {_WORTH_A_WARNING}: "
    far += "the reference has no such cell, or none that joins up. Larger cells allow thinner struts."
    given = str(user_path(fraction).resolve()) if isinstance(fraction, str | os.PathLike) else fraction
    arguments: dict[str, Any] = {"fraction": given if isinstance(given, str | float | int) else field.array}
    arguments |= {} if span is None else {"fraction_range": list(map(float, span))}
    guide = Guide((field,), arguments=arguments)
    chosen = {"cell_size": period} | options.changed()
    if reference is not None:  # once it is prepared, it is no longer what its file holds
        chosen["reference"] = None if reference.origin.get("preparations") else reference.origin.get("source")
    chosen |= {} if phase is None else {"phase": str(phase)}
    recipe = {"version": __version__, "shape": list(shape), "lattice": chosen, "guide": guide.recipe}
    spacing = (options.pixel_size,) * len(shape) if options.pixel_size else source.spacing
    result = Microstructure(
        solid.view(np.uint8),
        "labels",
        spacing,
        references.PHASES,
        f"{options.cell if reference is None else reference.name}_{size_text(shape, 'x')}",
        recipe=recipe,
        warnings=(far,) * bool(errors.max() > _WORTH_A_WARNING),
    )
    numbers, counts = np.unique(cells.euler[choices[choices >= 0]], return_counts=True)
    return Lattice(
        Outcome((replace(source, spacing=spacing),), result, 0, guide=guide),
        float(errors.mean()),
        float(errors.max()),
        int(ndimage.label(solid)[1]),
        dict(zip(numbers.tolist(), counts.tolist(), strict=True)),
    )


def _checked_shape(shape: Any, field: Field, period: int) -> tuple[int, ...]:
    """By default a cell for each value of the field."""
    if shape is None:
        counts = field.array.shape if field.values.size > 1 else (_USUAL_CELLS,) * 3
        shape = [period * count for count in counts]
    sides = np.asarray(shape)
    if sides.shape not in ((2,), (3,)) or sides.dtype.kind not in "iu" or sides.min() < period:
        raise MicroStudioError(f"The size of a lattice is two or three whole numbers, each a cell ({period}) or more.")
    shape = tuple(sides.tolist())
    require_memory(20 * math.prod(shape), f"A lattice of {size_text(shape)} pixels", "choose a smaller size")
    return shape


def _own(reference: Microstructure, phase: Any, dimensions: int) -> Microstructure:
    require_still(reference, "serve as a reference lattice")
    if reference.kind != "labels" or len(reference.shape) != dimensions:
        what = "volume" if dimensions == 3 else "picture"
        raise MicroStudioError(f"{reference.name} is no {what} of phases, as the lattice is; segment it (`phases=2`).")
    solid = reference.phases[-1].value if phase is None else reference.require_phase(phase).value
    return replace(reference, data=(reference.data == solid).view(np.uint8), phases=references.PHASES, coding="values")
