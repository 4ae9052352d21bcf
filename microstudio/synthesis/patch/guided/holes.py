"""The fields in a hole, from the healthy part around it (Liu 2017, §4.5.2)."""

import numpy as np
from scipy import fft

from microstudio.core.fields import Field, Key
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors.local import Windows
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.atlas import filled
from microstudio.synthesis.patch.guided.material import per_pixel

POWER = 4
# The thesis's 25 pixels, and about half that in a volume, as an odd number of cells.
WIDTHS = {2: 28, 3: 12}


def interpolated(picture: Microstructure, pixels: np.ndarray, healthy: np.ndarray) -> dict[Key, np.ndarray]:
    """Maps over the cells, as [..., 1]."""
    if picture.phases:
        keys = [*(Key("fraction", phase.value) for phase in picture.phases), Key("interface", picture.phases[-1].value)]
    else:
        keys = [*(Key("tone", channel) for channel in range(3 if picture.kind == "colour" else 1)), Key("contrast")]
    windows = Windows(healthy, CELL, WIDTHS[healthy.ndim])
    known = windows.pixels >= windows.pixels.max() / 2
    maps = np.array([windows.means(per_pixel(picture, pixels, key)) for key in keys])
    return dict(zip(keys, inverse_distance(maps, known)[..., None], strict=True))


def inverse_distance(maps: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Eq. 4.5 for each of `maps`, with every known cell as a point."""
    size = [fft.next_fast_len(2 * length - 1, real=True) for length in known.shape]
    squared = sum(
        np.minimum(along, n - along) ** 2.0 for along, n in zip(np.ix_(*map(np.arange, size)), size, strict=True)
    )
    weights = fft.rfftn(np.maximum(squared, 1) ** (-POWER / 2))

    def spread(values: np.ndarray) -> np.ndarray:
        return fft.irfftn(fft.rfftn(values.astype(float) * known, size) * weights, size)[tuple(map(slice, known.shape))]

    total = spread(known)
    return np.array([np.where(known, values, spread(values) / total) for values in maps], np.float32)


def fraction_fields(picture: Microstructure, hole: np.ndarray) -> tuple[Field, ...]:
    """The fractions that a fill aims for. Of two phases, one says all."""
    if not picture.phases:
        return ()
    maps = interpolated(picture, filled(picture.indices, ~hole), ~hole)
    keys = [Key("fraction", phase.value) for phase in picture.phases[len(picture.phases) == 2 :]]
    return tuple(Field.of(key, maps[key][..., 0].clip(0, 1)) for key in keys)
