import csv
import json

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.study.recipe import as_command, as_python
from tests.materials import blobs, grey


@pytest.fixture
def answer(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("labels.npy", blobs((64, 64)))
    np.save("grey.npy", grey((64, 64)))

    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_try_runs_the_methods_that_apply(answer, tmp_path):
    runs = answer("try grey.npy --size 48x40 --seed 3 --table runs.csv")["runs"]
    assert [(run["label"], bool(run["errors"])) for run in runs] == [
        ("patch", True),
        ("pyramid", True),
        ("anneal", False),
        ("mrf", True),
        ("gradient", True),
    ]
    assert "needs phases" in runs[2]["refusal"]
    rows = list(csv.reader((tmp_path / "runs.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[2][rows[0].index("Histogram")] == f"{runs[1]['errors']['histogram']:.1%}"
    (trial,) = ms.try_methods("grey.npy", (40, 48), methods="mrf", seed=3)
    assert trial.comparison.errors == runs[3]["errors"]


def test_sweep_and_window_size(answer, tmp_path):
    runs = answer("sweep labels.npy --size 40x40 --method mrf --windows 3,7 --seed 1 --leeway 0.1")["runs"]
    assert [run["recipe"]["options"] for run in runs] == [{"window": [w], "leeway": 0.1} for w in (3, 7)]
    trials = ms.sweep_windows("labels.npy", (40, 40), method="mrf", windows=[3, 7], seed=1, leeway=0.1)
    assert [trial.comparison.errors for trial in trials] == [run["errors"] for run in runs]
    assert answer("window-size labels.npy --plot fit.svg")["corson"] == ms.window_size("labels.npy").corson
    assert b"<svg" in (tmp_path / "fit.svg").read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        "formula:rods,length=6 --size 300 --cooling 0.5",
        "labels.npy --size 40x30 --method anneal --directions axes --chords-weight 2 --cooling 0.5 --isotropic",
        "labels.npy --size 90x80 --method pyramid --window 7,5 --levels 2 --region 3,4,40,30 --all-descriptors",
        "grey.npy --size 30x30 --method mrf --window-rule corson",
    ],
)
def test_a_recipe_repeats_the_result(answer, arguments):
    found = answer(f"reconstruct {arguments} -o first.tif")
    assert ("energy" in found) == (found["method"] == "anneal")
    assert ("distances" in found) == ("--all" in arguments)
    first = ms.load("first.tif")
    answer(as_command(first.recipe).removeprefix("microstudio "))
    assert (ms.load("result.tif").data == first.data).all()
    exec(as_python(first.recipe), names := {})
    assert (names["result"].data == first.data).all()


def test_a_target_can_be_described(answer):
    assert answer("info formula:debye,fraction=0.25")["phases"] == {"0": 0.75, "1": 0.25}
    assert answer("describe formula:debye --descriptors s2_x")["s2_x"]["values"]["1"][2] == 0.25 + 0.25 / np.e


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reconstruct labels.npy -o a.tif --window 5", "no option --window"),
        ("try labels.npy --methods patch,magic", "no method 'magic'"),
        ("try grey.npy --methods anneal", "needs phases"),
        ("sweep labels.npy --method patch", "has no window"),
        ("sweep labels.npy --windows 5,6", "odd"),
        ("describe grey.npy --descriptors chords", "does not apply"),
        ("window-size formula:debye", "no pixels"),
        ("papers --cases nothing", "no case"),
    ],
)
def test_faults_get_one_line(answer, capsys, arguments, message):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_papers_quick_cases(answer, tmp_path):
    sizes, rods = answer("papers --cases window-sizes,hard-rods --report papers.html")["cases"]
    assert sizes["figures"]["windows"] == [7, 11, 15, 9, 9, 7]
    assert sizes["figures"]["lengths"] == pytest.approx([26.503, 41.2813, 59.6443, 29.1536, 31.8416, 27.4905], abs=0.02)
    errors = rods["figures"]
    assert errors["S2"]["s2"] < 0.02 < 0.08 < errors["S2"]["lineal"]
    assert max(errors["hybrid"]["s2"], errors["hybrid"]["lineal"]) < 0.02
    assert (tmp_path / "papers.html").read_text(encoding="utf-8").count("<img") == 4
    assert ms.paper_cases("window-sizes")[0].ours == sizes["ours"]


def test_try_tabulates_a_scan_by_its_judged_descriptors(capsys):
    assert main(["try", "gallery:ebsd", "--crop", "0,0,64,64", "--size", "64x64"]) == 0
    assert "Grains per area" in capsys.readouterr().out
