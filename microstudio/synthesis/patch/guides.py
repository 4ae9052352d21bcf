"""The channels that patches are matched on, at every level of the pyramid.

Channels are float32 planes. They are weighted once, at full size, so at a coarse level those count most
that still vary there: the phases of a coarse material, or the direction of fine lamellae.
"""

import numpy as np
from scipy import ndimage

from microstudio.core.distance import FARTHEST, squared_distance_to
from microstudio.core.parallel import run_all
from microstudio.synthesis.patch.grid import SIDE
from microstudio.synthesis.patch.simd import ROW_BYTES

# A further level is worth having while it keeps this share of the variance, and this many pixels. The first
# few need little: fine lamellae average out early, but their direction still has to hang together.
_LEAST_VARIANCE = {2: (0.02, 0.02, 0.02, 0.5, 0.5), 3: (0.02, 0.1, 0.55, 0.55)}
_LEAST_PIXELS = {2: 28**2, 3: 15**3}


def label_channels(labels: np.ndarray, phases: int) -> tuple[list[np.ndarray], int]:
    """Squashed signed distances, and how many of the channels stand for the phases themselves.

    Each has unit variance before it is weighted, so that a rare phase counts as much as a common one.
    """
    outside = run_all(lambda phase: _distance_to(labels == phase), range(phases))
    depth = np.full(labels.shape, FARTHEST, np.float32)
    for distance in outside:
        np.minimum(depth, distance, out=depth, where=distance > 0)
    depth -= 0.5

    def signed(phase: int, scale: float) -> np.ndarray:
        return _unit(np.tanh(np.where(labels == phase, depth, 0.5 - outside[phase]) / np.float32(scale)))

    if phases > 2:
        interface = 0.5 * _unit(np.minimum(depth, 1.5))
        return [*run_all(lambda phase: signed(phase, 3), range(phases)), interface], phases
    # The far channel lets a speck dent the field around it, so that coarse levels still see it.
    near, far = run_all(lambda scale: signed(1, scale), [2, 3 * depth.mean()])
    return [0.7 * near, far, *(_direction(near, 0.5) if labels.ndim == 2 else ())], 1


def tone_channels(tones: np.ndarray) -> tuple[list[np.ndarray], int]:
    """The grey or RGB planes, the distance to an edge and, for grey, the local direction."""
    scaled = np.moveaxis(np.atleast_3d(tones), -1, 0)
    if scaled.dtype.itemsize > 2:  # float32 would lose a small range on a large offset
        scaled = scaled - np.float64(scaled.min())
        scaled /= scaled.max() or 1
    planes = list(np.ascontiguousarray(scaled, np.float32))
    spread = np.float32(np.sqrt(sum(plane.var() for plane in planes))) or np.float32(1)
    planes = [plane / spread for plane in planes]
    smooth = run_all(lambda plane: ndimage.uniform_filter(plane, 3), planes)
    strength = np.sum(run_all(lambda plane: sum(slope**2 for slope in np.gradient(plane)), smooth), axis=0)
    distance = _distance_to(strength > np.quantile(strength[::3, ::3], 0.8))
    clearance = _unit(np.tanh(distance / np.float32(3 * distance.mean() + 1)))
    if len(planes) == 3:
        return [*planes, 0.6 * clearance], 3
    return [*planes, 1.1 * clearance, *_direction(smooth[0], 0.6)], 1


def _distance_to(mask: np.ndarray) -> np.ndarray:
    return np.sqrt(squared_distance_to(mask), dtype=np.float32)


def _unit(plane: np.ndarray) -> np.ndarray:
    return plane / (plane.std() or np.float32(1))


def doubled_gradient(plane: np.ndarray, weight: float = 1) -> list[np.ndarray]:
    """The gradient at twice its angle, so that the two sides of a lamella add up and do not cancel."""
    down, across = np.gradient(plane)
    scale = np.float32(weight) / (np.sqrt(down**2 + across**2) + np.float32(1e-6))
    parts = [across**2 - down**2, 2 * across * down]
    return run_all(lambda part: ndimage.uniform_filter(part * scale, 3), parts)


def _direction(plane: np.ndarray, weight: float) -> list[np.ndarray]:
    down, across = np.gradient(plane)
    return doubled_gradient(plane, weight / (np.sqrt(down**2 + across**2).mean() or 1))


def pyramid(channels: list[np.ndarray], levels: int | None, most: int) -> list[np.ndarray]:
    """Packed channels, fine to coarse: `levels` of them, or until a pixel is about a correlation length wide.

    That is where averaging has left little of the variance.
    """
    variance = sum(plane.var() for plane in channels)
    kept, dimensions = [channels], channels[0].ndim
    while len(kept) < min(levels or len(_LEAST_VARIANCE[dimensions]) + 1, most):
        channels = [halve(plane) for plane in channels]
        if min(channels[0].shape) < SIDE + 4:
            break
        if levels is None and (
            channels[0].size < _LEAST_PIXELS[dimensions]
            or sum(plane.var() for plane in channels) < _LEAST_VARIANCE[dimensions][len(kept) - 1] * variance
        ):
            break
        kept.append(channels)
    return run_all(pack, kept)


def halve(plane: np.ndarray) -> np.ndarray:
    """Means of blocks two pixels wide; an odd side repeats its last line."""
    plane = np.pad(plane, [(0, length % 2) for length in plane.shape], "edge")
    for axis in range(plane.ndim):
        before = (slice(None),) * axis
        plane = plane[*before, ::2] + plane[*before, 1::2]
    return plane / 2**plane.ndim


def pack(channels: list[np.ndarray]) -> np.ndarray:
    """Bytes on one common scale."""
    # A few hot pixels must not squeeze all the others into one grey level.
    limits = [(max(p.min(), p.mean() - 12), min(p.max(), p.mean() + 12)) for p in channels]
    scale = np.float32(255 / (max(high - low for low, high in limits) or 1))
    return interleave(
        [(plane.clip(*limit) - limit[0]) * scale + 0.5 for plane, limit in zip(channels, limits, strict=True)]
    )


def interleave(planes: list[np.ndarray]) -> np.ndarray:
    """Planes as the last axis of a uint8 picture, padded so that a patch's row is a whole number of vectors."""
    group = ROW_BYTES // SIDE
    packed = np.zeros((*planes[0].shape, -(-len(planes) // group) * group), np.uint8)
    for index, plane in enumerate(planes):
        packed[..., index] = plane
    return packed
