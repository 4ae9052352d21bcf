"""Build the desktop bundle, which runs without Python, into dist/.

Run it with the Python that `launch.py --bundle` has set up.
"""

import importlib.metadata
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import PyInstaller.__main__
from packaging.requirements import Requirement
from PySide6.QtCore import QSize
from PySide6.QtGui import QGuiApplication, QIcon

from microstudio.core.version import __version__
from microstudio.resources import FOLDER

HERE = Path(__file__).resolve().parent
DIST = HERE.parent / "dist"
BUNDLE = DIST / "MicroStudio"
_PREFACE = f"""MicroStudio {__version__}

MicroStudio's own source is under the MIT licence, and is in _internal/microstudio. This bundle also holds orix and
FFmpeg, so as a whole it is under the GNU General Public License, version 3: see LICENSE.txt. The source of each
Python part below is on pypi.org under that name and version, Qt's is at download.qt.io, and FFmpeg's at ffmpeg.org.
"""


def parts() -> list[importlib.metadata.Distribution]:
    """MicroStudio and all that it needs."""
    found, wanted = {}, [Requirement("microstudio")]
    while wanted:
        requirement = wanted.pop()
        if (part := importlib.metadata.distribution(requirement.name)).name in found and not requirement.extras:
            continue
        found[part.name] = part
        for one in map(Requirement, part.requires or ()):
            if not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in ("", *requirement.extras)):
                wanted.append(one)
    return sorted(found.values(), key=lambda part: part.name.lower())


def licence_texts(part: importlib.metadata.Distribution) -> list[str]:
    words = ("licen", "copying", "notice")
    files = [one for one in part.files or () if any(word in str(one).lower() for word in words)]
    texts = (Path(str(one.locate())) for one in files if one.suffix not in (".py", ".pyc", ".pyi", ".so"))
    return list(dict.fromkeys(path.read_text("utf-8", "replace") for path in texts if path.is_file()))


def licence_name(part: importlib.metadata.Distribution) -> str:
    classified = [line.rpartition(" :: ")[2] for line in part.metadata.get_all("Classifier", []) if "License" in line]
    stated = (part.metadata["License"] or "").strip().partition("\n")[0]
    return part.metadata["License-Expression"] or "; ".join(classified) or stated or "see below"


def system_notices() -> list[str]:
    """Of the libraries that PyInstaller took from the system, where that is Debian or its kin."""
    if not shutil.which("dpkg"):
        return []
    names = [path.name for path in (BUNDLE / "_internal").glob("lib*.so*") if not path.is_symlink()]
    owners = subprocess.run(["dpkg", "-S", *(f"*/{name}" for name in names)], capture_output=True, text=True).stdout
    files = {
        name: Path("/usr/share/doc", name, "copyright")
        for name in sorted({line.split(":")[0] for line in owners.splitlines()})
    }
    return [
        f"{name}, from Debian\n\n{path.read_text('utf-8', 'replace')}" for name, path in files.items() if path.exists()
    ]


def write_notices() -> None:
    sections = [_PREFACE + "\n" + "\n".join(f"{one.name} {one.version}: {licence_name(one)}" for one in parts())]
    sections += ["\n\n".join([f"{one.name} {one.version}", *licence_texts(one)]) for one in parts()]
    python = Path(os.__file__).with_name("LICENSE.txt")
    sections += [f"Python {platform.python_version()}\n\n{python.read_text('utf-8')}"] if python.exists() else []
    (BUNDLE / "NOTICES.txt").write_text(f"\n\n{'=' * 100}\n".join(sections + system_notices()), "utf-8")
    gpl = next(text for text in licence_texts(importlib.metadata.distribution("orix")) if "Version 3" in text)
    (BUNDLE / "LICENSE.txt").write_text(gpl, "utf-8")


def draw_icon(path: Path) -> None:
    application = QGuiApplication(["bundle", "-platform", "offscreen"])
    QIcon(str(FOLDER / "icon.svg")).pixmap(QSize(256, 256)).save(str(path))
    application.shutdown()


def main() -> None:
    with tempfile.TemporaryDirectory() as work:
        draw_icon(icon := Path(work, "microstudio.png"))
        os.environ["MICROSTUDIO_ICON"] = str(icon)
        PyInstaller.__main__.run([str(HERE / "microstudio.spec"), "-y", f"--distpath={DIST}", f"--workpath={work}"])
        shutil.copy(icon, BUNDLE)
    write_notices()
    for name in ("microstudio.desktop", "add-to-menu.sh") * (sys.platform == "linux"):
        shutil.copy(HERE / name, BUNDLE)
    name = f"MicroStudio-{__version__}-{platform.system().lower()}-{platform.machine()}"
    print(shutil.make_archive(str(DIST / name), "zip" if os.name == "nt" else "gztar", DIST, BUNDLE.name))


if __name__ == "__main__":
    main()
