"""How fields look, the same in the window and in reports."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from microstudio.comparison.fields import FieldMap
from microstudio.core.colours import to_rgb
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.study.plots import Plot, Trace

# Colour-blind-safe scales: one that rises, one that closes on itself, and one about 0.
_SCALES = {
    "rising": ("#0d0887", "#6a00a8", "#b12a90", "#e16462", "#fca636", "#f0f921"),
    "cyclic": ("#e8743b", "#f2e34c", "#35b6c9", "#7a4fd6", "#e8743b"),
    "signed": ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"),
    "mask": ("#ff3d71", "#ff3d71"),
}


@functools.cache
def colour_table(scale: str) -> np.ndarray:
    """256 RGBA colours, and a clear one for NaN."""
    stops = np.array([(*to_rgb(colour), 255) for colour in _SCALES[scale]])
    table = [np.interp(np.linspace(0, len(stops) - 1, 256), range(len(stops)), channel) for channel in stops.T]
    return np.vstack([np.transpose(table), np.zeros(4)]).round().astype(np.uint8, order="C")


def coloured(values: np.ndarray, scale: str, limits: Sequence[float]) -> np.ndarray:
    places = ((values - np.float32(limits[0])) * np.float32(255 / ((limits[1] - limits[0]) or 1))).clip(0, 255)
    words = colour_table(scale).view(np.uint32)[:, 0].take(np.fmin(places + 0.5, 256).astype(np.intp))
    return words[..., None].view(np.uint8)


def panels(found: FieldMap) -> list[tuple[str, np.ndarray, str, tuple[float, float]]]:
    """The three maps, each with its name, scale and limits."""
    both = np.array([found.target, found.achieved])
    scale, limits = (
        ("cyclic", (0.0, 180.0)) if found.unit == "°" else ("rising", (float(np.nanmin(both)), float(np.nanmax(both))))
    )
    # Against a quarter of the range at least, or the least scatter would look alarming.
    most = max(
        float(np.nanquantile(np.abs(found.difference), 0.99)),
        (limits[1] - limits[0]) / (12 if found.unit == "°" else 4),
    )
    return [
        ("Target", found.target, scale, limits),
        ("Achieved", found.achieved, scale, limits),
        ("Difference", found.difference, "signed", (-most, most)),
    ]


def profile_plot(found: FieldMap, result: Microstructure, start: ArrayLike, end: ArrayLike) -> Plot:
    pixels, target, achieved = found.profile(start, end)
    length = np.linalg.norm(np.subtract(end, start) * (result.spacing or 1))
    label = found.title + f" ({found.unit})" * bool(found.unit)
    axes = Measurement("curve", label, (), pixels * length / (pixels[-1] or 1), f"Along the line ({result.unit})")
    trace = Trace(found.title, "#1f5a96", target, target, target, achieved)
    return Plot(
        "Profile", "Means over a moving window, along the line on the maps.", axes, (trace,), "Target", "Achieved"
    )


def longest_line(found: FieldMap, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Along the axis on which the target changes most, through the middle of where it is set."""
    is_set = ~np.isnan(found.target)
    middle = (np.median(np.argwhere(is_set), axis=0) + 0.5) * shape / is_set.shape
    changes = [np.nansum(np.abs(np.diff(found.target, axis=axis))) + 1e-3 * axis for axis in range(len(shape))]
    along = np.arange(len(shape)) == np.argmax(changes)
    return np.where(along, 0, middle), np.where(along, np.subtract(shape, 1), middle)
