"""Where patches lie on the result, and where in the exemplar each one comes from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

SIDE = 8
HALF = SIDE // 2
STRIDE = 2


@dataclass(frozen=True)
class Grid:
    """Top-left corners of overlapping `SIDE`×`SIDE` patches that cover a picture."""

    shape: tuple[int, int]
    periodic: bool
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def covering(cls, shape: tuple[int, int], stride: int, periodic: bool) -> Self:
        rows, columns = (corners_along(length, stride, periodic) for length in shape)
        return cls(shape, periodic, rows, columns)

    @property
    def periods(self) -> tuple[int, int]:
        return self.shape if self.periodic else (0, 0)

    def cover(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row, then each column: (patch, place in it) of the patches over it, most central first."""
        return _cover(self.rows, self.shape[0]), _cover(self.columns, self.shape[1])


def _cover(corners: np.ndarray, length: int) -> np.ndarray:
    patch, place = (index.ravel() for index in np.indices((len(corners), SIDE), np.int32))
    covered = (corners[patch] + place) % length
    order = np.lexsort((np.abs(place - (SIDE - 1) / 2), covered))
    first = np.searchsorted(covered[order], np.arange(length))
    # Near the frame there are fewer patches, and the last one repeats.
    picks = order[first[:, None] + np.minimum(np.arange(SIDE // STRIDE), np.bincount(covered)[:, None] - 1)]
    return np.stack([patch[picks], place[picks]], axis=-1)


def corners_along(length: int, stride: int, periodic: bool, side: int = SIDE) -> np.ndarray:
    """Spread evenly, so that any length works, not only multiples of the stride."""
    span = length if periodic else length - side
    steps = -(-span // stride)
    return np.arange(steps if periodic else steps + 1, dtype=np.int64) * span // max(steps, 1)


def inherit(sources: np.ndarray, old: Grid, new: Grid, zoom: int, exemplar_shape: tuple[int, ...]) -> np.ndarray:
    """Sources for `new`: each patch continues the nearest one of `old`, in an exemplar `zoom` times as fine."""
    nearest, shifts = [], []
    for axis, (before, after) in enumerate([(old.rows, new.rows), (old.columns, new.columns)]):
        scale = new.shape[axis] / old.shape[axis] if new.periodic else zoom
        centres = (before + SIDE / 2) * scale
        wanted = after + SIDE / 2
        if new.periodic:
            centres = np.concatenate([centres[-SIDE:] - new.shape[axis], centres])
        index = np.searchsorted((centres[1:] + centres[:-1]) / 2, wanted)
        shifts.append(np.floor(wanted - centres[index] + (zoom - 1) * SIDE / 2 + 0.5).astype(np.int32))
        nearest.append(index - (len(centres) - len(before)))
    inherited = sources.take(nearest[0], axis=0).take(nearest[1], axis=1) * np.int32(zoom)
    inherited[..., 0] = np.clip(inherited[..., 0] + shifts[0][:, None], 0, exemplar_shape[0] - SIDE)
    inherited[..., 1] = np.clip(inherited[..., 1] + shifts[1], 0, exemplar_shape[1] - SIDE)
    return inherited
