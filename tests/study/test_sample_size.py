import json

import numpy as np
import pytest
from scipy import fft, ndimage, special

import microstudio as ms
from microstudio.__main__ import main
from microstudio.descriptors.integral_range import _modes


def field(seed, shape, sigma, fraction):
    """Cut at a level that is fixed beforehand, so its fraction scatters about the truth."""
    pulse = np.zeros(shape)
    pulse[(0,) * len(shape)] = 1
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), sigma, mode="wrap")
    return (
        noise / np.linalg.norm(ndimage.gaussian_filter(pulse, sigma, mode="wrap")) < special.ndtri(fraction)
    ).astype(np.uint8)


def test_the_modes_are_those_of_the_cosine_transform():
    mask = field(0, (9, 12, 14), 1, 0.4).astype(bool)
    assert _modes(mask, [np.arange(5)] * 3) == pytest.approx(fft.dctn(mask.astype(float), norm="ortho")[:5, :5, :5])


def test_independent_pixels_need_the_binomial_size():
    masks = np.random.default_rng(0).random((20, 64, 64)) < 0.2
    found = [ms.sample_size(mask.astype(np.uint8), 0.02).fractions[1] for mask in masks]
    assert np.mean([one.integral_range for one in found]) == pytest.approx(1, abs=0.15)
    assert np.mean([one.side for one in found]) == pytest.approx(1.96 / 0.02 * np.sqrt(0.8 / 0.2), rel=0.08)


@pytest.mark.filterwarnings("ignore:.*small for its features")
def test_intervals_hold_the_truth_19_times_in_20():
    found = [ms.sample_size(field(seed, (96, 96), 2, 0.3)).fractions[1] for seed in range(200)]
    assert 0.9 <= np.mean([one.low < 0.3 < one.high for one in found]) <= 0.98


def test_a_propertys_scatter_falls_with_size_and_is_plotted(tmp_path, capsys):
    np.save(tmp_path / "a.npy", field(1, (96, 96), 1, 0.4))
    words = ["sample-size", str(tmp_path / "a.npy"), "--conductivity", "0=1", "1=3", "--plot", str(tmp_path / "p.csv")]
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["scatter"]["conductivity_x"]
    assert np.polyfit(np.log(found["sides"]), np.log(found["sds"]), 1)[0] == pytest.approx(-1, abs=0.4)
    assert "Conductivity, x" in (tmp_path / "p.csv").read_text("utf-8")
    with pytest.raises(ms.MicroStudioError, match="segment it first"):
        ms.sample_size("gallery:lamellae")
