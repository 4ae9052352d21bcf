import json
import sys

import numpy as np
import pytest
from PIL import Image

import microstudio as ms
from microstudio.__main__ import main
from tests.materials import blobs, grey


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(blobs((97, 131)) * 255).save("labels.png")
    Image.fromarray(grey()).save("grey.png")
    Image.fromarray(blobs((8, 8))).save("tiny.png")
    np.save("flat.npy", np.zeros((50, 50)))
    np.save("nan.npy", np.full((50, 50), np.nan))
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("not a picture")
    (tmp_path / "cut.png").write_bytes((tmp_path / "grey.png").read_bytes()[:900])


@pytest.fixture
def answer(capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_info(answer):
    found = answer("info labels.png --pixel-size 0.5")
    expected = {"kind": "labels", "axes": "yx", "shape": [97, 131], "spacing_um": [0.5, 0.5], "warnings": []}
    assert {key: found[key] for key in expected} == expected
    assert found["phases"]["255"] == pytest.approx(blobs((97, 131)).mean())


def test_what_is_loaded_already_cannot_be_given_other_axes():
    volume = ms.load(blobs((4, 16, 16)))
    assert ms.load(volume, axes="zyx").axes == "zyx"
    with pytest.raises(ms.MicroStudioError, match="has the axes zyx already"):
        ms.load(volume, axes="tyx")


def test_convert_prepares(answer):
    answer("convert grey.png out.tif --crop 0,0,60,40 --phases 3 --phase-names a,b,c")
    assert ms.load("out.tif").shape == (40, 60)
    assert [phase.name for phase in ms.load("out.tif").phases] == ["a", "b", "c"]


def test_reconstruct_equals_the_api_and_compare_agrees(answer, tmp_path):
    made = answer("reconstruct labels.png -o out.png --size 200x150 --seed 3 --periodic")
    expected = ms.reconstruct("labels.png", (150, 200), seed=3, periodic=True)
    np.testing.assert_array_equal(np.asarray(Image.open("out.png")), expected.data)
    assert (made["seed"], made["method"], made["seconds"] > 0) == (3, "patch", True)
    judged = answer("compare labels.png out.png --report r.html")
    assert (judged["verdict"], judged["errors"]) == ("pass", made["errors"])
    assert "microstudio reconstruct" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_compare_segments_both_but_crops_only_the_exemplar(answer):
    Image.fromarray(grey((200, 200), seed=5)).save("other.png")
    assert answer("compare grey.png other.png --phases 2 --crop 8,8,120,120")["verdict"] == "pass"


def test_compare_merges_the_phases_of_both(answer):
    for seed in (1, 2):
        np.save(f"{seed}.npy", 100 * (blobs((200, 200), seed=seed) + blobs((200, 200), seed=seed, cut=-0.5)))
    assert answer("compare 1.npy 2.npy --thresholds 150")["verdict"] == "pass"


def test_describe_has_one_key_for_each_descriptor(answer):
    found = answer("describe labels.png")
    assert found.keys() == ms.describe("labels.png").keys()
    assert found["s2"]["values"]["255"][0] == pytest.approx(found["fraction"]["values"]["255"])


def test_a_terminal_gets_a_progress_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert main(["reconstruct", "labels.png", "-o", "out.npy"]) == 0
    printed = capsys.readouterr()
    assert "%" in printed.err
    assert printed.out.startswith("Matches")


def test_the_progress_bar_shows_a_name_as_it_is(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    np.save("rock[b].npy", blobs((16, 16)))
    assert main(["properties", "rock[b].npy", "--conductivity", "1"]) == 0
    assert "rock[b]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info missing.png", "does not exist"),
        ("info empty.png", "empty"),
        ("info cut.png", "truncated"),
        ("info text.png", "not an image"),
        ("info nan.npy", "NaN"),
        ("info gallery:granite", "no sample"),
        ("info grey.png --crop a,b", "X,Y,W,H"),
        ("info", "required"),
        ("reconstuct grey.png", "did you mean reconstruct"),
        ("reconstruct flat.npy -o o.png", "one phase"),
        ("reconstruct tiny.png -o o.png", "too small"),
        ("reconstruct grey.png -o o.png --size 0x64", "at least 1 pixel"),
        ("reconstruct grey.png -o o.png --size big", "not a size"),
        ("reconstruct grey.png -o o.png --size 900000x900000", "memory"),
        ("reconstruct grey.png -o o.xyz", "extension"),
        ("reconstruct grey.png -o nowhere/o.png", "folder does not exist"),
        ("reconstruct grey.png -o grey.png", "overwrite the input"),
        ("convert grey.png grey.png --phases 2", "overwrite the input"),
        ("window-size labels.png --plot labels.png", "overwrite the input"),
        ("sample-size grey.png --phases 2 --exclude labels.png --plot labels.png", "overwrite the input"),
        ("try labels.png --methods patch --size 16x16 --table labels.png", "overwrite the input"),
        ("try labels.png --methods patch --size 16x16 --table grey.png", ".csv"),
        ("info ~nobody-of-that-name/a.png", "does not exist"),
        ("compare grey.png grey.png --report grey.png", ".html"),
    ],
)
def test_a_users_fault_is_one_line_and_exit_code_2(capsys, line, cause):
    assert main(line.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err
