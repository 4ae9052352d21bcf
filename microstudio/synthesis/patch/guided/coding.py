"""Pixels as the four bytes that patches are matched on. One scale serves the exemplar and the result."""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import local
from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.growth import signed_depths

CHANNELS = 4


class Coder:
    def __init__(self, picture: Microstructure, pixels: np.ndarray, feature_length: float, turns: bool) -> None:
        """Where patches turn, channels that hold a direction would be wrong, and are left out."""
        self._picture, self._far, self._turns = picture, max(feature_length, 3), turns
        planes = self._planes(pixels)
        sample = np.array([plane.ravel()[:: plane.size // 50_000 | 1] for plane in planes])
        self._means = sample.mean(axis=1)
        weights = np.array(self._weights(sample.std(axis=1) + 1e-9))
        mixing = np.diag(weights)
        if len(planes) > CHANNELS:
            mixing = np.linalg.eigh(np.cov(mixing @ sample))[1][:, : -CHANNELS - 1 : -1].T @ mixing
        low, high = np.quantile(mixing @ (sample - self._means[:, None]), (0.001, 0.999), axis=1)
        scale = 235 / ((high - low).max() or 1)
        self._mixing, self._offsets = scale * mixing, 127.5 - scale * (low + high) / 2

    def channels(self, pixels: np.ndarray) -> list[np.ndarray]:
        planes = [plane - mean for plane, mean in zip(self._planes(pixels), self._means, strict=True)]
        return [
            sum((np.float32(share) * plane for share, plane in zip(row, planes, strict=True) if share), 0 * planes[0])
            + np.float32(offset)
            for row, offset in zip(self._mixing, self._offsets, strict=True)
        ]

    def _planes(self, pixels: np.ndarray) -> list[np.ndarray]:
        phases = len(self._picture.phases)
        if phases > 2:
            depths = signed_depths(pixels, phases)
            return [*np.tanh(depths / 3), np.minimum(depths.max(axis=0), 1.5)]
        if phases:
            depth = signed_depths(pixels, 2)[1]
            planes = [np.tanh(depth / 2), np.tanh(depth / np.float32(self._far))]
        else:
            planes = local.planes_of(self._picture, pixels)
            planes.append(ndimage.gaussian_filter(np.sqrt(local.roughness(planes)), 1.5, truncate=2))
        has_direction = len(planes) == 2 and planes[0].ndim == 2 and not self._turns
        return planes + (guides.doubled_gradient(planes[0]) if has_direction else [])

    def _weights(self, spreads: np.ndarray) -> list[float]:
        """A rare phase counts as much as a common one."""
        if len(self._picture.phases) > 2:
            return [*(1 / spreads[:-1]), 0.5 / spreads[-1]]
        if self._picture.kind == "colour":
            return [1 / np.linalg.norm(spreads[:3])] * 3 + [0.4 / spreads[3]]
        weights = [1 / spreads[0], (0.7 if self._picture.phases else 0.5) / spreads[1]]
        return weights + [0.5 / float(np.linalg.norm(spreads[2:])) for _ in spreads[2:]]


def ballots_of(labels: np.ndarray, phases: int) -> list[np.ndarray]:
    """For each phase, how surely a pixel is of it. Corners and specks are the least sure, so they give way first."""
    ballots = []
    for depth in signed_depths(labels, phases)[int(phases == 2) :]:
        soft = np.abs(0.6 * depth + 0.6 * ndimage.uniform_filter(depth, 3))
        ballots.append(127.5 + 120 * np.tanh(np.copysign(np.maximum(soft, 0.2), depth) / 2.5))
    return ballots


def packed(planes: Sequence[np.ndarray], zoom: int = 1) -> np.ndarray:
    """Up to four planes as one uint32 a pixel."""
    planes = [enlarged(plane, zoom).clip(0, 255) + np.float32(0.5) for plane in planes]
    return guides.interleave(planes).view(np.uint32)[..., 0]


def enlarged(plane: np.ndarray, zoom: int) -> np.ndarray:
    if zoom == 1:
        return plane
    size = (zoom * plane.shape[1], zoom * plane.shape[0])
    return np.asarray(Image.fromarray(plane.astype(np.float32)).resize(size, Image.Resampling.LANCZOS))
