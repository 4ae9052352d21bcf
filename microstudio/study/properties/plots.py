"""Plots of properties."""

from collections.abc import Mapping, Sequence

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.properties.results import Effective, Plasticity, Properties, stress_bins
from microstudio.study.plots import Plot, Surface, Trace
from microstudio.study.properties.tables import mean_moduli

_COLOURS = ("#1f5a96", "#d55e00", "#117733", "#882255", "#44aa99", "#332288")
_ANGLES = np.arange(0, 180, 2)
_SHORT = {
    "reuss": "Reuss",
    "hashin_shtrikman_lower": "HS−",
    "": "Solve",
    "hashin_shtrikman_upper": "HS+",
    "voigt": "Voigt",
}


def _trace(label: str, place: int, values: Sequence[np.ndarray]) -> Trace:
    return Trace(label, _COLOURS[place % len(_COLOURS)], values[0], values[0], values[0], next(iter(values[1:]), None))


def _plot(title: str, axes: Measurement, traces: Sequence[Trace]) -> Plot:
    return Plot(title, "", axes, tuple(traces), "Value" if traces[0].achieved is None else "Exemplar")


def _quantity(found: Effective) -> str:
    return "E" if found.physics.is_elastic else "k"


def plots_of(found: Sequence[Properties]) -> list[Plot]:
    plots = []
    for tensors in (
        [one.stiffness for one in found if one.stiffness],
        [one.conduction for one in found if one.conduction],
    ):
        if tensors:
            planes = ("xy", "xz", "yz") if all(one.physics.dimensions == 3 for one in tensors) else ("xy",)
            plots += [*(_polar(tensors, plane) for plane in planes), _between_bounds(tensors)]
    if tests := [one.plasticity for one in found if one.plasticity]:
        plots += _of_plasticity(tests)
    return plots


def _polar(found: list[Effective], plane: str) -> Plot:
    """Counter-clockwise as the section is shown, where its second axis runs down."""
    directions = np.zeros((len(_ANGLES), 3))
    directions[:, list(map("xyz".index, plane))] = np.c_[np.cos(np.radians(_ANGLES)), -np.sin(np.radians(_ANGLES))]
    traces = [
        _trace(label, place, [one.along(directions[:, : one.physics.dimensions], one.bounds.get(key)) for one in found])
        for place, (key, label) in enumerate((("", "Effective"), ("voigt", "Voigt"), ("reuss", "Reuss")))
    ]
    quantity = _quantity(found[0])
    axes = Measurement("rose", quantity, (), _ANGLES, "Angle (°)", plane=plane)
    return _plot(f"{quantity} against direction in {plane}", axes, traces)


def _between_bounds(found: list[Effective]) -> Plot:
    name = [*mean_moduli(found[0], found[0].best)][-1]
    traces = [
        _trace(label, int(not key), [np.array(mean_moduli(one, one.bounds.get(key, one.best))[name]) for one in found])
        for key, label in (_SHORT | ({"": "From S2"} if found[0].matrix is None else {})).items()
    ]
    label = "Mean shear modulus" if found[0].physics.is_elastic else "Mean conductivity"
    return _plot(f"{label} between the bounds", Measurement("scalar", label, ()), traces)


def _of_plasticity(found: list[Plasticity]) -> list[Plot]:
    curves = [_trace("Full field", 0, [test.full.stress for test in found if test.full])] if found[0].full else []
    curves.append(_trace("Taylor", 1, [test.taylor.stress for test in found]))
    axes = Measurement("curve", "Von Mises stress (MPa)", (), found[0].taylor.strain, "Von Mises strain")
    edges = stress_bins(found)
    counts = [np.histogram(test.local_stresses, edges)[0] for test in found]
    bins = Measurement("histogram", "Share of the pixels", (), (edges[1:] + edges[:-1]) / 2, axes.value_label)
    shares = _trace(curves[0].label, 0, [one / one.sum() for one in counts])
    return [_plot("Stress against strain", axes, curves), _plot("Local stress at the end", bins, [shares])]


def convergence(residuals: Mapping[str, Sequence[float]]) -> Plot | None:
    histories = {name: list(history) for name, history in residuals.items() if len(history) > 1}
    if not histories:
        return None
    longest, traces = max(map(len, histories.values())), []
    for place, (name, history) in enumerate(histories.items()):
        values = np.pad(np.log10(np.maximum(history, 1e-16)), (0, longest - len(history)), constant_values=np.nan)
        traces.append(_trace(name, place, [values]))
    return _plot("Convergence", Measurement("curve", "log₁₀ residual", (), np.arange(longest), "Iterations"), traces)


def surfaces_of(found: Sequence[tuple[str, Effective]]) -> list[Surface]:
    """For those in 3D, each with its name."""
    tilt, turn = np.meshgrid(np.linspace(0, np.pi, 29), np.linspace(0, 2 * np.pi, 57), indexing="ij")
    directions = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)], axis=-1)
    return [
        Surface(f"{_quantity(one)}{name}", directions * one.along(directions.reshape(-1, 3)).reshape(*tilt.shape, 1))
        for name, one in found
        if one.physics.dimensions == 3 and one.best.any()
    ]


def surfaces_for(found: Sequence[Properties]) -> list[list[Surface]]:
    """For stiffness and for conductivity, where there are any."""
    names = (", exemplar", ", result") if len(found) == 2 else ("",)
    groups = ([one.stiffness for one in found], [one.conduction for one in found])
    each = (surfaces_of([(name, one) for name, one in zip(names, group, strict=True) if one]) for group in groups)
    return [surfaces for surfaces in each if surfaces]
