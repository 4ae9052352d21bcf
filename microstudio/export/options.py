"""What can be chosen when saving for another program."""

from dataclasses import dataclass

from microstudio.core.options import Options, option


@dataclass(frozen=True)
class ExportOptions(Options):
    resample: str | None = option(
        None,
        "Resample",
        "For mesh studies: a factor for the cells along each axis, such as 0.5 or 2, or their number, as WxH or WxHxD.",
        str,
    )
    periodic: bool = option(False, "Periodic constraints", "Tie each node to its image on the opposite face.", bool)
    step: str = option(
        "none",
        "Load step",
        "Add a step that strains the mesh by 0.1% along this axis alone, so that the deck runs as it is.",
        str,
        choices=("none", "x", "y", "z"),
    )
    plane: str = option("strain", "Plane", "The elements of a picture.", str, choices=("strain", "stress"))
    phase: str | None = option(None, "Phase", "The label or name of the phase that is solid; by default the last.", str)
    unit: str = option(
        "micrometres",
        "Unit",
        "Of the file's numbers, where the pixel size is known. Slicers expect millimetres.",
        str,
        choices=("micrometres", "millimetres"),
    )
    smooth: float = option(
        0.0,
        "Smooth",
        "Round off the surface's steps over this radius, and keep its volume.",
        float,
        unit="px",
        limits=(0, 5),
    )
