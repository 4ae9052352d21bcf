import json

import numpy as np
import pytest
from scipy import ndimage

import microstudio as ms
from microstudio.__main__ import main
from microstudio.core.model import Automaton
from microstudio.study import gallery
from microstudio.synthesis.nca import cells, training
from microstudio.synthesis.nca.colony import Colony
from tests.materials import ROOT, field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LABELS = np.where(field((64, 64), 1.2) > 0.3, 255, 0).astype(np.uint8)
TINY = {"tile": 24, "features": "seeded", "seed": 1}


@pytest.fixture(scope="module")
def model():
    return ms.train(ms.load(LABELS, pixel_size=0.5, phase_names=["Pore", "Solid"]), training_steps=80, **TINY)


def room(count, channels):
    return cells.Trace(
        *(
            one.astype(np.int64 if one.ndim == 1 else float)
            for one in cells.Trace.empty(count, channels)._replace(active=np.zeros((count, 120)))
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


def test_the_way_back_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    start, weights, by_end = (
        rng.normal(0, 0.2, (6, 7, 3)),
        rng.normal(0, 0.03, Automaton.size(3)),
        rng.normal(size=(6, 7, 3)),
    )

    def run(state, weights):
        traces = [cells.advance(state, state, range(6), weights, 100 * k, room(42, 3)) for k in range(5)]
        return np.sum(state * by_end), traces

    by_start, by_weights = by_end.copy(), np.zeros_like(weights)
    for trace in run(start.copy(), weights)[1][::-1]:
        cells.retreat(by_start, trace, weights, by_weights, np.empty((42, 120)))
    moved, turned = 1e-7 * rng.normal(size=start.shape), 1e-7 * rng.normal(size=weights.shape)
    change = (run(start + moved, weights + turned)[0] - run(start - moved, weights - turned)[0]) / 2
    assert change == pytest.approx(np.sum(by_start * moved) + by_weights @ turned, rel=1e-5, abs=0)


def test_training_lowers_the_descriptor_error(model):
    assert np.median(model.losses[-10:]) < 0.5 * model.losses[0]
    assert model.automaton.weights.size == 7320


def test_a_reloaded_model_gives_the_very_pixels(model, tmp_path):
    ms.save(model, path := tmp_path / "m.npz")
    ms.save_project(tmp_path / "p.microstudio", model)
    assert path.stat().st_size < 120_000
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
        ({"weights": np.full(7320, np.nan)}, "damaged model"),
        ({"automaton": np.arange(4)}, "another program's"),
        ({"automaton": np.frombuffer(b'{"version": 2}', np.uint8)}, "newer MicroStudio"),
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


def test_a_model_of_version_1_opens_whole():
    found = ms.load(path := ROOT / "tests" / "formats" / "fixtures" / "model_v1.npz")
    assert (found.spacing, [phase.name for phase in found.phases]) == ((0.5, 0.5), ["Pore", "Solid"])
    assert (len(found.losses), found.automaton.recipe["seed"]) == (3, 1)
    assert np.array_equal(found.automaton.weights, np.load(path)["weights"])
    assert len(ms.train(found, training_steps=4).losses) == 4
