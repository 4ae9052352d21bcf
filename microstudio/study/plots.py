"""A descriptor laid out for drawing, the same for the window, the report and exported files."""

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import SPREAD, Check, Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.measurement import Measurement
from microstudio.descriptors import descriptor_for

EXTENSIONS = (".svg", ".pdf", ".png", ".csv")
Line = tuple[np.ndarray, np.ndarray]


class Trace(NamedTuple):
    label: str
    colour: str
    target: np.ndarray
    low: np.ndarray
    high: np.ndarray
    achieved: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    help: str
    axes: Measurement
    traces: tuple[Trace, ...]
    # Whose values the traces' `target` are. Only a result shown alone differs.
    subject: str = "Exemplar"

    @classmethod
    def of_check(cls, check: Check) -> Self:
        achieved = [series.values for series in check.achieved.series]
        return cls._of(check.title, check.descriptor.help, check.target, check.band, achieved)

    @classmethod
    def of_comparison(cls, comparison: Comparison) -> dict[str, Self]:
        plots = {key: cls.of_check(check) for key, check in comparison.checks.items()}
        for key, alone in comparison.volume.items():
            descriptor, count = descriptor_for(key, 3), len(alone.series)
            plot = cls._of(f"{descriptor.title} in 3D", descriptor.help, alone, np.zeros(count), [None] * count)
            plots[f"{key}_3d"] = replace(plot, subject="Result")
        return plots

    @classmethod
    def of_exemplar(cls, reference: Reference, key: str) -> Self:
        target, descriptor = reference.measurements[key], descriptor_for(key, len(reference.sample.shape))
        return cls._of(
            descriptor.title,
            descriptor.help,
            target,
            SPREAD * reference.standard_errors[key],
            [None] * len(target.series),
        )

    @classmethod
    def _of(cls, title: str, help: str, target: Measurement, band: np.ndarray, achieved: list) -> Self:
        traces = []
        for series, width, values in zip(target.series, band, achieved, strict=True):
            low = series.values - width
            if series.scale is None and series.values.min() >= 0:
                low = np.maximum(low, 0)
            traces.append(Trace(series.label, series.colour, series.values, low, series.values + width, values))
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

    def outline(self, trace: Trace) -> Line:
        """The band, as one polygon."""
        (x1, y1), (x2, y2) = self.line(trace.low), self.line(trace.high)
        return np.r_[x1, x2[::-1]], np.r_[y1, y2[::-1]]

    @property
    def axis_labels(self) -> tuple[str, str]:
        axes = self.axes
        if axes.form not in ("rose", "map"):
            return axes.x_label, axes.value_label
        label = axes.value_label if axes.form == "rose" else axes.x_label
        return f"{label}, along {axes.plane[0]}", f"The same along {axes.plane[1]}"


def export_plot(plot: Plot, path: Path) -> None:
    extension = path.suffix.lower()
    if extension not in EXTENSIONS:
        raise MicroStudioError(f"Cannot save a plot as {path.name}; use one of {', '.join(EXTENSIONS)}.")
    if extension == ".csv":
        content = _as_csv(plot).encode("utf-8-sig")  # without the mark, Excel misreads µ
    else:
        from microstudio.study.figures import draw

        content = draw(plot, extension[1:])
    with replacing(path) as file:
        file.write(content)


def _as_csv(plot: Plot) -> str:
    axes = plot.axes
    places = {axes.x_label: axes.x} if axes.x is not None else {}
    if axes.x is not None and axes.y is not None:
        places = dict(
            zip((f"{axes.x_label} along {axis}" for axis in axes.plane), np.meshgrid(axes.x, axes.y), strict=True)
        )
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["Series", *places, f"{plot.subject}: {axes.value_label}", "Band low", "Band high", "Result"])
    for trace in plot.traces:
        # A spreadsheet would run a name such as =1+1.
        label = "'" + trace.label if trace.label.lstrip()[:1] in ("=", "+", "-", "@") else trace.label
        columns = [*places.values(), *(values for values in trace[2:] if values is not None)]
        writer.writerows([label, *row] for row in zip(*(np.ravel(column).tolist() for column in columns), strict=True))
    return text.getvalue()
