from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from microstudio import export
from tests.crystals import CUBIC, HEXAGONAL, ang_text, ctf_text, random_angles, rotations_of, scan_file, voronoi
from tests.materials import real_file

FIXTURES = Path(__file__).parent / "fixtures"
ANGLES = random_angles(7)[voronoi((9, 12), 7)]


def read(folder, name, text, encoding="utf-8", **preparation):
    (folder / name).write_bytes(text.encode(encoding))
    return ms.load(folder / name, **preparation)


def degrees_apart(first, second, group=CUBIC):
    turns = (rotations_of(first).inv() * rotations_of(second)).as_quat()
    return np.degrees(2 * np.arccos(np.abs(turns @ group.as_quat().T).max(axis=1).clip(0, 1))).max()


@pytest.mark.parametrize(
    ("name", "shape", "step", "points", "symmetries"),
    [
        ("duplex_steel.ang", (100, 117), 1.5, [5657, 6043], ["m-3m"] * 2),
        ("ti64_hcp.ang", (200, 200), 0.4999, [40000], ["6/mmm"]),
        ("steel_316l.ang", (169, 169), 2.961, [2151, 26410], ["m-3m"]),
        ("in100_slice_out_of_order.ang", (201, 189), 0.25, [6926, 31063], ["m-3m"]),
        ("mg_twins.ctf", (137, 167), 0.3, [46, 22833], ["6/mmm"]),
        ("zircaloy_decimal_commas.ctf", (5, 40), 0.5, [10, 190], ["6/mmm"]),
        ("truncated_four_phase.ctf", (38, 1330), 10, [28015, 13855, 4603, 3213, 295], ["2/m", "2/m", "m-3m", "2/m"]),
    ],
)
def test_real_scans(name, shape, step, points, symmetries):
    scan = ms.load(real_file(f"ebsd/{name}"))
    assert (scan.kind, scan.shape, scan.spacing) == ("orientations", shape, pytest.approx((step, step), 1e-3))
    assert [count for _, count in scan.scan.points] == points
    assert [phase.crystal.symmetry for phase in scan.phases if phase.crystal] == symmetries
    assert any("truncated" in text for text in scan.warnings) == name.startswith("truncated")


def test_a_real_hexagonal_grid_keeps_its_proportions():
    scan = ms.load(real_file("ebsd/hexagonal_grid.ang"))
    assert [count for _, count in scan.scan.points] == [2945, 20964]
    assert np.multiply(scan.shape, scan.spacing) == pytest.approx((231 * 0.1732, 103.5 * 0.2), 0.01)


@pytest.mark.parametrize(
    ("name", "shape", "step"), [("measured_steel.dream3d", (101, 201), 0.35), ("tiny_3x3.h5oina", (3, 3), 1.5)]
)
def test_real_scans_without_a_symmetry_ask_for_one(name, shape, step):
    with pytest.raises(ms.MicroStudioError, match="`symmetry`"):
        ms.load(real_file(f"ebsd/{name}"))
    scan = ms.load(real_file(f"ebsd/{name}"), symmetry="cubic")
    assert (scan.shape, scan.spacing) == (shape, pytest.approx((step, step)))


@given(
    st.sampled_from(["ang", "ctf"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(".,"),
    st.randoms(use_true_random=False),
)
def test_spelling_and_order_change_nothing(tmp_path, extension, ending, encoding, mark, chance):
    text = (ang_text if extension == "ang" else ctf_text)(ANGLES).replace("Metal", "Métal")
    clean, lines = read(tmp_path, f"a.{extension}", text), text.splitlines()
    header, rows = lines[: -9 * 12], lines[-9 * 12 :]
    chance.shuffle(rows)
    found = read(tmp_path, f"b.{extension}", ending.join([*header, *rows, ""]).replace(".", mark), encoding)
    np.testing.assert_array_equal(found.data, clean.data)
    assert (found.spacing, found.phases, found.warnings) == ((0.5, 0.5), clean.phases, ())


@pytest.mark.parametrize(
    ("name", "text"), [("cut.ang", ang_text(ANGLES)), ("cut.ctf", ctf_text(ANGLES))], ids=["ang", "ctf"]
)
def test_a_truncated_scan_opens_as_far_as_it_goes(tmp_path, name, text):
    whole, lines = read(tmp_path, name, text), text.splitlines()
    cut = read(tmp_path, name, "\n".join([*lines[:-40], lines[-40][:14]]))
    np.testing.assert_array_equal(cut.data.reshape(-1, 3)[:68], whole.data.reshape(-1, 3)[:68])
    assert np.isnan(cut.data[5, 8:]).all()
    assert "40 of 108 points" in " ".join(cut.warnings)


def test_an_unknown_symmetry_is_asked_for(tmp_path):
    with pytest.raises(ms.MicroStudioError, match="symmetry of phase 1"):
        read(tmp_path, "a.ang", ang_text(ANGLES, symmetries=(99,)))
    assert ms.load(tmp_path / "a.ang", symmetry="hcp").phases[0].crystal.symmetry == "6/mmm"


def test_unindexed_points_stay_so_unless_filled(tmp_path):
    angles = ANGLES.copy()
    angles[4, 4:6] = 4 * np.pi
    scan = read(tmp_path, "a.ang", ang_text(angles), smallest_grain=1)
    assert np.isnan(scan.data[..., 0]).sum() == 2
    filled = ms.load(tmp_path / "a.ang", smallest_grain=1, fill=1)
    assert np.isin(filled.data, scan.data[~np.isnan(scan.data)]).all()


def test_one_hexagonal_orientation_has_one_pole_figure_in_both_formats(tmp_path):
    angles = np.broadcast_to([0.4, 0.9, 0.2], (8, 8, 3))
    edax = read(tmp_path, "a.ang", ang_text(angles, symmetries=(62,)))
    oxford = read(tmp_path, "a.ctf", ctf_text(angles + np.radians([0, 0, 30])))
    unconverted = read(tmp_path, "b.ctf", ctf_text(angles))
    first, second, wrong = (
        ms.describe(one, ["pole_figures"])["pole_figures"].values["1"] for one in (edax, oxford, unconverted)
    )
    np.testing.assert_allclose(first, second, atol=0.1)
    assert np.nanmax(np.abs(first - wrong)) > 10


@pytest.mark.parametrize("extension", ["ang", "ctf", "npz", "vti"])
@pytest.mark.parametrize("frame", [None, "edax2"])
def test_round_trips(tmp_path, extension, frame):
    scan = ms.load(scan_file(tmp_path, (20, 24), 12, (43, 62)), frame=frame, phase_names=("α Fe", "Ti 6"))
    ms.save(scan, tmp_path / f"again.{extension}")
    again = ms.load(tmp_path / f"again.{extension}")
    assert (again.spacing, again.phases) == (scan.spacing, scan.phases)
    assert degrees_apart(scan.data, again.data, HEXAGONAL) < 0.01
    np.testing.assert_array_equal(again.companions["grain"], scan.companions["grain"])


def test_a_frame_is_a_half_turn_of_the_sample(tmp_path):
    scan = read(tmp_path, "a.ang", ang_text(ANGLES), frame="edax2")
    swap = -np.eye(3)[[1, 0, 2]]
    np.testing.assert_allclose(rotations_of(scan.data).as_matrix(), swap @ rotations_of(ANGLES).as_matrix(), atol=1e-4)


@pytest.mark.parametrize("extension", ["ang", "ctf", "npz", "vti"])
def test_version_1_opens_whole(extension):
    scan = ms.load(FIXTURES / f"scan_v1.{extension}")
    assert (scan.shape, scan.spacing, scan.recipe["seed"], scan.periodic) == ((10, 12), (0.5, 0.5), 3, True)
    assert [(one.crystal.symmetry, one.crystal.stiffness) for one in scan.phases] == [
        ("m-3m", "nickel"),
        ("6/mmm", None),
    ]
    assert degrees_apart(scan.data, ms.load(FIXTURES / "scan_v1.npz").data, HEXAGONAL) < 0.01


def test_version_1_of_grains_keeps_their_colours():
    found = ms.load(FIXTURES / "grains_v1.tif")
    assert (found.kind, found.grain_count, found.companions["colour"][0, 0].tolist()) == ("grains", 4, [200, 30, 30])


def test_an_oxford_hdf5_map(tmp_path):
    with h5py.File(tmp_path / "a.h5oina", "w") as file:
        file["1/EBSD/Data/Euler"], file["1/EBSD/Data/Phase"] = ANGLES.reshape(-1, 3), np.ones(108, np.uint8)
        for name, value in (("X Cells", 12), ("Y Cells", 9), ("X Step", 2.0), ("Y Step", 2.0)):
            file[f"1/EBSD/Header/{name}"] = [value]
        file["1/EBSD/Header/Phases/1/Laue Group"], file["1/EBSD/Header/Phases/1/Phase Name"] = [11], [b"Nickel"]
    scan = ms.load(tmp_path / "a.h5oina")
    assert (scan.spacing, scan.phases[0].name, scan.phases[0].crystal.symmetry) == ((2, 2), "Nickel", "m-3m")
    assert degrees_apart(scan.data, ANGLES) < 0.01


def test_a_name_cannot_break_a_header(tmp_path):
    scan = read(tmp_path, "a.ang", ang_text(ANGLES))
    scan = replace(scan, phases=(replace(scan.phases[0], name="a\tb\n1 2 3"),))
    for extension in ("ang", "ctf"):
        ms.save(scan, tmp_path / f"b.{extension}")
        assert degrees_apart(ms.load(tmp_path / f"b.{extension}").data, scan.data) < 0.01


@pytest.mark.parametrize("extension", ["ang", "ctf"])
def test_grain_numbers_that_reading_would_not_find_again_get_a_note(tmp_path, extension):
    scan, path = read(tmp_path, "a.ang", ang_text(ANGLES)), tmp_path / f"b.{extension}"
    assert export.save(scan, path) == []
    renumbered = replace(scan, companions={**scan.companions, "grain": 10 * scan.grains})
    assert "no grain numbers" in export.save(renumbered, path)[0]
