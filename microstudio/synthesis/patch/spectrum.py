"""Steer the canvas towards the exemplar's covariance over distances that one patch does not span."""

import numpy as np
from scipy import fft


class SpectrumControl:
    """A filter that grows, round by round, wherever the canvas's power spectrum falls short."""

    def __init__(self, exemplar: np.ndarray, measured: int, shape: tuple[int, int], reach: int, periodic: bool) -> None:
        """The first `measured` channels set the filter; it is applied to all."""
        self._measured = measured
        self._reach = min(reach, min(*exemplar.shape[:2], *shape) // 3)
        self._size = shape if periodic else self._padded(shape)
        self._gain = np.ones((), np.float32)
        size = self._padded(exemplar.shape[:2])
        planes, _ = _centred(exemplar[..., :measured])
        self._wanted = self._smooth_power(fft.rfft2(planes, size), exemplar.shape[:2], size)

    def steer(self, canvas: np.ndarray) -> np.ndarray:
        planes, means = _centred(canvas)
        height, width = canvas.shape[:2]
        spectra = fft.rfft2(planes, self._size)
        found = self._smooth_power(spectra[: self._measured], (height, width), self._size)
        # Matching undoes much of each correction, so corrections accumulate, with a leak for stability.
        self._gain = np.clip(self._gain**0.9 * (self._wanted / found) ** 0.75, 0.3, 3)
        planes = fft.irfft2(spectra * self._gain, self._size)[:, :height, :width] + means
        return np.ascontiguousarray(np.moveaxis(planes.clip(0, 255).round().astype(np.uint8), 0, -1))

    def _padded(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(length + self._reach, real=True) for length in shape)

    def _smooth_power(self, spectra: np.ndarray, shape: tuple[int, ...], size: tuple[int, ...]) -> np.ndarray:
        """The Blackman–Tukey estimate, on the canvas's frequencies."""
        lags = np.arange(-self._reach, self._reach + 1)
        near = np.ix_(lags, lags)
        pairs = np.outer(*(n - np.abs(lags) * (padded > n) for n, padded in zip(shape, size, strict=True)))
        covariance = fft.irfft2((spectra.real**2 + spectra.imag**2).sum(axis=0), size)[near] / pairs
        taper = np.cos(np.pi / 2 * np.minimum(np.hypot(*near) / self._reach, 1)) ** 2
        windowed = np.zeros(self._size, np.float32)
        windowed[near] = covariance * taper
        return np.maximum(fft.rfft2(windowed).real, np.float32(0.05 * covariance.max() + 1e-3))


def _centred(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    planes = np.ascontiguousarray(np.moveaxis(picture, -1, 0), np.float32)
    means = planes.mean(axis=(1, 2), keepdims=True)
    return planes - means, means
