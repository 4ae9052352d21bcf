"""Reading and writing take time in proportion to the size."""

import time

import numpy as np
import pytest

import microstudio as ms
from tests.formats.samples import texts
from tests.materials import field

pytestmark = pytest.mark.filterwarnings("ignore")
USUAL = (field((40, 100, 100), 2) > 0).astype(np.uint8)
WRITTEN = [
    ".tif",
    ".ome.tif",
    ".npz",
    ".vti",
    ".h5",
    ".mat",
    ".mhd",
    ".inp",
    ".yaml",
    ".dream3d",
    ".stl",
    ".microstudio",
]


def seconds(work, *arguments):
    times = []
    for _ in range(2):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.mark.parametrize("extension", [*WRITTEN, ".gslib", ".vtk", ".csv"])
def test_ten_times_the_size(tmp_path, extension):
    found = []
    for copies in (1, 10):
        volume, path = ms.load(np.tile(USUAL, (copies, 1, 1))), tmp_path / f"{copies}{extension}"
        if extension in WRITTEN:
            writing = seconds(ms.save, volume, path)
        else:
            writing = np.nan
            path.write_text(texts(volume.data)[f"a{extension}"])
        found.append((writing, np.nan if extension == ".stl" else seconds(ms.load, path)))
    ratios = np.divide(*found[::-1])
    print(
        f"\n{extension}: writing and reading {np.round(found[1], 2)} s, {ratios.round(1)} times",
        end="",
    )
    assert np.nanmax(ratios) < 20
