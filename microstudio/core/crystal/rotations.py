"""Orientations as unit quaternions [w, x, y, z] that turn a crystal's vectors into the sample's."""

import numpy as np


def from_euler(angles: np.ndarray) -> np.ndarray:
    """Bunge's φ1, Φ and φ2, in radians."""
    first, tilt, last = np.moveaxis(angles, -1, 0) / 2
    total, difference, cos, sin = first + last, first - last, np.cos(tilt), np.sin(tilt)
    return np.stack([cos * np.cos(total), sin * np.cos(difference), sin * np.sin(difference), cos * np.sin(total)], -1)


def to_euler(quaternions: np.ndarray) -> np.ndarray:
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    total, difference = np.arctan2(z, w), np.arctan2(y, x)
    angles = np.stack([total + difference, 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)), total - difference], -1)
    return (angles.round(6) == 0).choose(angles % (2 * np.pi), 0)  # or a 0 might come back as a whole turn


def from_vectors(vectors: np.ndarray) -> np.ndarray:
    """Each vector is the axis times the angle."""
    angles = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angles / 2), vectors * np.sinc(angles / (2 * np.pi)) / 2], axis=-1)


def product(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """First q, then p."""
    (a, b, c, d), (w, x, y, z) = np.moveaxis(p, -1, 0), np.moveaxis(q, -1, 0)
    parts = [a * w - b * x - c * y - d * z, a * x + b * w + c * z - d * y]
    return np.stack([*parts, a * y - b * z + c * w + d * x, a * z + b * y - c * x + d * w], -1)


def inverse(quaternions: np.ndarray) -> np.ndarray:
    return quaternions * np.array([1, -1, -1, -1], quaternions.dtype)


def to_matrices(quaternions: np.ndarray) -> np.ndarray:
    """The columns are the crystal's axes in the sample; the rows, the sample's in the crystal."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    halves = [
        *(0.5 - y * y - z * z, x * y - w * z, x * z + w * y),
        *(x * y + w * z, 0.5 - x * x - z * z, y * z - w * x),
        *(x * z - w * y, y * z + w * x, 0.5 - x * x - y * y),
    ]
    return 2 * np.stack(halves, -1).reshape(*w.shape, 3, 3)


def reduced(quaternions: np.ndarray, operations: np.ndarray) -> np.ndarray:
    """Of each one's equivalents, the smallest rotation: the one in the fundamental region."""
    nearest = operations[np.abs(quaternions @ operations.T).argmax(axis=-1)]
    turned = product(quaternions, inverse(nearest))
    return turned * np.where(turned[..., :1] < 0, -1, 1)


def misorientations(p: np.ndarray, q: np.ndarray, operations: np.ndarray) -> np.ndarray:
    """The smallest angle between equivalents, in degrees."""
    return np.degrees(2 * np.arccos(np.abs(product(inverse(p), q) @ operations.T).max(axis=-1).clip(0, 1)))


def largest_turns(axes: np.ndarray, operations: np.ndarray) -> np.ndarray:
    """About each unit axis, the angle in radians at which the fundamental region ends."""
    others = operations[np.abs(operations[:, 0]) < 0.999]
    return 2 * np.arctan2(1 - np.abs(others[:, 0]), np.abs(axes @ others[:, 1:].T)).min(axis=-1, initial=np.pi / 2)
