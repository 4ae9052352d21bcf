import numpy as np
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

import microstudio as ms
from microstudio.gui.studies.automaton_dialog import AutomatonDialog
from microstudio.gui.studies.blend_dialog import BlendDialog
from microstudio.synthesis.nca import ground
from tests.materials import field

BLOBS = (field((64, 64), 1.5) > 0).astype(np.uint8)


def test_an_automaton_is_trained_stopped_saved_damaged_and_stepped(user):
    user.open_array(BLOBS)
    user.window.toolbar.set_shape((48, 48))
    user.choose(user.commands.automaton)
    dialog = user.dialog(AutomatonDialog)
    dialog.form.controls["tile"].setValue(16)
    user.pick(dialog.form.controls["features"], "Seeded")
    user.click(dialog.train)
    user.wait_until(lambda: dialog.colony is not None and dialog.colony.age > 2 and len(dialog.model.losses) > 5)
    user.click(dialog.train)
    user.wait_until(lambda: user.session.document.selected is not None)
    user.click(dialog.play)
    user.wait_until_idle()
    assert (user.outcome.result.recipe["method"], dialog.train.text()) == ("nca", "Train further")

    user.stroke(dialog.view, (100, 100))
    assert (dialog.view.picture.data[100, 100], dialog.colony.state[100, 100, 6:].any()) == (0.5, True)
    user.pick(dialog.brush, "Wipes")
    user.stroke(dialog.view, (100, 100))
    assert not np.delete(dialog.colony.state, ground.CHANNELS, 2)[90:110, 90:110].any()
    user.stroke(dialog.view, (30, 10), (30, 180))  # a fast hand gives few events
    own = np.delete(dialog.colony.state, ground.CHANNELS, 2)
    assert (own[20:40, 10:180].any(), own[60:70].any()) == (False, True)
    user.pick(dialog.channel, "Hidden channel 3")
    user.click(dialog.step)
    assert np.array_equal(dialog.view.picture.data, dialog.colony.state[..., 3])
    user.pick(dialog.channel, "Result")
    user.click(dialog.save)
    user.answer_file_dialog("model")
    again = ms.reconstruct(user.folder / "model.npz", (48, 48), seed=user.outcome.result.recipe["seed"])
    assert np.array_equal(again.data, user.outcome.result.data)


def test_closing_the_automaton_keeps_its_training_and_leaves_no_dialog(user):
    user.open_array(BLOBS)
    user.window.toolbar.set_shape((48, 48))
    for _ in range(2):
        user.choose(user.commands.automaton)
    dialog = user.dialog(AutomatonDialog)
    dialog.form.controls["tile"].setValue(16)
    user.pick(dialog.form.controls["features"], "Seeded")
    user.click(dialog.train)
    user.wait_until(lambda: dialog.model is not None)
    user.qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    user.wait_until(lambda: user.session.document.selected is not None)
    user.wait_until_idle()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert (user.outcome.result.recipe["method"], user.window.findChildren(AutomatonDialog)) == ("nca", [])


def test_the_slider_blends_two_materials(user):
    ms.save((field((64, 64), 3) > 0.8).astype(np.uint8), user.folder / "other.tif")
    user.open_array(BLOBS)
    user.window.toolbar.set_shape((32, 32))
    user.window.exemplar.settings.forms["gradient"].set_values({"features": "seeded", "effort": 0.25})
    user.choose(user.commands.blend)
    user.answer_file_dialog("other.tif")
    entries = user.session.document.entries
    user.wait_until(lambda: len(entries) == 1)
    user.qtbot.keyClick(user.dialog(BlendDialog).slider, Qt.Key.Key_End)
    user.wait_until(lambda: len(entries) == 2)
    user.wait_until_idle()
    assert [entry.outcome.result.recipe["options"]["blend"] for entry in entries] == [0.5, 1]
    assert BLOBS.mean() > entries[0].outcome.result.data.mean() > entries[1].outcome.result.data.mean()
