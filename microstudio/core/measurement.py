"""What a descriptor returns: plain plot data, which the window and the report draw without knowing its name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

Form = Literal["scalar", "curve", "histogram", "rose", "map", "density", "figure"]


class Mark(NamedTuple):
    """Text in a figure, centred on a column and a row."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Series:
    """The values for one phase, pair of phases or channel."""

    key: str
    label: str
    colour: str
    values: np.ndarray
    # What errors are relative to, where the values themselves may pass through zero.
    scale: float | None = None
    marks: tuple[Mark, ...] = ()

    @property
    def scales_over_time(self) -> np.ndarray:
        """What each frame's error is relative to. Values under the median count as the median."""
        return np.maximum(sizes := np.abs(self.values), np.median(sizes) or sizes.mean() or 1)

    def size_of(self, difference: np.ndarray) -> float:
        """A difference from these values as a relative error."""
        scale = np.linalg.norm(self.values) if self.scale is None else self.scale
        length = float(np.linalg.norm(difference))
        return length / float(scale) if scale > 1e-12 else float(length > 1e-12)


@dataclass(frozen=True, eq=False)
class Measurement:
    """One descriptor of one picture.

    Attributes
    ----------
    form : {"scalar", "curve", "histogram", "rose", "map", "density", "figure"}
        A figure's values are a sheet of panels, with NaN between them.
    series : tuple of Series
        Each has a `key`, a `label` and its `values`.
    x, y : ndarray or None
        Distances, bin centres or angles in degrees. A map or a density has `y`, for its rows, positive upwards.
    x_label, value_label : str
        With their units.
    """

    form: Form
    value_label: str
    series: tuple[Series, ...]
    x: np.ndarray | None = None
    x_label: str = ""
    y: np.ndarray | None = None
    # The axes that run to the right and upwards in a rose or a map.
    plane: str = "xy"
    # Of a density. `tints` is the RGB colour that each of its cells stands for, if any.
    y_label: str = ""
    tints: np.ndarray | None = None
    is_ordered: bool = False  # a histogram whose error is the Kolmogorov–Smirnov distance
    is_timeline: bool = False  # a curve against time, whose error weighs all frames alike
    is_by_scale: bool = False  # a curve whose points are judged one by one
    # [series, ...], where the descriptor estimates them itself.
    standard_errors: np.ndarray | None = None

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The values of each series, by its key: a phase's value as text, or a channel's name."""
        return {series.key: series.values for series in self.series}

    def first(self, count: int) -> "Measurement":
        """A curve's first points."""
        assert self.x is not None
        errors = None if self.standard_errors is None else self.standard_errors[:, :count]
        series = tuple(replace(one, values=one.values[:count]) for one in self.series)
        return replace(self, series=series, x=self.x[:count], standard_errors=errors)

    def error(self, series: Series, difference: np.ndarray) -> float:
        """Total variation for a histogram, the Hellinger distance for a density, and else the relative L2 error."""
        if self.form == "figure":  # total variation over what it shows
            return float(np.nansum(np.abs(difference)) / max(np.nansum(2 * series.values + difference), 1e-12))
        if self.is_timeline:
            if not series.values.any():
                return series.size_of(difference)
            return float(np.sqrt(np.mean(np.square(difference / series.scales_over_time))))
        if self.is_ordered:
            return float(np.abs(np.cumsum(difference)).max())
        if self.form == "density":
            return hellinger(series.values, np.maximum(series.values + difference, 0))
        return float(np.abs(difference).sum() / 2) if self.form == "histogram" else series.size_of(difference)

    def scatter(self, series: Series, band: np.ndarray) -> float:
        """The error that goes with a band. Up to the middle of an ordered histogram, its bins err independently."""
        return float(np.linalg.norm(band) / 2) if self.is_ordered else self.error(series, band)

    def to_json(self) -> dict[str, Any]:
        axes = {name: axis.tolist() for name, axis in (("x", self.x), ("y", self.y)) if axis is not None}
        labels = {"form": self.form, "value_label": self.value_label} | (
            {"x_label": self.x_label} if self.x_label else {}
        )
        labels |= {"y_label": self.y_label} if self.y_label else {}
        values = {key: one.tolist() for key, one in self.values.items()}
        if self.form == "figure":
            values = {key: np.where(np.isnan(one), None, one.round(4)).tolist() for key, one in self.values.items()}  # type: ignore[call-overload]
            axes["marks"] = {series.key: series.marks for series in self.series}
        return {**labels, **axes, "values": values}


def hellinger(p: np.ndarray, q: np.ndarray) -> float:
    """0 for equal distributions, or two empty ones; 1 for those that share nothing."""
    if not (p.any() and q.any()):
        return float(p.any() or q.any())
    return float(np.linalg.norm(np.sqrt(p / p.sum()) - np.sqrt(q / q.sum())) / np.sqrt(2))


def mean_of(measurements: Sequence[Measurement]) -> Measurement:
    """Of equally large pictures, on the same terms."""
    columns = zip(*(one.series for one in measurements), strict=True)
    series = (replace(same[0], values=np.mean([one.values for one in same], axis=0)) for same in columns)
    return replace(measurements[0], series=tuple(series), standard_errors=None)


def jackknife(
    ratio: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], sums: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A ratio of sums, and its standard error. The last axis of `sums` runs over the parts of the picture.

    `ratio` gives the numerator and the denominator. Where the second is 0, so is the ratio.
    """
    total = sums.sum(axis=-1, keepdims=True)
    above, below = ratio(np.concatenate([total, total - sums], axis=-1))
    values = np.divide(above, below, out=np.zeros_like(above), where=below > 0)
    return values[..., 0], values[..., 1:].std(axis=-1) * np.sqrt(sums.shape[-1] - 1)
