"""Plots and pictures for print, by matplotlib."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from microstudio.core.colours import legible
from microstudio.core.crystal.colouring import crystals_of, key_of
from microstudio.core.microstructure import Microstructure
from microstudio.study.plots import Plot, Surface

# Phase names are plain text, whatever dollar signs they hold.
_STYLE = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
_style_lock = threading.Lock()


def draw(plot: Plot, file_format: str) -> bytes:
    with _style_lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((4.6, 3.7), layout="constrained")
        figure.suptitle(plot.title, fontweight="bold", fontsize=10)
        if plot.axes.form == "map":
            _draw_map(figure, plot)
        elif plot.axes.form == "figure":
            _draw_sheet(figure, plot)
        elif plot.axes.form == "density":
            _draw_density(figure, plot)
        else:
            axes = figure.subplots()
            (_draw_bars if plot.axes.form == "scalar" else _draw_lines)(axes, plot)
            axes.set_xlabel(plot.axis_labels[0])
            axes.set_ylabel(plot.axis_labels[1])
        figure.savefig(buffer := BytesIO(), format=file_format, dpi=200)
    return buffer.getvalue()


def draw_keys(picture: Microstructure, file_format: str) -> bytes:
    """The IPF key of each symmetry that it has."""
    crystals = crystals_of(picture)
    with _style_lock, matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure((1.5 * len(crystals), 1.4), layout="constrained")
        for axes, crystal in zip(figure.subplots(1, len(crystals), squeeze=False)[0], crystals, strict=True):
            key, corners = key_of(crystal, 160)
            axes.imshow(key)
            axes.set_title(crystal.symmetry, fontsize=8, loc="left")
            axes.set_axis_off()
            for x, y, name in corners:
                axes.text(x, y, name, ha="center", va="top" if y > 80 else "bottom", fontsize=8)
        figure.savefig(buffer := BytesIO(), format=file_format, dpi=200)
    return buffer.getvalue()


def draw_surfaces(surfaces: Sequence[Surface]) -> bytes:
    """As PNG, on one scale."""
    values = np.array([surface.values for surface in surfaces])
    scale = ScalarMappable(Normalize(values.min() * 0.9999, reach := values.max()), "viridis")
    with _style_lock, matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure((4.6, 3.7), layout="constrained")
        panels = figure.subplots(1, len(surfaces), squeeze=False, subplot_kw={"projection": "3d"})[0]
        for axes, surface in zip(panels, surfaces, strict=True):
            colours = scale.to_rgba(surface.values)
            axes.plot_surface(
                *np.moveaxis(surface.points, -1, 0), facecolors=colours, rstride=1, cstride=1, shade=False
            )
            axes.set(title=surface.title, box_aspect=(1, 1, 1))
            for name in "xyz":
                axes.set(**{f"{name}lim": (-reach, reach), f"{name}ticks": []})
                getattr(axes, f"set_{name}label")(name, labelpad=-12)
        figure.colorbar(scale, ax=panels, location="bottom", shrink=0.7)
        figure.savefig(buffer := BytesIO(), format="png", dpi=200)
    return buffer.getvalue()


def _subjects(plot: Plot) -> list[str]:
    return [plot.subject] + [plot.other] * (plot.traces[0].achieved is not None)


def _draw_lines(axes: Axes, plot: Plot) -> None:
    handles: list[Patch | Line2D] = [Patch(color=legible(trace.colour, False)) for trace in plot.traces]
    for trace in plot.traces:
        colour = legible(trace.colour, False)
        axes.fill(*plot.outline(trace), color=colour, alpha=0.2, linewidth=0)
        axes.plot(*plot.line(trace.target), color=colour, linewidth=1)
        if trace.achieved is not None:
            axes.plot(*plot.line(trace.achieved), color=colour, linewidth=2.2, linestyle=(0, (2, 1.5)))
    if plot.axes.form == "rose":
        axes.set_aspect("equal", "datalim")
    shown = min(len(handles), 8)
    keys = [
        Line2D([], [], color="0.3", linewidth=1),
        Line2D([], [], color="0.3", linewidth=2.2, linestyle=(0, (2, 1.5))),
    ]
    labels = [trace.label[:24] for trace in plot.traces[:shown]]
    axes.figure.legend(
        handles[:shown] + keys[: len(_subjects(plot))],
        [*labels, *_subjects(plot)],
        loc="outside lower center",
        ncols=3 if shown > 2 else 4,
        frameon=False,
    )


def _draw_bars(axes: Axes, plot: Plot) -> None:
    for place, trace in enumerate(plot.traces):
        colour = legible(trace.colour, False)
        reach = [[trace.target - trace.low], [trace.high - trace.target]]
        axes.bar(place - 0.19, trace.target, 0.36, yerr=reach, capsize=3, color=colour, alpha=0.4)
        if trace.achieved is not None:
            axes.bar(place + 0.19, trace.achieved, 0.36, color=colour)
    axes.set_xticks(
        range(len(plot.traces)), [trace.label[:16] for trace in plot.traces], rotation=30 * (len(plot.traces) > 4)
    )
    keys = [Patch(color="0.3", alpha=0.4), Patch(color="0.3")]
    axes.figure.legend(
        keys[: len(_subjects(plot))], _subjects(plot), loc="outside lower center", ncols=2, frameon=False
    )


def _draw_map(figure: Figure, plot: Plot) -> None:
    trace = plot.traces[0]
    maps = list(zip(_subjects(plot), (trace.target, trace.achieved), strict=False))
    x, y = np.asarray(plot.axes.x), np.asarray(plot.axes.y)
    panels = figure.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    for axes, (name, values) in zip(panels, maps, strict=True):
        image = axes.imshow(values, vmin=trace.target.min(), vmax=trace.target.max(), extent=(x[0], x[-1], y[-1], y[0]))
        axes.set_title(name, fontsize=9)
        axes.set_xlabel(plot.axes.x_label)
    figure.colorbar(
        image, ax=panels, location="bottom", shrink=0.7, label=f"{plot.axes.value_label}: {trace.label[:24]}"
    )


def _draw_sheet(figure: Figure, plot: Plot) -> None:
    values, marks, names = plot.sheet
    figure.set_figheight(max(3.7, 1 + 3.4 * len(values) / values.shape[1]))
    axes = figure.subplots()
    image = axes.imshow(values, vmin=0, extent=(0, values.shape[1], len(values), 0), interpolation="nearest")
    for mark in marks:
        axes.text(*mark, ha="center", va="center", fontsize=7)
    axes.set_yticks(*zip(*names, strict=True), rotation=90, va="center")
    axes.set(xticks=[], frame_on=False)
    axes.tick_params(length=0)
    figure.supxlabel(plot.axes.x_label, fontsize=8)
    figure.colorbar(image, shrink=0.7, label=f"{plot.axes.value_label}: {plot.traces[0].label[:24]}")


def _draw_density(figure: Figure, plot: Plot) -> None:
    """Of the first phase that has anything to show."""
    trace = next((trace for trace in plot.traces if trace.target.any()), plot.traces[0])
    plot, names = replace(plot, traces=(trace,)), _subjects(plot)
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name, values in zip(panels, names, (trace.target, trace.achieved), strict=False):
        axes.imshow(plot.image(np.asarray(values)), extent=plot.extent)
        axes.set_title(f"{name}, {trace.label[:16]}", fontsize=9)
    figure.supxlabel(plot.axes.x_label, fontsize=9)
    panels[0].set_ylabel(plot.axes.y_label)
