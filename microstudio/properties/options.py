"""How properties are computed."""

from dataclasses import dataclass

from microstudio.core.options import Options, option

LOADS = ("xx", "yy", "zz", "yz", "xz", "xy", "x", "y", "z")


@dataclass(frozen=True)
class PropertyOptions(Options):
    plane: str = option(
        "strain",
        "Plane",
        "What a picture stands for: a section through long prisms (strain), or a thin sheet (stress).",
        str,
        choices=("strain", "stress"),
    )
    scheme: str = option(
        "automatic",
        "Scheme",
        "Automatic is finite elements for stiffness and finite volumes for conduction; both cope with empty pores. "
        "Spectral is the thesis's, and rings at interfaces.",
        str,
        choices=("automatic", "elements", "volumes", "spectral"),
    )
    mirror: bool = option(
        False,
        "Mirror at the edges",
        "Solve on the picture with its mirror images, so that pores and struts meet at the edges. It takes four times "
        "the work in 2D and eight times in 3D, and hides any slant.",
        bool,
    )
    tolerance: float = option(
        1e-6, "Tolerance", "The relative residual at which a linear solve ends.", float, limits=(1e-12, 1e-2)
    )
    iterations: int = option(
        5000, "Most iterations", "A solve that needs more gives no result.", int, limits=(1, 1_000_000)
    )
    dimensions: int = option(2, "Dimensions", "Of the material that a target S2 stands for.", int, limits=(2, 3))
    along: str = option("all", "Along", "The axis of transport.", str, choices=("all", "x", "y", "z"))
    load: str = option(
        "xx",
        "Load",
        "Of a plastic test and of local fields: xx is tension along x, and xy a shear. x is short for xx.",
        str,
        choices=LOADS,
    )
    strain: float = option(
        0.05, "Final strain", "The von Mises strain at which a plastic test ends.", float, limits=(0.001, 0.2)
    )
    strain_rate: float = option(
        6.667e-4, "Strain rate", "The von Mises strain rate of a plastic test.", float, unit="1/s", limits=(1e-8, 1e4)
    )
    stride: int | None = option(
        None,
        "Stride",
        "Plasticity takes every Nth pixel along each axis. By default it takes as many as stay within 270,000.",
        int,
        limits=(1, 64),
    )
    taylor_only: bool = option(False, "Only Taylor's estimate", "Skip the full-field solve of plasticity.", bool)

    @property
    def strain_component(self) -> str:
        """The load, with x spelt out as xx."""
        return (2 * self.load)[:2]


@dataclass(frozen=True)
class AxesOptions(Options):
    stiffness_by: str = option(
        "estimate",
        "Stiffness by",
        "The quick estimate from each window's S2, or one full solve of the whole picture.",
        str,
        choices=("estimate", "solve"),
    )
    window: int | None = option(
        None, "Window", "The width that each local stiffness is of.", int, unit="px", limits=(8, 2048)
    )
    coincidence: float | None = option(
        None,
        "Coincidence",
        "Principal strains of the unit eigentensor that lie closer than this have no axes. By default it is what "
        "chance gives an isotropic material in such a window.",
        float,
        limits=(0, 1),
    )
