"""Gram matrices: how the features of a small convolutional network go together."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from microstudio.descriptors.smooth import Measured


class Layer(NamedTuple):
    """A convolution, and then a rectifier."""

    weights: np.ndarray  # [out, in, y, x]
    biases: np.ndarray
    stride: int = 1


@dataclass(frozen=True, eq=False)
class Network:
    """Its values are the Gram matrix of its last layer."""

    layers: tuple[Layer, ...]

    @classmethod
    def seeded(cls, side: int, count: int, stride: int = 1) -> Self:
        """Random filters without a mean, each with a threshold of its own."""
        rng = np.random.default_rng(side)
        weights = rng.standard_normal((count, 1, side, side))
        weights -= 0.8 * weights.mean(axis=(2, 3), keepdims=True)
        weights /= np.linalg.norm(weights, axis=(2, 3), keepdims=True)
        biases = -0.5 * weights.sum(axis=(1, 2, 3)) - rng.uniform(0, 0.5, count)
        return cls((Layer(weights.astype(np.float32), biases.astype(np.float32), stride),))

    def __call__(self, planes: np.ndarray, periodic: bool) -> Measured:
        stages = [planes[None]]  # [channel, section, y, x]
        for layer in self.layers:
            stages.append(_forward(layer, stages[-1], periodic))
        features = stages[-1].reshape(len(stages[-1]), -1)

        def pull_back(by: np.ndarray) -> np.ndarray:
            slope = ((by + by.T) / features.shape[1]).astype(planes.dtype) @ features
            for layer, given, made in zip(self.layers[::-1], stages[-2::-1], stages[::-1], strict=False):
                slope = _backward(layer, slope.reshape(made.shape), made, given.shape)
            return slope[0]

        return Measured(features @ features.T / max(features.shape[1], 1), pull_back)


def _windows(layer: Layer, shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """For each tap of the filters, the pixels of a padded input that it meets."""
    side, everything = layer.weights.shape[-1], slice(None)
    return [
        (
            everything,
            everything,
            *(
                slice(tap, max(length - side + 1, 0) + tap, layer.stride)
                for tap, length in zip(taps, shape[2:], strict=True)
            ),
        )
        for taps in np.ndindex(side, side)
    ]


def _matrix(layer: Layer) -> np.ndarray:
    return layer.weights.transpose(0, 2, 3, 1).reshape(len(layer.weights), -1)


def _forward(layer: Layer, given: np.ndarray, periodic: bool) -> np.ndarray:
    margin = layer.weights.shape[-1] - 1
    padded = np.pad(given, [(0, 0), (0, 0), (0, margin), (0, margin)], "wrap") if periodic else given
    columns = np.array([padded[window] for window in _windows(layer, padded.shape)])
    made = _matrix(layer) @ columns.reshape(_matrix(layer).shape[1], -1)
    made += layer.biases[:, None]
    return np.maximum(made, 0, out=made).reshape(len(made), *columns.shape[2:])


def _backward(layer: Layer, slope: np.ndarray, made: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    slope *= made > 0
    margin = layer.weights.shape[-1] - 1
    columns = (_matrix(layer).T @ slope.reshape(len(slope), -1)).reshape(-1, shape[0], *slope.shape[1:])
    padded = np.zeros(np.add(shape, (0, 0, margin, margin)), slope.dtype)
    for window, column in zip(_windows(layer, padded.shape), columns, strict=True):
        padded[window] += column
    for axis in (2, 3):
        lines = padded.swapaxes(0, axis)
        for extra in range(shape[axis], len(lines)):
            lines[extra % shape[axis]] += lines[extra]
    return padded[:, :, : shape[2], : shape[3]]
