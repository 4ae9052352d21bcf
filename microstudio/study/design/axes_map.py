"""A map of the local stiffness and its principal axes."""

from itertools import chain
from pathlib import Path

import numpy as np

from microstudio.core.colours import levels_of, render
from microstudio.core.files import replacing
from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import FAMILIES, section_of
from microstudio.properties.axes import PrincipalAxes
from microstudio.properties.physics import Physics
from microstudio.study.outputs import check_name

COLOURS = {2: ("#e8000b", "#1e90ff"), 3: ("#e8000b", "#1ac938", "#1e90ff")}
KEY = "Red is the major axis and blue the minor. A ring marks a window without axes."
STIFFNESS = "Largest eigenvalue of the stiffness"
KINDS = {"PNG": (".png",), "SVG": (".svg",), "PDF": (".pdf",)}
_MOST_MARKS = 12  # along a side


def strongest(found: PrincipalAxes) -> np.ndarray:
    """For each window: that of Mandel's matrix, whose eigentensor gives the axes."""
    weights = Physics(True, len(found.centres)).weights
    return np.linalg.eigvalsh(found.stiffness_voigt * np.outer(weights, weights))[..., -1]


def marks(found: PrincipalAxes, axis: int = 0, index: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """In a picture, or a volume's slice: [mark, row column], and the half lines [mark, axis, row column] or NaN."""
    axes, centres = found.axes[..., ::-1], found.centres
    if len(centres) == 3:
        shown = list(FAMILIES[axis][1:])
        axes = axes.take(np.abs(centres[axis] - index).argmin(), axis)[..., shown]
        centres = [centres[one] for one in shown]
    kept = [slice(None, None, -(-len(one) // _MOST_MARKS)) for one in centres]
    centres = [one[own] for one, own in zip(centres, kept, strict=True)]
    reach = 0.45 * min([found.window, *(one[1] - one[0] for one in centres if len(one) > 1)])
    lines = axes[*kept] * reach * np.linspace(1, 0.5, axes.shape[-2])[:, None]
    return np.stack(np.meshgrid(*centres, indexing="ij"), -1).reshape(-1, 2), lines.reshape(-1, *lines.shape[2:])


def check_path(path: Path) -> None:
    check_name(path, "the map", *chain(*KINDS.values()))


def save(picture: Microstructure, found: PrincipalAxes, path: Path) -> None:
    """Of a volume, the middle slice."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    check_path(path)
    middle = picture.shape[0] // 2
    shown = picture if len(picture.shape) == 2 else section_of(picture, 0, middle)
    pixels = [np.arange(length) + 0.5 for length in shown.shape]
    stiffness = strongest(found)[found.nearest([np.array([middle]), *pixels][-len(picture.shape) :])]
    figure = Figure((11, 5), layout="constrained")
    panels, frame = figure.subplots(1, 2), (0, shown.shape[1], shown.shape[0], 0)
    panels[0].imshow(render(shown, (), levels_of(picture)), extent=frame, alpha=0.45, interpolation="nearest")
    figure.colorbar(panels[1].imshow(stiffness.reshape(shown.shape), "gray", extent=frame), label=STIFFNESS)
    places, lines = marks(found, 0, middle)
    for panel in panels:
        for own, colour in zip(lines.swapaxes(0, 1), COLOURS[len(picture.shape)], strict=True):
            ends = np.stack([places - own, places + own], axis=1)[~np.isnan(own[:, 0]), :, ::-1]
            panel.add_collection(LineCollection(list(ends), colors=colour, linewidths=2))
        panel.scatter(*places[np.isnan(lines).all(axis=(1, 2))].T[::-1], 24, facecolors="white", edgecolors="black")
        panel.set(xlabel="x (px)", ylabel="y (px)")
    figure.suptitle(f"{picture.name}\n{found.summary}\n{KEY}", fontsize=10, parse_math=False)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
