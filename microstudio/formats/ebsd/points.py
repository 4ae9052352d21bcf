"""What a scan's file holds, and the grid that its points lie on."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory


class Listed(NamedTuple):
    """A phase as the file's header has it."""

    name: str = ""
    symmetry: str = ""
    lattice: object = None


@dataclass
class Points:
    angles: np.ndarray  # [point, 3], in radians
    phases: np.ndarray
    is_indexed: np.ndarray
    listed: dict[int, Listed]
    # Each point's y and x; or None where they are in raster order and fill `shape`.
    places: np.ndarray | None
    # What the header says, along [z]yx.
    shape: tuple[int, ...] | None
    steps: tuple[float, ...] | None
    has_oxford_axes: bool = False
    companions: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    metadata: str | None = None


class Grid(NamedTuple):
    points: np.ndarray  # for each pixel its point, or -1
    spacing: tuple[float, ...] | None
    kind: str
    warnings: list[str]


def grid_of(points: Points, file_name: str) -> Grid:
    """Points go where their coordinates say, whatever their order."""
    if points.places is None:
        assert points.shape is not None
        return Grid(np.arange(len(points.phases)).reshape(points.shape), points.steps, "square", [])
    (y, x), (y_step, x_step) = points.places.T, points.steps or (0.0, 0.0)
    rows, y_step = _counted(y, y_step, file_name)
    # Alternate rows of a hexagonal grid are shifted by half a step.
    halves, half_step = _counted(x, x_step / 2, file_name)
    if is_hexagonal := bool(rows.max() and halves.max() > 1 and np.ptp((halves + rows) % 2) == 0):
        columns, x_step = halves // 2, 2 * half_step
    else:
        columns, x_step = _counted(x, x_step, file_name)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    require_memory(100 * shape[0] * shape[1], file_name, "check its x and y columns, or crop it first")
    numbers = np.full(shape, -1)
    numbers[rows, columns] = np.arange(len(rows))
    if np.count_nonzero(numbers >= 0) < len(rows):
        _check_repeats(points, numbers[rows, columns], file_name)
    is_expected = np.ones(shape, bool)
    shifts = (np.arange(shape[0]) + halves[0] + rows[0]) % 2 * is_hexagonal
    if is_hexagonal and (numbers[shifts == 1, -1] < 0).all():
        is_expected[shifts == 1, -1] = False
    warnings = _on_missing(numbers, is_expected, points.shape)
    spacing = (y_step or x_step, x_step or y_step)
    if not is_hexagonal:
        return Grid(numbers, spacing if all(spacing) else None, "square", warnings)
    centres = (np.arange(round(shape[1] * x_step / y_step)) + 0.5) * y_step / x_step
    nearest = (centres - shifts[:, None] / 2).astype(int).clip(0, is_expected.sum(axis=1, keepdims=True) - 1)
    note = f"The hexagonal grid is shown on square pixels of {y_step:.4g} µm, each with its nearest point."
    return Grid(np.take_along_axis(numbers, nearest, axis=1), (y_step, y_step), "hexagonal", [*warnings, note])


def _counted(places: np.ndarray, stated: float, file_name: str) -> tuple[np.ndarray, float]:
    """Coordinates as whole steps from the first, and the step. Files round them, so a stated step is preferred."""
    distinct, which = np.unique(places - places.min(), return_inverse=True)
    if len(distinct) == 1:
        return which, stated
    gaps = np.diff(distinct)
    counts = np.r_[0, np.cumsum(np.rint(gaps / np.quantile(gaps, 0.75, method="lower")))]
    for step in (stated, float(f"{distinct[-1] / max(counts[-1], 1):.6g}")):
        if not step > 0 or np.abs(distinct / step - (whole := np.rint(distinct / step))).max() >= 0.2:
            continue
        # A header's step that is too small would leave empty lines between all points.
        if step != stated or np.diff(np.unique(whole)).min(initial=3) <= 2:
            return whole.astype(np.int64)[which], step
    raise MicroStudioError(f"The points of {file_name} lie on no regular grid; export the scan again as a map.")


def _check_repeats(points: Points, kept: np.ndarray, file_name: str) -> None:
    differing = np.count_nonzero(~np.isclose(points.angles, points.angles[kept], equal_nan=True).all(axis=1))
    if differing:
        raise MicroStudioError(
            f"{file_name} has {differing:,} points where it already has others; export one map or slice at a time."
        )


def _on_missing(numbers: np.ndarray, is_expected: np.ndarray, stated: tuple[int, ...] | None) -> list[str]:
    found, expected = int(np.sum(numbers >= 0)), int(is_expected.sum())
    if stated is not None and stated[0] * stated[1] > numbers.size:
        expected = round(expected * stated[0] * stated[1] / numbers.size)
    if found == expected:
        return []
    share = f"{expected - found:,} of {expected:,} points ({1 - found / expected:.1%}) are missing"
    if (numbers[:-1] >= 0)[is_expected[:-1]].all():
        rows = f" of {stated[0]:,}" if stated else ""
        return [
            f"The scan is truncated: it ends in row {len(numbers):,}{rows}, and {share}. It is open as far as it goes."
        ]
    return [f"The scan has gaps: {share}. They count as not indexed."]
