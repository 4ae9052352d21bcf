import json
import shlex

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.measure import block_reduce, euler_number

import microstudio as ms
from microstudio.__main__ import main
from microstudio.study.recipe import as_command, as_python
from tests.materials import streaks


@given(st.sampled_from(["crosses", "frames", "gyroid"]), st.sampled_from([10, 13]), st.integers(0, 99))
def test_a_lattice_meets_any_field_cell_by_cell_in_one_piece(cell, size, seed):
    field = np.random.default_rng(seed).uniform(0.3, 0.85, (2, 3, 4))
    found = ms.lattice(field, cell=cell, cell_size=size, one_piece=True)
    errors = abs(block_reduce(found.result.data, size, np.mean) - field)
    assert (found.mean_error, found.worst_error) == pytest.approx((errors.mean(), errors.max()), abs=1e-6)
    assert errors.mean() < 0.0128
    assert ndimage.label(found.result.data)[1] == found.pieces == 1


@pytest.mark.parametrize(
    ("options", "fraction", "euler"),
    [({}, 0.4, 1), ({"cell": "frames"}, 0.4, -4), ({"cell_euler": -4}, 0.4, -4), ({"cell": "frames"}, 0.97, 2)],
)
def test_the_euler_number_chooses_the_cell_and_cells_stay_in_register(options, fraction, euler):
    solid = ms.lattice(fraction, (32, 32, 48), cell_size=16, **options).result.data
    assert euler_number(solid[16:, :16, 16:32], 1) == euler
    assert np.mean(solid[..., 16:] != solid[..., :-16]) < 0.02


def test_cells_come_from_a_reference_of_ones_own():
    ramp = np.linspace(0.3, 0.7, 6)[None].repeat(2, axis=0)
    own = ms.lattice(ramp, cell="frames", cell_size=12).reference.data * 200
    found = ms.lattice(ramp, reference=own, cell_size=12, cell_euler=0)
    assert (found.euler_numbers, found.mean_error < 0.01) == ({0: 12}, True)


def test_two_islands_are_counted_or_refused():
    field = np.array([[[0.5, 0.5, 0, 0.5, 0.5]]])
    assert ms.lattice(field).pieces == 2
    with pytest.raises(ms.MicroStudioError, match="falls into 2 pieces"):
        ms.lattice(field, one_piece=True)


@pytest.mark.parametrize(
    ("fraction", "shape", "options", "cause"),
    [
        (0.5, (40, 40), {"cell": "gyroid"}, "no flat form"),
        (0.5, (20, 20, 20), {"cell_euler": 7}, "No cell of the reference has the Euler number 7"),
        (0.5, (4, 20, 20), {}, "a cell"),
        (np.nan, (20, 20), {}, "gaps"),
        (0, (20, 20), {}, "empty|No cell"),
        (1.5, (20, 20), {}, "from 0 to 1"),
    ],
)
def test_bad_lattices_name_their_cause(fraction, shape, options, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.lattice(fraction, shape, **options)


@pytest.mark.filterwarnings("ignore:Only the part")
@pytest.mark.parametrize("cells", [(2, 8), (2, 2, 8)])
def test_two_bars_in_a_row_stretch_as_hooke_says(cells):
    design = ms.optimise(None, cells, supports="0,0:1", loads="1,0:1=3,0", iterations=1)
    part = np.broadcast_to(np.arange(24) >= 12, np.multiply(cells, 3)).astype(np.uint8)
    solved = ms.verify(part, design, elastic={0: (2, 0), 1: (8, 0)}, pad=0).structures["part"]
    stress = 3 / np.prod(cells[:-1])
    assert solved.compliance == pytest.approx(3 * stress * (4 / 2 + 4 / 8), rel=1e-4)
    assert solved.fields["von_mises_stress"] == pytest.approx(stress, rel=1e-3)
    assert solved.fields["displacement"][..., 0, 0] == pytest.approx(stress / 2 / 6, rel=1e-3)


def test_aligning_with_the_stress_stiffens_a_cantilever():
    design, exemplar = ms.optimise("cantilever", (16, 32)), (streaks((128, 128)) > 0).astype(np.uint8)
    found = ms.verify(ms.reconstruct(exemplar, (128, 256), design=design, seed=1), design, exemplar)
    assert 0.2 < found.gains["unaligned"] < found.gains["uniform"]
    assert np.ptp([one.fraction for one in found.structures.values()]) < 0.01


@pytest.mark.parametrize(
    ("part", "options", "cause"),
    [
        (np.eye(20, dtype=int), {}, "proportions"),
        (np.eye(16, 32, dtype=int), {"elastic": {0: "empty", 1: "steel"}}, "No material joins"),
        (np.eye(16, 32, dtype=int), {"elastic": {0: "empty", 1: "steel"}, "pad": 0}, "acts on nothing"),
        (np.eye(16, 32, dtype=int), {"elastic": {1: "steel"}}, "has no stiffness"),
        (np.eye(16, 32, dtype=int), {"elastic": "168:121:75"}, "anisotropic"),
        (np.arange(512).reshape(16, 32) / 2, {}, "segment"),
    ],
)
def test_parts_that_cannot_be_verified_say_why(part, options, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.verify(part, ms.optimise("cantilever", (8, 16), iterations=1), **options)


def test_the_commands_lead_from_loads_to_a_watertight_and_verified_part(capsys, tmp_path, monkeypatch):
    def answer(command):
        assert main([*shlex.split(command), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    made = answer("optimise -o d.npz --size 6x3x2 --support 0,0:1 --load 1,1=0,1 --penalty 1 --least 0.3 --most 0.85")
    assert made["compliance"] == ms.load_design("d.npz").compliance
    assert answer("lattice --design d.npz -o part.stl --cell gyroid --one-piece --smooth 1")["pieces"] == 1
    assert pv.read("part.stl").is_manifold
    answer("lattice --design d.npz -o part.vti --cell frames --cell-size 8 --cell-euler=-4,2")
    part = ms.load("part.vti")
    assert main(shlex.split(as_command(part.recipe, "again.tif"))[1:]) == 0
    exec(as_python(part.recipe, "python.tif"), {})
    assert np.array_equal(ms.load("again.tif").data, part.data)
    assert np.array_equal(ms.load("python.tif").data, part.data)
    capsys.readouterr()
    assert (
        answer("verify part.vti --design d.npz --elastic 0=empty 1=pmma --pad 0.5 --fields f.vti")["gains"]["uniform"]
        > 0
    )
    assert pv.read("f.vti")["displacement"].shape == (part.data.size, 3)
    answer("optimise cantilever -o flat.npz --size 16x8")
    answer("reconstruct gallery:lamellae --phases 2 --design flat.npz --size 96x48 -o filled.tif --seed 1")
    assert "flat.npz" in as_command(ms.load("filled.tif").recipe)
    assert len(answer("verify filled.tif --design flat.npz --exemplar gallery:lamellae --phases 2")["compliances"]) == 3
    assert answer("axes gallery:fibres --plot map.svg")["whole"]["angles"] is None
    assert (tmp_path / "map.svg").stat().st_size > 1000
