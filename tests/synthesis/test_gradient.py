import os
import subprocess
import sys

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.synthesis.gradient.descent import Descent
from tests.materials import field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def labels(length=2, cuts=(0.3,), shape=(96, 96)):
    return np.digitize(field(shape, length), cuts).astype(np.uint8)


def made(exemplar, shape=(64, 80), **options):
    return ms.reconstruct(exemplar, shape, **{"method": "gradient", "features": "seeded", "seed": 1} | options)


def rates(values):
    return np.array([np.mean(np.diff(values, axis=axis) != 0) for axis in range(values.ndim)])


@pytest.mark.parametrize("cuts", [(0.3,), (-0.5, 0.5)])
def test_labels_get_their_fractions_interfaces_and_s2(cuts):
    exemplar = labels(cuts=cuts).repeat(2, axis=1)
    result = made(exemplar, (96, 128))
    assert result.fractions == pytest.approx(ms.load(exemplar).fractions, abs=0.003)
    assert rates(result.data) == pytest.approx(rates(exemplar), rel=0.1)
    for phase, lag in np.ndindex(len(cuts) + 1, 8):  # as far as the finest scale fits it
        own, got = (np.mean((a[:, lag + 1 :] == phase) & (a[:, : -lag - 1] == phase)) for a in (exemplar, result.data))
        assert got == pytest.approx(own, abs=0.02)


def test_the_threads_of_blas_change_nothing(tmp_path):
    np.save(tmp_path / "a.npy", labels(shape=(256, 256)))
    for count in "12":
        flags = f"reconstruct a.npy -o {count}.npy --method gradient --features seeded --size 80x64 --seed 1"
        environment = os.environ | {"OPENBLAS_NUM_THREADS": count}
        subprocess.run([sys.executable, "-m", "microstudio", *flags.split()], cwd=tmp_path, env=environment, check=True)
    assert np.array_equal(np.load(tmp_path / "1.npy"), np.load(tmp_path / "2.npy"))


def test_grey_keeps_its_tones():
    exemplar = (np.exp(field((96, 96), 2) / 3) * 900).astype(np.uint16)
    result = made(exemplar).data
    assert result.dtype == np.uint16
    assert np.quantile(result, (0.1, 0.5, 0.9)) == pytest.approx(np.quantile(exemplar, (0.1, 0.5, 0.9)), rel=0.005)
    assert abs(np.diff(result * 1.0)).mean() == pytest.approx(abs(np.diff(exemplar * 1.0)).mean(), rel=0.1)


def test_a_section_makes_a_volume_with_such_sections():
    result = made(exemplar := labels(1.5), (20, 24, 28), effort=0.5)
    assert rates(result.data) == pytest.approx(rates(exemplar).mean(), rel=0.15)


def test_a_blend_lies_between_and_its_recipe_repeats_it(tmp_path):
    fine, coarse = labels(1.2, (0.5,)), labels(3, (-0.3,))
    results = [made([fine, coarse], blend=share) for share in (0, 0.5, 1)]
    assert [one.data.mean() for one in results] == pytest.approx(np.linspace(fine.mean(), coarse.mean(), 3), abs=0.001)
    assert [rates(one.data).mean() for one in results] == pytest.approx(
        np.linspace(rates(fine).mean(), rates(coarse).mean(), 3), rel=0.12
    )
    np.save(a := tmp_path / "a.npy", fine)
    np.save(b := tmp_path / "b.npy", coarse)
    flags = "--features seeded --blend 0.5 --seed 1 --size 80x64 --threads 1"
    assert main(["reconstruct", str(a), str(b), "-o", str(tmp_path / "c.npy"), *flags.split()]) == 0
    assert np.array_equal(np.load(tmp_path / "c.npy"), results[1].data)


def test_without_a_connection_the_filter_bank_stands_in(monkeypatch, caplog):
    def refuse(*_):
        raise ConnectionError

    monkeypatch.setattr("huggingface_hub.hf_hub_download", refuse)
    monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_: None)
    result = made(labels(), (32, 32), features="automatic", effort=0.25)
    assert ("stood in" in result.warnings[0], result.recipe["options"]["features"]) == (True, "seeded")
    assert "Fetching timm/resnet18" in caplog.text
    with pytest.raises(ms.MicroStudioError, match=r"Cannot fetch .* `features='seeded'`"):
        made(labels(), features="pretrained")


def test_the_descent_keeps_to_its_bounds_and_to_its_last_good_state():
    goal = np.linspace(-0.5, 1.5, 50, dtype=np.float32)
    descent = Descent(lambda x: (float(np.square(x - goal).sum()), 2 * (x - goal)), np.full(50, 0.5))
    descent.run(60)
    assert descent.point == pytest.approx(goal.clip(0, 1), abs=1e-3)
    wild = Descent(lambda x: (1.0 if (x == 0.5).all() else np.nan, np.ones_like(x)), np.full(5, 0.5))
    wild.run(60)
    assert (wild.has_diverged, wild.point.tolist()) == (True, [0.5] * 5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"blend": 0.5}, "two exemplars"),
        ({"shape": (8, 40)}, "16 or more"),
        ({"gram": False, "correlations": False}, "turn one on"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        made(labels(), **arguments)
