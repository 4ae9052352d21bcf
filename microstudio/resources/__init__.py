"""Files that ship inside the package."""

from pathlib import Path

FOLDER = Path(__file__).parent
# The README and docs. A wheel holds a copy of them.
MANUAL = FOLDER / "manual" if (FOLDER / "manual").is_dir() else FOLDER.parent.parent
