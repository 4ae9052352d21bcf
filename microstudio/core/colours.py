"""How microstructures look, the same in the window and in reports."""

import itertools
from collections.abc import Mapping

import numpy as np

from microstudio.core.crystal.colouring import Colouring, colours_of, crystals_of, outlined
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.heatmap import Heatmap
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.movie import Movie
from microstudio.core.roads import by_direction, has_roads

# Apart in both hue and lightness, so that colour-blind users tell them apart. Dark to light, like the values.
_SCHEME = ("#332288", "#882255", "#1f5a96", "#117733", "#d55e00", "#44aa99", "#88ccee", "#f2cf73")
_ORDER_OF_USE = (2, 7, 5, 1, 4, 6, 0, 3)


def _phase_colours(count: int) -> list[str]:
    return [_SCHEME[index] for index in sorted(_ORDER_OF_USE[:count])]


def number_phases(values: np.ndarray, inverted: bool = False) -> tuple[Phase, ...]:
    """Phases with the usual names and colours."""
    numbers = (values.astype(int) if values.dtype == bool else values).tolist()
    return tuple(
        Phase(value, f"Phase {value:g}" if isinstance(value, float) else f"Phase {value}", colour)
        for value, colour in zip(numbers, _phase_colours(len(numbers))[:: -1 if inverted else 1], strict=True)
    )


def crystal_phases(crystals: Mapping[int, tuple[str, Crystal]], unindexed: int | None) -> tuple[Phase, ...]:
    """From each value's name and crystal. The value of the unindexed points is the lowest."""
    colours = itertools.cycle(_phase_colours(len(crystals)))
    phases = [
        Phase(value, name or f"Phase {value}", next(colours), crystal=crystal)
        for value, (name, crystal) in crystals.items()
    ]
    return (*([] if unindexed is None else [Phase(unindexed, "Not indexed", "#000000")]), *phases)


def to_rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def to_hex(rgb: np.ndarray) -> str:
    return "#" + bytes(np.clip(np.rint(rgb), 0, 255).astype(np.uint8)).hex()


def legible(colour: str, on_dark: bool) -> str:
    """The same hue, made just dark or light enough for a thin line to show."""
    rgb = np.array(to_rgb(colour), float)
    lightness = rgb @ (0.299, 0.587, 0.114)
    if on_dark and lightness < 125:
        return to_hex(255 - (255 - rgb) * 130 / (255 - lightness))
    return to_hex(rgb * 155 / lightness) if not on_dark and lightness > 155 else colour


def display_range(values: np.ndarray) -> tuple[float, float]:
    """The values shown as black and as white: all of 8 bits, or else what the picture holds."""
    if values.dtype == np.uint8:
        return 0.0, 255.0
    low, high = float(values.min()), float(values.max())
    return (low, high if high > low else low + 1) if np.isfinite(low) else (0.0, 1.0)  # orientations may hold NaN


def levels_of(picture: Microstructure) -> tuple[float, float]:
    """The values shown as black and as white. One range serves all frames of a movie."""
    values = picture.data
    if isinstance(picture, Movie) and values.dtype != np.uint8:
        values = np.array([(one.data.min(), one.data.max()) for one in picture.frames(picture.spread(9))])
    low, high = display_range(values)
    return (high, low) if picture.inverted else (low, high)


def to_bytes(values: np.ndarray, levels: tuple[float, float]) -> np.ndarray:
    if values.dtype == np.uint8 and levels == (0, 255):
        return values
    return np.clip((values - np.float64(levels[0])) * (255 / (levels[1] - levels[0])) + 0.5, 0, 255).astype(np.uint8)


def render(
    picture: Microstructure,
    region: tuple[slice | int, ...],
    levels: tuple[float, float],
    colouring: Colouring | None = None,
    zoom: int = 1,
) -> np.ndarray:
    """Part of a picture as uint8 grey or RGB. `levels` are for grey and colour.

    A polycrystal whose boundaries are drawn is enlarged by `zoom`, so that they come out thin.
    """
    if picture.is_polycrystal:
        colours = colours_of(picture, region, colouring or Colouring())
        return outlined(colours, picture.grains[region], zoom) if colouring and colouring.boundaries else colours
    values = picture.data[region]
    if isinstance(picture, Heatmap):
        return picture.ramp.take(picture.steps(values), axis=0)
    if picture.kind != "labels":
        return np.ascontiguousarray(to_bytes(values, levels))
    indices = picture.indices_of(values)
    return np.array([to_rgb(phase.colour) for phase in picture.phases], np.uint8).take(indices, axis=0)


def get_ready_to_show(*pictures: Microstructure) -> None:
    """Works out and keeps what a first showing would wait for."""
    for picture in pictures:
        _ = picture.still, picture.fractions, picture.is_polycrystal and picture.grain_count
        if has_roads(picture):
            by_direction(picture)
        for crystal in crystals_of(picture):
            symmetry_of(crystal.group)


def scale_bar_length(longest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that fits."""
    decade = 10.0 ** np.floor(np.log10(longest))
    return float(max((step * decade for step in (2, 5) if step * decade <= longest), default=decade))


def length_text(length: float, unit: str) -> str:
    """For a scale bar."""
    return f"{length / 1000:g} mm" if unit == "µm" and length >= 1000 else f"{length:g} {unit}"
