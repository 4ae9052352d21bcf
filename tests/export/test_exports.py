"""Each file is opened by the program that it is for."""

import csv
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import damask
import h5py
import meshio
import numpy as np
import pytest
import pyvista
import scipy.io
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import microstudio as ms
from microstudio.__main__ import main
from tests.materials import field, real_file
from tests.properties.oracles import polycrystal, random_angles

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = ["<b>α</b>", "=1+1", "a\n*STEP\n- b: 'c"]
LABELS = np.array([-1, 7, 300], np.int16)[np.digitize(field((5, 6, 7), 1), [-0.4, 0.4])]
TWO = {0: (1, 0.3), 1: (10, 0.3)}
EXACT = [".ome.tif", ".vti", ".h5", ".mat", ".mhd", ".raw"]
SOLVERS = [".inp", ".yaml", ".dream3d"]


def volume():
    return ms.load(LABELS, pixel_size=0.5, slice_spacing=2, phase_names=NAMES)


def grains(shape=(2, 3, 4)):
    angles = random_angles(shape)
    coarse = polycrystal(angles, ms.load("gallery:ebsd"))
    return ms.load(coarse, pixel_size=2)


@pytest.mark.parametrize("extension", EXACT + SOLVERS)
@settings(max_examples=12)
@given(data=st.data())
def test_round_trips_are_exact(tmp_path_factory, extension, data):
    dtype = np.dtype(data.draw(st.sampled_from(["bool", "u1", "i1", "u2", "i2", "i4", "u4", "i8", "f2", "f4", "f8"])))
    shape = data.draw(arrays.array_shapes(min_dims=2, max_dims=3, min_side=2, max_side=6))
    elements = arrays.from_dtype(
        dtype,
        **(
            {"allow_nan": False, "allow_infinity": False}
            if dtype.kind == "f"
            else {"min_value": -(2**31), "max_value": 2**31 - 1}
            if dtype == "i8"
            else {}
        ),
    )
    values = data.draw(arrays.arrays(dtype, 8 if extension in SOLVERS else 20, elements=elements))
    values = values[np.random.default_rng(0).integers(len(values), size=shape)]
    picture = ms.load(values, axes="zyx" if len(shape) == 3 else None, pixel_size=0.3, slice_spacing=1.7)
    picture = ms.load(picture, phase_names=[NAMES[k % 3] for k in range(len(picture.phases))] or None)
    ms.save(picture, path := tmp_path_factory.mktemp("Gefüge 1") / f"ä b{extension}")
    found = ms.load(path)
    assert (found.kind, found.spacing, found.phases, found.warnings) == (
        picture.kind,
        picture.spacing,
        picture.phases,
        (),
    )
    assert (found.data.dtype, found.data.tolist()) == (dtype, values.tolist())


@pytest.mark.parametrize("extension", EXACT)
def test_colour_comes_back(tmp_path, extension):
    for shape in ((9, 8, 3), (5, 6, 7, 3)):
        ms.save(
            colours := np.random.default_rng(0).integers(0, 255, shape, np.uint8), tmp_path / f"{len(shape)}{extension}"
        )
        assert np.array_equal(ms.load(tmp_path / f"{len(shape)}{extension}").data, colours)


@pytest.mark.parametrize("extension", [".h5", ".mat", ".dream3d", ".yaml"])
@pytest.mark.parametrize("shape", [(5, 6), (2, 3, 4)])
def test_orientations_come_back(tmp_path, extension, shape):
    ms.save(known := grains(shape), tmp_path / f"a{extension}")
    found = ms.load(tmp_path / f"a{extension}")
    assert (found.spacing, found.phases[0].name, found.phases[0].crystal.symmetry) == (known.spacing, "Copper", "m-3m")
    assert np.array_equal(found.grains, known.grains)
    assert found.data == pytest.approx(known.data, abs=1e-5)


@pytest.mark.parametrize("extension", [".tif", ".npz", *EXACT, ".inp", ".yaml"])
def test_grains_from_zero_come_back(tmp_path, extension):
    scipy.io.savemat(tmp_path / "in.mat", {"material": (numbers := np.arange(60).reshape(2, 5, 6) // 3)})
    ms.save(ms.load(tmp_path / "in.mat"), tmp_path / f"a{extension}")
    found = ms.load(tmp_path / f"a{extension}")
    assert (found.grain_count, found.data.tolist()) == (20, numbers.tolist())


def test_other_programs_find_values_scale_and_names(tmp_path):
    for extension in EXACT[:-1]:
        ms.save(volume(), tmp_path / f"a{extension}")
    with tifffile.TiffFile(tmp_path / "a.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert ([pixels[f"PhysicalSize{axis}"] for axis in "XYZ"], file.asarray().tolist()) == (
            [0.5, 0.5, 2],
            LABELS.tolist(),
        )
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file["material"][()].tolist(), list(file["material"].attrs["phase_names"])) == (LABELS.tolist(), NAMES)
    found = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (found["material"].tolist(), list(found["spacing_um"]), list(found["phase_names"])) == (
        LABELS.tolist(),
        [2, 0.5, 0.5],
        NAMES,
    )
    grid = pyvista.read(tmp_path / "a.mhd")
    assert (grid.dimensions, grid.spacing, grid.active_scalars.tolist()) == (
        (7, 6, 5),
        (0.5, 0.5, 2),
        LABELS.ravel().tolist(),
    )


def test_meshio_reads_the_deck(tmp_path):
    ms.save(volume(), tmp_path / "a.inp")
    mesh = meshio.read(tmp_path / "a.inp")
    centres = mesh.points[mesh.cells_dict["hexahedron"]].mean(axis=1)
    for number, value in enumerate((-1, 7, 300), 1):
        assert centres[mesh.cell_sets[f"PHASE_{number}"][0]] == pytest.approx(
            (np.argwhere(value == LABELS)[:, ::-1] + 0.5) * (0.5, 0.5, 2)
        )
    assert set(mesh.points[mesh.point_sets["ZMAX"], 2]) == {10}
    assert "\n*STEP" not in (tmp_path / "a.inp").read_text("ascii")


def mean_stress(folder, picture, **options):
    """By CalculiX, for a unit strain, in Voigt's order."""
    if not shutil.which("ccx"):
        pytest.skip("CalculiX is not installed")
    ms.save(picture, folder / "job.inp", **options)
    said = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, check=True).stdout
    assert "ERROR" not in said, said
    rows = [
        line.split()[2:8]
        for line in (folder / "job.dat").read_text().splitlines()
        if line.split()[:1] and line.split()[0].isdigit()
    ]
    return np.array(rows, float).sum(axis=0)[[0, 1, 2, 5, 4, 3]] / (8e-3 * np.prod(picture.shape))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("step", "known"), [("z", [1.048951, 1.048951, 2.447552]), ("x", [6.493506, 2.262737, 1.048951])]
)
def test_calculix_solves_the_laminate(tmp_path, periodic, step, known):
    layers = ms.load(
        (np.indices((4, 3, 5))[0] > 1).astype(np.uint8), pixel_size=0.5, slice_spacing=2, phase_names=NAMES[1:]
    )
    assert mean_stress(tmp_path, layers, elastic=TWO, step=step, periodic=periodic)[:3] == pytest.approx(
        known, rel=1e-5
    )


@pytest.mark.parametrize("case", ["pores", "grains", "picture"])
def test_calculix_and_the_fft_solver_agree(tmp_path, case):
    pores = np.ones((4, 5, 6), np.uint8)
    pores[:2, :2, 1:3] = pores[-1, -1, 1:3] = pores[2, 3, -1] = 0
    picture, elastic = {
        "pores": (ms.load(pores, pixel_size=1, slice_spacing=0.6), {0: "empty", 1: "steel"}),
        "grains": (grains((3, 4, 5)), True),
        "picture": (ms.load((LABELS[0] > 0).astype(np.uint8)), TWO),
    }[case]
    found = mean_stress(tmp_path, picture, elastic=elastic, step="y", periodic=True)
    known = ms.effective_properties(picture, elastic=elastic).stiffness_voigt[1]
    assert found[[0, 1, 5] if case == "picture" else slice(None)] == pytest.approx(known, abs=1e-4 * known[1])


def test_damask_loads_the_grid_and_the_materials(tmp_path):
    ms.save(known := grains(), tmp_path / "a.yaml")
    grid, config = damask.GeomGrid.load(tmp_path / "a.vti"), damask.ConfigMaterial.load(tmp_path / "a.yaml")
    assert (grid.cells.tolist(), config.is_complete, config.is_valid) == ([4, 3, 2], True, True)
    assert grid.size == pytest.approx([8e-6, 6e-6, 4e-6])
    turns = damask.Rotation([one["constituents"][0]["O"] for one in config["material"]])
    assert turns[grid.material.T].as_Euler_angles() == pytest.approx(known.data, abs=1e-5)
    assert config["phase"]["Copper"]["mechanical"]["elastic"]["C_44"] == 75.4e9

    ms.save(volume(), tmp_path / "b.yaml", elastic={-1: "empty", 7: "steel", 300: (70, 0.3)})
    grid, config = damask.GeomGrid.load(tmp_path / "b.vti"), damask.ConfigMaterial.load(tmp_path / "b.yaml")
    assert (config.is_complete, config.is_valid, set(config)) == (True, True, {"homogenization", "phase", "material"})
    assert np.array_equal(np.array([-1, 7, 300])[grid.material.T], LABELS)


def test_a_real_scan_goes_to_damask_with_each_grains_mean_orientation(tmp_path):
    scan = ms.load(real_file("ebsd/mg_twins.ctf"))
    ms.save(scan, tmp_path / "a.yaml")
    grid, config = damask.GeomGrid.load(tmp_path / "a.vti"), damask.ConfigMaterial.load(tmp_path / "a.yaml")
    assert (config.is_valid, next(iter(config["phase"].values()))["lattice"]) == (True, "hP")
    inside = scan.grains > 0
    means = damask.Orientation([one["constituents"][0]["O"] for one in config["material"]], family="hexagonal")
    own = damask.Orientation.from_Euler_angles(
        phi=scan.data[inside].astype(float).clip(0, 2 * np.pi), family="hexagonal"
    )
    assert np.degrees(own.disorientation_angle(means[grid.material.T[0][inside]])).mean() < 2


def test_damasks_own_pair_opens_with_its_orientations():
    found = ms.load(path := real_file("formats/damask_20grains_material.yaml"))
    turns = damask.Rotation([one["constituents"][0]["O"] for one in damask.ConfigMaterial.load(path)["material"]])
    known = turns[damask.GeomGrid.load(real_file("formats/damask_20grains_32.vti")).material.T]
    assert found.data == pytest.approx(known.as_Euler_angles(), abs=1e-5)


def test_damask_reads_the_dream3d_file(tmp_path):
    ms.save(known := grains(), path := tmp_path / "a.dream3d")
    grid = damask.GeomGrid.load_DREAM3D(path, feature_IDs="FeatureIds")
    config = damask.ConfigMaterial.load_DREAM3D(path, grain_data="CellFeatureData")
    turns = damask.Rotation([one["constituents"][0]["O"] for one in config["material"]])
    assert (grid.size.tolist(), config["material"][1]["constituents"][0]["phase"]) == ([8, 6, 4], "Copper")
    assert turns[grid.material.T].as_Euler_angles() == pytest.approx(known.data, abs=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([(6, 7, 5), (9, 8)]), st.sampled_from([0, 0.6, 2]))
def test_any_surface_is_watertight_and_faces_outwards(tmp_path_factory, seed, shape, smooth):
    noise = np.random.default_rng(seed).integers(0, 2, shape, np.uint8)
    ms.save(noise, path := tmp_path_factory.getbasetemp() / "noise.stl", smooth=smooth)
    mesh = meshio.read(path)
    triangles = mesh.cells_dict["triangle"]
    edges = Counter(map(tuple, np.concatenate([triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])]).tolist()))
    assert all(count == edges[end, start] == 1 for (start, end), count in edges.items())
    assert np.linalg.det(mesh.points[triangles].astype(float)).sum() > 0


def test_a_smoothed_ball_keeps_its_volume_and_loses_its_steps(tmp_path):
    ball = (np.square(np.indices((30, 34, 38)) - 14.5).sum(axis=0) < 144).astype(np.uint8)
    ms.save(ms.load(ball, pixel_size=2), tmp_path / "a.stl", smooth=1.5)
    ms.save(ms.load(ball, pixel_size=2, slice_spacing=3), tmp_path / "b.stl", phase=0)
    smooth, outside = (pyvista.read(tmp_path / name) for name in ("a.stl", "b.stl"))
    assert (smooth.volume, smooth.area) == pytest.approx((8 * ball.sum(), 4 * np.pi * 24**2), rel=0.015)
    assert (outside.bounds, outside.n_open_edges) == (pytest.approx((0, 76, 0, 68, 0, 90)), 0)


def test_resampling_keeps_the_extent(tmp_path):
    ms.save(volume(), tmp_path / "a.tif")
    assert (
        main(
            [
                "convert",
                str(tmp_path / "a.tif"),
                str(tmp_path / "b.inp"),
                "--resample",
                "2",
                "--elastic",
                "-1=glass",
                "steel",
            ]
        )
        == 0
    )
    finer = ms.load(tmp_path / "b.inp")
    assert (finer.spacing, finer.data.tolist()) == ((1, 0.25, 0.25), np.kron(LABELS, np.ones((2, 2, 2))).tolist())
    ms.save(finer, tmp_path / "c.h5", resample=(5, 6, 7))
    assert np.array_equal(ms.load(tmp_path / "c.h5").data, LABELS)


def test_tables_keep_names_as_text(tmp_path):
    picture = ms.load(np.digitize(field((24, 24), 1), [-0.4, 0.4]).astype(np.uint8), phase_names=NAMES)
    found = ms.describe(picture, table=tmp_path / "d.csv")
    rows = list(csv.DictReader((tmp_path / "d.csv").open(encoding="utf-8-sig", newline="")))
    assert [row["Series"] for row in rows if row["Descriptor"] == "fraction"] == [NAMES[0], "'=1+1", NAMES[2]]
    assert [float(row["Value"]) for row in rows if (row["Descriptor"], row["Series"]) == ("s2", NAMES[0])] == list(
        found["s2"].values["0"]
    )
    known = ms.effective_properties(picture, elastic=(1, 0.3), transport=0, table=tmp_path / "p.csv")
    cells = {tuple(row[1:3]): row[3] for row in csv.reader((tmp_path / "p.csv").open(encoding="utf-8-sig"))}
    assert (float(cells["stiffness_voigt", "1 2"]), cells["tortuosity", "x"]) == (
        known.stiffness_voigt[0, 1],
        "no path along x",
    )


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.tif", {"smooth": 1}, "`smooth` is for .stl"),
        ("a.inp", {"resample": "8x8"}, "WxHxD"),
        ("a.inp", {"resample": -1}, "give a factor"),
        ("a.stl", {"phase": 5}, "its labels are -1, 7, 300"),
        ("a.inp", {"elastic": {7: (1, 0.7)}}, "Poisson's ratio of =1"),
        ("taken.yaml", {}, "would also replace taken.vti"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, name, options, cause):
    (tmp_path / "taken.vti").write_text("mine")
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.save(volume(), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("extension", [".ome.tif", ".h5", ".mat", ".mhd", *SOLVERS])
def test_files_of_version_1_open(extension):
    found = ms.load(
        Path(__file__).parents[1]
        / "formats"
        / "fixtures"
        / f"{'damask' if extension == '.yaml' else 'volume'}_v1{extension}"
    )
    assert (found.spacing, [phase.name for phase in found.phases]) == ((2, 0.5, 0.5), NAMES)
    assert np.array_equal(found.data, np.array([-1, 7, 300])[np.arange(30).reshape(2, 3, 5) % 3])


def test_a_spacing_that_another_program_changed_counts(tmp_path):
    for extension in (".vti", ".mhd"):
        ms.save(volume(), tmp_path / f"a{extension}")
    grid = pyvista.read(tmp_path / "a.vti")
    grid.spacing = (1, 1, 4)
    grid.save(tmp_path / "a.vti")
    (header := tmp_path / "a.mhd").write_text(header.read_text().replace("= 0.5 0.5 2.0", "= 1 1 4"))
    assert ms.load(tmp_path / "a.vti").spacing == ms.load(header).spacing == (4, 1, 1)


def test_a_damask_phase_keeps_its_lattice_and_its_constants(tmp_path):
    ms.save(grains(), first := tmp_path / "a.yaml", elastic=(523, 204, 161))
    first.write_text(first.read_text().replace("Copper", "Tungsten").replace("cF", "cI"))
    ms.save(first, tmp_path / "b.yaml")
    (phase,) = damask.ConfigMaterial.load(tmp_path / "b.yaml")["phase"].values()
    assert (phase["lattice"], phase["mechanical"]["elastic"]["C_11"]) == ("cI", 523e9)


def test_a_surface_can_be_in_millimetres(tmp_path):
    block = np.pad(np.ones((4, 6, 8), np.uint8), 1)
    ms.save(ms.load(block, pixel_size=200), tmp_path / "a.stl", phase=1, unit="millimetres")
    assert np.ptp(meshio.read(tmp_path / "a.stl").points, axis=0) == pytest.approx([1.6, 1.2, 0.8], rel=0.01)
    with pytest.raises(ms.MicroStudioError, match="no pixel size"):
        ms.save(block, tmp_path / "b.stl", unit="millimetres")
