"""Descriptors with gradients. Each takes float32 planes [section, y, x] of shares from 0 to 1."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np


class Measured(NamedTuple):
    values: np.ndarray
    # From a loss's gradient by the values to that by the planes. It holds only for periodic planes.
    pull_back: Callable[[np.ndarray], np.ndarray]


# The second argument says whether the planes are periodic; if not, nothing is measured across their edges.
Descriptor: TypeAlias = Callable[[np.ndarray, bool], Measured]
