"""Frames as fields that can be averaged, and back. Where all patches agree, the exemplar's pixels come back exactly."""

from functools import reduce

import numpy as np
from scipy import ndimage

from microstudio.core.distance import squared_distance_to
from microstudio.core.jit import kernel
from microstudio.core.microstructure import Microstructure

_QUANTILES = np.linspace(0, 1, 257)


class LabelCode:
    """A bounded distance from each phase's surface; of two phases, one. All channels lead the search."""

    def __init__(self, phases: int) -> None:
        self.phases, self.leading = phases, 1 if phases == 2 else phases

    def encode(self, values: np.ndarray, length: float, periodic: bool = False) -> np.ndarray:
        width = min(max(0.3 * length, 1.0), 40)
        farthest = int(2.5 * width + 1)
        table = np.tanh((np.sqrt(np.arange(farthest**2 + 1)) - 0.5).clip(0) / width).astype(np.float32)
        planes = []
        for phase in range(self.phases)[-self.leading :]:
            inside, outside = (
                table.take(squared_distance_to(mask, periodic, farthest), mode="clip")
                for mask in (values != phase, values == phase)
            )
            # The blur tells a surface's bulges from its dents, which distances alone leave tied.
            planes.append(0.8 * (field := inside - outside) + 0.2 * ndimage.uniform_filter(field, 3))
        return np.stack(planes, -1)

    def planes(self, values: np.ndarray, _: np.ndarray) -> list[np.ndarray]:
        """What each leading field stands for."""
        return [(values == phase) * np.float32(2) for phase in range(self.phases)[-self.leading :]]

    def decode(self, fields: np.ndarray, like: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the fractions of the exemplar's frame; and how sure each pixel is."""
        wanted = np.bincount(like.ravel(), minlength=self.phases) / like.size
        if self.phases == 2:
            margins = fields[..., 0] - _quantile(fields[..., 0], wanted[0])
            return (margins > 0).astype(np.uint8), np.abs(margins)
        rows, biases = fields.reshape(-1, self.phases), np.zeros(self.phases, np.float32)
        sample = rows[:: len(rows) // 100_000 * 2 + 1].T.copy()
        for phase in list(range(self.phases)) * 4:
            rivals = reduce(np.maximum, (sample[k] + biases[k] for k in range(self.phases) if k != phase))
            biases[phase] = _quantile(rivals - sample[phase], wanted[phase]) if wanted[phase] else -9
        winners, margins = _winners(rows, biases)
        return winners.reshape(fields.shape[:-1]), margins


@kernel
def _winners(rows: np.ndarray, biases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    winners, margins = np.zeros(len(rows), np.uint8), np.zeros(len(rows), np.float32)
    for row in range(len(rows)):
        first = second = -np.inf
        for phase in range(len(biases)):
            value = rows[row, phase] + biases[phase]
            second = max(second, min(first, value))
            if value > first:
                first, winners[row] = value, phase
        margins[row] = first - second
    return winners, margins


class ToneCode:
    """The tones' main axis with its surroundings leads. Further channels hold what that does not foretell."""

    leading = 1

    def __init__(self, frame: Microstructure) -> None:
        self._channels = 3 if frame.kind == "colour" else 1
        rows = frame.data.reshape(-1, self._channels).astype(float)
        spreads, axes = np.linalg.eigh(np.atleast_2d(np.cov(rows.T)))
        self._axis = (axes[:, -1] / np.sqrt(spreads[-1] or 1) * 0.4).astype(np.float32)
        self._mean = rows.mean(axis=0)

    def _rows(self, values: np.ndarray) -> np.ndarray:
        return (values.reshape(-1, self._channels) - self._mean).astype(np.float32)

    def encode(self, values: np.ndarray, length: float, periodic: bool = False) -> np.ndarray:
        rows, shape = self._rows(values), values.shape[: values.ndim - (self._channels == 3)]
        main = (rows @ self._axis).reshape(shape)
        lead = 0.5 * main + ndimage.gaussian_filter(
            main, 0.2 * length, mode="wrap" if periodic else "reflect", truncate=2.5
        )
        rest = rows - self._foretold(lead.ravel(), *self._table(lead.ravel(), rows))
        return np.c_[lead.ravel(), rest].reshape(*shape, -1)

    def planes(self, _: np.ndarray, fields: np.ndarray) -> list[np.ndarray]:
        return [fields[..., 0]]

    def decode(self, fields: np.ndarray, like: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`own` are the fields of the exemplar's frame, `like`. Averaging loses contrast, which ranks do not."""
        table, lead = self._table(own[..., 0].ravel(), self._rows(like))[1], fields[..., 0].ravel()
        rows = self._foretold(lead, _levels(lead), table) + fields[..., 1:].reshape(len(lead), -1) + self._mean
        rows = rows.clip(like.min(), like.max())
        values = rows if like.dtype.kind == "f" else np.rint(rows)
        return values.astype(like.dtype).reshape(*fields.shape[:-1], *[3] * (self._channels == 3)), np.zeros(0)

    @staticmethod
    def _table(lead: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lead's quantiles, and the mean tones about each."""
        every = len(lead) // 100_000 * 2 + 1
        order = np.argsort(lead[::every], kind="stable")
        smooth = ndimage.uniform_filter1d(rows[::every][order], max(len(order) // 128, 1), 0, mode="nearest")
        return _levels(lead), smooth[(_QUANTILES * (len(order) - 1)).astype(int)]

    @staticmethod
    def _foretold(lead: np.ndarray, levels: np.ndarray, table: np.ndarray) -> np.ndarray:
        fine = np.linspace(levels[0], levels[-1], 4096)
        places = ((lead - fine[0]) * (4095 / (np.ptp(fine) or 1)) + 0.5).astype(np.intp)
        return np.array([np.interp(fine, levels, column) for column in table.T], np.float32).T.take(
            places, 0, mode="clip"
        )


def _levels(lead: np.ndarray) -> np.ndarray:
    ordered = np.sort(lead[:: len(lead) // 100_000 * 2 + 1])
    return ordered[(_QUANTILES * (len(ordered) - 1)).astype(int)]


def _quantile(values: np.ndarray, share: float) -> np.float32:
    if not 0 < share < 1:
        return np.float32(9 if share else -9)
    place = min(int(share * values.size), values.size - 1)
    return np.partition(values.ravel(), place)[place]
