"""Properties as tables of plain text, the same for the dock, the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from microstudio.core.microstructure import Phase
from microstudio.properties import bounds, estimate
from microstudio.properties.constants import MATERIALS, preset_name
from microstudio.properties.results import Effective, Plasticity, Properties, Transport, relative_difference

_SCHEMES = {"elements": "finite elements", "volumes": "finite volumes", "spectral": "the spectral scheme"}


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""

    @property
    def lines(self) -> list[str]:
        rows = [[" ".join(cell.split()) for cell in row] for row in (self.headings, *self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ["  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
        return [self.title, *lines, *filter(None, [self.note and f"  {self.note}"]), ""]

    def html(self, level: int, muted: str) -> str:
        """In the subset that Qt draws too."""

        def row(cells: list[str], style: str = "") -> str:
            sides = ["left"] + ["right"] * (len(cells) - 1)
            parts = (
                f'<td style="text-align:{side};{style}" align="{side}">{escape(cell)}</td>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        body = row(self.headings, f"color:{muted}") + "".join(map(row, self.rows))
        note = f'<p style="color:{muted};margin-top:3px"><small>{escape(self.note)}</small></p>' * bool(self.note)
        width = ' width="100%"' * (level > 3)
        return f'<h{level} style="margin-bottom:2px">{escape(self.title)}</h{level}><table{width}>{body}</table>{note}'


def roles(found: Sequence[object]) -> list[str]:
    return ["Exemplar", "Result"] if len(found) == 2 else ["Value"]


def tables_of(found: Sequence[Properties]) -> list[Table]:
    """For one picture, or an exemplar and a result. The first table of each property is its summary."""
    tables: list[Table] = []
    if stiffnesses := [one.stiffness for one in found if one.stiffness]:
        tables += _of_tensors(stiffnesses, found[0].question.options.plane)
    if conductions := [one.conduction for one in found if one.conduction]:
        tables += _of_tensors(conductions, "")
    if transports := [one.transport for one in found if one.transport]:
        tables += _of_transport(transports)
    if tests := [one.plasticity for one in found if one.plasticity]:
        tables += _of_plasticity(tests, found[0].question.options.strain_rate)
    return tables


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value + 0:.4g}"


def _side_by_side(title: str, columns: Sequence[Mapping[str, float | str | None]], note: str = "") -> Table:
    """A text stands where there is no number."""
    rows = []
    for name in max(columns, key=len):
        values = [column.get(name) for column in columns]
        rows.append([name, *(one if isinstance(one, str) else _number(one) for one in values)])
        if len(values) == 2:
            first, second = values
            is_comparable = isinstance(first, float) and isinstance(second, float) and first
            rows[-1].append(f"{second / first - 1:+z.1%}" if is_comparable else "")  # type: ignore[operator]
    return Table(title, ["", *roles(columns), *["Difference"] * (len(columns) == 2)], rows, note)


def _of_tensors(found: list[Effective], plane: str) -> Iterator[Table]:
    is_elastic, name = found[0].physics.is_elastic, "Stiffness" if plane else "Conductivity"
    notes = []
    if len(found) == 2 and found[0].physics != found[1].physics:
        notes.append("A section and a volume differ by their dimensions alone, so this is no test of the result.")
    elif len(found) == 2 and (apart := relative_difference(found[1].best, found[0].best)) is not None:
        notes.append(f"The tensors differ by {apart:.1%} (Frobenius norm).")
    if any(one.matrix is None for one in found):
        notes.append("A target's values are estimated from S2.")
    notes.append(f"Units are those of the constants; presets are in {'GPa' if is_elastic else 'W/(m K)'}.")
    if is_elastic and any(one.physics.dimensions == 2 for one in found):
        notes.append(f"A picture's are in plane {plane}{', so its E is not that of a bar' * (plane == 'strain')}.")
    columns = [
        {key.replace("nu_", "ν ").replace("_", " "): value for key, value in one.engineering.items()}
        if is_elastic
        else {f"k {axis}": float(one.best[k, k]) for k, axis in enumerate(one.physics.loads)}
        for one in found
    ]
    yield _side_by_side(
        "Engineering constants" if is_elastic else "Conductivity along the axes", columns, " ".join(notes)
    )
    for role, one in zip(roles(found), found, strict=True):
        yield _matrix(f"{name} tensor" + f" of the {role.lower()}" * (len(found) == 2), one)
    for role, one in zip(roles(found), found, strict=True):
        yield _between_bounds("Bounds and estimates" + f" for the {role.lower()}" * (len(found) == 2), one)
    yield _constants(found[0].constants, is_elastic)


def _matrix(title: str, found: Effective) -> Table:
    matrix, loads = found.physics.to_voigt(found.best), found.physics.loads
    largest = abs(matrix).max() or 1.0
    decimals = 3 - int(np.floor(np.log10(largest)))
    form = f"z.{decimals}f" if 0 <= decimals <= 6 else "z.2e"
    rows = [[load, *(format(one, form) for one in row)] for load, row in zip(loads, matrix, strict=True)]
    note = "Voigt's notation, with engineering shear strains. " * found.physics.is_elastic + "y runs down the picture."
    if found.residuals:
        iterations = max(len(history) - 1 for history in found.residuals.values())
        residual = max(history[-1] for history in found.residuals.values())
        note += f" By {_SCHEMES[found.scheme]}, to a residual of {residual:.0e} in {iterations:,} iterations at most."
    return Table(title, ["", *loads], rows, note)


def ranked(found: Effective) -> list[tuple[str, np.ndarray]]:
    """The bounds, the estimates and the solve, from soft to stiff."""
    named = [((bounds.TITLES | estimate.TITLES)[key], one) for key, one in {**found.bounds, **found.estimates}.items()]
    named += [] if found.matrix is None else [("Full solve", found.matrix)]
    return sorted(named, key=lambda pair: np.trace(pair[1]))


def mean_moduli(found: Effective, matrix: np.ndarray) -> dict[str, float]:
    """Averaged over all directions."""
    moduli = found.physics.moduli(matrix).tolist()
    if not found.physics.is_elastic:
        return {"Mean k": moduli[0]}
    return {"Bulk": moduli[0] / found.physics.dimensions, "Shear": moduli[1] / 2}


def _between_bounds(title: str, found: Effective) -> Table:
    rows = []
    for name, matrix in ranked(found):
        apart = None if matrix is found.matrix else relative_difference(matrix, found.matrix)
        rows.append([name, *map(_number, mean_moduli(found, matrix).values()), "" if apart is None else f"{apart:.1%}"])
    note = (
        "Averaged over all directions. Hashin–Shtrikman holds only for isotropic structures; "
        f"this tensor is {found.anisotropy:.1%} from isotropic."
    )
    return Table(title, ["", *mean_moduli(found, found.best), "Off by" * (found.matrix is not None)], rows, note)


def _constants(constants: Mapping[Phase, str], is_elastic: bool | None = None) -> Table:
    def spelt(phase: Phase, text: str) -> str:
        preset = MATERIALS.get(preset_name(text))
        if preset is None or is_elastic is None or (phase.crystal and is_elastic):
            return text.replace(":", ": ")
        return f"{text} ({preset[0]:g}: {preset[1]:g})" if is_elastic else f"{text} ({preset[2]:g})"

    return Table("Constants", ["Phase", "Used"], [[one.name, spelt(one, text)] for one, text in constants.items()])


def _of_transport(found: list[Transport]) -> Iterator[Table]:
    def by_axis(values: Mapping[str, float | None]) -> dict[str, float | str]:
        return {axis: f"no path along {axis}" if value is None else value for axis, value in values.items()}

    shares = " and ".join(dict.fromkeys(f"{one.porosity:.2%}" for one in found))
    note = f"Through {found[0].phase.name}, between two fixed faces: its fraction ({shares}) divided by D eff."
    if len({len(one.tortuosity) for one in found}) > 1:
        note += " A section has fewer paths than its volume, so the two cannot be compared."
    yield _side_by_side("Tortuosity factor", [by_axis(one.tortuosity) for one in found], note)
    note = "D eff is for the whole cross-section, as a share of the phase's own diffusivity."
    yield _side_by_side("Effective diffusivity", [by_axis(one.diffusivity) for one in found], note)
    yield _side_by_side("Formation factor", [by_axis(one.formation_factor) for one in found])
    yield _side_by_side("Share of the phase that joins both faces", [one.connected for one in found])


def _of_plasticity(found: list[Plasticity], rate: float) -> Iterator[Table]:
    def summary(test: Plasticity) -> dict[str, float]:
        full = {} if test.full is None else {"Final stress, full field": float(test.full.stress[-1])}
        return full | {
            "Final stress, Taylor": float(test.taylor.stress[-1]),
            "Local stress, deviation": float(test.local_stresses.std()),
            "Local stress, 99th percentile": float(np.percentile(test.local_stresses, 99)),
            "Taylor factor": test.taylor_factor,
        }

    load, stride = found[0].load, found[0].stride
    note = f"Von Mises stresses in MPa, at a strain of {found[0].taylor.strain[-1]:g} and {rate:g}/s. "
    note += "Lattices do not turn, and a map stands for columnar grains."
    note += f" One pixel in {stride} along each axis was used." * (stride > 1)
    title = f"Tension along {load[0]}" if load[0] == load[1] else f"Shear in {load}"
    yield _side_by_side(title, [summary(test) for test in found], note)
    yield _constants(found[0].constants)
