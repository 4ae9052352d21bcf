"""The settings of the annealing method."""

from dataclasses import dataclass
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option

TERMS = ("s2", "lineal", "chords", "cluster")


def _weight(default: float, label: str, function: str) -> Any:
    return option(default, label, f"How much {function} counts in the energy; 0 leaves it out.", float, limits=(0, 1e4))


@dataclass(frozen=True)
class AnnealOptions(Options):
    s2_weight: float = _weight(1.0, "S2 weight", "the two-point probability")
    lineal_weight: float = _weight(0.0, "Lineal weight", "the lineal path")
    chords_weight: float = _weight(0.0, "Chords weight", "the distribution of chord lengths")
    cluster_weight: float = _weight(0.0, "Cluster weight", "the two-point cluster function, which is slow,")
    only_phase: int | None = option(
        None,
        "Only phase",
        "Fit the functions of this phase alone, counted from 1 in order of value. By default all are fitted.",
        int,
        limits=(1, 8),
    )
    reach: int | None = option(None, "Reach", "The longest distance that is fitted.", int, unit="px", limits=(2, 1000))
    directions: str = option(
        "automatic",
        "Directions",
        "Where the functions are sampled. The axes alone, as in the paper, leave square artefacts. "
        "Many adds those between the axes and the diagonals. Automatic is many in 2D, and diagonals in 3D.",
        str,
        choices=("automatic", "axes", "diagonals", "many"),
    )
    isotropic: bool = option(
        False, "Isotropic", "Average the exemplar's functions over its turns and mirror images.", bool
    )
    swaps: str = option(
        "anywhere",
        "Swaps",
        "Which pixels are swapped: any two, as in the paper, or two at interfaces, which leaves fewer specks.",
        str,
        choices=("anywhere", "interfaces"),
    )
    cooling: float = option(
        0.85,
        "Cooling",
        "The temperature is multiplied by this after each sweep. Nearer to 1 is slower and fits better.",
        float,
        limits=(0.1, 0.999),
    )
    tolerance: float = option(1e-8, "Tolerance", "Stop once the energy is this low.", float, limits=(0, 1))
    failures: int = option(
        20_000, "Failures", "Stop after this many swaps in a row have been refused.", int, limits=(10, 1e9)
    )

    @property
    def weights(self) -> tuple[float, ...]:
        """In the order of `TERMS`."""
        return self.s2_weight, self.lineal_weight, self.chords_weight, self.cluster_weight

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.weights):
            raise MicroStudioError("All four weights are 0, so there is nothing to fit; raise one of them.")
