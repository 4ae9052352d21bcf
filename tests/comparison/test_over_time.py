import json

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from tests.movies import coarsening, coloured, growing


def movie_of(frames, **preparation):
    return ms.load(frames, axes="tyx", find_picture=False, **preparation)


def test_stripes_that_widen_as_the_root_of_time_have_an_exponent_of_a_half():
    widths = 4 * np.sqrt(np.arange(12).clip(1))
    frames = (np.arange(600) // widths[:, None] % 2).astype(np.uint8)[:, None].repeat(40, 1)
    found = ms.describe(movie_of(frames, time_step=3, pixel_size=2))
    assert found["growth_exponent"].values["exponent"] == pytest.approx(0.5, abs=0.01)
    assert found["mean_size"].x.tolist() == list(range(0, 36, 3))
    # Lines along y meet no interface, which doubles the mean chord.
    assert found["mean_size"].values["size"] == pytest.approx(2 * 2 * widths, rel=0.03)


def test_grains_are_counted_by_the_planimetric_rule():
    y, x = np.indices((120, 120))
    frames = coloured(np.array([y // side * 20 + x // side for side in (10, 12, 15)]))
    counts = ms.describe(movie_of(frames))["grain_count"].values["grains"]
    assert counts.tolist() == [(n - 2) ** 2 + (4 * n - 4) / 2 - 1 for n in (12, 10, 8)]


def test_another_sample_passes_and_flicker_or_a_wrong_pace_fails():
    exemplar = movie_of(coarsening(8, (128, 128)))
    others = [coarsening(16, (128, 128), seed) for seed in range(1, 9)]
    assert ms.compare(exemplar, movie_of(others[0][:8])).verdict == "pass"
    flickering = ms.compare(exemplar, movie_of(np.array([one[index] for index, one in enumerate(others)])))
    assert [key for key, error in flickering.errors.items() if error > flickering.allowed[key]] == ["change"]
    hasty = ms.compare(exemplar, movie_of(others[0][::2]))
    assert hasty.errors["mean_size"] > hasty.allowed["mean_size"]
    assert ms.compare(exemplar, exemplar).verdict == "copied"


def test_unlike_movies_are_refused():
    frames = coarsening()
    for other, words in ((movie_of(frames[:5]), "8 frames"), (frames[0], "is a movie")):
        with pytest.raises(ms.MicroStudioError, match=words):
            ms.compare(movie_of(frames), other)


def test_two_times_are_each_frames_own():
    movie = movie_of(coarsening())
    early, late = ms.compare_times(movie, 0, 7)["rose"]
    assert np.array_equal(late.values["1"], ms.describe(movie.frame(7))["rose"].values["1"])
    assert (early.values["1"] > late.values["1"]).all()
    with pytest.raises(ms.MicroStudioError, match="0 to 7"):
        ms.compare_times(movie, 0, 8)


def test_the_commands(tmp_path, capsys, monkeypatch):
    def run(*words):
        assert not main([*words, "--json"])
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    np.save("in.npy", coloured(growing(6)))
    source = ("in.npy", "--axes", "tyx", "--time-step", "2")
    made = run("reconstruct", *source, "-o", "out.tif", "--size", "150x130", "--seed", "3", "--report", "r.html")
    assert {"grain_count", "mean_size", "growth_exponent", "change"} <= made["errors"].keys()
    assert "10 s" in (tmp_path / "r.html").read_text()
    info = run("info", "out.tif")
    assert (info["axes"], info["shape"], info["time_step_s"]) == ("tyx", [6, 130, 150], 2)
    assert run("compare", source[0], "out.tif", *source[1:])["errors"] == made["errors"]
    assert "rose_of_gradients" in run("compare", source[0], "out.tif", *source[1:], "--at", "2")["errors"]
    assert run("describe", "out.tif")["grain_count"]["x"] == [0, 2, 4, 6, 8, 10]
    assert len(run("times", "out.tif", "--frames", "1,4", "--stiffness", "titanium", "--report", "t.html")["odf"]) == 2
    assert main(["convert", "out.tif", "out.png"]) == 2
