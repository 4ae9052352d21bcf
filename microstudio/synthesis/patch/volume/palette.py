"""Grey and colour as bytes to work on, and the way back to the exemplars' own values."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, spatial

from microstudio.core.parallel import in_slabs, run_all

_SAMPLE = 1_000_000
_SHARPENINGS = (-1.0, -0.5, 0.0, 0.4, 0.8, 1.3, 2.0, 3.0, 5.0)
_FINE = 64  # steps of a byte that sharpened values keep, so that their ranks seldom tie


class Palette:
    def __init__(self, sections: Sequence[np.ndarray], is_colour: bool) -> None:
        channels = 3 if is_colour else 1
        tones = [section.reshape(*section.shape[:2], channels) for section in sections]
        values = np.concatenate([one.reshape(-1, channels) for one in tones])
        self._values = values[:: len(values) // _SAMPLE * 2 + 1]
        # A few hot pixels must not squeeze all the others into one level.
        low, high = np.quantile(self._values.astype(float), [0.0005, 0.9995])
        limits = (low, high) if high > low else (values.min(), values.max())
        self._low, self._high = float(limits[0]), float(limits[1])
        self.codes = [self.coded(one) for one in tones]
        self._gradient = np.mean([_mean_gradient(one[None]) for one in tones])
        self._sorted = np.sort(self._values, axis=0)

    def coded(self, values: np.ndarray) -> np.ndarray:
        return ((values - np.float64(self._low)) * (255 / (self._high - self._low)) + 0.5).clip(0, 255).astype(np.uint8)

    def plain(self, codes: np.ndarray) -> np.ndarray:
        """The values that bytes stand for."""
        values = self._low + np.arange(256) * (self._high - self._low) / 255
        found = values.astype(self._values.dtype)[codes]
        return found if codes.shape[-1] == 3 else found[..., 0]

    def finished(self, codes: np.ndarray, periodic: bool, sharpest: float = np.inf) -> np.ndarray:
        """Votes blur. Sharpen them until the mean gradient is the exemplars', and give them real values by rank."""
        mode = "wrap" if periodic else "nearest"
        planes = [np.ascontiguousarray(plane) for plane in np.moveaxis(codes, -1, 0)]
        blurred = run_all(
            lambda plane: ndimage.gaussian_filter(plane, 0.8, output=np.float32, mode=mode, radius=2), planes
        )

        def toned(amount: float, region: tuple[slice, ...]) -> np.ndarray:
            ranked = (
                self._by_rank(plane[region] + np.float32(amount) * (plane[region] - blur[region]), channel)
                for channel, (plane, blur) in enumerate(zip(planes, blurred, strict=True))
            )
            return np.stack(list(ranked), axis=-1)

        probes = [
            (slice(None),) * axis + (slice(None, None, length // 6 + 1),) for axis, length in enumerate(codes.shape[:3])
        ]

        def gradient(amount: float) -> float:
            parts = (np.moveaxis(toned(amount, probe), axis, 0) for axis, probe in enumerate(probes))
            return sum(map(_mean_gradient, parts)) / len(probes)

        gradients = np.maximum.accumulate(run_all(gradient, _SHARPENINGS))
        tones = toned(min(float(np.interp(self._gradient, gradients, _SHARPENINGS)), sharpest), ())
        return tones[..., 0] if len(planes) == 1 else self._real_colours(tones)

    def _by_rank(self, plane: np.ndarray, channel: int) -> np.ndarray:
        steps = ((plane + 256) * _FINE).clip(0, 768 * _FINE).astype(np.uint16)
        found = np.bincount(steps.ravel()[:: steps.size // _SAMPLE * 2 + 1], minlength=768 * _FINE + 1)
        ranks = (np.cumsum(found) - found / 2) / found.sum()
        return self._sorted[(ranks * (len(self._sorted) - 1)).astype(np.intp), channel][steps]

    def _real_colours(self, tones: np.ndarray) -> np.ndarray:
        """Channels that were ranked apart may mix into colours that the exemplars lack."""

        def cell(colours: np.ndarray) -> np.ndarray:
            codes = (self.coded(colours) >> 2).astype(np.int32)
            return codes[..., 0] << 12 | codes[..., 1] << 6 | codes[..., 2]

        cells = np.concatenate(in_slabs(lambda start, stop: cell(tones[start:stop]), len(tones), 8))
        known, donors = np.unique(cell(self._values), return_index=True)
        needed = np.flatnonzero(np.bincount(cells.ravel()))
        tree = spatial.KDTree(np.transpose(np.unravel_index(known, (64,) * 3)))
        table = np.zeros((64**3, 3), tones.dtype)
        table[needed] = self._values[donors[tree.query(np.transpose(np.unravel_index(needed, (64,) * 3)))[1]]]
        return table.take(cells, axis=0)


def _mean_gradient(sections: np.ndarray) -> float:
    """Of [section, y, x, channel]."""
    here = sections[:, :-1, :-1].astype(np.float64)
    steps = np.hypot(sections[:, 1:, :-1] - here, sections[:, :-1, 1:] - here)
    return float(steps.sum() / max(steps.size, 1))
