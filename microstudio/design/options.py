"""The settings for optimising a design, and for filling it with a lattice."""

from dataclasses import dataclass

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option

# For each: its reference lattice, and by dimensions the Euler numbers of its cells.
CELLS: dict[str, tuple[str, dict[int, tuple[int, ...]]]] = {
    "crosses": ("cubic", {2: (1,), 3: (1,)}),
    "frames": ("cubic", {2: (0,), 3: (-4, 2)}),
    "gyroid": ("gyroid", {}),
}


@dataclass(frozen=True)
class DesignOptions(Options):
    volume: float = option(0.5, "Volume", "The share of the box that the material may fill.", float, limits=(0, 1))
    least: float = option(0.0, "Least fraction", "No place gets less material than this.", float, limits=(0, 1))
    most: float = option(1.0, "Most fraction", "No place gets more material than this.", float, limits=(0, 1))
    penalty: float = option(
        3.0,
        "Penalty",
        "Stiffness goes as the fraction to this power. 1 gives a graded design, and 3 solid members.",
        float,
        limits=(1, 6),
    )
    filter: str = option(
        "density",
        "Filter",
        "What is smoothed, so that no checkerboard forms: the density, or the sensitivity.",
        str,
        choices=("density", "sensitivity"),
    )
    filter_radius: float = option(
        1.5, "Filter radius", "Members are about twice as thick as this, or more.", float, unit="cells", limits=(1, 20)
    )
    iterations: int = option(
        300, "Most iterations", "It ends sooner once no fraction changes by over 0.01.", int, limits=(1, 10_000)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.least < self.volume < self.most:
            raise MicroStudioError(
                f"A volume of {self.volume:g} is infeasible, or leaves nothing to optimise, with fractions from "
                f"{self.least:g} to {self.most:g}; give a volume between the two, or widen them."
            )


@dataclass(frozen=True)
class LatticeOptions(Options):
    cell: str = option(
        "crosses",
        "Cell",
        "Struts that cross in each cell's middle (Euler number 1); their dual, struts along its edges "
        "(-4, or 2 once its faces close); or a gyroid.",
        str,
        choices=tuple(CELLS),
    )
    cell_size: int = option(10, "Cell size", "The period of the lattice.", int, unit="px", limits=(6, 40))
    cell_euler: tuple[int, ...] | None = option(
        None, "Euler numbers", "Use only cells with these Euler numbers, in place of the cell's.", int, several="A,B"
    )
    pixel_size: float | None = option(
        None, "Pixel size", "The side of one pixel, which scales an STL file.", float, unit="µm", limits=(1e-6, 1e6)
    )
    one_piece: bool = option(
        False, "One connected piece", "Join every cell to its neighbours, remove crumbs, and check the whole.", bool
    )
