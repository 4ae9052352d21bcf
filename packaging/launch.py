#!/usr/bin/env python3
"""Set MicroStudio up in .venv, and run it. Needs nothing but Python 3.11 or newer.

python packaging/launch.py           open the window
python packaging/launch.py ARGS      run `microstudio ARGS`
python packaging/launch.py --test    run every check and test
python packaging/launch.py --bundle  build the desktop bundle into dist/
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SAMPLE_FOLDER = "microstudio-sample"

INSTALLERS = (
    ("apt-get", "apt-get update && apt-get install -y --no-install-recommends"),
    ("dnf", "dnf install -y"),
    ("pacman", "pacman -S --needed --noconfirm"),
)
# What Qt loads on Linux, and the package that holds it for each of the installers.
LIBRARIES = {
    "libEGL.so.1": ("libegl1", "mesa-libEGL", "libglvnd"),
    "libGL.so.1": ("libgl1", "mesa-libGL", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1 fonts-dejavu-core", "fontconfig dejavu-sans-fonts", "fontconfig ttf-dejavu"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
}
# The tests solve exported meshes with it. Only Debian and its kin have a package; elsewhere those tests are skipped.
SOLVER = ("ccx", "calculix-ccx")
SIDE_BY_SIDE = ("--numprocesses=logical", "--maxprocesses=4", "--dist=loadgroup")
VIRTUAL_DISPLAY = {
    "xvfb-run": ("xvfb", "xorg-x11-server-Xvfb", "xorg-server-xvfb"),
    "xauth": ("xauth", "xorg-x11-xauth", "xorg-xauth"),
}


def say(message: str) -> None:
    """On standard error, like all of the set-up's output: standard output may have to be pure JSON."""
    print(message, file=sys.stderr, flush=True)


def tool(name: str) -> str:
    return str(VENV / "Scripts" / f"{name}.exe" if os.name == "nt" else VENV / "bin" / name)


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_from_system() -> dict[str, tuple[str, ...]]:
    missing: dict[str, tuple[str, ...]] = {name: packages for name, packages in LIBRARIES.items() if not loads(name)}
    if not has_display():
        missing.update({name: packages for name, packages in VIRTUAL_DISPLAY.items() if not shutil.which(name)})
    return missing


def install_system_packages() -> bool:
    """Whether Qt can run afterwards."""
    if sys.platform != "linux" or not (missing := missing_from_system()):
        return True
    for column, (program, install) in enumerate(INSTALLERS):
        if not shutil.which(program):
            continue
        command = " ".join([install, *dict.fromkeys(packages[column] for packages in missing.values())])
        if os.geteuid() == 0:
            say("Installing the system libraries that the window needs...")
            environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
            if subprocess.call(command, shell=True, stdout=sys.stderr, env=environment) == 0:
                return True
        say(f"The window needs some system libraries. This command installs them:\n\n    sudo sh -c '{command}'\n")
        return False
    say(f"The window needs these from your system's package manager: {', '.join(missing)}")
    return False


def install_solver() -> None:
    program, package = SOLVER
    if shutil.which(program) or not shutil.which("apt-get"):
        return
    command = f"{INSTALLERS[0][1]} {package}"
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    if os.geteuid() != 0 or subprocess.call(command, shell=True, stdout=sys.stderr, env=environment):
        say(f"The tests that need CalculiX will be skipped. This command installs it:\n\n    sudo sh -c '{command}'\n")


def install(with_tests: bool) -> None:
    """Does nothing where .venv already holds what this checkout asks for."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / "microstudio-installed"
    installed = stamp.read_text().split() if stamp.exists() and Path(tool("python")).exists() else []
    if installed[:1] == [fingerprint] and ("tests" in installed or not with_tests):
        return
    if not (Path(tool("python")).exists() and Path(tool("pip")).exists()):
        say(f"Making {VENV}...")
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)], stdout=sys.stderr):
            sys.exit(
                "Python could not make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv"
            )
    say("Installing MicroStudio and its libraries. This happens once, and takes a minute or two.")
    target = ".[test]" if with_tests else "."
    pip = [tool("python"), "-m", "pip", "install", "--disable-pip-version-check", "--editable", target]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; the lines above say why. Check the network, then run this command again.")
    stamp.write_text(fingerprint + " tests" * with_tests)


def run_checks(pytest_arguments: list[str]) -> int:
    display = [] if has_display() else ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1920x1080x24"]
    checks = {
        "ruff check": [tool("ruff"), "check", "."],
        "ruff format": [tool("ruff"), "format", "--check", "."],
        "mypy": [tool("mypy")],
        "import-linter": [tool("lint-imports")],
        "pytest": [*display, tool("python"), "-m", "pytest", *SIDE_BY_SIDE, *pytest_arguments],
    }
    failed = []
    for name, command in checks.items():
        say(f"== {name}")
        if subprocess.call(command, cwd=ROOT):
            failed.append(name)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return int(bool(failed))


def build_bundle() -> int:
    pip = [tool("python"), "-m", "pip", "install", "--disable-pip-version-check", "--editable", ".[bundle]"]
    return subprocess.call(pip, cwd=ROOT) or subprocess.call([tool("python"), str(ROOT / "packaging" / "bundle.py")])


def reconstruct_sample() -> int:
    folder = Path(SAMPLE_FOLDER).resolve()
    say("There is no display for the window, so a gallery sample is reconstructed instead.")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        sys.exit(f"Cannot make {folder}: {error.strerror}. Run this from a folder that you can write to.")
    outputs = ["-o", str(folder / "sandstone.png"), "--report", str(folder / "report.html")]
    status = subprocess.call([tool("microstudio"), "reconstruct", "gallery:sandstone", "--seed", "1", *outputs])
    if status == 0:
        print(f"There was no display. The sample's result and report are in {folder}")
    return status


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script may be run by any Python)
        sys.exit(
            f"MicroStudio needs Python 3.11 or newer, and this is {sys.version.split()[0]}. See python.org/downloads."
        )
    testing = arguments[:1] == ["--test"]
    qt_can_run = install_system_packages()
    install(testing)
    if not qt_can_run and (testing or (has_display() and not arguments)):
        install_system_packages()  # pip has scrolled its advice away
        return 1
    if testing:
        install_solver()
        return run_checks(arguments[1:])
    if arguments == ["--bundle"]:
        return build_bundle()
    if not arguments and not has_display():
        return reconstruct_sample()
    if os.name == "posix":  # so that signals reach the application itself
        os.execv(tool("microstudio"), [tool("microstudio"), *arguments])
    return subprocess.call([tool("microstudio"), *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
