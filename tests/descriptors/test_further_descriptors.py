import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import microstudio as ms
from microstudio.core.measurement import hellinger
from microstudio.descriptors import DESCRIPTORS, lineal_path, measure_all, runs, shapes
from microstudio.descriptors.sample import Sample
from tests.materials import blobs, colour

SHAPES = st.sampled_from([(19, 70), (12, 9, 14)])


def measured(data, key, reach=4, **preparation):
    return measure_all(Sample.of(ms.load(data, **preparation), reach), [key])[key]


@settings(max_examples=8)
@given(SHAPES, st.integers(0, 99))
def test_cluster_function_s3_and_s4_equal_brute_force(shape, seed):
    mask = blobs(shape, 0.8, seed, cut=0)
    numbers, axes = ndimage.label(mask)[0], np.eye(mask.ndim, dtype=int)

    def tuples(array, offsets):
        room = np.subtract(shape, np.max(offsets, axis=0))
        return np.array([[array[tuple(place + offset)] for offset in offsets] for place in np.ndindex(*room)])

    found = {key: measured(mask, key) for key in ("cluster", "s3", "s4")}
    for k, r in enumerate(found["s3"].x.astype(int)):
        pairs = [tuples(numbers, [0 * a, r * a]) for a in axes]
        squares = [tuples(mask, [0 * a, r * a, r * b, r * (a + b)]) for a, b in itertools.combinations(axes, 2)]
        wanted = {
            "cluster": np.mean([np.mean((one[:, 0] == one[:, 1]) & (one[:, 0] > 0)) for one in pairs]),
            "s3": np.mean([np.delete(one, corner, 1).all(axis=1).mean() for one in squares for corner in range(4)]),
            "s4": np.mean([one.all(axis=1).mean() for one in squares]),
        }
        assert {key: one.values["1"][k] for key, one in found.items()} == pytest.approx(wanted)


@settings(max_examples=8)
@given(st.sampled_from([(30, 64), (25, 131), (70, 12, 66)]), st.integers(0, 99))
def test_pore_size_equals_openings_by_distance(shape, seed):
    mask = blobs(shape, 3, seed, cut=0) > 0
    found, depth = measured(mask, "pore_size", 8), ndimage.distance_transform_edt(mask)
    wanted = [
        (depth > d / 2).any() and np.mean(ndimage.distance_transform_edt(depth <= d / 2)[mask] <= d / 2)
        for d in found.x
    ]
    assert found.values["1"] == pytest.approx(np.minimum.accumulate(wanted))


@settings(max_examples=8)
@given(SHAPES, st.integers(0, 99))
def test_runs_equal_brute_force(shape, seed):
    labels = np.random.default_rng(seed).integers(3, size=shape, dtype=np.uint8)
    for axis, length in enumerate(shape):
        wanted = np.zeros((2, 3, length + 1), int)
        for line in np.moveaxis(labels, axis, -1).reshape(-1, length):
            found = [(phase, len(list(run))) for phase, run in itertools.groupby(line)]
            for k, run in enumerate(found):
                wanted[int(k in (0, len(found) - 1)), *run] += 1
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(runs, "_VOXELS_A_TURN", 100)
            assert (runs.count(labels, axis, 3) == wanted).all()


@pytest.mark.parametrize("shape", [(400, 400), (60, 60, 60)])
def test_chords_of_noise_are_geometric(shape):
    noise = np.random.default_rng(0).random(shape) < 0.6
    wanted = 0.4 * 0.6 ** np.arange(7)
    assert measured(noise, "chords", 8).values["1"] == pytest.approx([*wanted, 1 - wanted.sum()], abs=0.006)
    assert measured(noise, "intercept", pixel_size=2).values["1"] == pytest.approx(2 / 0.4, 0.01)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_heyn_intercepts_of_boxes(dimensions):
    inside = (np.arange(64) + 7) % 8 < 5
    found = measured(np.all(np.meshgrid(*[inside] * dimensions), axis=0), "heyn", 16)
    assert found.x[found.values["1"] == 1] == [5.5]


@pytest.mark.parametrize("shape", [(41, 33), (17, 13, 21)])
def test_local_densities_equal_those_of_cut_out_windows(shape):
    mask = blobs(shape, 1.2, cut=0)
    picture, corners = ms.load(mask), itertools.product(*(range(0, length - 8, 4) for length in shape))
    windows = [Sample.of(picture, 1).with_pixels(mask[tuple(slice(a, a + 9) for a in corner)]) for corner in corners]
    for key in ("surface", "euler", "mean_width")[: len(shape)]:
        found = measured(mask, f"local_{key}", 8)
        values = [measure_all(window, [key])[key].values["1"] for window in windows]
        assert found.values["1"] == pytest.approx(np.percentile(values, found.x))
    assert measured(np.indices(shape)[0] % 4 == 1, "local_fraction", 8).values["1"] == pytest.approx(0.25)


def test_moment_invariants_of_known_shapes():
    def of(mask, spacing=1):
        return shapes.invariants(np.pad(mask, 1), np.ones(mask.ndim) * spacing)[:, 0]

    y, x = np.indices((201, 201)) - 100
    assert of(x**2 + y**2 <= 90**2) == pytest.approx([1, 1, 1], abs=1e-3)
    assert of((x + y) ** 2 + 4 * (x - y) ** 2 <= 120**2)[:2] == pytest.approx([0.8, 1], abs=2e-3)
    assert of(np.ones((4, 8), bool), (2, 1)) == pytest.approx([3 / np.pi, 9 / np.pi**2, 60 / 7 / np.pi**2])
    assert of(np.square(np.indices((61,) * 3) - 30).sum(axis=0) <= 28**2) == pytest.approx([1, 1, 1], abs=5e-3)
    assert of(np.ones((3, 3, 3), bool))[0] == pytest.approx(12 / 5 * (3 / 4 / np.pi) ** (2 / 3))


def test_the_hellinger_distance_tells_squares_from_bars():
    p, q = np.array([0.5, 0.5, 0]), np.array([0.1, 0.6, 0.3])
    assert hellinger(p, q) == pytest.approx(np.sqrt(1 - np.sqrt(p * q).sum()))
    y, x = np.indices((160, 160)) + 15
    squares, bars = (y % 16 < 8) & (x % 16 < 8), (y % 16 < 3) & (x % 16 < 13)
    assert measured(squares, "somim").values["1"][1, 15] == 1
    for other, distance in ((squares[::-1], 0), (bars, 1)):
        found = ms.compare(squares, other, all_descriptors=True).distances
        assert [found["somim"], found["pmim"]] == pytest.approx([distance] * 2)


def test_the_colour_cloud_puts_each_colour_in_its_place():
    picture = colour() // 64
    picture[:24] += np.array([250, 0, 0], np.uint8)
    cloud = measured(picture, "colour_cloud")
    assert cloud.values["colour"][20, [20, 40]] == pytest.approx([0.75, 0.25])
    assert cloud.tints[20, 40].argmax() == 0


def test_further_descriptors_never_change_the_verdict(tmp_path):
    exemplar, result = blobs(), blobs(seed=1)
    usual, whole = (
        ms.compare(exemplar, result),
        ms.compare(exemplar, result, all_descriptors=True, report=tmp_path / "r.html"),
    )
    assert (usual.errors, usual.distances) == (whole.errors, {})
    assert set(whole.distances) > {"chords", "cluster", "pore_size", "s4", "somim", "local_euler"}
    assert "Heyn" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "cluster" in ms.compare(exemplar, blobs((24, 32, 32)), all_descriptors=True).distances


def test_s2_starts_at_the_fraction_and_is_blind_to_the_sign_of_a_slant():
    stripes = np.indices((96, 96)).sum(axis=0) % 12 < 4
    rising, falling = (ms.describe(one, "s2")["s2"].values["1"] for one in (stripes, stripes[::-1]))
    assert rising[0] == pytest.approx(1 / 3)
    assert rising == pytest.approx(falling)


@pytest.mark.parametrize("shape", [(64, 64), (20, 20, 20)])
def test_the_label_coding_changes_nothing(shape):
    mask = blobs(shape, 1.2)
    plain, coded = ms.describe(mask), ms.describe(np.array([2.5, -1])[mask])
    assert len(plain) > len(DESCRIPTORS) / 3
    for key in plain.keys() - {"s2_cross", "connected", "percolation"}:
        assert coded[key].values["-1.0"] == pytest.approx(plain[key].values["1"])


def test_counts_pass_two_to_the_31():
    """A repeated slab stands for the volume, which would take 2 GB."""
    slab, copies = np.broadcast_to(np.arange(64) % 8 < 7, (64, 64, 64)), 9000
    sample = Sample.of(ms.load(slab), 4)
    counts = [one * copies for one in lineal_path.run_counts(sample)]
    assert counts[2][:, 1] @ np.arange(65) @ [1, 1] > 2**30.9
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lineal_path, "run_counts", lambda _: [one * 2 for one in counts])
        patch.setattr(Sample, "size", 2 * copies * 64**3)
        assert lineal_path.along(sample, 0).values["1"] == pytest.approx(7 / 8)
