import numpy as np
import pytest

import microstudio as ms
from tests.materials import blobs

STRIPES = np.broadcast_to(np.arange(192) % 8 < 2, (128, 192)).astype(np.uint8)


def test_stripes_against_closed_forms():
    found = ms.compare_fields(STRIPES, STRIPES, phase=1, fraction=0.35, euler=0, orientation=80, feature_size=1)
    assert found.errors == pytest.approx(
        {"fraction_1": 0.1, "euler_1": 0, "orientation": 10, "feature_size": 0}, abs=0.03
    )
    assert found.maps["fraction_1"].difference[16, 20] == pytest.approx(-0.1)
    assert found.maps["orientation"].achieved[16, 20] == pytest.approx(90)
    assert found.neighbourhood is None


def test_d_is_the_mean_of_the_scaled_deviations():
    found = ms.compare_fields(STRIPES, STRIPES, phase=1, fraction=0.35, orientation=45)
    assert found.descriptors[1] == pytest.approx((0.1 + 0.5) / 2, abs=0.005)


def test_a_profile_follows_its_line_and_skips_what_has_no_target():
    ramp = np.where(np.arange(192) < 150, np.linspace(0, 1, 192), np.nan)
    distance, target, achieved = (
        ms.compare_fields(STRIPES, STRIPES, phase=1, fraction=ramp).maps["fraction_1"].profile((60, 40), (60, 190))
    )
    assert (distance[-1], target[0], achieved[0]) == pytest.approx((150, 40 / 192, 0.25), abs=0.01)
    assert np.isnan(target[-1])


def test_n_grows_as_the_target_leaves_the_exemplar(tmp_path):
    exemplar = ms.load(blobs(), phase_names=("<b>", "pore"))
    calm, wild = (
        ms.compare_fields(
            exemplar, ms.reconstruct(exemplar, (96, 96), seed=1, **fields), report=tmp_path / "r.html", **fields
        )
        for fields in (
            {"fraction": 0.69, "phase": 0},
            {"fraction": np.random.default_rng(0).random((12, 12)), "phase": 0},
        )
    )
    assert 0 < calm.neighbourhood[1] < wild.neighbourhood[1] <= wild.neighbourhood[0] < 1
    assert calm.beyond == 0 < wild.beyond
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Fraction of &lt;b&gt;" in page
    assert page.count("<img") == 6
