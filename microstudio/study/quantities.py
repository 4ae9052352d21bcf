"""The single numbers that ensembles tabulate, and whose scatter is plotted."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure

if TYPE_CHECKING:
    from microstudio.properties.results import Properties


class Quantity(NamedTuple):
    key: str
    title: str
    value: float | None


def of_phases(picture: Microstructure) -> Iterator[Quantity]:
    for phase in picture.phases:
        yield Quantity(f"fraction_{phase.value}", f"Fraction, {phase.name}", picture.fractions[phase.value])


def of_measurements(measurements: Mapping[str, Measurement]) -> Iterator[Quantity]:
    for key, one in measurements.items():
        for series in one.series if one.form == "scalar" else ():
            yield Quantity(
                f"{key}_{series.key}".replace(",", "_"), f"{one.value_label}, {series.label}", float(series.values)
            )


def of_properties(found: "Properties") -> Iterator[Quantity]:
    for key, value in found.stiffness.engineering.items() if found.stiffness else ():
        name, axes = key.split("_")
        title = {"E": "Young's modulus", "G": "Shear modulus", "nu": "Poisson's ratio"}[name]
        yield Quantity(key, f"{title}, {axes}", value)
    for axis, value in zip("xyz", found.conduction.best.diagonal().tolist() if found.conduction else (), strict=False):
        yield Quantity(f"conductivity_{axis}", f"Conductivity, {axis}", value)
    for axis, value in (found.tortuosity or {}).items():
        yield Quantity(f"tortuosity_{axis}", f"Tortuosity, {axis}", value)
    if found.plasticity:
        yield Quantity("flow_stress", "Flow stress at the end (MPa)", float(found.plasticity.best.stress[-1]))
