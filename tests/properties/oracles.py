"""Closed forms and a dense finite-element solve, which share no code with the product."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

PAIRS = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def sphere():
    return (np.square(np.indices((64, 64, 64)) - 31.5).sum(axis=0) <= 24**2).astype(np.uint8)


def isotropic(modulus, ratio):
    shear = modulus / (2 + 2 * ratio)
    matrix = np.diag([2 * shear] * 3 + [shear] * 3)
    matrix[:3, :3] += 2 * shear * ratio / (1 - 2 * ratio)
    return matrix


def tensor_of(voigt):
    pairs = PAIRS[2 if len(voigt) == 3 else 3]
    tensor = np.zeros((max(map(max, pairs)) + 1,) * 4)
    for (row, first), (column, second) in itertools.product(enumerate(pairs), repeat=2):
        for left, right in itertools.product((first, first[::-1]), (second, second[::-1])):
            tensor[left + right] = voigt[row][column]
    return tensor


def turned(voigt, matrix):
    tensor = np.einsum("ia,jb,kc,ld,abcd->ijkl", *[matrix] * 4, tensor_of(voigt), optimize=True)
    return np.array([[tensor[first + second] for second in PAIRS[len(matrix)]] for first in PAIRS[len(matrix)]])


def crystal_to_sample(euler):
    return Rotation.from_euler("ZXZ", euler).as_matrix()


def by_gauss_points(labels, stiffnesses, sides):
    """Periodic trilinear elements, assembled point by point. `sides` are along z, y and x."""
    corners, numbers = np.array(list(np.ndindex(2, 2, 2))), np.arange(labels.size).reshape(labels.shape)
    whole = np.zeros((3 * labels.size + 6,) * 2)  # the last unknowns are the mean strains
    for point in 0.5 + (corners - 0.5) / 3**0.5:
        shapes = np.where(corners, point, 1 - point)
        slopes = (shapes.prod(axis=1, keepdims=True) / shapes * (2 * corners - 1) / sides)[:, ::-1]
        strains = np.zeros((6, 8, 3))
        for row, (a, b) in enumerate(PAIRS[3]):
            strains[row, :, a], strains[row, :, b] = slopes[:, b], slopes[:, a]
        strains = np.c_[strains.reshape(6, 24), np.eye(6)]
        for place in np.ndindex(labels.shape):
            nodes = numbers[tuple(((corners + place) % labels.shape).T)]
            own = np.r_[(3 * nodes[:, None] + np.arange(3)).ravel(), -6:0]
            np.add.at(whole, np.ix_(own, own), strains.T @ stiffnesses[labels[place]] @ strains / 8 / labels.size)
    return whole[-6:, -6:] - whole[-6:, :-6] @ np.linalg.pinv(whole[:-6, :-6], 1e-11, True) @ whole[:-6, -6:]


def polycrystal(angles, like):
    """An orientation map of these Euler angles, with the one phase of `like`."""
    shape = angles.shape[:-1]
    phase = next(phase for phase in like.phases if phase.crystal)
    companions = {
        "phase": np.full(shape, phase.value, np.int16),
        "grain": np.arange(1, np.prod(shape) + 1).reshape(shape),
    }
    return replace(like, data=angles.astype(np.float32), phases=(phase,), companions=companions, spacing=None)


def random_angles(shape, seed=0):
    return Rotation.random(int(np.prod(shape)), seed).as_euler("ZXZ").reshape(*shape, 3) % (2 * np.pi)
