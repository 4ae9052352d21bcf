"""The project file: all of a document in one ZIP archive. docs/projects.md specifies it."""

from pathlib import Path

EXTENSION, INDEX = ".microstudio", "project.json"


def is_project(path: Path) -> bool:
    """By its name, or by that of its first member."""
    try:
        with path.open("rb") as file:
            start = file.read(30 + len(INDEX))
    except (OSError, ValueError):
        start = b""
    return path.suffix.lower() == EXTENSION or (start.startswith(b"PK\3\4") and start[30:] == INDEX.encode())
