"""Steer a field's power at each wavelength. Blending patches adds long waves and lumps that the material lacks."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from microstudio.core.parallel import thread_count

_RINGS_AN_OCTAVE = 6


@lru_cache(4)
def _rings_of(shape: tuple[int, ...], periodic: bool, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """Each wave's ring, and each ring's count of waves."""
    along = [fft.fftfreq(n) if periodic else np.arange(n) / (2 * n) for n in shape]
    along[-1] = fft.rfftfreq(shape[-1]) if periodic else along[-1]
    frequencies = np.sqrt(sum(np.square(one) for one in np.meshgrid(*along, indexing="ij", sparse=True)))
    rings = (_RINGS_AN_OCTAVE * np.log2((frequencies * longest).clip(1))).astype(np.intp)
    return rings, np.bincount(rings.ravel(), minlength=int(_RINGS_AN_OCTAVE * np.log2(longest)) + 1)


class Spectrum:
    """Of one plane. Waves of `longest` pixels and more share a ring."""

    def __init__(self, plane: np.ndarray, periodic: bool, longest: float) -> None:
        self._shape, self._periodic = plane.shape, periodic
        self._rings, self._counts = _rings_of(plane.shape, periodic, longest)
        centred = plane.astype(np.float32) - np.float32(plane.mean())
        self._waves = (fft.rfftn if periodic else fft.dctn)(centred, norm="ortho", workers=thread_count())
        powers = np.bincount(self._rings.ravel(), np.abs(self._waves).ravel() ** 2, len(self._counts))
        self.powers = ndimage.gaussian_filter1d(powers / (centred.var() or 1), 0.6)
        self.powers /= ndimage.gaussian_filter1d(self._counts.astype(float), 0.6).clip(1e-9)

    def lack(self, wanted: "Spectrum", shortest: float) -> np.ndarray:
        """What the plane would need for the wanted powers, in waves down to about the `shortest`."""
        gains = np.sqrt((wanted.powers + 1e-6) / (self.powers + 1e-6)).clip(0.2, 1.6) - 1
        gains *= np.exp(-np.square(2 ** (np.arange(len(gains)) / _RINGS_AN_OCTAVE) * shortest))
        waves = self._waves * gains.astype(np.float32).take(self._rings)
        inverse = fft.irfftn if self._periodic else fft.idctn
        return inverse(waves, s=self._shape, norm="ortho", workers=thread_count())
