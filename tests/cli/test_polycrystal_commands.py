import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import microstudio as ms
from microstudio.__main__ import main
from microstudio.study import recipe
from tests.cli.test_volume_commands import answer
from tests.crystals import scan_file


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan_file(tmp_path, symmetries=(43, 62))


def test_a_scan_to_a_larger_one_that_its_recipe_repeats(capsys):
    made = answer(capsys, "reconstruct scan.ang -o out.ctf --size 100x90 --stiffness nickel,zirconium --report r.html")
    assert made["errors"] == pytest.approx(
        answer(capsys, "compare scan.ang out.ctf --stiffness nickel,zirconium")["errors"], abs=0.003
    )
    assert "for nickel and zirconium" in answer(capsys, "describe out.ctf")["modulus"]["x_label"]
    assert "Pole figures" in Path("r.html").read_text(encoding="utf-8")
    found = answer(capsys, "info out.ctf")
    assert (found["kind"], found["shape"], found["symmetry"]) == (
        "orientations",
        [90, 100],
        {"1": "m-3m", "2": "6/mmm"},
    )
    assert main(shlex.split(recipe.as_command(found["recipe"], "again.ctf"))[1:]) == 0
    np.testing.assert_array_equal(ms.load("again.ctf").data, ms.load("out.ctf").data)


def test_a_volume_carries_its_grains_and_orientations(capsys):
    answer(capsys, "reconstruct scan.ang -o out.npz --size 24x24x16 --seed 1")
    with np.load("out.npz") as arrays:
        assert (arrays["grain"].shape, arrays["euler"].shape) == ((16, 24, 24), (16, 24, 24, 3))
        assert answer(capsys, "info out.npz")["grains"] == len(np.unique(arrays["grain"]))


def test_a_picture_of_a_scan(capsys):
    answer(capsys, "convert scan.ang phases.png --colour-by phase")
    answer(capsys, "convert scan.ang lines.png --colour-by phase --boundaries")
    assert [len(Image.open(name).convert("RGB").getcolors()) for name in ("phases.png", "lines.png")] == [2, 4]
