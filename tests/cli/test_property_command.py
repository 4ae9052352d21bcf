import json

import numpy as np
import pytest
import pyvista as pv

import microstudio as ms
from microstudio.__main__ import main
from tests.materials import field


def test_every_property_of_two_pictures_with_a_report_and_fields(tmp_path, capsys):
    for name, seed in (("a.npy", 0), ("b.npy", 1)):
        labels = np.where(field((12, 14, 16), 1, seed) > 0.3, 85, -1).astype(np.int16)
        labels[5] = 85
        np.save(tmp_path / name, labels)
    words = ["properties", str(tmp_path / "a.npy"), str(tmp_path / "b.npy"), "--transport", "-1"]
    words += ["--elastic", "-1=0:0.3", "85=steel", "--conductivity", "85=2", "--conductivity", "-1=1"]
    assert main([*words, "--json", "--report", str(tmp_path / "r.html"), "--fields", str(tmp_path / "f.vti")]) == 0
    printed = json.loads(capsys.readouterr().out)
    known = ms.effective_properties(tmp_path / "a.npy", elastic={-1: (0, 0.3), 85: (210, 0.3)}, transport=-1)
    assert np.array_equal(printed["stiffness_voigt"], known.stiffness_voigt)
    assert printed["tortuosity"] == known.tortuosity
    assert (printed["tortuosity"]["z"], np.shape(printed["result"]["conductivity"])) == (None, (3, 3))
    assert 0 < printed["differences"]["conductivity"] < 0.1
    assert "no path along z" in (tmp_path / "r.html").read_text()
    grid = pv.read(tmp_path / "f.vti")
    assert (grid.dimensions, grid["flux"].shape) == ((17, 15, 13), (12 * 14 * 16, 3))
    assert np.array_equal(np.isnan(grid["von_mises_stress"]), grid["material"] == -1)
    assert main(words) == 0
    assert "no path along z" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["gallery:sandstone"], "No property"),
        (["gallery:sandstone", "--elastic", "Pore=1:0.3"], "Quartz"),
        (["gallery:sandstone", "--elastic", "1:0.3", "2:0.3"], "two values"),
        (["gallery:lamellae", "--transport", "0"], "--phases"),
        (["gallery:spinodal", "--transport", "0"], "--at"),
        (["gallery:sandstone", "--transport", "Pore", "--fields", "a.png"], ".vti"),
    ],
)
def test_bad_input_exits_with_one_line(words, cause, capsys):
    assert main(["properties", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
