import json
import shlex

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.study import recipe
from tests.materials import blobs


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    volume = blobs((96, 96, 96), (3, 1.5, 1.5)) * 255
    for axis, plane in enumerate(("xy", "xz", "yz")):
        ms.save(volume.take(0, axis), f"{plane}.png")
    np.savez("scan.npz", labels=volume[:40, :44, :48], mask=volume[:9] > 0)


def answer(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_sections_to_a_volume_that_its_recipe_repeats(capsys):
    made = answer(capsys, "reconstruct xy.png xz.png yz.png -o out.vti --size 48x40x36 --pixel-size 2 --report r.html")
    assert list(made["sections"]) == ["xy", "xz", "yz"]
    assert made["errors"] == answer(capsys, "compare xy.png xz.png yz.png out.vti --pixel-size 2")["errors"]
    found = answer(capsys, "info out.vti")
    assert (found["axes"], found["shape"], found["spacing_um"]) == ("zyx", [36, 40, 48], [2, 2, 2])
    assert list(found["phases"]) == ["0", "255"]
    assert main(shlex.split(recipe.as_command(found["recipe"]))[1:]) == 0
    exec(recipe.as_python(found["recipe"]), names := {})
    for again in (ms.load("result.tif"), names["result"]):
        np.testing.assert_array_equal(again.data, ms.load("out.vti").data)


def test_a_volume_to_a_folder_of_slices(capsys):
    made = answer(capsys, "reconstruct scan.npz --array labels -o slices --size 40x40x50 --seed 1")
    assert {"mean_width", "connected", "pore_size", "s2_z"} < set(made["errors"])
    assert answer(capsys, "convert slices cut.tif --crop 0,0,5,40,30,20")["shape"] == [20, 30, 40]
    assert answer(capsys, "describe cut.tif")["percolation"]["values"]["0,z"] == 1


def test_a_warning_reaches_standard_error(capsys):
    assert main(["reconstruct", "xz.png", "-o", "out.tif", "--size", "16x16x16"]) == 0
    assert "warning: xz.png is anisotropic" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info scan.npz", "--array"),
        ("reconstruct xy.png -o out.png --size 32x32x32", ".vti"),
        ("reconstruct xy.png xz.png -o out.tif --size 32x32", "depth"),
        ("reconstruct xy.png -o out.tif --size 9000x9000x9000", "memory"),
    ],
)
def test_faults_exit_2_with_one_line(capsys, line, cause):
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
