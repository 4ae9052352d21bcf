"""A descriptor laid out for drawing, the same for the window, the report and exported files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from microstudio.comparison.checks import SPREAD, Check
from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import Comparison
from microstudio.core.colours import legible, to_rgb
from microstudio.core.files import replacing
from microstudio.core.measurement import Mark, Measurement
from microstudio.core.target import Target
from microstudio.descriptors import Descriptor, descriptor_for
from microstudio.study.outputs import check_name, write_table
from microstudio.synthesis.window_size import WindowSize

EXTENSIONS = (".svg", ".pdf", ".png", ".csv")
Line = tuple[np.ndarray, np.ndarray]


class Trace(NamedTuple):
    label: str
    colour: str
    target: np.ndarray
    low: np.ndarray
    high: np.ndarray
    achieved: np.ndarray | None
    marks: tuple[Mark, ...] = ()


class Surface(NamedTuple):
    """A value against direction in 3D."""

    title: str
    points: np.ndarray  # [latitude, longitude, axis]: each direction times its value

    @property
    def values(self) -> np.ndarray:
        return np.linalg.norm(self.points, axis=-1)

    @property
    def along_axes(self) -> np.ndarray:
        rows, columns = self.values.shape
        return self.values[[rows // 2, rows // 2, 0], [0, columns // 4, 0]]


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    help: str
    axes: Measurement
    traces: tuple[Trace, ...]
    # Whose values the traces' `target` are. Only a result shown alone differs.
    subject: str = "Exemplar"
    other: str = "Result"  # and whose their `achieved`

    @classmethod
    def of_check(cls, check: Check) -> Self:
        achieved = [series.values for series in check.achieved.series]
        return cls._of(check.title, check.descriptor.help, check.target, check.band, achieved)

    @classmethod
    def of_comparison(cls, comparison: Comparison) -> dict[str, Self]:
        plots = {key: cls.of_check(check) for key, check in comparison.checks.items()}
        for key, alone in comparison.volume.items():
            plot = cls.of_one(descriptor_for(key, 3), alone, "Result")
            plots[f"{key}_3d"] = replace(plot, title=f"{plot.title} in 3D")
        return plots

    @classmethod
    def of_exemplar(cls, reference: Reference, key: str) -> Self:
        target, descriptor = reference.measurements[key], reference.descriptor(key, len(reference.sample.shape))
        return cls._of(
            descriptor.title,
            descriptor.help,
            target,
            SPREAD * reference.widening * reference.standard_errors[key],
            [None] * len(target.series),
        )

    @classmethod
    def of_one(cls, descriptor: Descriptor, measured: Measurement, subject: str) -> Self:
        count = len(measured.series)
        return replace(
            cls._of(descriptor.title, descriptor.help, measured, np.zeros(count), [None] * count), subject=subject
        )

    @classmethod
    def of_two(cls, descriptor: Descriptor, named: Sequence[tuple[str, Measurement]]) -> Self:
        """The same descriptor of two pictures, neither of which is the other's yardstick."""
        (subject, first), (other, second) = named
        values = [series.values for series in second.series]
        plot = cls._of(descriptor.title, descriptor.help, first, np.zeros(len(values)), values)
        return replace(plot, subject=subject, other=other)

    @classmethod
    def of_target(cls, target: Target) -> Self:
        r, phase = np.arange(target.reach + 1), target.phases[1]
        s2, x_label = target.s2(r), f"Distance along x ({target.unit})"
        axes = Measurement("curve", f"S2 of {phase.name}", (), r * (target.spacing or (1,))[-1], x_label)
        return cls("Target", "", axes, (Trace(phase.name, phase.colour, s2, s2, s2, None),), "Target")

    @classmethod
    def of_window_size(cls, found: WindowSize) -> Self:
        measured = found.correlation[: max(round(3 * (found.grain + found.period)), 2 * found.first_zero)]
        r = np.arange(len(measured))
        corson, wave = found.fit.corson(r), found.fit.wave(r)
        parts = (
            ("Autocovariance", "#1f5a96", measured, corson + wave),
            ("Less Corson's formula", "#d55e00", measured - corson, wave),
        )
        traces = tuple(Trace(label, colour, values, values, values, fit) for label, colour, values, fit in parts)
        axes = Measurement("curve", "Share of the variance", (), r, "Distance (px)")
        return cls(
            "Window size", "Corson's formula and a damped wave, fitted in turn.", axes, traces, "Measured", "Fit"
        )

    @classmethod
    def _of(cls, title: str, help: str, target: Measurement, band: np.ndarray, achieved: list) -> Self:
        traces = []
        for series, width, values in zip(target.series, band, achieved, strict=True):
            low = series.values - width
            if series.scale is None and series.values.min() >= 0:
                low = np.maximum(low, 0)
            traces.append(
                Trace(series.label, series.colour, series.values, low, series.values + width, values, series.marks)
            )
        return cls(title, help, target, tuple(traces))

    def line(self, values: np.ndarray) -> Line:
        """Points to join: a rose goes all the way round, and a histogram goes in steps."""
        x = np.asarray(self.axes.x)
        if self.axes.form == "rose":
            angles, radii = np.radians(np.r_[x, x + 180, 0]), np.r_[values, values, values[0]]
            return radii * np.cos(angles), radii * np.sin(angles)
        if self.axes.form == "histogram":
            return np.add.outer(x, np.array([-0.5, 0.5]) * (x[1] - x[0])).ravel(), values.repeat(2)
        return x, values

    def image(self, values: np.ndarray) -> np.ndarray:
        """A density as RGBA bytes. The more a cell holds the more opaque it is, on the first trace's scale."""
        trace = self.traces[0]
        most = max(one.max() for one in (trace.target, trace.achieved, np.full(1, 1e-9)) if one is not None)
        tints = np.divide(to_rgb(legible(trace.colour, False)), 255) if self.axes.tints is None else self.axes.tints
        opacity = (values / most)[..., None] ** (0.5 if self.axes.tints is None else 0.2)
        return (255 * np.dstack([np.broadcast_to(tints, (*values.shape, 3)), opacity])).astype(np.uint8)

    @property
    def sheet(self) -> tuple[np.ndarray, list[Mark], list[tuple[float, str]]]:
        """A figure's first trace, with the result's under it: the values, their marks, and each one's row and name."""
        trace = self.traces[0]
        named = [
            (name, one) for name, one in ((self.subject, trace.target), (self.other, trace.achieved)) if one is not None
        ]
        values = np.concatenate([np.pad(one, [(0, 3), (0, 0)], constant_values=np.nan) for _, one in named])
        tops = np.arange(len(named)) * (height := len(values) // len(named))
        marks = [mark._replace(y=mark.y + top) for top in tops for mark in trace.marks]
        return values, marks, [(top + height / 2, name) for top, (name, _) in zip(tops, named, strict=True)]

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top edges of a map or a density."""
        x, y = np.asarray(self.axes.x), np.asarray(self.axes.y)
        across, up = (x[1] - x[0]) / 2, (y[0] - y[1]) / 2
        return x[0] - across, x[-1] + across, y[-1] - up, y[0] + up

    def outline(self, trace: Trace) -> Line:
        """The band, as one polygon."""
        (x1, y1), (x2, y2) = self.line(trace.low), self.line(trace.high)
        return np.r_[x1, x2[::-1]], np.r_[y1, y2[::-1]]

    @property
    def axis_labels(self) -> tuple[str, str]:
        axes = self.axes
        if axes.form not in ("rose", "map"):
            return axes.x_label, axes.y_label or axes.value_label
        label = axes.value_label if axes.form == "rose" else axes.x_label
        return f"{label}, along {axes.plane[0]}", f"The same along {axes.plane[1]}"


def check_plot_path(path: Path) -> None:
    check_name(path, "a plot", *EXTENSIONS)


def export_plot(plot: Plot, path: Path) -> None:
    check_plot_path(path)
    if path.suffix.lower() == ".csv":
        write_table(_rows(plot), path)
        return
    from microstudio.study.figures import draw

    content = draw(plot, path.suffix[1:].lower())
    with replacing(path) as file:
        file.write(content)


def export_surfaces(surfaces: Sequence[Surface], path: Path) -> None:
    from microstudio.study.figures import draw_surfaces

    check_name(path, "surfaces", ".png")
    content = draw_surfaces(surfaces)
    with replacing(path) as file:
        file.write(content)


def _rows(plot: Plot) -> Iterator[Sequence[object]]:
    axes = plot.axes
    places = {axes.x_label: axes.x} if axes.x is not None else {}
    if axes.x is not None and axes.y is not None:
        labels = plot.axis_labels if axes.y_label else [f"{axes.x_label} along {axis}" for axis in axes.plane]
        places = dict(zip(labels, np.meshgrid(axes.x, axes.y), strict=True))
    if axes.form == "figure":
        places = dict(zip(("Row", "Column"), np.indices(plot.traces[0].target.shape), strict=True))
    yield ["Series", *places, f"{plot.subject}: {axes.value_label}", "Band low", "Band high", plot.other]
    for trace in plot.traces:
        values = (trace.target, trace.low, trace.high, trace.achieved)
        columns = [*places.values(), *(one for one in values if one is not None)]
        kept = ~np.isnan(trace.target).ravel() | (axes.form != "figure")
        for row in zip(*(np.ravel(one)[kept].tolist() for one in columns), strict=True):
            yield [trace.label, *row]
