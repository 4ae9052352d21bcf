"""Oxford's Channel text format, with named columns and angles in degrees."""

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

LAUE_NUMBERS = dict(enumerate(("-1", "2/m", "mmm", "4/m", "4/mmm", "-3", "-3m", "6/m", "6/mmm", "m-3", "m-3m"), 1))
_NEEDED = ("phase", "x", "y", "euler1", "euler2", "euler3")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_PHASE = re.compile(r'"?' + r'"?[;\t ,]+"?'.join([";".join([_NUMBER] * 3)] * 2) + r'"?[;\t ,]\s*(.*)')


def read(path: Path, wanted: Wanted) -> Microstructure:
    lines = table.lines_of(path)
    start = next((place for place, line in enumerate(lines) if "euler1" in line.lower()), None)
    names = [] if start is None else re.findall(r"\w+", lines[start].lower())
    if start is None or not set(_NEEDED) <= set(names):
        raise MicroStudioError(
            f"{path.name} has no columns named Phase, X, Y and Euler1 to Euler3; copy or export the scan again."
        )
    needed = max(map(names.index, _NEEDED)) + 1
    rows, warnings = table.rows_in(lines, start + 1, range(needed, len(names) + 1), path.name)
    columns = dict(zip(names, rows.T, strict=False))
    stated = {found[1].lower(): found[2] for line in lines[:start] if (found := re.match(r'"?(\w+)["\s;,]+(.*)', line))}
    phases = table.whole_numbers(columns["phase"], path.name)
    angles = np.stack([columns[name] for name in _NEEDED[3:]], -1)
    if np.nanmax(angles, initial=0) < 6.3 and (np.ptp(angles, axis=0) > 2).all() and len(np.unique(angles)) > 100:
        warnings.append("All angles are under 2π. They were read as degrees, as .ctf has them; check the export.")
    shape = tuple(int(table.number(stated.get(key))) for key in ("ycells", "xcells"))
    points = Points(
        np.radians(angles),
        phases,
        phases > 0,
        dict(enumerate((_phase(found) for line in lines[:start] if (found := _PHASE.match(line))), 1)),
        table.checked_places(np.c_[columns["y"], columns["x"]], path.name),
        shape if all(shape) else None,
        tuple(table.number(stated.get(key)) for key in ("ystep", "xstep")),
        has_oxford_axes=True,
        companions={
            name: columns[key].astype(np.float32) for key, name in (("bc", "quality"), ("mad", "fit")) if key in columns
        },
        warnings=warnings,
        metadata=table.metadata_in(lines[:start]),
    )
    return scan.map_of(points, path.name, wanted.symmetry)


def _phase(line: re.Match[str]) -> Listed:
    """After the unit cell come the name and the Laue group's number."""
    found = re.match(r'"?(.*?)"?\s*\t\s*"?(\d+)\b', line[7]) or re.match(r'"?(.*?)"?[;, ]+"?(\d+)\b', line[7])
    name, laue = (found[1], int(found[2])) if found else (line[7].strip(), 0)
    return Listed(name, LAUE_NUMBERS.get(laue, ""), [table.number(word) for word in line.groups()[:6]])


def write(picture: Microstructure, file: BinaryIO) -> list[str]:
    picture, notes = scan.for_vendor(picture, "oxford")
    (rows, columns), (y_step, x_step) = picture.shape, picture.spacing or (1, 1)
    header = ["Channel Text File", f"Prj\t{table.KEYWORD} {metadata.encode(picture)}", "Author\t", "JobMode\tGrid"]
    header += [f"XCells\t{columns}", f"YCells\t{rows}", f"XStep\t{x_step:.9g}", f"YStep\t{y_step:.9g}"]
    header += ["AcqE1\t0", "AcqE2\t0", "AcqE3\t0"]
    settings = "".join(f"\t{name}\t0" for name in ("Mag", "Coverage", "Device", "KV", "TiltAngle", "TiltAxis"))
    header += [f"Euler angles refer to Sample Coordinate system (CS0)!{settings}", f"Phases\t{len(picture.phases)}"]
    numbers = {group: number for number, group in LAUE_NUMBERS.items()}
    for phase in picture.phases:
        assert phase.crystal is not None
        cell = "{:.4f};{:.4f};{:.4f}\t{:.4f};{:.4f};{:.4f}".format(*phase.crystal.cell)
        header.append(f"{cell}\t{table.plain(phase.name)}\t{numbers[phase.crystal.symmetry]}\t0\t\t\t")
    header.append("Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS")
    is_indexed, known = picture.labels > 0, picture.companions
    quality = np.nan_to_num(known.get("quality", np.full(1, 255))).clip(0)
    table.write_rows(
        file,
        header,
        [
            *(picture.labels, *table.coordinates(picture), 0, 3 * ~is_indexed),
            *np.moveaxis(np.degrees(np.nan_to_num(picture.data)), -1, 0),
            *(known.get("fit", 0.0) * is_indexed, quality * (255 / max(quality.max(), 255)), 0),
        ],
        "%d\t%.7g\t%.7g\t%d\t%d\t%.4f\t%.4f\t%.4f\t%.4f\t%.0f\t%d",
        "\r\n",
    )
    return notes
