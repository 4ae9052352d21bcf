"""OME-Zarr stores: those of other programs, and large ones that are streamed."""

import json
from pathlib import Path

import numpy as np
import pytest
import zarr
from scipy import ndimage

import microstudio as ms
from microstudio.__main__ import main
from microstudio.descriptors import two_point
from microstudio.formats.stores import reading


def three_phases(shape):
    noise = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), 1.5)
    return np.array([-1, 4, 90], np.int16)[np.digitize(noise / noise.std(), (-0.5, 0.8))]


@pytest.mark.parametrize("shape", [(70, 90), (9, 40, 50), (30, 40, 3)])
def test_a_saved_store_reads_back(tmp_path, shape):
    values = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    ms.save(picture := ms.load(values, pixel_size=0.5), tmp_path / "a.zarr")
    found = ms.load(tmp_path / "a.zarr")
    assert (found.kind, found.spacing) == (picture.kind, picture.spacing)
    assert np.array_equal(found.data, values)


def test_version_5_of_another_program_with_its_units(tmp_path):
    root, values = zarr.create_group(tmp_path / "a.zarr", zarr_format=3), three_phases((12, 20, 30))
    root.create_array("s0", data=values[None, None])
    axes = [{"name": "t", "type": "time"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    scale = [{"type": "scale", "scale": [1, 1, 500, 250, 250]}]
    root.attrs["ome"] = {
        "multiscales": [{"axes": axes, "datasets": [{"path": "s0", "coordinateTransformations": scale}]}]
    }
    found = ms.load(tmp_path / "a.zarr")
    assert found.spacing == pytest.approx((0.5, 0.25, 0.25))
    assert np.array_equal(found.data, values)


@pytest.mark.parametrize("shape", [(161, 200), (49, 50, 66)])
def test_streaming_gives_the_numbers_of_the_whole(tmp_path, monkeypatch, capsys, shape):
    ms.save(picture := ms.load(three_phases(shape), pixel_size=2), tmp_path / "a.zarr")
    known, asked, read = ms.describe(picture), [], reading.Store.read
    monkeypatch.setattr(reading, "LARGE", 1000)
    monkeypatch.setattr(two_point, "_BLOCK_SIDE", {2: 40, 3: 24})
    store = ms.open_store(tmp_path / "a.zarr")
    found = ms.describe(store)
    assert found.keys() >= {"fraction", "surface", "euler", "s2", "s2_x", "s2_cross"}
    for key, one in found.items():
        for label, values in one.values.items():
            assert values == pytest.approx(known[key].values[label], abs=1e-6), key
    monkeypatch.setattr(reading.Store, "read", lambda self, box: asked.append(box) or read(self, box))
    assert main(["info", str(store.path), "--json"]) == 0
    about = json.loads(capsys.readouterr().out)
    assert (tuple(about["shape"]), about["phases"]["90"]) == (shape, pytest.approx(picture.fractions[90]))
    assert len(asked) > 10
    with pytest.raises(ms.MicroStudioError, match="`box"):
        ms.describe(store, ["lineal"])


def test_grains_keep_their_numbers_at_every_level(tmp_path):
    numbers = 10 * (np.arange(8 * 601).reshape(8, 601) // 3 % 50)
    np.savez(tmp_path / "in.npz", material=numbers)
    ms.save(ms.load(tmp_path / "in.npz"), tmp_path / "a.zarr")
    assert ms.load(tmp_path / "a.zarr").grain_count == 50
    assert np.array_equal(ms.load(tmp_path / "a.zarr", array="1").data, numbers[::2, ::2])


def test_grains_keep_their_colours(tmp_path):
    grains = ms.load(Path(__file__).parent / "fixtures" / "grains_v1.tif")
    ms.save(grains, tmp_path / "a.zarr")
    assert np.array_equal(ms.load(tmp_path / "a.zarr").companions["colour"], grains.companions["colour"])
