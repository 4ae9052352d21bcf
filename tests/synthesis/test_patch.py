import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import microstudio as ms
from microstudio.core import parallel
from tests.materials import blobs, boundaries, cells, colour, field, grain_counts, grey, tone_errors

MOSAIC = np.random.default_rng(0).integers(0, 256, (150, 3), np.uint8)[cells((220, 220), 150)]
EXEMPLARS = {
    "labels": blobs(),
    "five phases": np.digitize(field(), [-1, -0.3, 0.3, 1]) * 10 - 1,
    "boundaries": boundaries(),
    "grey": grey(),
    "colour": colour(),
    "mosaic": MOSAIC,
}
each_kind = pytest.mark.parametrize("exemplar", EXEMPLARS.values(), ids=EXEMPLARS)


@each_kind
def test_the_seed_alone_decides_the_result(exemplar, monkeypatch):
    monkeypatch.setattr(parallel, "CORES", 5)
    one, many, other = (
        ms.reconstruct(exemplar, (200, 260), seed=seed, threads=threads).data
        for seed, threads in ((1, 1), (1, 5), (2, 5))
    )
    np.testing.assert_array_equal(one, many)
    assert not np.array_equal(one, other)


@given(st.sampled_from(list(EXEMPLARS)), st.integers(1, 150), st.integers(1, 150), st.booleans())
def test_any_size_gives_the_exemplars_own_values(name, height, width, periodic):
    exemplar = EXEMPLARS[name]
    result = ms.reconstruct(exemplar, (height, width), seed=0, periodic=periodic)
    assert (result.shape, result.data.dtype) == ((height, width), exemplar.dtype)
    drawn = exemplar.reshape(-1, *exemplar.shape[2:])[result.companions["source"]]
    if result.kind == "labels":
        assert np.isin(result.data, exemplar).all()
    else:
        np.testing.assert_array_equal(result.data, drawn)


@pytest.mark.parametrize("phases", [2, 3, 8])
def test_statistics_match_without_copying(phases):
    values = field((200, 200), 2.5)
    exemplar = np.digitize(values, np.quantile(values, np.arange(1, phases) / phases))
    result = ms.reconstruct(exemplar, (384, 384), seed=1)
    comparison = ms.compare(exemplar, result)
    assert (comparison.verdict, comparison.copied) == ("pass", 0)
    for key, most in {"fraction": 0.005, "s2": 0.02, "lineal": 0.03, "surface": 0.04}.items():
        assert comparison.errors[key] < most, key
    assert (exemplar.ravel()[result.companions["source"]] == result.data).mean() > 0.8


def test_anisotropy_is_kept():
    exemplar = blobs((200, 200), (1.5, 5))
    result = ms.reconstruct(exemplar, (300, 400), seed=1).data
    for axis in (0, 1):
        assert (np.diff(result, axis=axis) != 0).mean() == pytest.approx(
            (np.diff(exemplar, axis=axis) != 0).mean(), rel=0.1
        )


@each_kind
def test_a_periodic_result_has_no_seam(exemplar):
    def seam_ratio(periodic):
        ratios = []
        for seed in range(3):
            result = ms.reconstruct(exemplar, (203, 250), seed=seed, periodic=periodic).data.astype(float)
            for lines in (result, result.swapaxes(0, 1)):
                ratios.append(np.abs(lines[0] - lines[-1]).mean() / np.abs(np.diff(lines, axis=0)).mean())
        return np.mean(ratios)

    assert seam_ratio(True) < 1.4 < seam_ratio(False)


@pytest.mark.parametrize("name", ["grey", "colour", "mosaic"])
def test_tones_keep_their_histogram_and_sharpness(name):
    histogram, gradient = tone_errors(EXEMPLARS[name], ms.reconstruct(EXEMPLARS[name], (448, 448), seed=1).data)
    assert histogram < 0.03
    assert gradient < 0.1


def test_grain_boundaries_stay_closed():
    exemplar = boundaries()
    grains, _, ends = grain_counts(exemplar == 1)
    closed, left_open = (
        grain_counts(ms.reconstruct(exemplar, (512, 512), seed=1, close_boundaries=close).data == 1)
        for close in (True, False)
    )
    assert closed[0] == pytest.approx(grains, rel=0.1)
    assert closed[2] <= max(ends, left_open[2] / 10)


@pytest.mark.parametrize(
    "exemplar",
    [blobs((97, 131)) * 255, (np.indices((60, 200))[0] // 5 % 2).astype(np.uint8), grey((64, 64))],
    ids=["odd", "striped", "small grey"],
)
def test_small_exemplars_just_work(exemplar):
    assert ms.compare(exemplar, ms.reconstruct(exemplar, (256, 256), seed=1)).verdict == "pass"


def test_stripes_run_from_edge_to_edge():
    result = ms.reconstruct(np.indices((60, 200))[0] // 5 % 2, (200, 300), seed=1).data
    assert all(box[1] == slice(0, 300) for box in ndimage.find_objects(ndimage.label(result)[0]))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_unit_of_grey_values_does_not_matter(scale):
    exemplar = (field() + 1000) * scale
    assert ms.compare(exemplar, ms.reconstruct(exemplar, (256, 256), seed=1)).verdict == "pass"


def test_progress_rises_and_previews_are_whole_pictures():
    reports = []
    ms.reconstruct(blobs() * 9, (130, 170), seed=1, progress=reports.append)
    assert np.all(np.diff([report.done for report in reports]) >= -1e-9)
    previews = [report.preview() for report in reports if report.preview]
    assert len(previews) > 5
    assert all(p.shape == (130, 170) and not p.finished and set(np.unique(p.data)) == {0, 9} for p in previews)


@pytest.mark.parametrize(
    ("exemplar", "arguments", "cause"),
    [
        (np.ones((64, 64)), {}, "only one phase"),
        (blobs((12, 200)), {}, "too small to learn from"),
        (blobs(), {"shape": (0, 64)}, "at least 1 pixel"),
        (blobs(), {"shape": (10**6, 10**6)}, "GB of memory"),
        (blobs(), {"shape": 512}, "whole numbers"),
        (blobs(), {"seed": -1}, "seed"),
        (blobs(), {"threads": 0}, "thread count"),
        (blobs(), {"method": "magic"}, "no method"),
        (blobs(), {"effort": 100}, "Effort"),
    ],
)
def test_bad_requests_name_their_cause(exemplar, arguments, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.reconstruct(exemplar, **arguments)
