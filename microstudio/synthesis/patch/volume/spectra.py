"""Filter a periodic volume of tones until its sections have the exemplars' power spectra."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from microstudio.core.parallel import check_stop, thread_count
from microstudio.core.sections import FAMILIES, by_plane

_TILE = 48
_ROUNDS = 4
_SECTIONS = 16


def steered(codes: np.ndarray, sections: Sequence[np.ndarray]) -> np.ndarray:
    """Both hold bytes, with the channel last. Colours are filtered along their principal axes, which are unrelated."""
    tile = min(_TILE, *codes.shape[:3], *(min(one.shape[:2]) for one in sections)) // 2 * 2
    if tile < 16:
        return codes
    known = np.concatenate([one.reshape(-1, one.shape[2])[:: one.size // 10**6 + 1] for one in sections])
    mean = known.mean(axis=0).astype(np.float32)
    axes = np.linalg.eigh(np.atleast_2d(np.cov(known.T)))[1].astype(np.float32)
    parts: list[np.ndarray] = []
    for axis in axes.T:
        wanted = [_power((one[None, :1024, :1024] - mean) @ axis, tile) for one in sections]
        if len(sections) < 3:  # the first is isotropic
            wanted[0] = (wanted[0] + wanted[0].T) / 2
        values = _filtered(_along(codes, mean, axis), by_plane(wanted), tile)
        for earlier in parts:
            values -= earlier * np.float32(np.mean(values[::3] * earlier[::3]) / (earlier[::3].var() + 1e-9))
        parts.append(values)
    channels = (
        sum(part * weight for part, weight in zip(parts, row, strict=True)) + level
        for row, level in zip(axes, mean, strict=True)
    )
    return np.stack(list(channels), axis=-1)


def _along(codes: np.ndarray, mean: np.ndarray, axis: np.ndarray) -> np.ndarray:
    values = np.zeros(codes.shape[:3], np.float32)
    for channel, weight in enumerate(axis):
        values += (codes[..., channel] - mean[channel]) * weight
    return values


def _filtered(values: np.ndarray, wanted: Sequence[np.ndarray], tile: int) -> np.ndarray:
    """A section's spectrum is the volume's summed along one axis, so the three are fitted in turn, a little each."""
    spectrum = fft.rfftn(values, workers=thread_count())
    for _ in range(_ROUNDS):
        for power, order in zip(wanted, FAMILIES, strict=True):
            check_stop()
            stack = values.transpose(order)
            ratio = np.log(power / _power(stack[:: len(stack) // _SECTIONS + 1], tile)).clip(-4, 4)
            places = [fft.fftfreq(values.shape[axis])[: spectrum.shape[axis]] * tile for axis in order[1:]]
            gain = ndimage.map_coordinates(ratio, np.meshgrid(*places, indexing="ij"), order=1, mode="grid-wrap")
            # The structure itself is left nearly alone: filtering it would draw halos around particles.
            gain *= np.clip(np.hypot(*np.ix_(*places)) / tile * 7, 0.15, 1) ** 2
            spectrum *= np.expand_dims(np.exp(0.2 * gain), order[0]).astype(np.float32)
        values = fft.irfftn(spectrum, values.shape, workers=thread_count())
    return values


def _power(sections: np.ndarray, tile: int) -> np.ndarray:
    """Welch's estimate, from overlapping square tiles."""
    tiles = np.lib.stride_tricks.sliding_window_view(sections, (tile, tile), axis=(1, 2))[:, :: tile // 2, :: tile // 2]
    window = np.hanning(tile + 2)[1:-1].astype(np.float32)
    power = np.mean(np.abs(fft.fft2(tiles * np.outer(window, window))) ** 2, axis=(0, 1, 2))
    return ndimage.gaussian_filter(power, 0.5, mode="wrap") + 1e-3
