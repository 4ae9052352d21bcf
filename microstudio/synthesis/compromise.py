"""The fractions of a volume whose sections disagree."""

from collections.abc import Sequence

import numpy as np


def fractions_of(sections: Sequence[np.ndarray], phases: int) -> np.ndarray:
    """The mean over sections of phase numbers, by area. One along long features counts less: it shows few of them."""
    weights, shares = [], []
    for section in sections:
        rates = [np.mean(np.diff(section, axis=axis) != 0) + 0.1 / section.shape[axis] for axis in (0, 1)]
        weights.append(section.size * min(1.5 * min(rates) / max(rates), 1))
        shares.append([np.mean(section == phase) for phase in range(phases)])
    return np.average(shares, axis=0, weights=weights)
