import json

import numpy as np
import pytest
from scipy import ndimage

import microstudio as ms
from microstudio.__main__ import main
from microstudio.core.model import Automaton
from microstudio.study import gallery
from microstudio.synthesis.nca import cells, far_sight, ground, training
from microstudio.synthesis.nca.colony import Colony
from tests.materials import ROOT, field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LABELS = np.where(field((64, 64), 1.2) > 0.3, 255, 0).astype(np.uint8)
TINY = {"tile": 24, "features": "seeded", "seed": 1}


@pytest.fixture(scope="module")
def model():
    return ms.train(ms.load(LABELS, pixel_size=0.5, phase_names=["Pore", "Solid"]), training_steps=80, **TINY)


def room(count, channels, sees_far=False):
    return cells.Trace(
        *(
            one.astype(np.int64 if one.ndim == 1 else float)
            for one in cells.Trace.empty(count, channels, sees_far)._replace(active=np.zeros((count, 120)))
        )
    )


def test_a_cell_sees_its_value_its_sobel_slopes_and_its_laplacian():
    state = np.random.default_rng(0).random((9, 11, 2))
    trace = cells.advance(state, state.copy(), range(9), np.zeros(Automaton.size(2)), 5, room(99, 2))
    sobel = np.outer([1, 2, 1], [-1, 0, 1])
    filters = [np.outer([0, 1, 0], [0, 1, 0]), sobel, sobel.T, [[1, 2, 1], [2, -12, 2], [1, 2, 1]]]
    known = np.dstack([ndimage.correlate(state, np.array(one)[..., None], mode="wrap") for one in filters]).reshape(
        99, -1
    )
    assert 30 < len(trace.cells) < 70
    assert trace.seen[:, :-1] == pytest.approx(known[trace.cells])


def test_far_sight_is_the_same_in_a_slab_and_its_bands_add_up_to_one_blur():
    state = np.random.default_rng(0).random((50, 21, 3))
    bands = far_sight.bands(state, range(50))
    assert far_sight.bands(state, range(40, 50)) == pytest.approx(bands[:, 40:])
    blurred = ndimage.correlate(state, np.outer([1, 2, 1], [1, 2, 1])[..., None] / 16, mode="wrap")
    assert bands.reshape(4, 3, 50, 21).sum(axis=0) == pytest.approx(3 * np.moveaxis(blurred, 2, 0))


def test_the_ground_outlasts_growth_and_damage(model):
    colony = Colony(model, (96, 96), 1)
    laid = colony.state.copy()
    colony.advance(5)
    assert not np.array_equal(colony.state, laid)
    colony.damage(np.ones((96, 96), bool), hidden_too=True)
    assert np.array_equal(colony.state, laid)
    assert np.sqrt(np.mean(laid[..., ground.CHANNELS] ** 2, axis=(0, 1))) == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("sees_far", [False, True])
def test_the_way_back_agrees_with_finite_differences(sees_far):
    rng = np.random.default_rng(0)
    start, weights, by_end = (
        rng.normal(0, 0.2, (6, 7, 3)),
        rng.normal(0, 0.03, Automaton.size(3, sees_far)),
        rng.normal(size=(6, 7, 3)),
    )

    def run(state, weights):
        traces = []
        for k in range(5):
            bands = far_sight.bands(state, range(6)) if sees_far else None
            traces.append(cells.advance(state, state, range(6), weights, 100 * k, room(42, 3, sees_far), bands))
        return np.sum(state * by_end), traces

    by_start, by_weights = by_end.copy(), np.zeros_like(weights)
    for trace in run(start.copy(), weights)[1][::-1]:
        cells.retreat(by_start, trace, weights, by_weights, np.empty((42, 120)))
    moved, turned = 1e-7 * rng.normal(size=start.shape), 1e-7 * rng.normal(size=weights.shape)
    change = (run(start + moved, weights + turned)[0] - run(start - moved, weights - turned)[0]) / 2
    assert change == pytest.approx(np.sum(by_start * moved) + by_weights @ turned, rel=1e-5, abs=0)


def test_training_lowers_the_descriptor_error(model):
    assert np.median(model.losses[-10:]) < 0.5 * model.losses[0]


def test_without_far_sight_the_automaton_is_the_papers():
    found = ms.train(LABELS, training_steps=80, far_sight=False, **TINY)
    assert np.median(found.losses[-10:]) < 0.5 * found.losses[0]
    assert (found.automaton.weights.size, Colony(found, (8, 8), 1).state.any()) == (7320, False)


def test_a_reloaded_model_gives_the_very_pixels(model, tmp_path):
    ms.save(model, path := tmp_path / "m.npz")
    ms.save_project(tmp_path / "p.microstudio", model)
    assert path.stat().st_size < 130_000
    known, colony = ms.reconstruct(model, (150, 130), seed=4), Colony(model, (150, 130), 4)
    colony.advance(48)
    assert np.array_equal(255 * colony.values(colony.shares()), known.data)
    for source in (path, ms.load_project(tmp_path / "p.microstudio").exemplars[0]):
        found = ms.reconstruct(source, (150, 130), seed=4, threads=1)
        assert (found.data.tolist(), found.spacing, found.phases) == (known.data.tolist(), (0.5, 0.5), model.phases)
    assert not np.array_equal(ms.reconstruct(model, (150, 130), seed=5).data, known.data)


@pytest.mark.parametrize("values", [np.digitize(field((48, 48), 2), (-0.5, 0.5)).astype(np.uint8), field((48, 48), 2)])
def test_the_commands_train_resume_and_grow_three_phases_and_grey(tmp_path, capsys, values):
    np.save(source := str(tmp_path / "a.npy"), values)
    flags = ["-o", path := str(tmp_path / "m.npz"), "--seed", "1", "--json", "--training-steps"]
    assert main(["train", source, *flags, "3", "--tile", "16", "--features", "seeded"]) == 0
    first = json.loads(capsys.readouterr().out)["losses"]
    assert main(["train", path, *flags, "3"]) == 2
    assert main(["train", path, *flags, "5"]) == 0
    assert json.loads(capsys.readouterr().out)["losses"][:-2] == first
    assert main(["reconstruct", path, "-o", str(tmp_path / "b.npy"), "--size", "40x32"]) == 0
    assert np.load(tmp_path / "b.npy").mean() == pytest.approx(values.mean(), abs=0.03)


def test_three_phases_learn_not_to_overlap():
    found = ms.train(np.digitize(field((64, 64), 2), (-0.5, 0.5)).astype(np.uint8), training_steps=60, **TINY)
    (colony := Colony(found, (64, 64), 1)).advance(16)
    shares = colony.shares().clip(0, 1)
    assert abs(shares.sum(axis=0) - 1).mean() < 0.5 * shares.std(axis=(1, 2)).mean()


def test_a_diverging_run_falls_back_to_its_last_good_state(monkeypatch):
    gradient, calls = training._Trainer.gradient, []

    def spoilt(self, *arguments):
        calls.append(loss := gradient(self, *arguments))
        return (np.nan, loss[1]) if len(calls) == 28 else loss

    monkeypatch.setattr(training._Trainer, "gradient", spoilt)
    found = ms.train(LABELS, training_steps=30, **TINY | {"tile": 16})
    assert ("went back to step 25" in found.warnings[0], len(calls), np.isfinite(found.losses).all()) == (
        True,
        33,
        True,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weights": np.zeros(5)}, "damaged model"),
        ({"weights": np.full(8760, np.nan)}, "damaged model"),
        ({"automaton": np.arange(4)}, "another program's"),
        ({"automaton": np.frombuffer(b'{"version": 3}', np.uint8)}, "newer MicroStudio"),
        ({"weights": np.array([{}])}, "pickled"),
    ],
)
def test_a_damaged_or_foreign_model_is_named(model, tmp_path, change, cause):
    ms.save(model, path := tmp_path / "m.npz")
    np.savez(path, **dict(np.load(path)) | change)
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.reconstruct(path)


@pytest.mark.parametrize("name", gallery.MODELS)
def test_the_gallerys_models_grow_their_material_and_heal(name):
    colony = Colony(model := ms.load(gallery.PREFIX + name), (160, 160), 1)
    colony.advance(64)
    colony.damage(np.pad(np.ones((40, 40), bool), 60))
    colony.advance(32)
    shares = colony.shares()[0]
    assert model.synthetic
    assert (shares > 0.5).mean() == pytest.approx(model.indices.mean(), abs=0.05)
    assert np.diff(shares > 0.5).mean() == pytest.approx(np.diff(model.indices > 0).mean(), rel=0.2)
    assert shares[60:100, 60:100].std() > 0.7 * model.indices.std()


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_of_each_version_opens_whole(version):
    found = ms.load(path := ROOT / "tests" / "formats" / "fixtures" / f"model_v{version}.npz")
    assert found.automaton.sees_far == (version == 2)
    assert (found.spacing, [phase.name for phase in found.phases]) == ((0.5, 0.5), ["Pore", "Solid"])
    assert (len(found.losses), found.automaton.recipe["seed"]) == (3, 1)
    assert np.array_equal(found.automaton.weights, np.load(path)["weights"])
    assert len(ms.train(found, training_steps=4).losses) == 4
