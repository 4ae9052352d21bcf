import ast
import gzip
import re
import struct
import time
from contextlib import suppress
from pathlib import Path

import h5py
import nrrd
import numpy as np
import pytest
import pyvista
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import microstudio as ms
from tests.formats.samples import VOLUME, deck, files, packed, texts, written
from tests.materials import field, real_file

FILES = files()
FIXTURES = Path(__file__).parent / "fixtures"


def opened(folder, name, content, **options):
    (path := folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return ms.load(path, **options)


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_volume(tmp_path, name):
    found = opened(tmp_path, f"Gefüge 1 {name}", FILES[name])
    assert (found.kind, found.spacing, found.data.dtype) == ("labels", None, np.int16)
    assert np.array_equal(found.data, VOLUME)


def test_a_mesh_in_any_order_gives_its_sets(tmp_path):
    found = opened(tmp_path, "a.inp", deck(abs(VOLUME)))
    assert np.array_equal(found.data, abs(VOLUME))
    assert "no unit" in found.warnings[0]
    named = deck((VOLUME > 0) + 1).replace("Phase-1", "Matrix").replace("Phase-2", "Fibre")
    assert [phase.name for phase in opened(tmp_path, "b.inp", named).phases] == ["MATRIX", "FIBRE"]
    with pytest.raises(ms.MicroStudioError, match="not equal boxes"):
        opened(tmp_path, "c.inp", deck(abs(VOLUME)).replace("0.3333,", "0.2,"))


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("suffix", [".vtk", ".vti"])
def test_cell_and_point_data_from_vtk_itself(tmp_path, binary, suffix):
    grid = pyvista.ImageData(dimensions=(8, 6, 4))
    grid.cell_data["cells"], grid.point_data["points"] = VOLUME.ravel(), np.arange(192.0)
    grid.cell_data["MaterialId"] = np.arange(105)
    grid.save(path := tmp_path / f"a{suffix}", binary=binary)
    assert np.array_equal(ms.load(path, array="cells").data, VOLUME)
    assert np.array_equal(ms.load(path, array="points").data, np.arange(192).reshape(4, 6, 8))
    grains = ms.load(path, array="MaterialId")
    assert (grains.grain_count, grains.data.min()) == (105, 0)
    with pytest.raises(ms.MicroStudioError, match="`array"):
        ms.load(path)


@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
def test_nrrd_from_pynrrd(tmp_path, encoding, name):
    header = {
        "encoding": encoding,
        "space dimension": 3,
        "space directions": np.diag([500, 250, 2]),
        "space units": ["nm", "nm", "um"],
    }
    nrrd.write(str(tmp_path / name), VOLUME, header, index_order="C")
    found = ms.load(tmp_path / name)
    assert (found.spacing, found.data.tolist()) == ((2, 0.25, 0.5), VOLUME.tolist())


def test_matlab_cells_logicals_and_narrow_storage(tmp_path):
    cells = np.empty((1, 2), object)
    cells[0] = VOLUME[0] > 0, VOLUME[1].astype(np.float32)
    scipy.io.savemat(path := tmp_path / "a.mat", {"c": cells, "z": np.ones((3, 3), complex)})
    with pytest.raises(ms.MicroStudioError, match=re.escape("2 arrays; choose one of c{1}, c{2}")):
        ms.load(path)
    for name, known in zip(("c{1}", "c{2}"), cells[0], strict=True):
        assert (ms.load(path, array=name).data.dtype, ms.load(path, array=name).data.tolist()) == (
            known.dtype,
            known.tolist(),
        )


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", "<f4", ">f4", "<i4", "<f8"])
def test_a_raw_files_type_and_order_are_guessed(tmp_path, dtype):
    values = (field((12, 20, 30), 2) * 30 + (128 if dtype == "u1" else 2000)).astype(dtype)
    found = opened(tmp_path, "scan_30_20_12.raw", values.tobytes())
    assert np.array_equal(found.data, values)
    assert bool(found.warnings) == (dtype != "u1")


def test_a_raw_file_that_does_not_fit_is_never_guessed_at(tmp_path):
    with pytest.raises(ms.MicroStudioError, match="512 bytes, but 8×8×9 of uint8 take 576; give `raw_shape"):
        opened(tmp_path, "a_8x8x9.raw", bytes(512))
    assert "cube" in opened(tmp_path, "b.raw", bytes(512)).warnings[0]
    found = opened(
        tmp_path,
        "c.dat",
        b"BM.." + VOLUME.tobytes(),
        raw_shape=(3, 5, 7),
        raw_type="int16",
        raw_order="little",
        raw_offset=4,
    )
    assert np.array_equal(found.data, VOLUME)


@pytest.mark.parametrize("name", ["a.gslib", "a.vtk", "a.inp", "a.csv"])
@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8-sig", "\r"), ("cp1252", "\n\n")])
def test_text_reads_the_same_in_any_encoding_and_line_ending(tmp_path, name, encoding, ending):
    text = (texts(abs(VOLUME)) | {"a.inp": deck(abs(VOLUME))})[name]
    assert np.array_equal(opened(tmp_path, name, text.replace("\n", ending).encode(encoding)).data, abs(VOLUME))


@given(
    st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_spelt(tmp_path_factory, marks, has_title, is_quoted, is_open_ended):
    values, (between, decimal) = VOLUME[0] / 4, marks
    form = '"{}"' if is_quoted and between != " " else "{}"
    rows = [
        between.join(form.format(str(value).replace(".", decimal)) for value in row) + between * is_open_ended
        for row in values
    ]
    lines = ["Probe 7 – Gefüge", between * 6] * has_title + [*rows[:2], "", *rows[2:]]
    assert np.array_equal(opened(tmp_path_factory.mktemp("in"), "a.csv", "\n".join(lines)).data, values)


def test_a_tables_counted_headings_are_no_values(tmp_path):
    values = VOLUME.reshape(7, 15)
    heading, rows = ",".join(map(str, range(15))), [",".join(map(str, row)) for row in values]
    indexed = [f",{heading}", *(f"{number},{row}" for number, row in enumerate(rows))]
    for lines in ([heading, *rows], indexed):
        assert np.array_equal(opened(tmp_path, "a.csv", "\n".join(lines)).data, values)
    with pytest.raises(ms.MicroStudioError, match=r"Line 3 of a\.csv has 14 values"):
        opened(tmp_path, "a.csv", "\n".join([*rows[:2], rows[2].rpartition(",")[0], *rows[3:]]))


def npy_claiming(shape):
    return written(
        lambda buffer: np.lib.format.write_array_header_1_0(
            buffer, {"descr": "|u1", "fortran_order": False, "shape": shape}
        )
    )


HUGE = {
    "a.mha": "NDims = 3\nDimSize = 10000 10000 10000\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n",
    "a.nrrd": "NRRD0004\ntype: uchar\nsizes: 10000 10000 10000\nencoding: gzip\n\n",
    "a.vtk": "# vtk DataFile Version 3.0\n\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 10000 10000 10000\n",
    "a.vti": '<VTKFile type="ImageData"><ImageData WholeExtent="0 9999 0 9999 0 9999">'
    '<Piece Extent="0 9999 0 9999 0 9999">'
    '<PointData><DataArray type="UInt8" Name="a" format="ascii">1</DataArray>'
    "</PointData></Piece></ImageData></VTKFile>",
    "a.npz": packed({"a.npy": npy_claiming((10000,) * 3)}),
    "a.mat": written(lambda buffer: scipy.io.savemat(buffer, {"v": VOLUME})).replace(
        struct.pack("<3i", 3, 5, 7), struct.pack("<3i", *[10000] * 3)
    ),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_header_that_claims_too_much_meets_the_limit(tmp_path, name):
    with pytest.raises(ms.MicroStudioError, match=r"claims 10000×10000×10000.*the limit is"):
        opened(tmp_path, name, HUGE[name])


def test_archives_keep_to_their_folder_and_their_limits(tmp_path, monkeypatch):
    (inner := tmp_path / "deep" / "er").mkdir(parents=True)
    for name in ("../../out.mha", f"{tmp_path}/out.mha", "..\\out.mha"):
        assert np.array_equal(opened(inner, "a.zip", packed({name: FILES["a.mha"]})).data, VOLUME)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["a.zip"]
    (tmp_path / "secret.raw").write_bytes(bytes(210))
    with pytest.raises(ms.MicroStudioError, match="not beside it"):
        opened(inner, "a.mhd", FILES["a.mha"].split(b"LOCAL")[0] + b"../../secret.raw\n")
    with pytest.raises(ms.MicroStudioError, match="within 3 archives"):
        opened(inner, "a.gz", gzip.compress(gzip.compress(gzip.compress(FILES["a.tif.gz"]))))
    monkeypatch.setattr("microstudio.formats.archives.MOST_UNPACKED", 1000)
    for name, content in (("b.gz", gzip.compress(bytes(2000))), ("b.zip", packed({"a.raw": bytes(2000)}))):
        with pytest.raises(ms.MicroStudioError, match="unpacks to more than the limit"):
            opened(inner, name, content)


def test_the_user_picks_within_an_archive(tmp_path):
    two = written(lambda buffer: scipy.io.savemat(buffer, {"u": VOLUME[0], "v": VOLUME}))
    content = packed({"a.mat": two, "b.mha": FILES["a.mha"]})
    for choice, cause in ((None, "a.mat, b.mha"), ("a.mat", "`array=a.mat::NAME`")):
        with pytest.raises(ms.MicroStudioError, match=cause):
            opened(tmp_path, "a.zip", content, array=choice)
    assert np.array_equal(opened(tmp_path, "a.zip", content, array="a.mat::v").data, VOLUME)


def seeds():
    ours = {
        name: (FIXTURES / name).read_bytes()
        for name in ("scan_v1.ang", "scan_v1.ctf", "volume_v1.inp", "volume_v1.vti")
    }
    found = FILES | ours | {"a.inp": deck(abs(VOLUME)[:2, :2, :2]).encode(), "s2.csv": b"r;S2\n0;0,5\n1;0,4\n2;0,3\n"}
    return {name: content for name, content in found.items() if name != "a.h5"}  # that parser is HDF5's own


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 8),
        st.binary(max_size=4)
        | st.sampled_from([b"-1", b"0", b"9" * 12, b"nan", b"1e999", b"\n", b",", b"*", b"\xff" * 4]),
    ),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", seeds())
@settings(max_examples=40)
@given(edits=EDITS, is_cut=st.booleans())
def test_any_bytes_give_data_or_our_own_error(tmp_path_factory, name, edits, is_cut):
    content = bytearray(seeds()[name])
    for share, length, new in edits:
        place = int(share**2 * len(content))
        content[place : place + length] = new
    with suppress(ms.MicroStudioError):
        assert opened(
            tmp_path_factory.getbasetemp(), f"fuzz_{name}", bytes(content[: place or None] if is_cut else content)
        ).kind


@pytest.mark.parametrize(
    ("name", "options", "shape", "known"),
    [
        ("micrographs/marble_three_phase.gslib", {}, (335, 408), {1: 0.3270, 2: 0.3413, 3: 0.3317}),
        ("volumes/berea_400.zip", {}, (400, 400, 400), {0: 0.1965, 255: 0.8035}),
        ("volumes/sand_200x200x100_uint8.raw", {}, (100, 200, 200), {}),
        ("formats/z_series.ome.tif", {}, (5, 167, 439), {}),
        ("formats/legacy_fibres.vtk", {}, (50, 50, 50), {}),
        ("formats/ball_gzip.nrrd", {}, (30, 30, 30), {0: 0.4693, 257: 0.5307}),
        ("formats/tubes_v5.mat", {"array": "E{9}"}, (499, 499), None),
        ("formats/arrays_v73.mat", {"array": "a1x2"}, (1, 2), {1: 0.5, 2: 0.5}),
    ],
)
def test_real_files_open_as_recorded(name, options, shape, known):
    found = ms.load(real_file(name), **options)
    assert (found.shape, found.spacing) == (shape, None)
    assert known is None or found.fractions == pytest.approx(known, abs=1e-4)


@pytest.mark.parametrize("name", ["ramp_uint16_big_endian.mhd", "img_UInt16_rampXYZ_6x5x4_msb.raw"])
def test_the_real_ramp(name):
    assert np.array_equal(
        ms.load(real_file(f"formats/{name}")).data, np.tensordot([100, 10, 1], np.indices((4, 5, 6)), 1)
    )


@pytest.mark.parametrize(
    ("name", "side", "first", "count"),
    [("damask_20grains_32.vti", 32, 0, 20), ("legacy_neper_grains.vtk", 32, 1, 20), ("abaqus_64_grains.inp", 8, 1, 64)],
)
def test_real_grain_numbers_stay_as_they_are(name, side, first, count):
    found = ms.load(real_file(f"formats/{name}"))
    assert (found.shape, found.grain_count, np.unique(found.data).tolist()) == (
        (side,) * 3,
        count,
        [*range(first, first + count)],
    )


@pytest.mark.parametrize("corner", ["", "#DIV/0!", "n/a"])
def test_a_faulty_first_cell_costs_no_row_in_silence(tmp_path, corner):
    with pytest.raises(ms.MicroStudioError, match="Line 1 of"):
        opened(tmp_path, "a.csv", f"{corner},5,5,7\n5,5,7,7\n7,5,7,7\n")
    with pytest.raises(ms.MicroStudioError, match=r"Line 2 of a\.csv, under x"):
        opened(tmp_path, "a.csv", f"x,y,v,note\n{corner},0,5,ok\n1,0,7,ok\n0,1,5,ok\n1,1,7,ok\n")


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "raw"])
@pytest.mark.parametrize("is_odd", [False, True])
def test_every_way_that_vtk_writes_an_image(tmp_path, compressor, mode, is_odd):
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    grid = pyvista.ImageData(dimensions=(8, 6, 4), offset=(2, -1, 0))
    grid.cell_data["before"], grid.cell_data["cells"] = np.arange(105.0), VOLUME.ravel()
    grid.point_data["points"] = np.arange(192, dtype=np.float32)
    (writer := vtkXMLImageDataWriter()).SetInputData(grid)
    writer.SetFileName(str(path := tmp_path / "a.vti"))
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetDataModeTo{'Appended' if mode == 'raw' else mode}")()
    writer.SetEncodeAppendedData(mode != "raw")
    if is_odd:
        writer.SetByteOrderToBigEndian()
        writer.SetHeaderTypeToUInt64()
        writer.SetBlockSize(64)
        writer.SetNumberOfPieces(2)
    writer.Write()
    assert np.array_equal(ms.load(path, array="cells").data, VOLUME)
    assert np.array_equal(ms.load(path, array="points").data.ravel(), np.arange(192))


@pytest.mark.parametrize(
    ("heading", "spacing"),
    [("x_um,y_um,phase", (2, 1)), ("X (nm),Y (nm),v", (0.002, 0.001)), ("# x,y,phase", None), ("", None)],
)
def test_points_under_any_heading_or_none(tmp_path, heading, spacing):
    lines = [f"{x},{2 * y},{VOLUME[0, y, x]}" for y, x in np.ndindex(5, 7)]
    found = opened(tmp_path, "a.csv", "\n".join([heading, *lines]))
    assert (found.data.tolist(), found.spacing) == (VOLUME[0].tolist(), spacing)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*Element, type=C3D8R\n", "** a *remark\n  *Element, type=C3D8R\n\t** another\n\n"),
        ("\n11, ", "\n** amid the nodes\n11, "),
        ("*Heading\n", "*Heading\n3 * 5 * 7 voxels, *Node by node\n"),
        ("0.3333,", "3.333D-1,"),
        ("\n105, ", "\n105,\n"),
        ("\n105, ", "\n105.0, "),
    ],
)
def test_a_mesh_reads_the_same_with_remarks_and_broken_lines(tmp_path, old, new):
    assert old in (text := deck(abs(VOLUME)))
    assert np.array_equal(opened(tmp_path, "a.inp", text.replace(old, new)).data, abs(VOLUME))


@pytest.mark.parametrize("number", [0, 106])
def test_a_set_with_an_element_that_the_mesh_lacks_is_refused(tmp_path, number):
    with pytest.raises(ms.MicroStudioError, match="that it does not define"):
        opened(tmp_path, "a.inp", deck(abs(VOLUME)).replace("Phase-7\n", f"Phase-7\n{number}\n"))


def test_points_keep_their_units_between_spaces_and_in_one_plane(tmp_path):
    lines = [f"{x} {2 * y} 5 {VOLUME[0, y, x]}" for y, x in np.ndindex(5, 7)]
    found = opened(tmp_path, "a.txt", "\n".join(["x (mm) y (um) z (nm) phase", *lines]))
    assert (found.data.tolist(), found.spacing, found.warnings) == (VOLUME[0].tolist(), (2, 1000), ())


@pytest.mark.parametrize("heading", ["r_nanometres,S2", "r (nanometers),S2", "% r [nm],S2"])
def test_a_table_of_s2_knows_the_units_that_other_files_do(tmp_path, heading):
    found = opened(tmp_path, "a.csv", f"{heading}\n0,0.5\n# a remark; or two\n4,0.4\n8,0.3\n")
    assert found.spacing == pytest.approx((0.004, 0.004))


def test_a_sparse_matrix_is_named_and_never_passed_over(tmp_path):
    sparse = scipy.sparse.csc_array(VOLUME[0] > 0)
    scipy.io.savemat(tmp_path / "a.mat", {"s": sparse})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["s/jc"], file["s/ir"], file["s/data"] = sparse.indptr, sparse.indices, sparse.data.astype(np.uint8)
        file["s"].attrs.update(MATLAB_class=np.bytes_("logical"), MATLAB_sparse=np.uint64(5))
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("a.mat", "b.mat"):
        with pytest.raises(ms.MicroStudioError, match=r"sparse matrix; save full\(s\)"):
            ms.load(tmp_path / name)
    scipy.io.savemat(tmp_path / "c.mat", {"s": sparse, "other": VOLUME[1]})
    with pytest.raises(ms.MicroStudioError, match="choose one of s, other"):
        ms.load(tmp_path / "c.mat")
    assert np.array_equal(ms.load(tmp_path / "c.mat", array="other").data, VOLUME[1])


def test_a_mat_file_of_octaves_own_kind_says_how_to_save_it(tmp_path):
    with pytest.raises(ms.MicroStudioError, match="save -v7"):
        opened(tmp_path, "a.mat", "# Created by Octave 9.2.0\n# name: a\n# type: matrix\n 1 2\n 3 4\n")


@pytest.mark.parametrize("dtype", [np.int32, float])
@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_whole_numbers_under_a_name_for_grains_are_grains(tmp_path, name, dtype):
    numbers = np.arange(30).reshape(5, 6) // 2 + 1
    save = scipy.io.savemat if name == "a.mat" else lambda path, arrays: np.savez(path, **arrays)
    save(tmp_path / name, {"grain_ids": numbers.astype(dtype), "material": numbers / 4})
    found = ms.load(tmp_path / name, array="grain_ids")
    assert (found.kind, found.data.tolist()) == ("grains", numbers.tolist())
    assert ms.load(tmp_path / name, array="material").kind == "grey"


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("a.nrrd", "NRRD0004\ntype: uchar\nsizes: 2 2\nencoding: ascii\n\n{}"),
        ("a.mha", "NDims = 2\nDimSize = 2 2\nBinaryData = False\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n{}"),
        (
            "a.vti",
            '<VTKFile type="ImageData"><ImageData WholeExtent="0 2 0 2 0 0"><Piece Extent="0 2 0 2 0 0"><CellData>'
            '<DataArray type="UInt8" Name="a" format="ascii">{}</DataArray></CellData></Piece></ImageData></VTKFile>',
        ),
    ],
    ids=["nrrd", "mha", "vti"],
)
def test_a_number_that_its_type_cannot_hold_is_refused(tmp_path, name, form):
    assert opened(tmp_path, name, form.format("0 1 2 255")).data.tolist() == [[0, 1], [2, 255]]
    for odd in ("300", "-1", "0.5"):
        with pytest.raises(ms.MicroStudioError, match=f"holds {odd}, which is no uint8"):
            opened(tmp_path, name, form.format(f"0 1 2 {odd}"))


def test_the_layers_of_a_segmentation_are_no_axis_of_space(tmp_path):
    header = {"kinds": ["list", "domain", "domain", "domain"]}
    nrrd.write(str(tmp_path / "a.nrrd"), np.stack([VOLUME, -VOLUME], -1), header, index_order="C")
    with pytest.raises(ms.MicroStudioError, match="2 values for each voxel"):
        ms.load(tmp_path / "a.nrrd")


def test_a_mirrored_metaimage_says_so(tmp_path):
    for matrix, count in ((b"1 0 0 0 1 0 0 0 1", 0), (b"-1 0 0 0 1 0 0 0 1", 1)):
        found = opened(tmp_path, "a.mha", b"TransformMatrix = " + matrix + b"\n" + FILES["a.mha"])
        assert ["mirrors" in text for text in found.warnings] == [True] * count


@pytest.mark.parametrize(
    ("words", "dtype"), [("unsigned_short", "<u2"), ("16bit_signed", "<i2"), ("16bit_unsigned", "<u2")]
)
def test_a_raw_files_name_may_spell_out_its_sign(tmp_path, words, dtype):
    found = opened(tmp_path, f"a_7x5x3_{words}_le.raw", VOLUME.astype(dtype).tobytes())
    assert np.array_equal(found.data, VOLUME.astype(dtype))


def test_folders_in_an_archive_from_windows_stay_apart(tmp_path):
    slices = {
        f"run{run}\\s{k}.npy": written(lambda buffer, one=run * VOLUME[k]: np.save(buffer, one))
        for run in (1, 2)
        for k in range(3)
    }
    with pytest.raises(ms.MicroStudioError, match="choose one of"):
        opened(tmp_path, "a.zip", packed(slices | {"notes.md": ""}))
    assert np.array_equal(ms.load(tmp_path / "a.zip", array="run1/s0.npy…").data, VOLUME)


def test_damasks_material_file_finds_its_grid_in_an_archive(tmp_path):
    content = packed({f"job/{name}": (FIXTURES / name).read_bytes() for name in ("damask_v1.yaml", "damask_v1.vti")})
    found = opened(tmp_path, "a.zip", content, array="job/damask_v1.yaml")
    assert np.array_equal(found.data, ms.load(FIXTURES / "damask_v1.yaml").data)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_the_headers_of_slices_are_parsed_one_at_a_time(tmp_path, monkeypatch, save):
    for k in range(3):
        save(tmp_path / f"s{k}", VOLUME[k])
    parse, busy = ast.literal_eval, []

    def slowly(text):
        busy.append(text)
        time.sleep(0.05)
        assert len(busy) == 1
        return parse(busy.pop())

    monkeypatch.setattr(ast, "literal_eval", slowly)
    assert np.array_equal(ms.load(tmp_path).data, VOLUME)


def test_gslib_rows_that_give_their_places_may_come_in_any_order(tmp_path):
    known = np.arange(12).reshape(3, 4) % 5
    rows = "".join(f"{x}.5 {y}.5 {known[y, x]}\n" for x in range(4) for y in range(3))
    assert np.array_equal(opened(tmp_path, "a.gslib", f"4 3 1\n3\nx\ny\ncode\n{rows}".encode()).data, known)
    with pytest.raises(ms.MicroStudioError, match="x column"):
        opened(tmp_path, "b.gslib", f"3 4 1\n3\nx\ny\ncode\n{rows}".encode())
