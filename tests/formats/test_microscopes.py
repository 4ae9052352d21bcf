import io
import json

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw

import microstudio as ms
from microstudio.__main__ import main
from microstudio.core.colours import levels_of, render
from tests.materials import field, real_file

TONES = (field((120, 200), 2) * 35 + 128).clip(0, 255).astype(np.uint8)


def with_bar(paper=0, rows=30):
    image = Image.fromarray(np.pad(TONES, [(0, rows), (0, 0)], constant_values=paper))
    ImageDraw.Draw(image).text((8, 128), "HV 15 kV   WD 10 mm   20 um", fill=255 - paper)
    return np.asarray(image)


@pytest.mark.parametrize(
    ("name", "side", "rows"),
    [
        ("micrographs/uhcs_pearlite_infobar.tif", 0.07829, 38),
        ("micrographs/uhcs_spheroidite_infobar.tif", 0.09786, 38),
        ("micrographs/uhcs_carbide_network_infobar.tif", 1.957, 38),
        ("micrographs/nist_ti64_lamellar_sem.tif", 0.11165, None),
        ("formats/sem_fei.tif", 1.82505, 79),
        ("formats/sem_zeiss.tif", 2.6145, 77),
        ("formats/tem_jeol_sightx.tif.gz", 0.0018208, None),
        ("formats/imagej_calibrated.tif", 0.16867, None),
        ("volumes/woven_composite_150.tif", None, None),
    ],
)
def test_real_scales_and_info_bars(name, side, rows, capsys):
    assert main(["info", str(path := real_file(name)), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["spacing_um"] and printed["spacing_um"][-1], printed["databar_rows"]) == (
        side and pytest.approx(side, rel=1e-4),
        rows,
    )
    assert ms.load(path).shape[0] == printed["shape"][0] - (rows or 0)


def test_no_other_real_picture_loses_rows_or_is_taken_for_labels():
    for path in sorted(real_file("micrographs").iterdir()):
        if "infobar" not in path.name:
            assert not [text for text in ms.load(path).warnings if "info bar" in text or "JPEG" in text], path


@pytest.mark.parametrize(("paper", "name"), [(0, "a.png"), (255, "a.tif"), (0, "a.jpg"), (40, "a.bmp")])
def test_an_info_bar_is_cropped_unless_the_user_says_otherwise(tmp_path, paper, name):
    Image.fromarray(with_bar(paper)).save(path := tmp_path / name)
    found = ms.load(path)
    assert (found.shape, "`keep_info_bar=True`" in found.warnings[0]) == ((120, 200), True)
    assert ms.load(path, crop=(0, 100, 200, 50)).shape == (50, 200)
    assert ms.load(ms.load(path, keep_info_bar=True)).shape == (150, 200)


def test_an_empty_margin_is_no_info_bar(tmp_path):
    Image.fromarray(np.pad(TONES, [(0, 30), (0, 0)])).save(tmp_path / "a.png")
    assert ms.load(tmp_path / "a.png").shape == (150, 200)


def fei(columns, rows, bar):
    text = (
        f"[Scan]\r\nPixelWidth=2e-7\r\nPixelHeight=3e-7\r\n[Image]\r\nResolutionX={columns}\r\nResolutionY={rows}\r\n"
    )
    return [(34682, "s", 0, f"{text}[PrivateFei]\r\nDatabarHeight={bar}\r\n", True)]


def zeiss(stored):
    return [(34118, "s", 0, f"0\r\n0\r\n0\r\n1e-7\r\n1000\r\nDP_IMAGE_STORE\r\nStore resolution = {stored}\r\n", True)]


def gatan(unit):
    return [
        (65003, "s", 0, unit, True),
        (65004, "s", 0, unit, True),
        (65009, "d", 1, 2.0, True),
        (65010, "d", 1, 5.0, True),
    ]


@pytest.mark.parametrize(
    ("details", "spacing", "rows"),
    [
        ({"extratags": fei(200, 100, 20)}, (0.3, 0.2), 100),
        ({"extratags": fei(400, 200, 40)}, (0.6, 0.4), 100),
        ({"extratags": fei(400, 400, 40)}, (0.3, 0.2), 120),
        ({"extratags": zeiss("200 * 120")}, (0.512, 0.512), 120),
        ({"extratags": zeiss("2048 * 1536")}, (0.05, 0.05), 120),
        ({"extratags": gatan("nm")}, (0.005, 0.002), 120),
        ({"extratags": gatan("1/nm")}, None, 120),
        (
            {"ome": True, "metadata": {"PhysicalSizeX": 30, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 2}},
            (2, 0.03),
            120,
        ),
        ({"imagej": True, "resolution": (4, 2), "metadata": {"unit": "mm"}}, (500, 250), 120),
        ({"imagej": True, "resolution": (118.11, 118.11), "metadata": {"unit": "cm"}}, None, 120),
        ({"resolution": (300, 300), "resolutionunit": "inch"}, None, 120),
    ],
)
def test_tags_give_unequal_sides_and_follow_a_resized_picture(tmp_path, details, spacing, rows):
    tifffile.imwrite(tmp_path / "a.tif", TONES, **details)
    found = ms.load(tmp_path / "a.tif")
    assert (found.spacing, found.shape[0]) == (pytest.approx(spacing), rows)


def test_a_thumbnail_may_come_first(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(np.zeros((30, 50, 3), np.uint8), subfiletype=1)
        file.write(TONES, extratags=gatan("um"))
    found = ms.load(tmp_path / "a.tif")
    assert (found.data.tolist(), found.spacing, found.warnings) == (TONES.tolist(), (5, 2), ())


@pytest.mark.parametrize("values", [TONES, (TONES > 128).astype(np.uint8) * 255])
def test_min_is_white_keeps_its_values_and_looks_as_in_imagej(tmp_path, values):
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="miniswhite")
    ms.save(found := ms.load(tmp_path / "a.tif"), tmp_path / "b.tif")
    for one in (found, ms.load(tmp_path / "b.tif"), ms.reconstruct(found, (64, 64), seed=1)):
        brightness = render(one, (), levels_of(one)).reshape(one.data.size, -1).mean(axis=1)
        assert np.corrcoef(brightness, one.data.ravel())[0, 1] < -0.99
    assert np.array_equal(found.data, values)


@pytest.mark.parametrize("colours", [[0, 255], [0, 128, 255], [(20, 20, 70), (240, 240, 200)]])
def test_labels_that_jpeg_blurred_are_noticed_and_come_back(tmp_path, colours):
    indices = np.digitize(field((192, 192), 10), [0] if len(colours) == 2 else [-0.4, 0.4])
    Image.fromarray(np.array(colours, np.uint8)[indices]).save(buffer := io.BytesIO(), "JPEG", quality=80)
    (path := tmp_path / "a.jpg").write_bytes(buffer.getvalue())
    assert f"`phases={len(colours)}`" in ms.load(path).warnings[0]
    found = ms.load(path, phases=len(colours))
    assert not found.warnings
    assert sum(np.bincount(found.data[indices == k]).max() for k in range(len(colours))) > 0.97 * indices.size
