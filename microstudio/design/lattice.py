"""Fill a fraction field with the cells of a graded reference lattice, all in register (Liu 2017, §4.6)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import euler_number

from microstudio.core.errors import MicroStudioError
from microstudio.core.parallel import check_stop
from microstudio.core.stretch import stretched

# What a cell's misfit to its neighbours costs, as a share of the overlap, beside its error in fraction.
_MISFIT = 0.03
_MOST_CELLS = 1024


class Cells(NamedTuple):
    """Those of the reference that can be used."""

    solid: np.ndarray  # [cell, pixel...]
    # For each axis, the layer that comes before each cell in the reference.
    before: list[np.ndarray]
    euler: np.ndarray

    @property
    def fractions(self) -> np.ndarray:
        return self.solid.reshape(len(self.solid), -1).mean(axis=1)


def targets_of(field: np.ndarray, shape: tuple[int, ...], period: int) -> np.ndarray:
    """For each cell, from `Field.values`. A field with one value for each cell is taken as it is."""
    counts = [-(-length // period) for length in shape]
    samples = [
        min(-(-own // count), period) for own, count in zip(field.shape[-1 - len(shape) : -1], counts, strict=True)
    ]
    places = [(np.arange(count * each) + 0.5) * period / each for count, each in zip(counts, samples, strict=True)]
    values = stretched(field, shape, places).reshape([n for pair in zip(counts, samples, strict=True) for n in pair])
    if np.isnan(values).any():
        raise MicroStudioError("The fraction field has gaps (NaN); a lattice needs a value everywhere, 0 for none.")
    return values.mean(axis=tuple(range(1, values.ndim, 2)))


def cells_of(reference: np.ndarray, period: int, euler: tuple[int, ...], targets: np.ndarray) -> Cells:
    """From the register, on the reference's own grid or half a period on, that serves the targets best."""
    if min(reference.shape) < 2 * period:
        raise MicroStudioError(f"The reference is under two cells of {period} pixels wide; check `cell_size`.")
    registers, known = [], set[int]()
    for offset in (0, period // 2):
        cells = _cut(reference, period, offset)
        known.update(cells.euler.tolist())
        if (kept := np.isin(cells.euler, euler) if euler else np.ones(len(cells.euler), bool)).any():
            registers.append(Cells(cells.solid[kept], [one[kept] for one in cells.before], cells.euler[kept]))
    if not registers:
        raise MicroStudioError(
            f"No cell of the reference has the Euler number {' or '.join(map(str, euler))} at these fractions; "
            f"its cells have {', '.join(map(str, sorted(known)))}. Choose among those, or use larger cells."
        )
    wanted = np.quantile(targets, np.linspace(0, 1, 64))[:, None]
    # Where both serve, the reference's own grid is kept.
    return min(registers, key=lambda cells: max(np.abs(wanted - cells.fractions).min(axis=1).mean(), 0.005))


def _cut(reference: np.ndarray, period: int, offset: int) -> Cells:
    corners = np.argwhere(np.ones([(length - offset) // period for length in reference.shape])) * period + offset
    corners = corners[np.unique(np.linspace(0, len(corners) - 1, _MOST_CELLS).round().astype(int))]
    padded = np.pad(reference, (1, 0), "edge")
    blocks = np.array([padded[tuple(map(slice, corner, corner + period + 1))] for corner in corners])
    inner: list[Any] = [slice(1, None)] * reference.ndim
    before = [blocks[:, *inner[:axis], 0, *inner[axis + 1 :]] for axis in range(reference.ndim)]
    solid = blocks[:, *inner]
    return Cells(solid, before, np.array([euler_number(one, 1) for one in solid]))


def chosen(cells: Cells, targets: np.ndarray, joined: bool) -> np.ndarray:
    """A cell for each target, or -1 where empty space is nearer. Those on one diagonal front are chosen at once."""
    fractions, count = cells.fractions, len(cells.solid)
    misfits = np.zeros((targets.ndim, count + 1, count), np.float32)  # the last row is for no neighbour
    for axis, before in enumerate(cells.before):
        last, overlap, first = (
            one.reshape(count, -1).astype(np.float32)
            for one in (cells.solid.take(-1, axis + 1), before, cells.solid.take(0, axis + 1))
        )
        misfits[axis, :-1] = _MISFIT * (last @ (1 - overlap).T + (1 - last) @ overlap.T) / last.shape[1]
        if joined:
            misfits[axis, :-1] += (last @ first.T == 0) & last.any(axis=1, keepdims=True)
            misfits[axis] += ~last.any(axis=1)
    found = np.full(np.add(targets.shape, 1), -1)
    places = np.argwhere(targets > fractions.min() / 2)
    fronts = places.sum(axis=1)
    for front in np.unique(fronts):
        check_stop()
        own = places[fronts == front]
        costs = np.abs(targets[*own.T][:, None] - fractions)
        for misfit, step in zip(misfits, np.eye(targets.ndim, dtype=int), strict=True):
            costs += misfit[found[*(own - step).T]]
        found[*own.T] = costs.argmin(axis=1)
    return found[(slice(-1),) * targets.ndim]


def assembled(cells: Cells, choices: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    blocks = np.concatenate([cells.solid, np.zeros_like(cells.solid[:1])])[choices]
    order = np.arange(blocks.ndim).reshape(2, -1).T.ravel()
    whole = blocks.transpose(order).reshape(np.multiply(choices.shape, cells.solid.shape[1:]))
    return np.ascontiguousarray(whole[tuple(map(slice, shape))])


def as_one_piece(solid: np.ndarray, period: int) -> np.ndarray:
    """Without crumbs. Anything larger would be a loss that the user must decide on."""
    numbers, count = ndimage.label(solid)
    sizes = np.bincount(numbers.ravel(), minlength=2)[1:]
    loose = np.delete(sizes, sizes.argmax())
    if loose.max(initial=0) > math.pow(period, solid.ndim) or loose.sum() > 0.02 * sizes.sum():
        raise MicroStudioError(
            f"The lattice falls into {count:,} pieces, and {loose.sum() / sizes.sum():.1%} of it is not joined to the "
            "largest; raise the least fraction, or use larger cells."
        )
    return numbers == sizes.argmax() + 1
