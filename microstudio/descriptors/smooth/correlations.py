"""Moments, total variation, and two- and three-point correlations."""

import numpy as np
import scipy.fft

from microstudio.descriptors.smooth import Descriptor, Measured

REACH = 8
_AXES = (1, 2)
_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
_ROUNDING = 0.1  # of the absolute value, whose corner would stall a quasi-Newton method


def moments(planes: np.ndarray, _: bool) -> Measured:
    """The mean, which is a phase's fraction, and the next three."""
    square = planes * planes

    def pull_back(by: np.ndarray) -> np.ndarray:
        first, second, third, fourth = (by * np.arange(1, 5) / planes.size).tolist()
        return first + second * planes + square * (third + fourth * planes)

    return Measured(
        np.array([one.mean(dtype=float) for one in (planes, square, square * planes, square**2)]), pull_back
    )


def variation(planes: np.ndarray, periodic: bool) -> Measured:
    """The mean step between neighbours, along y and along x."""
    steps = [np.roll(planes, -1, axis) - planes if periodic else np.diff(planes, axis=axis) for axis in _AXES]
    sizes = [np.sqrt(one * one + _ROUNDING**2) for one in steps]

    def pull_back(by: np.ndarray) -> np.ndarray:
        slopes = [
            one / size * (weight / planes.size) for one, size, weight in zip(steps, sizes, by.tolist(), strict=True)
        ]
        return np.sum([np.roll(one, 1, axis) - one for one, axis in zip(slopes, _AXES, strict=True)], axis=0)

    return Measured(np.array([one.mean(dtype=float) - _ROUNDING for one in sizes]), pull_back)


def two_point(planes: np.ndarray, periodic: bool) -> Measured:
    """The covariance for each offset up to `REACH`."""
    shape = planes.shape[1:] if periodic else tuple(np.add(planes.shape[1:], REACH))
    offsets = np.arange(-REACH, REACH + 1)
    places = np.ix_(*(offsets % length for length in shape))
    spectra = scipy.fft.rfft2(planes - planes.mean(), shape)
    sums = scipy.fft.irfft2((spectra.real**2 + spectra.imag**2).sum(axis=0), shape)[places]
    overlaps = (np.maximum(length - abs(offsets), 1) for length in planes.shape[1:])

    def pull_back(by: np.ndarray) -> np.ndarray:
        kernel = np.zeros(shape, planes.dtype)
        np.add.at(kernel, places, by)
        slope = scipy.fft.irfft2(spectra * (2 / planes.size * scipy.fft.rfft2(kernel).real), shape)
        return slope - slope.mean()

    return Measured(sums / (planes.size if periodic else len(planes) * np.outer(*overlaps)), pull_back)


def three_point(planes: np.ndarray, periodic: bool) -> Measured:
    """The central moment of each pixel with any two of its neighbourhood."""
    centred = planes - planes.mean()
    padded, (height, width) = (
        (np.pad(centred, [(0, 0), (1, 1), (1, 1)], "wrap"), planes.shape[1:])
        if periodic
        else (centred, np.subtract(planes.shape[1:], 2))
    )
    shifted = np.array(
        [padded[:, 1 + down : 1 + down + height, 1 + across : 1 + across + width] for down, across in _NEIGHBOURS]
    )
    rows = shifted.reshape(len(shifted), -1)
    own = rows[len(rows) // 2]

    def pull_back(by: np.ndarray) -> np.ndarray:
        mixed = ((by + by.T) / planes.size).astype(planes.dtype) @ rows
        slope = 0.5 * np.einsum("kn,kn->n", mixed, rows).reshape(planes.shape)
        mixed *= own
        for part, shift in zip(mixed.reshape(shifted.shape), _NEIGHBOURS, strict=True):
            slope += np.roll(part, shift, _AXES)
        return slope - slope.mean()

    return Measured((rows * own) @ rows.T / rows.shape[1], pull_back)


def halved(planes: np.ndarray) -> np.ndarray:
    """The mean of each 2×2. An odd last row or column is left out."""
    even = planes[:, : planes.shape[1] // 2 * 2, : planes.shape[2] // 2 * 2]
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[:, :, ::2] + rows[:, :, 1::2]) / 4


def unhalved(slope: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The adjoint of `halved`."""
    found = np.zeros(shape, slope.dtype)
    for down, across in np.ndindex(2, 2):
        found[:, down : 2 * slope.shape[1] : 2, across : 2 * slope.shape[2] : 2] = slope / 4
    return found


def coarser(descriptor: Descriptor) -> Descriptor:
    """The same on twice the scale."""

    def measure(planes: np.ndarray, periodic: bool) -> Measured:
        found = descriptor(halved(planes), periodic)
        return Measured(found.values, lambda by: unhalved(found.pull_back(by), planes.shape))

    return measure
