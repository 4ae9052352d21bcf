import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QWheelEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QMessageBox

import microstudio as ms
from microstudio.gui.preferences import Preferences
from tests.gui.driver import CONTROL, NO_KEYS, wait
from tests.materials import blobs, colour, field, grey


def test_results_pile_up_and_removing_one_can_be_undone(user):
    user.open_array(blobs())
    user.reconstruct()
    first = user.outcome
    user.open_array(grey(), "grey.tif")
    user.reconstruct()
    strip = user.window.results
    user.click(strip.viewport(), strip.visualItemRect(strip.item(0)).center())
    assert (user.window.canvas.picture, user.window.exemplar.view.picture) == (first.result, first.exemplar)
    user.key(Qt.Key.Key_Delete)
    assert (strip.count(), user.window.canvas.picture) == (1, None)
    user.key(Qt.Key.Key_Z, CONTROL)
    assert (strip.count(), user.outcome) == (2, first)


@pytest.mark.parametrize(("answer", "closes"), [("Cancel", False), ("Discard", True)])
def test_unsaved_results_are_asked_about(user, answer, closes):
    user.open_array(blobs())
    user.reconstruct()
    QTimer.singleShot(50, lambda: user.click(user.dialog(QMessageBox).button(QMessageBox.StandardButton[answer])))
    assert user.window.close() == closes


def test_choosing_to_save_on_closing_saves_and_then_closes(user):
    user.open_array(blobs())
    user.reconstruct()
    QTimer.singleShot(50, lambda: user.click(user.dialog(QMessageBox).button(QMessageBox.StandardButton.Save)))
    assert not user.window.close()
    user.answer_file_dialog("last")
    user.wait_until(user.window.isHidden)
    np.testing.assert_array_equal(
        ms.load_project(user.folder / "last.microstudio").results[0].data, user.outcome.result.data
    )


def test_the_canvas_shows_the_array_the_right_way_up_in_the_phase_colours(user):
    labels = np.zeros((40, 60), np.uint8)
    labels[:10, 45:] = 7
    user.open_array(ms.load(labels, pixel_size=2, phase_names=("matrix", "<i>corner")))
    view = user.window.exemplar.view
    corner = view.mapFromScene(view.box.mapViewToScene(QPointF(50.5, 5.5)))
    assert view.grab().toImage().pixelColor(corner).name() == user.exemplar.phases[1].colour
    user.hover(view, corner)
    assert user.window.status.pointer.text().split() == ["x", "100", "µm", "y", "10", "µm", "<i>corner", "(7)"]


def test_the_wheel_zooms_both_pictures(user):
    user.open_array(blobs())
    user.reconstruct()
    canvas = user.window.canvas
    before, place = canvas.zoom, QPointF(200, 200)
    turn = QWheelEvent(
        place,
        canvas.mapToGlobal(place),
        QPoint(),
        QPoint(0, 360),
        Qt.MouseButton.NoButton,
        NO_KEYS,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(canvas.viewport(), turn)
    assert canvas.zoom > 1.5 * before
    assert user.window.exemplar.view.zoom == pytest.approx(canvas.zoom, rel=0.01)
    user.key(Qt.Key.Key_0, CONTROL)
    assert canvas.zoom == pytest.approx(before)


def test_a_pasted_picture_opens_and_joins_the_recent_files(user):
    pixels = grey()
    QApplication.clipboard().setImage(QImage(pixels.data, 128, 128, QImage.Format.Format_Grayscale8).copy())
    user.key(Qt.Key.Key_V, CONTROL)
    user.wait_until_idle()
    np.testing.assert_array_equal(user.exemplar.data, pixels)
    assert ms.load(user.window.preferences.recent[0]).shape == pixels.shape


@pytest.mark.parametrize("exemplar", [np.digitize(field(), [-0.5, 0.5]), colour()], ids=["labels", "colour"])
def test_every_plot_draws_and_one_exports(user, exemplar):
    user.open_array(exemplar)
    user.reconstruct()
    panel, pictures = user.window.compare, set()
    user.qtbot.keyClick(panel.descriptor, Qt.Key.Key_Home)
    for _ in range(panel.descriptor.count()):
        pictures.add(bytes(panel.plot_view.grab().toImage().constBits()))
        user.qtbot.keyClick(panel.descriptor, Qt.Key.Key_Down)
    assert len(pictures) == len(user.outcome.comparison.checks)
    user.click(panel.checks.fold)
    table = panel.checks.table
    user.click(table.viewport(), table.visualItemRect(table.item(0, 0)).center())
    user.click(panel.export)
    user.answer_file_dialog("plot.csv")
    assert panel.plot.axes.form == "scalar"
    assert len((user.folder / "plot.csv").read_text(encoding="utf-8").splitlines()) == 1 + len(panel.plot.traces)


def test_a_file_from_elsewhere_is_judged(user):
    user.open_array(blobs())
    ms.save(blobs(length=5), user.folder / "wrong.png")
    user.choose(user.commands.compare)
    user.answer_file_dialog("wrong.png")
    assert user.window.compare.verdict.text().startswith("Does not match")


def test_an_uneven_exemplar_is_flagged_in_place(user):
    user.open_array(field((200, 200)) > np.linspace(2, -1, 200))
    assert user.window.exemplar.warnings.isVisible()
    assert "not uniform" in user.window.exemplar.warnings.text()
    user.reconstruct()
    assert user.window.compare.verdict.property("tone") != "good"
    user.open_array(np.ones((50, 50)))
    assert "only one phase" in user.window.exemplar.warnings.text()


def test_the_picture_as_shown_and_the_exemplar_can_be_saved(user):
    user.open_array(blobs())
    user.reconstruct()
    for action, name in ((user.commands.save_as_shown, "shown.png"), (user.commands.save_exemplar, "exemplar.npy")):
        user.choose(action)
        user.answer_file_dialog(name)
    assert {p.colour for p in ms.load(user.folder / "shown.png").phases} == {p.colour for p in user.exemplar.phases}
    np.testing.assert_array_equal(np.load(user.folder / "exemplar.npy"), blobs())


def test_theme_and_docks_are_remembered_and_docks_can_be_reset(launch):
    first = launch()
    if not first.commands.dark.isChecked():
        first.choose(first.commands.dark)
    wait(10)
    assert QColor(first.window.grab().toImage().pixel(1200, 40)).lightness() < 80
    first.choose(first.window.docks["Compare"].toggleViewAction())
    first.window.close()
    second = launch()
    assert second.commands.dark.isChecked()
    assert not second.window.compare.isVisible()
    second.choose(second.commands.reset_layout)
    assert second.window.compare.isVisible()


def test_settings_of_the_first_release_still_open(tmp_path):
    shutil.copy(Path(__file__).parent / "fixtures" / "settings_version1.ini", tmp_path / "settings.ini")
    preferences = Preferences(tmp_path)
    source, preparation = preferences.last_work
    assert (source, preparation.phases, preparation.crop) == ("gallery:lamellae", 2, (0, 0, 200, 100))
    assert (preferences.recent, preferences.get("dark", False)) == (["gallery:lamellae", "gallery:fibres"], True)


def test_all_fits_a_small_screen_and_every_control_has_a_name(user):
    user.open_array(np.digitize(field(), np.linspace(-1.5, 1.5, 7)))
    user.reconstruct()
    assert (user.window.width(), user.window.height()) == (1280, 720)
    for kind in (QAbstractButton, QAbstractSpinBox, QComboBox):
        for control in user.window.findChildren(kind):
            assert not control.isVisible() or control.accessibleName() or control.text(), control
