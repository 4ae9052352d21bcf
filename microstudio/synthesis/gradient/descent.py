"""L-BFGS within the bounds 0 and 1. SciPy's takes longer over a step than the loss does, and cannot be paused."""

from collections import deque
from collections.abc import Callable

import numpy as np

from microstudio.core.conjugate import combine, dot

_MEMORY, _HALVINGS = 8, 6
_FIRST_STEP, _LONGEST_STEP = 0.03, 0.2  # as the root mean square over the pixels


class Descent:
    """It never leaves its best point, so a step that diverges costs only its time."""

    def __init__(self, loss: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray) -> None:
        self._loss, self.point = loss, np.ascontiguousarray(start, np.float32)
        self.value, self._slope = loss(self.point)
        self._pairs: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)
        self.is_stuck = self.has_diverged = not np.isfinite(self.value)

    def run(self, evaluations: int) -> None:
        while evaluations > 0 and not self.is_stuck:
            evaluations -= self._step()

    def _step(self) -> int:
        """The number of evaluations that it took."""
        point, slope = self.point, self._slope
        is_free = ((point > 0) | (slope < 0)) & ((point < 1) | (slope > 0))
        direction = self._direction(slope * is_free) * is_free
        length = (dot(direction, direction) / point.size) ** 0.5
        share = min(_LONGEST_STEP / length, 1) if self._pairs and length else _FIRST_STEP / (length or 1)
        for count in range(1, _HALVINGS + 1):
            trial = np.clip(point - np.float32(share) * direction, 0, 1)
            value, new_slope = self._loss(trial)
            if value < self.value and np.isfinite(dot(new_slope, new_slope)):
                moved, turned = trial - point, (new_slope - slope) * is_free
                if (curvature := dot(moved, turned)) > 0:
                    self._pairs.append((moved, turned, curvature))
                self.point, self.value, self._slope = trial, value, new_slope
                return count
            share /= 3
        self.is_stuck = not self._pairs
        self.has_diverged = self.is_stuck and not np.isfinite(value)
        self._pairs.clear()
        return _HALVINGS

    def _direction(self, slope: np.ndarray) -> np.ndarray:
        if not self._pairs:
            return slope
        shares = []
        for moved, turned, curvature in reversed(self._pairs):
            shares.append(dot(moved, slope) / curvature)
            combine(slope, 1, -shares[-1], turned)
        _, turned, curvature = self._pairs[-1]
        slope *= curvature / dot(turned, turned)
        for (moved, turned, curvature), share in zip(self._pairs, shares[::-1], strict=True):
            combine(slope, 1, share - dot(turned, slope) / curvature, moved)
        return slope
