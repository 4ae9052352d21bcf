"""The settings of the pyramid method."""

from dataclasses import dataclass

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import option
from microstudio.synthesis.window_options import WindowOptions, window_rule


@dataclass(frozen=True)
class PyramidOptions(WindowOptions):
    window_rule: str = window_rule("corson")
    levels: int = option(3, "Levels", "The height of the Gaussian pyramid.", int, limits=(1, 7))
    passes: int = option(2, "Passes", "How often each pixel is corrected at each level.", int, limits=(1, 16))
    search: str = option(
        "approximate",
        "Search",
        "Approximate tries the neighbours' sources and random places. "
        "Exhaustive tries every window of the exemplar, as the thesis does, and takes hundreds of times as long.",
        str,
        choices=("approximate", "exhaustive"),
    )
    leeway: float = option(
        0.1,
        "Leeway",
        "A pixel is drawn from all matches whose distance exceeds the best by at most this share.",
        float,
        limits=(0, 2),
    )
    compose: str = option(
        "average",
        "Compose",
        "How a voxel is made of what its three sections offer.",
        str,
        choices=("average", "maximum"),
    )
    region: tuple[int, ...] | None = option(
        None,
        "Region",
        "Make only this part of the result: left, top, width and height, or X,Y,Z,W,H,D. "
        "It equals that part of the whole.",
        int,
        unit="px",
        limits=(0, 1e9),
        several="X,Y,W,H",
    )

    def box(self, shape: tuple[int, ...]) -> list[range]:
        """The pixels to make, along each axis."""
        if self.region is None:
            return [range(length) for length in shape]
        count = len(shape)
        if len(self.region) == 2 * count:
            corner, sides = self.region[:count][::-1], self.region[count:][::-1]
            box = [range(start, start + side) for start, side in zip(corner, sides, strict=True)]
            if all(side and side.stop <= length for side, length in zip(box, shape, strict=True)):
                return box
        form = "X,Y,W,H" if count == 2 else "X,Y,Z,W,H,D"
        raise MicroStudioError(f"Region is {','.join(map(str, self.region))}; give {form} of a part within the size.")
