"""An optimised design."""

from dataclasses import dataclass

import numpy as np

from microstudio.core.microstructure import size_text
from microstudio.design.loading import LoadCase
from microstudio.design.options import DesignOptions


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Where a part needs material, and which way its stress runs. Get one from `optimise` or `load_design`.

    Attributes
    ----------
    density : ndarray
        The fraction of material in each cell.
    direction : ndarray
        Of the principal stress that is largest in size: in degrees, or in a volume with x, y and z on a last axis.
    compliances : ndarray
        The work of the loads, f·u, at each iteration, for E = 1 and cells of side 1.
    converged : bool
        Whether the fractions had stopped changing.
    """

    case: LoadCase
    options: DesignOptions
    density: np.ndarray
    direction: np.ndarray
    compliances: np.ndarray
    converged: bool = False

    def __repr__(self) -> str:
        return f"<Design: {self.summary}>"

    @property
    def compliance(self) -> float:
        return float(self.compliances[-1])

    @property
    def summary(self) -> str:
        count, doubt = len(self.compliances), "" if self.converged else " · not converged"
        return (
            f"{size_text(self.case.shape, ' × ')} cells · compliance {self.compliance:.5g} after "
            f"{count} iteration{'s' * (count > 1)}{doubt}"
        )

    @property
    def usual_shape(self) -> tuple[int, ...]:
        """Of a part that is filled with a material."""
        scale = max((512 if self.density.ndim == 2 else 192) // max(self.case.shape), 2)
        return tuple(scale * length for length in self.case.shape)
