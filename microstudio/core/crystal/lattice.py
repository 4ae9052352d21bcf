"""What a crystalline phase is: its Laue group, its unit cell and its stiffness."""

import re
from dataclasses import dataclass

import numpy as np

# Each Laue group's system, and its other names: the point groups within it, and EDAX's code.
LAUE_GROUPS = {
    "m-3m": ("Cubic", "cubic fcc bcc m3m 432 -43m 43"),
    "6/mmm": ("Hexagonal", "hexagonal hcp 622 6mm -6m2 -62m 62"),
    "4/mmm": ("Tetragonal", "tetragonal 422 4mm -42m -4m2 42"),
    "-3m": ("Trigonal", "trigonal -3m1 321 3m 3m1 32"),
    "mmm": ("Orthorhombic", "orthorhombic 222 mm2 22"),
    "2/m": ("Monoclinic", "monoclinic m 2 20 21 121 112 12/m1 112/m"),
    "-1": ("Triclinic", "triclinic 1"),
    "m-3": ("Cubic, low", "m3 23"),
    "6/m": ("Hexagonal, low", "-6 6"),
    "4/m": ("Tetragonal, low", "-4 4"),
    "-3": ("Trigonal, low", "3"),
}
_BY_NAME = {name: group for group, (_, names) in LAUE_GROUPS.items() for name in (group, *names.split())}


def laue_group(name: str) -> str | None:
    return _BY_NAME.get(re.sub(r"\s", "", name).lower().replace("−", "-"))


@dataclass(frozen=True)
class Crystal:
    """The crystal of one phase of an orientation map.

    Attributes
    ----------
    symmetry : str
        Its Laue group, such as "m-3m".
    lattice : tuple of float or None
        a, b and c in Å, then α, β and γ in degrees.
    stiffness : str or None
        The preset or the constants that were chosen for it.
    """

    symmetry: str
    lattice: tuple[float, ...] | None = None
    stiffness: str | None = None

    @property
    def has_four_indices(self) -> bool:
        return self.symmetry in ("6/mmm", "6/m", "-3m", "-3")

    @property
    def cell(self) -> tuple[float, ...]:
        """The lattice, or a unit cell of this system where it is unknown."""
        return self.lattice or (1.0, 1.0, 1.0, 90.0, 90.0, 120.0 if self.has_four_indices else 90.0)

    @property
    def group(self) -> str:
        """The symmetry, with a monoclinic cell's unique axis: b, unless the cell's angles say otherwise."""
        if self.symmetry != "2/m":
            return self.symmetry
        return "2/m " + "abc"[int(np.argmax(np.abs(np.subtract(self.cell[3:], 90)) + np.array([0, 1e-3, 0])))]

    @property
    def basis(self) -> np.ndarray:
        """The rows are a, b and c, with x along a and z along c*. Trigonal crystals have hexagonal axes."""
        lengths, angles = np.array(self.cell[:3]), self.cell[3:]
        alpha, beta, gamma = np.cos(np.radians((90, 90, 120) if self.has_four_indices else angles))
        metric = np.array([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
        return np.linalg.cholesky(metric * np.outer(lengths, lengths))

    def indices_of(self, direction: np.ndarray) -> str:
        """A direction as small whole numbers, or nothing where it has none."""
        u, v, w = np.linalg.solve(self.basis.T, direction)
        shares = np.array([2 * u - v, 2 * v - u, -u - v, 3 * w] if self.has_four_indices else [u, v, w])
        for largest in (1, 2, 3):
            if np.allclose(scaled := shares * largest / np.abs(shares).max(), scaled.round(), atol=0.02):
                return "".join(f"{abs(n)}\u0305" if n < 0 else str(n) for n in scaled.round().astype(int))
        return ""


def checked_lattice(numbers: object) -> tuple[float, ...] | None:
    """None for what is no unit cell, as files hold where it is unknown."""
    try:
        cell = tuple(float(f"{number:.7g}") for number in np.ravel(np.array(numbers, float)))
        if len(cell) == 6 and np.isfinite(cell).all() and min(cell) > 0 and max(cell[3:]) < 180:
            return cell if Crystal("-1", cell).basis[2, 2] > 0 else None
    except (ValueError, TypeError):
        pass
    return None


@dataclass(frozen=True)
class Scan:
    """Where a polycrystal's orientations and grains come from."""

    assigned: bool = False  # from colours, and not measured
    # The sample axes that its files use. Its own data always use the map's.
    frame: str = "map"
    grain_angle: float = 5.0
    smallest_grain: int = 4
    # Of a file as it was read: its grid, and how many of its points each phase has.
    grid: str = ""
    points: tuple[tuple[int, int], ...] = ()
