"""What all outputs but pictures share: the check of a name before long work, and the writing of tables."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.formats.text import as_text


def check_name(path: Path, what: str, *extensions: str) -> None:
    check_destination(path)
    if path.suffix.lower() not in extensions:
        listed = " or ".join(filter(None, (", ".join(extensions[:-1]), extensions[-1])))
        raise MicroStudioError(f"Cannot save {what} as {path.name}; its name must end in {listed}.")


def check_table_path(path: Path) -> None:
    check_name(path, "the table", ".csv")


def write_table(rows: Iterable[Sequence[object]], path: Path) -> None:
    check_table_path(path)
    csv.writer(text := io.StringIO()).writerows(map(as_text, row) for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig", "replace"))  # without the mark, Excel misreads µ
