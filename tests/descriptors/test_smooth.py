import numpy as np
import pytest
from safetensors.numpy import save_file
from scipy import signal

import microstudio as ms
from microstudio.descriptors.smooth import correlations, pretrained
from microstudio.descriptors.smooth.gram import Layer, Network
from microstudio.descriptors.smooth.loss import SEEDED, Loss, descriptors_for
from microstudio.descriptors.smooth.patterns import Patterns
from tests.materials import field

RNG = np.random.default_rng(0)
PLANES = RNG.random((2, 21, 26))
DEEP = Network((*Network.seeded(3, 4).layers, Layer(RNG.normal(size=(5, 4, 3, 3)), RNG.normal(size=5), 2)))
DESCRIPTORS = {
    "moments": correlations.moments,
    "variation": correlations.variation,
    "two_point": correlations.two_point,
    "three_point": correlations.three_point,
    "coarse": correlations.coarser(correlations.two_point),
    "patterns": Patterns(2),
    "gram": SEEDED,
    "deep": DEEP,
}


def assert_slope(value_of, slope, point):
    for seed in range(3):
        way = 1e-7 * np.random.default_rng(seed).normal(size=point.shape)
        assert (value_of(point + way) - value_of(point - way)) / 2 == pytest.approx(
            np.sum(slope * way), rel=1e-4, abs=0
        )


@pytest.mark.parametrize("name", DESCRIPTORS)
def test_every_gradient_agrees_with_finite_differences(name):
    found = DESCRIPTORS[name](PLANES, True)
    weights = np.random.default_rng(1).normal(size=found.values.shape)
    assert_slope(
        lambda planes: np.sum(DESCRIPTORS[name](planes, True).values * weights), found.pull_back(weights), PLANES
    )


def test_so_does_that_of_the_whole_loss():
    loss = Loss.of(
        descriptors_for(21, ("correlations", "variation", "gram"), SEEDED),
        [(1.0, (field((48, 48), 2) > 0)[None, None] * 1.0)],
    )
    assert_slope(lambda planes: loss(planes)[0], loss(PLANES[None])[1], PLANES[None])


def test_correlations_are_those_of_their_definitions():
    centred, reach = PLANES - PLANES.mean(), correlations.REACH
    assert correlations.two_point(PLANES, False).values[reach + 2, reach - 3] == pytest.approx(
        np.mean(centred[:, 2:, :-3] * centred[:, :-2, 3:])
    )
    assert correlations.two_point(PLANES, True).values[reach, reach + 5] == pytest.approx(
        np.mean(centred * np.roll(centred, 5, 2))
    )
    triples = centred * np.roll(centred, (1, 1), (1, 2)) * np.roll(centred, -1, 2)
    assert correlations.three_point(PLANES, True).values[0, 5] == pytest.approx(triples.mean())


def test_patterns_of_a_sharp_picture_are_its_counts():
    sharp = PLANES > 0.6
    codes = np.lib.stride_tricks.sliding_window_view(sharp, (3, 3), (1, 2)).reshape(-1, 9) @ 2 ** np.arange(9)
    roots = Patterns(1)(sharp * 1.0, False).values
    assert roots.T.ravel() ** 2 - 1e-3 == pytest.approx(np.bincount(codes, minlength=512) / len(codes))


def test_a_network_in_a_folder_is_the_stem_of_a_resnet(tmp_path):
    tensors = {f"bn1.{name}": RNG.uniform(0.5, 1, 64) for name in ("weight", "bias", "running_mean", "running_var")}
    tensors["conv1.weight"] = RNG.normal(size=(64, 3, 7, 7))
    save_file(tensors, tmp_path / "model.safetensors")
    rgb = (PLANES[0] - np.reshape([0.485, 0.456, 0.406], (3, 1, 1))) / np.reshape([0.229, 0.224, 0.225], (3, 1, 1))
    sums = np.array([signal.correlate(rgb, one, "valid")[0, ::2, ::2].ravel() for one in tensors["conv1.weight"]]).T
    normal = (sums - tensors["bn1.running_mean"]) / np.sqrt(tensors["bn1.running_var"] + 1e-5)
    known = np.maximum(normal * tensors["bn1.weight"] + tensors["bn1.bias"], 0)
    assert pretrained.network_in(tmp_path)(PLANES[:1], False).values == pytest.approx(
        known.T @ known / len(known), rel=1e-3, abs=1e-3
    )
    (tmp_path / "model.safetensors").write_bytes(b"cut")
    with pytest.raises(ms.MicroStudioError, match="fetch it again"):
        pretrained.network_in(tmp_path)


def test_the_real_network_loads():
    try:
        path = pretrained.downloaded() or pretrained.download()
    except ms.MicroStudioError as error:
        pytest.skip(str(error))
    assert np.linalg.matrix_rank(pretrained.network_in(path)(RNG.random((1, 64, 64)), True).values) > 40
