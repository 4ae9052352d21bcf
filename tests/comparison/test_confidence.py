"""Green means close, on clear evidence."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import microstudio as ms
from microstudio.__main__ import main
from tests import impostors
from tests.materials import (
    aligned_ellipses,
    blobs,
    boundaries,
    box_mask,
    field,
    micrograph,
    packing,
    real_file,
    slanted_layers,
)
from tests.movies import growing, walls

EXEMPLAR, ANOTHER = blobs((384, 384)), blobs((512, 512), seed=1)


def states(comparison):
    return {name: one.state for name, one in comparison.aspects.items()}


def is_green(comparison):
    return (comparison.verdict, comparison.confidence) == ("pass", "clear")


def test_another_large_sample_is_green_in_all_four_lines():
    comparison = ms.compare(EXEMPLAR, ANOTHER)
    assert is_green(comparison)
    assert states(comparison) == dict.fromkeys(("amount", "size", "shape", "connection"), "close")
    assert (comparison.close, comparison.within_scatter, comparison.reasons) == (True, True, ())
    assert not any(one.remedy for one in comparison.aspects.values())


def test_close_and_within_the_scatter_are_two_questions():
    large = blobs((1536, 1536), 1, cut=0)
    slightly_denser = ms.compare(large, blobs((1536, 1536), 1, seed=1, cut=-0.035))
    assert (slightly_denser.close, slightly_denser.within_scatter, is_green(slightly_denser)) == (True, False, True)
    small = ms.compare(blobs((96, 96), 3, seed=2), blobs((96, 96), 3, seed=3, cut=0.4))
    assert (small.close, small.within_scatter, small.verdict, small.confidence) == (False, True, "pass", "weak")
    assert slightly_denser.tolerances["fraction"] == small.tolerances["fraction"]


@pytest.mark.parametrize("seed", range(12))
def test_green_is_always_close_and_a_failure_is_always_beyond_what_is_allowed(seed):
    rng = np.random.default_rng(seed)
    pair = [
        blobs((int(rng.integers(16, 260)),) * 2, rng.uniform(1.9, 2.2), seed + k, rng.uniform(0.4, 0.6))
        for k in (0, 99)
    ]
    found = ms.compare(*pair)
    assert (found.verdict == "fail") == any(found.errors[key] > found.allowed[key] for key in found.errors)
    assert (found.confidence == "weak") == bool(found.reasons)
    assert found.summary.startswith("Matches") == is_green(found)
    assert all(found.errors[key] <= found.tolerances[key] for key in found.errors) or not is_green(found)
    assert all(bool(one.remedy) == (one.state != "close") for one in found.aspects.values())


def test_too_few_features_in_either_picture_are_weak_evidence():
    assert "exemplar holds too few features" in " ".join(ms.compare(EXEMPLAR[:40, :40], ANOTHER).reasons)
    assert "result holds too few features" in " ".join(ms.compare(EXEMPLAR, ANOTHER[:40, :40]).reasons)
    cells = boundaries((400, 400), 60)
    assert "result holds too few features" in " ".join(ms.compare(cells, boundaries((128, 128), 6, 1)).reasons)


def test_a_widely_scattering_exemplar_is_not_green_even_beside_its_own_mirror_image():
    few_pores = blobs((256, 256), 2.5, cut=2.7)
    found = ms.compare(few_pores, few_pores[::-1])
    assert (found.close, found.confidence) == (True, "weak")
    assert "scatters widely" in found.aspects["amount"].sentence
    assert "wider field of view" in found.aspects["amount"].remedy


def test_the_lines_say_what_differs():
    named = ms.load(EXEMPLAR, phase_names=("solid", "pores"))
    wider = ms.compare(named, blobs((512, 512), 2.4, seed=1))
    assert states(wider)["amount"] == "close"
    assert wider.aspects["size"].state == "different"
    assert wider.aspects["size"].sentence in [
        f"Features of {name} are {n}% wider." for name in ("solid", "pores") for n in range(17, 24)
    ]
    denser = ms.compare(named, impostors.with_more_of(ANOTHER, 1, 1.3))
    assert denser.aspects["amount"].sentence.startswith(f"The share of pores is {1.3 * ANOTHER.mean():.1%}, where")


def test_a_turned_material_differs_in_shape():
    found = ms.compare(aligned_ellipses(0, 256), aligned_ellipses(60, 256, seed=1))
    assert found.aspects["shape"].sentence.startswith("Features run in other directions")


def test_s2_is_judged_by_its_covariance():
    found = ms.compare(blobs((384, 384), cut=0), blobs((512, 512), 3, seed=1, cut=0))
    assert found.errors["s2"] < 0.1
    assert found.errors["covariance"] > found.allowed["covariance"]


@pytest.mark.parametrize("kind", ["labels", "grey", "colour"])
@pytest.mark.parametrize("material", [packing((256, 256), 6, 0.4), boundaries(count=200)], ids=["discs", "cells"])
def test_the_right_spectrum_and_histogram_without_the_shapes_fail(material, kind):
    if kind == "labels":
        exemplar, impostor = material, impostors.scrambled_labels(material, rounds=6)
    else:
        exemplar = (60 + 120 * material + 8 * field(material.shape, 1)).astype(np.uint8)
        exemplar = exemplar if kind == "grey" else np.dstack([exemplar, exemplar // 2, exemplar + 30])
        impostor = impostors.scrambled_tones(exemplar)
    found = ms.compare(exemplar, impostor)
    assert (found.verdict, states(found)["shape"]) == ("fail", "different")


@pytest.mark.parametrize(
    ("exemplar", "other", "must_fail"),
    [
        ("gallery:lamellae", "lamellae_scrambled.png", True),
        ("micrographs/carbon_fibre_composite.png", "carbon_fibre_scrambled.png", True),
        ("faults/ti64_crop.png", "ti64_scrambled.png", True),
        ("micrographs/li2018_copolymer.npy", "copolymer_grf.npy", True),
        ("faults/berea_100.npz", "berea_grf3D.npz", False),
        ("micrographs/li2018_alloy.npy", "alloy_scale1.3.npy", False),
        ("micrographs/li2018_ceramics.npy", "ceramics_frac_plus0.15.npy", False),
    ],
)
def test_real_materials_are_not_taken_for_their_impostors(exemplar, other, must_fail):
    found = ms.compare(exemplar if ":" in exemplar else real_file(exemplar), real_file(f"faults/{other}"))
    assert found.verdict == "fail" if must_fail else not is_green(found)


def test_a_default_result_of_a_real_material_is_green():
    exemplar = ms.load(micrograph("li2018_sandstone.npy"))
    assert is_green(ms.compare(exemplar, ms.reconstruct(exemplar, seed=1)))


def test_an_open_isotropic_volume_is_green_and_says_what_was_assumed():
    found = ms.compare(blobs((512, 512), 1.5, cut=0.3), blobs((96, 96, 96), 1.5, seed=1, cut=0.3))
    assert is_green(found)
    assert "the same in every direction" in found.assumptions[0]
    assert "cannot prove" in found.to_json()["assumptions"][1]


@pytest.mark.parametrize("as_tones", [False, True])
def test_a_phase_near_its_percolation_threshold_is_never_green(as_tones):
    section, volume = blobs((512, 512), 2, cut=1.25), blobs((96, 96, 96), 2, seed=1, cut=1.25)
    if as_tones:
        section, volume = (50.0 + 150 * ndimage.gaussian_filter(1.0 * one, 0.7) for one in (section, volume))
    found = ms.compare(section, volume)
    assert (is_green(found), states(found)["connection"]) == (False, "can't tell")
    assert "percolation threshold" in found.aspects["connection"].sentence


def test_an_anisotropic_section_or_one_of_fibres_cannot_vouch_for_a_volume():
    volume = blobs((64, 64, 64), 2, cut=0)
    for section, word in (
        (blobs((256, 256), (1.7, 2.4), cut=0), "anisotropic"),
        (packing((192, 192), 4, 0.5), "fibres"),
    ):
        found = ms.compare(section, volume)
        assert not is_green(found)
        assert any(word in doubt.reason and doubt.remedy.action == "add_section" for doubt in found.doubts)


def test_a_formula_cannot_tell_shape_or_connection():
    target = ms.load("formula:debye,fraction=0.3,length=3")
    found = ms.compare(target, ms.reconstruct(target, (96, 96), seed=1))
    assert list(states(found).values()) == ["close", "close", "can't tell", "can't tell"]
    assert (found.verdict, found.confidence, found.within_scatter) == ("pass", "weak", None)


def test_a_movie_that_loses_its_shapes_for_a_while_fails_there():
    def movie(frames):
        return ms.load(frames, axes="tyx", find_picture=False)

    exemplar, other = (walls(growing(7, (192, 192), 300, seed)) for seed in (0, 1))
    assert states(ms.compare(movie(exemplar), movie(other)))["shape"] != "different"
    other[4] = impostors.scrambled_labels(other[4])
    assert ms.compare(movie(exemplar), movie(other)).aspects["shape"].sentence.endswith("at frame 4.")


def test_a_stopped_run_is_weak_evidence():
    assert ms.compare(EXEMPLAR, replace(ms.load(ANOTHER), finished=False)).reasons == ("The run was stopped.",)


def test_a_painted_result_says_whether_it_still_looks_like_the_material():
    layers, turned = slanted_layers(20, 256, 16), slanted_layers(70, 256, 24)
    fields = {"orientation": 70, "feature_size": 1.5}
    kept = ms.compare_fields(layers, turned, **fields)
    assert kept.likeness.state == "close"
    assert (kept.to_json()["verdict"], kept.to_json()["likeness"]["state"]) == (None, "close")
    lost = ms.compare_fields(layers, blobs((256, 256), 4, cut=0), **fields)
    assert lost.looks.startswith("It no longer looks like the material. Interfaces of Phase")
    assert lost.likeness.remedy


def test_a_painted_fraction_is_no_change_of_shape_and_an_outline_is_no_interface():
    ramp = np.broadcast_to(np.linspace(0.2, 0.4, 384), (384, 384))
    graded = (field((384, 384), 2, seed=1) > np.linspace(0.84, 0.25, 384)).astype(np.uint8)
    assert ms.compare_fields(EXEMPLAR, graded, phase=1, fraction=ramp).likeness.state == "close"
    outline = box_mask((384, 384), (0, 384), (0, 260))
    framed = np.where(outline, graded, slanted_layers(0, 384))
    assert ms.compare_fields(EXEMPLAR, framed, phase=1, fraction=ramp, outline=outline).likeness.state == "close"


def test_the_command_and_the_report_say_the_same_as_python(tmp_path, capsys):
    paths = [str(tmp_path / name) for name in ("exemplar.tif", "result.tif")]
    ms.save(ms.load(EXEMPLAR[:64, :64], phase_names=("{0}", "<b>[a|b]")), paths[0])
    ms.save(ANOTHER, paths[1])
    expected = ms.compare(*paths)
    assert main(["compare", *paths, "--json", "--report", str(tmp_path / "report.html")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["confidence"], answer["reasons"]) == ("weak", list(expected.reasons))
    assert answer["aspects"]["shape"]["state"] == expected.aspects["shape"].state
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'class="verdict weak"' in page
    assert "<b>[a|b]" not in page
    assert main(["compare", *paths]) == 0
    text = capsys.readouterr().out
    assert all(f"{one.title}: {one.state}. {one.sentence}" in text for one in expected.aspects.values())


def as_movie(frames):
    return ms.load(np.array(frames), axes="tyx", find_picture=False)


def test_a_turned_movie_differs_in_shape():
    movies = (
        [blobs((256, 256), length, seed, cut) for cut in (0, 0.1, 0.2)]
        for seed, length in enumerate([(1.2, 3), (3, 1.2)])
    )
    assert ms.compare(*map(as_movie, movies)).aspects["shape"].sentence.startswith("Features run in other directions")


def test_a_still_movie_is_no_flicker():
    found = ms.compare(as_movie([blobs((256, 256))] * 3), as_movie([blobs((256, 256), seed=n) for n in (1, 2, 3)]))
    assert found.aspects["connection"].state == "different"
    assert "where the exemplar has 0 at frame" in found.aspects["connection"].sentence


def test_a_movie_played_backwards_is_described_at_its_worst_frame():
    frames = [blobs((256, 256), cut=cut) for cut in (0, 0.4, 0.8)]
    expected = f"is {frames[0].mean():.1%}, where the exemplar has {frames[2].mean():.1%} at frame 2."
    assert ms.compare(as_movie(frames), as_movie(frames[::-1])).aspects["amount"].sentence.endswith(expected)


def test_a_volume_too_thin_for_shapes_cannot_tell():
    found = ms.compare(blobs((16, 160, 160), 1.2), blobs((16, 160, 160), 1.2, seed=1))
    assert found.aspects["shape"].sentence == "Shapes need 20 pixels or more each way."


def test_a_volume_sealed_along_one_axis_is_not_green():
    volume = blobs((96, 96, 96), 1.3, seed=1, cut=0)
    volume[40] = 0
    assert any(": 0% connects" in doubt.reason for doubt in ms.compare(blobs((400, 400), 1.3, cut=0), volume).doubts)


def test_phases_that_differ_in_hue_alone_have_shapes_too():
    def coloured(labels):
        noise = np.random.default_rng(0).normal(0, 12, (*labels.shape, 3))
        return (np.array([(70, 190, 100), (190, 70, 100)])[labels] + noise).clip(0, 255).astype(np.uint8)

    discs = packing((256, 256), 6, 0.4)
    assert states(ms.compare(coloured(discs), coloured(impostors.scrambled_labels(discs))))["shape"] == "different"


def test_blank_pictures_are_neither_green_nor_narrow():
    assert "The exemplar holds no features." in ms.compare(0 * EXEMPLAR, 0 * ANOTHER + 255).reasons
    assert "no interface" in ms.compare(EXEMPLAR, 0 * ANOTHER).aspects["size"].sentence
