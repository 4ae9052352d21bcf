"""Smooth noise in some hidden channels, which an automaton reads and cannot change.

Grown from nothing, a structure comes from an instability, which has one wavelength. Real materials have many.
"""

import numpy as np
import scipy.fft

from microstudio.core.model import HIDDEN_CHANNELS

_WIDTHS, _SCATTER = (1, 2, 2, 4, 9), 0.3
CHANNELS = slice(-HIDDEN_CHANNELS, len(_WIDTHS) - HIDDEN_CHANNELS)


def lay(state: np.ndarray, rng: np.random.Generator) -> None:
    """Only the waves' phases are random, so that a small tile is as typical as it can be."""
    shape = state.shape[:2]
    waves = (2 * np.pi) ** 2 * (np.fft.fftfreq(shape[0])[:, None] ** 2 + np.fft.rfftfreq(shape[1]) ** 2)
    for plane, width in zip(np.moveaxis(state[..., CHANNELS], 2, 0), _WIDTHS, strict=True):
        spectrum = scipy.fft.rfft2(rng.standard_normal(shape, np.float32))
        height = _SCATTER * 2 * width * np.sqrt(np.pi * plane.size)
        spectrum *= height * np.exp(-waves * width**2 / 2) / np.maximum(abs(spectrum), 1e-9)
        plane[:] = scipy.fft.irfft2(spectrum, shape).clip(-1, 1)
