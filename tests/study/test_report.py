import base64
import csv
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.study import gallery, recipe
from microstudio.study.plots import Plot, export_plot
from tests.materials import blobs, grey

NAMES = ("<script>alert(1)</script>", "=1+1 $\\bad{$")


@pytest.fixture(scope="module")
def pair():
    exemplar = ms.load(blobs(), phase_names=NAMES, pixel_size=0.5)
    return exemplar, ms.reconstruct(exemplar, (160, 200), seed=4)


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path, pair):
    comparison = ms.compare(*pair, report=(path := tmp_path / "report.html"))
    page = path.read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "seed=4" in page
    images = re.findall(r'src="([^"]*)"', page)
    assert len(images) == 2 + len(comparison.checks)
    assert all(image.startswith("data:image/") for image in images)
    assert ElementTree.fromstring(base64.b64decode(images[-1].split(",")[1])).tag.endswith("svg")


@pytest.mark.parametrize(("extension", "start"), [(".svg", b"<?xml"), (".pdf", b"%PDF"), (".png", b"\x89PNG")])
def test_plots_export_as_pictures(tmp_path, pair, extension, start):
    export_plot(Plot.of_check(ms.compare(*pair).checks["rose"]), path := tmp_path / f"plot{extension}")
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize("key", ["fraction", "s2", "s2_map"])
def test_csv_holds_the_numbers_and_no_formula(tmp_path, pair, key):
    check = ms.compare(*pair).checks[key]
    export_plot(Plot.of_check(check), path := tmp_path / "plot.csv")
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    found = [float(row["Result"]) for row in rows if row["Series"] == "'" + NAMES[1]]
    np.testing.assert_array_equal(found, check.achieved.values["1"].ravel())


def test_both_forms_of_a_recipe_make_the_same_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("my 'grey' µ.npy", grey() - 128.0)
    preparation = {
        "crop": (3, 4, 100, 90),
        "denoise": 0.5,
        "thresholds": (-20.5, 10),
        "phase_names": ("a,b", '"c"', "-d"),
    }
    result = ms.reconstruct(ms.load("my 'grey' µ.npy", **preparation), (70, 90), periodic=True, fit_statistics=False)
    assert main(shlex.split(recipe.as_command(result.recipe))[1:]) == 0
    by_command = ms.load("result.tif")
    (tmp_path / "result.tif").unlink()
    exec(recipe.as_python(by_command.recipe), {})
    for again in (by_command, ms.load("result.tif")):
        np.testing.assert_array_equal(again.data, result.data)
        assert again.phases == result.phases


@pytest.mark.parametrize("name", gallery.EXEMPLARS)
def test_each_gallery_sample_is_marked_and_reconstructs_well(name):
    result = ms.reconstruct(gallery.PREFIX + name, seed=1)
    comparison = ms.compare(gallery.PREFIX + name, result)
    assert (result.synthetic, comparison.warnings) == (True, ())
    # The scan loses a third of its twins, and the movie's middle frames have more wiggles than the exemplar's.
    known = {"ebsd": {"boundary_types"}, "spinodal": {"curvature"}}.get(name, set())
    assert {key for key, error in comparison.errors.items() if error > comparison.allowed[key]} <= known
    assert known or comparison.verdict == "pass"


def test_the_api_loads_no_window_toolkit():
    script = "import sys, microstudio as ms; ms.describe('gallery:fibres'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not [name for name in modules if name.startswith(("PySide", "vtk", "pyqtgraph"))]


def test_the_window_opens_without_the_slow_libraries():
    script = "import sys, microstudio.gui.window; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "orix", "h5py", "pyvista", "matplotlib"} & set(modules)
