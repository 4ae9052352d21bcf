"""How far planes lie from an exemplar, by several descriptors at once.

Each term is a squared distance over that between the exemplar and its own quarters. So a descriptor counts by how
closely the material itself keeps to it, and no weight needs tuning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.parallel import run_all
from microstudio.descriptors.smooth import Descriptor, Measured, correlations
from microstudio.descriptors.smooth.gram import Network
from microstudio.descriptors.smooth.patterns import Patterns

# Patterns hold the shapes, and count for this many other terms.
_PATTERNS = 6
_FINE = Network.seeded(3, 24)
SEEDED = Network.seeded(7, 48, 2)


@dataclass(frozen=True)
class Weighted:
    """It counts for this many terms."""

    descriptor: Descriptor
    weight: float

    def __call__(self, planes: np.ndarray, periodic: bool) -> Measured:
        return self.descriptor(planes, periodic)


def descriptors_for(
    side: int, families: Sequence[str], network: Network, strides: Sequence[int] = (), s2_weight: float = 1
) -> list[Descriptor]:
    """On every scale that planes of this shortest side have room for. `strides` are of patterns, for sharp phases."""
    found: list[Descriptor] = [correlations.moments, *[correlations.variation] * ("variation" in families)]
    ladders: list[tuple[Descriptor, int, int]] = []  # each with the least side that it needs, and its most scales
    if "correlations" in families:
        found += [Weighted(Patterns(stride), _PATTERNS) for stride in strides if side >= 8 * stride]
        ladders += [(correlations.two_point, 2 * correlations.REACH, 4), (correlations.three_point, 12, 3)]
    if "gram" in families:
        ladders += [(_FINE, 12, 1), (network, 24, 3)]
    for descriptor, least, scales in ladders:
        weight = s2_weight if descriptor is correlations.two_point else 1
        for scale in range(scales):
            if side >> scale >= least:
                found.append(Weighted(descriptor, weight))
            descriptor = correlations.coarser(descriptor)
    return found


class Term(NamedTuple):
    descriptor: Descriptor
    channel: int
    wanted: np.ndarray
    scatter: float


@dataclass(frozen=True, eq=False)
class Loss:
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, descriptors: Sequence[Descriptor], exemplars: Sequence[tuple[float, np.ndarray]]) -> Self:
        """Each exemplar is [channel, section, y, x], with its share in the blend."""

        def term(pair: tuple[Descriptor, int]) -> Term:
            descriptor, channel = pair
            wanted, scatter = np.zeros(()), 0.0
            for share, planes in ((share, one[channel]) for share, one in exemplars):
                whole = descriptor(planes, False).values.astype(float)
                quarters = [part for half in np.array_split(planes, 2, 1) for part in np.array_split(half, 2, 2)]
                apart = np.mean([np.square(descriptor(part, False).values - whole).sum() for part in quarters])
                # A lattice has no scatter at all.
                wanted, scatter = (
                    wanted + share * whole,
                    scatter + share * max(apart, 1e-3 * np.square(whole).sum(), 1e-12),
                )
            weight = descriptor.weight if isinstance(descriptor, Weighted) else 1
            return Term(descriptor, channel, wanted, float(scatter) / weight)

        return cls(
            tuple(run_all(term, [(one, channel) for channel in range(len(exemplars[0][1])) for one in descriptors]))
        )

    def __call__(self, planes: np.ndarray) -> tuple[float, np.ndarray]:
        """For periodic planes [channel, section, y, x]: the loss, and its gradient by them."""

        def part(term: Term) -> tuple[float, np.ndarray]:
            found = term.descriptor(planes[term.channel], True)
            apart = found.values - term.wanted
            return float(np.square(apart).sum()) / term.scatter, found.pull_back(2 * apart / term.scatter)

        total, slope = 0.0, np.zeros(planes.shape, planes.dtype)
        for term, (value, own) in zip(self.terms, run_all(part, self.terms), strict=True):
            total += value
            slope[term.channel] += own
        return total, slope
