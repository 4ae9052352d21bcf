import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QDialogButtonBox

import microstudio as ms
from microstudio.gui.prepare.dialog import PrepareDialog
from tests.gui.driver import CONTROL
from tests.materials import colour, grey


def open_dialog(user, array):
    user.open_array(array)
    user.click(user.window.exemplar.prepare)
    user.wait_until_idle()
    return user.dialog(PrepareDialog)


def test_crop_segment_name_and_scale_then_undo(user):
    dialog = open_dialog(user, grey((160, 200)))
    user.drag(dialog.before, *(dialog.before.box.mapViewToScene(QPointF(100, y)) for y in (160, 120)))
    user.type_into(dialog.cleaning.controls["denoise"], "1")
    user.qtbot.keyClick(dialog.segmentation.mode, Qt.Key.Key_Down)
    user.wait_until_idle()
    assert dialog.after.picture.kind == "labels"
    assert dialog.after.picture.shape == pytest.approx((120, 200), abs=1)

    controls = dialog.segmentation
    to_scene = controls.plot.getViewBox().mapViewToScene
    user.drag(controls.plot, to_scene(QPointF(controls.lines[0].value(), 5)), to_scene(QPointF(160, 5)))
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Down):  # trying three phases loses nothing
        user.qtbot.keyClick(controls.count, key)
        user.wait_until_idle()
    user.type_into(dialog.phases.rows[1][1], "carbide")
    user.type_into(dialog.scale.controls["pixel_size"], "0,25")
    user.click(dialog.phases.rows[1][0])
    (picker := dialog.findChild(QColorDialog)).setCurrentColor(QColor("#123456"))
    user.accept(picker)
    user.accept(dialog)

    preparation = user.session.document.exemplar.preparation
    assert preparation.thresholds == pytest.approx((160,), abs=2)
    np.testing.assert_array_equal(user.exemplar.data, ms.load(grey((160, 200)), **preparation.changed()).data)
    assert (user.exemplar.phases[1].name, user.exemplar.phases[1].colour) == ("carbide", "#123456")
    assert user.exemplar.spacing == (0.25, 0.25)
    user.key(Qt.Key.Key_Z, CONTROL)
    assert user.exemplar.kind == "grey"
    user.choose(user.commands.redo)
    user.click(user.window.exemplar.prepare)
    user.wait_until_idle()
    assert user.dialog(PrepareDialog).draft.exemplar.preparation == preparation


def test_colours_are_clustered_and_ok_waits_for_the_preview(user):
    dialog = open_dialog(user, colour())
    user.qtbot.keyClick(dialog.segmentation.mode, Qt.Key.Key_Down)
    user.type_into(dialog.segmentation.count, "4")
    user.accept(dialog)
    np.testing.assert_array_equal(user.exemplar.data, ms.load(colour(), phases=4).data)


def test_a_bad_value_is_named_and_cancel_changes_nothing(user):
    dialog = open_dialog(user, grey())
    before = user.exemplar
    user.type_into(dialog.scale.controls["pixel_size"], "0")
    user.wait_until_idle()
    assert "Pixel size is 0" in dialog.banner.message.text()
    assert not dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled()
    user.click(dialog.buttons.button(QDialogButtonBox.StandardButton.Cancel))
    assert user.exemplar is before


def test_a_volume_is_cropped_to_one_section(user):
    dialog = open_dialog(user, volume := grey((40, 48)) // np.arange(1, 9, dtype=np.uint8)[:, None, None])
    down, up = Qt.Key.Key_PageDown, Qt.Key.Key_Up
    for key, shape in ((down, (40, 48)), (up, (2, 40, 48)), (down, (40, 48))):
        user.qtbot.keyClick(dialog.crop.slices[1], key)
        user.wait_until_idle()
        assert dialog.after.picture.shape == shape
    user.accept(dialog)
    np.testing.assert_array_equal(user.exemplar.data, volume[0])
