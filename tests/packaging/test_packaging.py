import importlib.util
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.materials import ROOT


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    """The launcher, in a folder of its own, with the commands that it runs recorded in `calls`."""
    spec = importlib.util.spec_from_file_location("launch", ROOT / "packaging" / "launch.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    (tmp_path / "pyproject.toml").write_text("first")
    module.ROOT, module.VENV, module.calls = tmp_path, tmp_path / ".venv", []

    def record(command, **_):
        module.calls.append(command)
        for name in ("python", "pip"):
            Path(module.tool(name)).parent.mkdir(parents=True, exist_ok=True)
            Path(module.tool(name)).touch()
        return 0

    monkeypatch.setattr(subprocess, "call", record)
    return module


def test_it_installs_once_and_again_only_when_more_is_needed(launcher):
    counts = []
    for with_tests in (False, False, True, True, False):
        launcher.install(with_tests)
        counts.append(len(launcher.calls))
    (launcher.ROOT / "pyproject.toml").write_text("second")
    launcher.install(False)
    assert [*counts, len(launcher.calls)] == [2, 2, 3, 3, 3, 4]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system packages")
@pytest.mark.parametrize("is_root", [True, False])
def test_missing_libraries_are_installed_by_root_and_named_to_others(launcher, monkeypatch, capsys, is_root):
    monkeypatch.setattr(launcher, "loads", lambda name: "cursor" not in name)
    monkeypatch.setattr(launcher, "has_display", lambda: False)
    monkeypatch.setattr(launcher.shutil, "which", lambda name: name in ("apt-get", "xauth"))
    monkeypatch.setattr(os, "geteuid", lambda: 0 if is_root else 1000)
    assert launcher.install_system_packages() == is_root
    assert len(launcher.calls) == is_root
    assert "libxcb-cursor0 xvfb" in (launcher.calls[0] if is_root else capsys.readouterr().err)


def test_without_a_display_a_sample_is_reconstructed(launcher, monkeypatch, tmp_path, capsys):
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)
    launcher.VENV = Path(sys.prefix)
    assert launcher.reconstruct_sample() == 0
    assert {path.name for path in (tmp_path / "microstudio-sample").iterdir()} == {"sandstone.png", "report.html"}
    assert "no display" in capsys.readouterr().out


def test_the_wheel_holds_every_file_and_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
        files = (path for path in (ROOT / "microstudio").rglob("*.*") if path.suffix != ".pyc")
        assert {path.relative_to(ROOT).as_posix() for path in files} <= set(wheel.namelist())
    script = "import microstudio as ms; print(ms.load('gallery:grains').origin, ms.__file__)"
    printed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert str(tmp_path) in printed.stdout
