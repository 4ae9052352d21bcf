import json
import shlex

import numpy as np
import pytest
from PIL import Image

import microstudio as ms
from microstudio.__main__ import main
from microstudio.formats.stores import reading
from microstudio.study import stores
from microstudio.study.recipe import as_command, as_python
from tests.materials import blobs, box_mask, field, streaks

HOLE = box_mask((96, 96), (30, 60), (20, 50))


@pytest.fixture
def answer(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("two.npy", blobs((96, 96)) * 255)
    np.save("dense.npy", blobs((96, 96), cut=-0.5) * 255)
    np.save("three.npy", np.digitize(field((96, 96)), (-0.5, 0.5)) - 1)
    np.save("grey.npy", streaks((96, 96)))
    np.save("ramp.npy", np.linspace(0.1, 0.5, 50)[None])
    Image.fromarray(np.uint8([[0, 255]])).save("ramp.png")
    Image.fromarray(HOLE).save("hole.png")

    def run(command, code=0):
        assert main([*command.split(), "--json"]) == code
        printed = capsys.readouterr()
        return printed.err if code else json.loads(printed.out)

    return run


def test_a_graded_result_is_that_of_python_and_can_be_judged_again(answer, tmp_path):
    made = answer(
        "reconstruct two.npy -o out.tif --size 160x96 --seed 2 --fraction ramp.npy --phase 255 --report r.html"
    )
    same = ms.reconstruct("two.npy", (96, 160), seed=2, fraction=np.load("ramp.npy"), phase=255)
    assert np.array_equal(ms.load("out.tif").data, same.data)
    assert made["errors"]["fraction_255"] < 0.04
    assert 0 < made["compatibility"]["N"][1] < made["compatibility"]["N"][0] < 1
    assert "Difference" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert answer("compare two.npy out.tif --fraction ramp.npy --phase 255")["errors"] == made["errors"]
    assert "fraction={'255': fraction_1_array}" in as_python(same.recipe)
    assert as_command(same.recipe) is None


@pytest.mark.parametrize(
    "arguments",
    [
        "three.npy --size 64x48 --fraction 0.5 --phase -1 --fraction ramp.png --phase 1 --fraction-range 0.1,0.4",
        "grey.npy --size 64x48 --orientation -30 --feature-size 1.5 --periodic",
        "grey.npy --inpaint hole.png",
        "two.npy dense.npy --size 96x96 --phase 0 --fraction .4 --interface .2 --field-weights 2,1 --outline hole.png",
        "two.npy dense.npy --size 48x48 --pool --exclude hole.png",
        "two.npy --start dense.npy --regrow hole.png --strictness 1",
    ],
)
def test_a_recipe_repeats_a_guided_result(answer, arguments):
    answer(f"reconstruct {arguments} -o out.tif")
    result = ms.load("out.tif")
    assert main(shlex.split(as_command(result.recipe))[1:]) == 0
    assert np.array_equal(ms.load("result.tif").data, result.data)
    exec(as_python(result.recipe), names := {})
    assert np.array_equal(names["result"].data, result.data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fraction ramp.png --phase 0", "--fraction-range LOW,HIGH"),
        ("--fraction two.npy --phase 0", "runs from 0 to 255"),
        ("--fraction gone.npy --phase 0", "does not exist"),
        ("--fraction 0.2", "--phase LABEL"),
        ("--fraction 0.2 --fraction 0.3 --phase 0", "two fields of fraction"),
        ("--fraction 0.2 --phase 0 --phase 255", "one for each"),
        ("--phase 0", "does nothing without"),
        ("--inpaint ramp.png", "2×1 but the exemplar is 96×96"),
        ("--inpaint hole.png --size 50x50", "leave out --size"),
        ("--inpaint hole.png -o hole.png", "overwrite"),
        ("three.npy --pool", "labels that two.npy lacks"),
    ],
)
def test_faults_exit_with_one_line(answer, arguments, message):
    said = answer(f"reconstruct two.npy {arguments}" + " -o out.tif" * ("-o " not in arguments), 2)
    assert message in said
    assert said.count("\n") == 1


def test_a_start_that_lacks_a_colour_keeps_the_others(tmp_path):
    colours = np.array([(20, 20, 200), (200, 20, 20), (240, 240, 20)], np.uint8)
    exemplar = ms.load(colours[blobs((64, 64)) + blobs((64, 64), seed=1)])
    start, hole = colours[1 + blobs((64, 64))], np.pad(np.ones((8, 8), bool), 28)
    ms.save(ms.reconstruct(exemplar, start=start, regrow=hole, seed=1), tmp_path / "again.png")
    np.testing.assert_array_equal(np.array(Image.open(tmp_path / "again.png"))[~hole], start[~hole])


def test_a_field_spans_all_of_a_large_store(answer, monkeypatch):
    ms.save(blobs((96, 160)) * 255, "wide.zarr")
    whole = answer(command := "compare two.npy wide.zarr --fraction ramp.npy --phase 255")["errors"]
    monkeypatch.setattr(reading, "LARGE", 1000)
    monkeypatch.setattr(stores, "_WINDOW", {2: 48})
    assert answer(command)["errors"] == whole


def test_one_phase_serves_a_design_and_a_field(answer):
    ms.save_design(ms.optimise("cantilever", (4, 6), iterations=1), "design.npz")
    made = answer("reconstruct two.npy -o out.tif --size 48x32 --design design.npz --interface 0.2 --phase 0")
    assert {"fraction_0", "interface_0"} <= made["errors"].keys()
