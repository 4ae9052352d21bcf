import numpy as np
import pytest

import microstudio as ms
from tests.materials import blobs, grey

LONG_IN_Z = (5, 1.5, 1.5)


def test_a_true_volume_matches_its_section_in_every_plane():
    comparison = ms.compare(blobs((4, 256, 256), seed=1)[0], blobs((80, 90, 100)))
    assert [one.verdict for one in (comparison, *comparison.sections.values())] == ["pass"] * 4


def test_each_plane_is_judged_by_its_own_section(tmp_path):
    other, volume = blobs((200, 200, 200), LONG_IN_Z, 1), blobs((128, 80, 80), LONG_IN_Z)
    comparison = ms.compare(other[0], volume)
    assert {plane: one.verdict for plane, one in comparison.sections.items()} == {
        "xy": "pass",
        "xz": "fail",
        "yz": "fail",
    }
    assert comparison.errors["surface"] == max(one.errors["surface"] for one in comparison.sections.values())
    assert ms.compare([other[0], other[:, 0]], volume).verdict == "pass"
    assert ms.compare([other[0], other[:, 0], other[:, :, 0].T], volume).sections["yz"].verdict == "fail"
    ms.compare([other[0], other[:, 0]], volume, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert page.count('alt="Result"') == 3
    assert "Pore size in 3D" in page


@pytest.mark.parametrize("make", [blobs, grey])
def test_volumes_pass_fail_or_are_copies(make):
    exemplar = make((64, 64, 64), 1.5)
    assert ms.compare(exemplar, make((70, 80, 60), 1.5, 1)).verdict == "pass"
    assert ms.compare(exemplar, make((70, 80, 60), 2.5, 1)).verdict == "fail"
    for mode in ("wrap", "symmetric"):
        assert ms.compare(exemplar, np.pad(exemplar, (0, 40), mode)).copied > 0.8


def test_a_phase_that_stops_short_is_warned_of():
    volume = blobs((64, 64, 64), 1.5, cut=0)
    volume[30] = 0
    for exemplar in (blobs((64, 64, 64), 1.5, 1, 0), blobs((128, 128), 1.5, 1, 0)):
        assert "Phase 1 does not connect along z." in ms.compare(exemplar, volume).warnings


def test_thin_volumes_and_swapped_arguments():
    assert list(ms.compare(blobs(), blobs((5, 64, 64))).sections) == ["xy"]
    with pytest.raises(ms.MicroStudioError, match="section as the exemplar"):
        ms.compare(blobs((32, 32, 32)), blobs())
