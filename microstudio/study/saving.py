"""Saving a picture, a project or a table, by the path's extension."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from microstudio import export
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.export.options import ExportOptions
from microstudio.study.outputs import write_table
from microstudio.study.project import EXTENSION
from microstudio.study.work import Outcome

if TYPE_CHECKING:
    from microstudio.properties.results import Properties


def check_path(path: Path, like: Microstructure, dimensions: int) -> None:
    if path.suffix.lower() == EXTENSION:
        from microstudio.study.project import file

        file.check_path(path)
    else:
        export.check_path(path, like, dimensions)


def save(
    subject: Microstructure | Outcome,
    path: Path,
    colouring: Colouring | None = None,
    options: ExportOptions | None = None,
    elastic: Mapping[str, str] | None = None,
) -> list[str]:
    """Save by the path's extension, and return notes for the user.

    Of an outcome, a project takes all, and any other format the result. `elastic` holds each phase's constants.
    """
    if path.suffix.lower() != EXTENSION:
        return export.save(
            subject.result if isinstance(subject, Outcome) else subject, path, colouring, options, elastic
        )
    from microstudio.study.project import file

    if (options and options.changed()) or elastic is not None:
        raise MicroStudioError("A project holds its pictures as they are; leave the options for exporting out.")
    file.write(
        file.of_pictures(subject.exemplars, [subject])
        if isinstance(subject, Outcome)
        else file.of_pictures([subject], []),
        path,
    )
    return []


def save_descriptors(measurements: Mapping[str, Measurement], path: Path) -> None:
    def rows() -> Iterator[Sequence[object]]:
        yield "Descriptor", "Series", "Quantity", "Value", "x is", "x", "y"
        for key, one in measurements.items():
            for series in one.series:
                places = (
                    np.indices(series.values.shape)[::-1]
                    if one.form == "figure"
                    else np.meshgrid(*(axis for axis in (one.x, one.y) if axis is not None))
                )
                for value, *place in zip(
                    *(np.ravel(column).tolist() for column in (series.values, *places)), strict=True
                ):
                    if not np.isnan(value):
                        yield key, series.label, one.value_label, value, one.x_label, *[*place, "", ""][:2]

    write_table(rows(), path)


def save_properties(found: Sequence["Properties"], path: Path) -> None:
    """Each number of their JSON on a row of its own, under its keys and indices."""

    def leaves(value: Any, keys: tuple[object, ...]) -> Iterator[tuple[tuple[object, ...], object]]:
        if isinstance(value, dict | list):
            for key, one in value.items() if isinstance(value, dict) else enumerate(value, 1):
                yield from leaves(one, (*keys, key))
        else:
            is_blocked = keys[0] in ("tortuosity", "effective_diffusivity", "formation_factor") and value is None
            yield keys, f"no path along {keys[1]}" if is_blocked else value

    rows: list[Sequence[object]] = [("Picture", "Property", "Part", "Value")]
    for one in found:
        rows += [
            (one.picture.name, keys[0], " ".join(map(str, keys[1:])), value)
            for keys, value in leaves(one.to_json(), ())
        ]
    write_table(rows, path)
