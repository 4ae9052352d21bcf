import itertools

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import microstudio as ms
from microstudio.comparison.reference import Reference
from tests.materials import blobs, colour, field, grey, micrograph

EXEMPLAR = blobs((256, 256))


def test_the_standard_error_is_the_scatter_between_real_samples():
    references = [Reference.of(ms.load(blobs((200, 256), seed=seed)[:, :200])) for seed in range(40)]
    for key in ("fraction", "surface", "euler"):
        scatter = np.std([one.measurements[key].values["1"] for one in references], ddof=1)
        assert np.mean([one.standard_errors[key][1] for one in references]) == pytest.approx(scatter, rel=0.3)


@pytest.mark.parametrize("make", [blobs, grey])
def test_other_samples_of_the_same_material_pass(make):
    verdicts = [ms.compare(make((256, 256), seed=n), make((300, 400), seed=n + 100)).verdict for n in range(20)]
    assert verdicts.count("pass") >= 19


@pytest.mark.parametrize(
    "wrong",
    [
        blobs((400, 400), seed=1, cut=0.2),
        blobs((400, 400), 2.6, seed=1),
        blobs((400, 400), (1.6, 2.6), seed=1),
        np.random.default_rng(0).permutation(EXEMPLAR.ravel()).reshape(256, 256),
        np.zeros((100, 100), np.uint8),
        blobs((400, 400), seed=1) + blobs((400, 400), seed=2),
    ],
    ids=["denser", "coarser", "stretched", "shuffled", "blank", "another phase"],
)
def test_a_wrong_material_fails(wrong):
    comparison = ms.compare(EXEMPLAR, wrong)
    assert comparison.verdict == "fail"
    assert comparison.summary.startswith("Does not match")


def test_blur_fails():
    blurred = ndimage.gaussian_filter(grey((300, 300), seed=1), 1)
    assert not ms.compare(grey((256, 256)), blurred).checks["gradient"].passed


@pytest.mark.parametrize("exemplar", [EXEMPLAR, grey((256, 256)), colour((200, 200))], ids=["labels", "grey", "colour"])
@pytest.mark.parametrize("mode", ["wrap", "symmetric"])
def test_tiling_is_called_copying_even_with_a_few_changes(exemplar, mode):
    tiled = np.pad(exemplar, [(0, 300), (0, 300), (0, 0)][: exemplar.ndim], mode)
    changed = np.random.default_rng(0).random(tiled.shape[:2]) < 0.01
    tiled[changed] = np.roll(tiled, 1, axis=0)[changed]
    comparison = ms.compare(exemplar, tiled)
    assert comparison.verdict == "copied"
    assert "copied" in comparison.warnings[0]


@pytest.mark.parametrize("mode", ["wrap", "symmetric"])
def test_a_tiling_of_a_small_exemplar_is_copying_too(mode):
    assert ms.compare(grey((96, 96)), np.pad(grey((96, 96)), (0, 300), mode)).copied > 0.7


def test_colours_that_the_exemplar_lacks_fail():
    exemplar = (colour((200, 200)) // 4 + grey((200, 200), seed=9)[..., None] // 2).astype(np.uint8)
    scrambled = np.dstack([exemplar[..., 0], np.roll(exemplar[..., 1], 70, axis=0), exemplar[::-1, ::-1, 2]])
    failed = [check.key for check in ms.compare(exemplar, scrambled).judged if not check.passed]
    assert failed == ["channel_correlation"]


def test_phases_are_paired_by_colour_whatever_the_palette(tmp_path):
    Image.fromarray(blobs((256, 256), seed=1) * 255).convert("RGB").quantize(2).save(path := tmp_path / "a.png")
    comparison = ms.compare(EXEMPLAR * 255, path)
    assert ms.load(path).phases[0].stored_colour == (255, 255, 255)
    assert (comparison.verdict, comparison.warnings) == ("pass", ())


def test_other_label_values_are_paired_with_a_warning():
    comparison = ms.compare(EXEMPLAR, blobs((256, 256), seed=1) * 255)
    assert comparison.verdict == "pass"
    assert "paired" in comparison.warnings[0]


def test_unlike_pictures_are_refused():
    with pytest.raises(ms.MicroStudioError, match="`phases=N`"):
        ms.compare(grey(), EXEMPLAR)
    with pytest.raises(ms.MicroStudioError, match="pixel sizes differ"):
        ms.compare(ms.load(EXEMPLAR, pixel_size=1), ms.load(EXEMPLAR, pixel_size=2))


def warnings_of(source):
    return " ".join(Reference.of(ms.load(source)).warnings)


def test_exemplars_that_cannot_be_trusted_get_a_warning():
    assert not warnings_of(EXEMPLAR)
    assert "not uniform" in warnings_of(field((256, 256)) > np.linspace(1.5, -0.5, 256))
    assert "small for its features" in warnings_of(blobs((96, 96), 6, cut=0))


@pytest.mark.parametrize(
    ("name", "is_uneven"),
    [
        ("graded_coating_ebc.tif", True),
        ("uhcs_pearlite_infobar.tif", True),
        ("uhcs_spheroidite_cropped.png", False),
        ("colour_grains.png", False),
        ("li2018_pmma.npy", False),
    ],
)
def test_real_exemplars_that_are_not_uniform_are_named(name, is_uneven):
    assert ("not uniform" in warnings_of(micrograph(name))) == is_uneven


def test_no_real_material_passes_for_another():
    names = ("alloy", "carbonate", "ceramics", "composite", "copolymer", "pmma", "sandstone")
    pairs = itertools.permutations([ms.load(micrograph(f"li2018_{name}.npy")) for name in names], 2)
    assert {ms.compare(*pair).verdict for pair in pairs} == {"fail"}
