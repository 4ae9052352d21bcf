"""EDAX's text format: φ1, Φ and φ2 in radians, x, y, image quality, confidence, phase, signal and fit."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata
from microstudio.formats.ebsd import scan, table
from microstudio.formats.ebsd.points import Listed, Points
from microstudio.formats.recognise import Wanted

_CODES = {"m-3m": 43, "m-3": 23, "6/mmm": 62, "6/m": 6, "-3m": 32, "-3": 3, "4/mmm": 42, "4/m": 4, "mmm": 22, "-1": 1}
_CODES |= {"2/m a": 21, "2/m b": 20, "2/m c": 2}
_NOT_INDEXED = 4 * np.pi


def read(path: Path, wanted: Wanted) -> Microstructure:
    lines = table.lines_of(path)
    header = [line.lstrip('"# \t') for line in lines if line.startswith(("#", '"#'))]
    pairs = [(found[1].lower(), found[2]) for line in header if (found := re.match(r'(\w+):?[\s;,]*(.*?)"?$', line))]
    rows, warnings = table.rows_in(lines, 0, range(5, 11), path.name)
    listed, stated, columns = _phases(pairs), dict(pairs), dict(enumerate(rows.T))
    if 7 not in columns and len(listed) > 1:
        raise MicroStudioError(f"{path.name} lists several phases but has no phase column; export the scan again.")
    phases = table.whole_numbers(columns.get(7, np.zeros(len(rows))), path.name)
    angles, confidence = rows[:, :3], columns.get(6, np.ones(len(rows)))
    is_indexed = (phases >= 0) & ~(confidence < 0) & ~np.isclose(angles, _NOT_INDEXED, atol=1e-3).any(axis=1)
    is_indexed &= angles.any(axis=1) | (confidence > 0)
    if 0 not in listed and (phases[is_indexed] > 0).any():
        is_indexed &= phases > 0
    elif len(listed) == 1:  # a scan of one phase numbers it 1 in the header, and 0 in the rows
        listed = {0: next(iter(listed.values()))} | listed
    is_beyond = is_indexed & (np.abs(angles) > 2 * np.pi + 0.1).any(axis=1)
    if is_beyond.sum() > is_indexed.sum() / 2 and np.abs(angles[is_beyond]).max() <= 360:
        angles = np.radians(angles)
        warnings.append("The angles are too large to be radians, as .ang has them, so they were read as degrees.")
    else:
        is_indexed &= ~is_beyond
    micrometres = 1e-3 if any("ACOM" in line for line in header[:3]) else 1.0  # ASTAR writes nanometres
    shape = tuple(int(table.number(stated.get(key))) for key in ("nrows", "ncols_odd"))
    points = Points(
        angles,
        phases,
        is_indexed,
        listed,
        table.checked_places(rows[:, [4, 3]], path.name) * micrometres,
        shape if all(shape) else None,
        tuple(table.number(stated.get(key)) * micrometres for key in ("ystep", "xstep")),
        companions={
            name: columns[place].astype(np.float32)
            for place, name in ((5, "quality"), (6, "confidence"), (9, "fit"))
            if place in columns
        },
        warnings=warnings,
        metadata=table.metadata_in(header),
    )
    return scan.map_of(points, path.name, wanted.symmetry)


def _phases(pairs: list[tuple[str, str]]) -> dict[int, Listed]:
    """A phase's lines follow its number. Some files give none."""
    blocks: dict[int, dict[str, str]] = {}
    value = 1
    for key, text in pairs:
        if key == "phase" and re.match(r"-?\d+\b", text):
            value = int(table.number(text))
        elif key in ("materialname", "symmetry", "latticeconstants"):
            value += key in blocks.get(value, {})
            blocks.setdefault(value, {})[key] = text.strip(";, \t")
    return {
        value: Listed(
            re.sub(r"^(.+)/\1$", r"\1", block.get("materialname", "")),  # EMsoft writes the name twice
            block.get("symmetry", ""),
            [table.number(word) for word in re.split(r"[\s;]+", block.get("latticeconstants", ""))],
        )
        for value, block in blocks.items()
    }


def write(picture: Microstructure, file: BinaryIO) -> list[str]:
    is_from_zero = [phase.value for phase in picture.phases if phase.crystal] == [0]
    picture, notes = scan.for_vendor(picture, "edax")
    (rows, columns), (y_step, x_step) = picture.shape, picture.spacing or (1, 1)
    header = ["TEM_PIXperUM 1.000000", "x-star 0.000000", "y-star 0.000000", "z-star 0.000000"]
    header += ["WorkingDistance 0.000000", ""]
    for phase in picture.phases:
        assert phase.crystal is not None
        header += [f"Phase {phase.value}", f"MaterialName  \t{table.plain(phase.name)}", "Formula  \t", "Info"]
        lattice = " ".join(f"{constant:.4f}" for constant in phase.crystal.cell)
        header += [f"Symmetry {_CODES[phase.crystal.group]}", f"LatticeConstants {lattice}", "NumberFamilies 0", ""]
    header += ["GRID: SqrGrid", f"XSTEP: {x_step:.9g}", f"YSTEP: {y_step:.9g}", f"NCOLS_ODD: {columns}"]
    header += [f"NCOLS_EVEN: {columns}", f"NROWS: {rows}", "", "OPERATOR: ", "", "SAMPLEID: ", "", "SCANID: ", ""]
    header += [f"{table.KEYWORD}: {metadata.encode(picture)}"]
    is_indexed, known = picture.labels > 0, picture.companions
    confidence = np.where(is_indexed, known.get("confidence", 1.0), -1)
    # Three zeros without confidence would be read as no orientation.
    confidence[~picture.data.any(axis=-1) & (confidence < 0.001)] = 0.001
    table.write_rows(
        file,
        [f"# {line}" for line in header],
        [
            *np.moveaxis(np.where(is_indexed[..., None], picture.data, _NOT_INDEXED), -1, 0),
            *table.coordinates(picture),
            *(known.get("quality", 1.0), confidence, picture.labels * (not is_from_zero), 0, known.get("fit", 0.0)),
        ],
        "%9.5f %9.5f %9.5f %13.7g %13.7g %9.7g %6.3f %2d %2d %6.3f",
        "\n",
    )
    return notes
