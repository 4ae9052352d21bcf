"""What can be done to a picture before it is used. The steps run in the order of the fields."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from microstudio.core.crystal.frames import FRAMES
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import MOST_PHASES
from microstudio.core.options import Options, option

_TONES = ("grey", "colour")
RAW_TYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")
_OF_ARRAYS = ("array", "axes", "raw_shape", "raw_type", "raw_order", "raw_offset")
OF_PRINTS = ("voxel_size", "filament_diameter", "roads")
READING = (*_OF_ARRAYS, *OF_PRINTS, "box")


@dataclass(frozen=True)
class Preparation(Options):
    array: str | None = option(None, "Array", "Which array to read, where the file holds several.", str)
    axes: str | None = option(
        None,
        "Axes",
        "Read a stack as a volume, a movie or an evolving volume, whatever it calls its axes.",
        str,
        choices=("zyx", "tyx", "tzyx"),
    )
    raw_shape: str | None = option(
        None, "Size", "Of a file without a header: WxH or WxHxD, with x running fastest.", str
    )
    raw_type: str | None = option(None, "Type", "The type of such a file's values.", str, choices=RAW_TYPES)
    raw_order: str | None = option(None, "Byte order", "Little- or big-endian.", str, choices=("little", "big"))
    raw_offset: int = option(0, "Skip", "The bytes before its values.", int, unit="bytes", limits=(0, 1e12))
    box: tuple[int, ...] | None = option(
        None,
        "Box",
        "Of a Zarr store: read only this part, given as for a crop.",
        int,
        unit="px",
        limits=(0, 1e9),
        several="X,Y[,Z],W,H[,D]",
    )
    voxel_size: float | None = option(
        None,
        "Voxel size",
        "Of G-code: the width of a voxel. By default a third of a road's, or more for a large part.",
        float,
        unit="mm",
        limits=(0.005, 50),
    )
    filament_diameter: float | None = option(
        None, "Filament diameter", "Of G-code, in place of what the file says.", float, unit="mm", limits=(0.1, 20)
    )
    roads: str = option(
        "part",
        "Roads",
        "Of G-code: only the part's, also its supports, or also skirts and priming lines.",
        str,
        choices=("part", "supported", "all"),
    )
    keep_info_bar: bool = option(
        False, "Keep the info bar", "Do not crop the microscope's info bar away. Any crop keeps it from that too.", bool
    )
    crop: tuple[int, ...] | None = option(
        None,
        "Crop",
        "Keep only this rectangle: its left edge, top edge, width and height. "
        "For a volume, X,Y,Z,W,H,D also gives the first slice and the depth.",
        int,
        unit="px",
        limits=(0, 1e9),
        several="X,Y,W,H",
    )
    denoise: float = option(
        0.0,
        "Denoise",
        "Smooth away noise and specks up to about this radius. 0 leaves the picture as it is.",
        float,
        unit="px",
        limits=(0, 10),
    )
    denoise_filter: str = option(
        "gaussian",
        "Filter",
        "Gaussian is quick. Median keeps edges sharper and removes hot pixels.",
        str,
        choices=("gaussian", "median"),
        kinds=_TONES,
    )
    even_lighting: bool = option(
        False,
        "Even out the lighting",
        "Remove a gradual change of brightness across the picture, such as dark corners.",
        bool,
        kinds=_TONES,
    )
    phases: int | None = option(
        None,
        "Phases",
        "Segment into this many phases: grey by its brightness, colour by clustering.",
        int,
        limits=(2, MOST_PHASES),
    )
    thresholds: tuple[float, ...] | None = option(
        None,
        "Thresholds",
        "Segment at these brightnesses instead. A value above a threshold belongs to the next phase.",
        float,
        several="T1,T2",
    )
    pixel_size: float | None = option(
        None,
        "Pixel size",
        "The side of one pixel. Without it, and without one in the file, lengths are in pixels.",
        float,
        unit="µm",
        limits=(1e-6, 1e6),
    )
    slice_spacing: float | None = option(
        None,
        "Slice spacing",
        "The distance between the slices of a volume, where it differs from the pixel size.",
        float,
        unit="µm",
        limits=(1e-6, 1e6),
    )
    phase_names: tuple[str, ...] | None = option(
        None, "Phase names", "A name for each phase, in order of value.", str, several="A,B"
    )
    phase_colours: tuple[str, ...] | None = option(
        None, "Phase colours", "A colour for each phase, in order of value.", str, several="#RRGGBB,#RRGGBB"
    )
    touch_up: str | None = option(
        None,
        "Touch-up",
        "A mask file as large as the picture before its crop: 0 keeps a pixel, 1 gives it the first phase, and so on.",
        str,
    )
    exclude: str | None = option(
        None,
        "Leave out",
        "A mask file as large as the picture before its crop. Where it is not 0, nothing is learnt: "
        "that part is filled in from the rest.",
        str,
    )
    symmetry: str | None = option(
        None,
        "Symmetry",
        "The Laue group, such as m-3m or 6/mmm, of a scan that does not give it, or for assigned orientations. "
        "Commas part one for each phase.",
        str,
    )
    frame: str | None = option(
        None,
        "Sample axes",
        "The axes that the scan's Euler angles refer to: the map's own, one of EDAX's four settings, or Oxford's.",
        str,
        choices=FRAMES,
        kinds=("orientations",),
    )
    grains: str | None = option(
        None,
        "Find grains",
        "Find grains: between etched boundaries, as flat colours, as regions of one value, or by misorientation.",
        str,
        choices=("boundaries", "colours", "values", "misorientation"),
    )
    sensitivity: float = option(
        0.5,
        "Sensitivity",
        "More keeps fainter boundaries and smaller differences of colour, and so finds more grains.",
        float,
        limits=(0, 1),
    )
    grain_angle: float | None = option(
        None,
        "Boundary angle",
        "Neighbouring points that differ by less than this lie in one grain. It is 5° unless you say.",
        float,
        unit="°",
        limits=(0.5, 25),
        kinds=("orientations",),
    )
    smallest_grain: int | None = option(
        None,
        "Smallest grain",
        "A region of fewer pixels is a speck, and no grain. It is 4 in a scan unless you say.",
        int,
        unit="px",
        limits=(1, 1e6),
    )
    fill: int = option(
        0,
        "Fill gaps",
        "Unindexed points and specks this near a grain take the orientation of their neighbour in it.",
        int,
        unit="px",
        limits=(0, 1e4),
        kinds=("orientations",),
    )
    assign_orientations: bool = option(
        False,
        "Assign orientations",
        "Give each grain an orientation by its colour. These are made up, not measured.",
        bool,
    )
    stiffness: tuple[str, ...] | None = option(
        None,
        "Stiffness",
        "For each crystal, a preset such as copper, or its constants in GPa, such as 168:121.4:75.4.",
        str,
        several="A,B",
    )

    find_picture: bool = option(
        True,
        "Find the picture",
        "Crop a movie's margins, axes and labels away, and undo its stretched pixels, unless a crop is given.",
        bool,
    )
    trim: tuple[int, ...] | None = option(
        None,
        "Trim",
        "Keep a movie's frames from the first to the last, counted from 0.",
        int,
        limits=(0, 1e9),
        several="FIRST,LAST",
    )
    every: int = option(1, "Keep one frame in", "Thin a movie to every n-th frame.", int, limits=(1, 1e6))
    grid: tuple[int, ...] | None = option(
        None,
        "Grid",
        "Resample a movie's cropped frames to this width and height, which undoes stretched pixels.",
        int,
        unit="px",
        limits=(1, 1e5),
        several="W,H",
    )
    time_step: float | None = option(
        None,
        "Time step",
        "The time between two frames of the file, before thinning. Without it, times are in frames.",
        float,
        unit="s",
        limits=(1e-18, 1e18),
    )

    @property
    def reading(self) -> dict[str, Any]:
        """The options that say how to read the file."""
        return {name: getattr(self, name) for name in READING}

    @property
    def for_others(self) -> "Preparation":
        """Without the masks, which belong to one picture."""
        return replace(self, touch_up=None, exclude=None)

    @property
    def phase_count(self) -> int | None:
        """How many phases it segments into."""
        return len(self.thresholds) + 1 if self.thresholds else self.phases

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.crop is not None and (len(self.crop) not in (4, 6) or 0 in self.crop[len(self.crop) // 2 :]):
            raise MicroStudioError(
                f"Crop is {self.crop}; give left, top, width and height, the last two above 0, or X,Y,Z,W,H,D."
            )
        if self.trim is not None and (len(self.trim) != 2 or self.trim[0] > self.trim[1]):
            raise MicroStudioError(f"Trim is {self.trim}; give the first frame and the last, such as 0,23.")
        if self.grid is not None and len(self.grid) != 2:
            raise MicroStudioError(f"Grid is {self.grid}; give a width and a height, such as 200,200.")
        if (cuts := self.thresholds) is not None:
            if not 0 < len(cuts) < MOST_PHASES or any(low >= high for low, high in pairwise(cuts)):
                raise MicroStudioError(f"Thresholds are {cuts}; give 1 to {MOST_PHASES - 1} rising values.")
            if self.phases not in (None, len(cuts) + 1):
                raise MicroStudioError(f"{self.phases} phases need {self.phases - 1} thresholds, not {len(cuts)}.")
        for colour in self.phase_colours or ():
            if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
                raise MicroStudioError(f"The phase colour {colour!r} is not of the form #RRGGBB, such as #1f5a96.")
