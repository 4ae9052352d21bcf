import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QInputDialog, QLabel

import microstudio as ms
from microstudio.gui.export_dialog import ExportDialog
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.raw_dialog import RawDialog
from tests.formats.samples import VOLUME, files, packed
from tests.formats.test_microscopes import with_bar
from tests.gui.driver import CONTROL, wait
from tests.materials import field

BLOBS = (field((64, 64), 2) > 0).astype(np.uint8)
CONTROL_SHIFT = CONTROL | Qt.KeyboardModifier.ShiftModifier


def test_an_info_bar_is_cropped_with_an_undo_and_its_scale_bar_can_be_measured(user):
    Image.fromarray(with_bar()).save(user.folder / "sem.png")
    user.drop(user.folder / "sem.png")
    assert (user.exemplar.shape, "info bar" in user.window.exemplar.warnings.text()) == ((120, 200), True)
    user.key(Qt.Key.Key_Z, CONTROL)
    assert user.exemplar.shape == (150, 200)
    user.choose(user.commands.redo)
    user.click(user.window.exemplar.prepare)
    dialog = user.dialog(PrepareDialog)
    dialog.ruler.button.click()
    user.drag(dialog.before, *(dialog.before.box.mapViewToScene(QPointF(x, y)) for x, y in ((20, 140), (120, 142))))
    user.type_into(dialog.ruler.length, "20")
    user.accept(dialog)
    assert (user.exemplar.shape, user.exemplar.spacing) == ((120, 200), pytest.approx((0.2, 0.2), rel=0.01))
    user.click(user.window.exemplar.prepare)
    user.click((dialog := user.dialog(PrepareDialog)).crop.reset)
    user.accept(dialog)
    assert user.exemplar.shape == (150, 200)


def test_blurred_labels_are_segmented_with_an_undo(user):
    Image.fromarray(BLOBS * 255).save(user.folder / "a.jpg")
    user.drop(user.folder / "a.jpg")
    assert np.array_equal(user.exemplar.data, BLOBS)
    assert {"= 0", "= 1"} <= {label.text() for label in user.window.exemplar.findChildren(QLabel)}
    user.key(Qt.Key.Key_Z, CONTROL)
    assert user.exemplar.kind == "grey"


def test_a_raw_file_is_confirmed_by_its_preview(user):
    (user.folder / "a_7x5x3_int16.raw").write_bytes(VOLUME.tobytes())
    user.drop(user.folder / "a_7x5x3_int16.raw")
    user.wait_until_idle()
    dialog = user.dialog(RawDialog)
    assert np.array_equal(dialog.view.picture.data, VOLUME)
    user.accept(dialog)
    assert np.array_equal(user.exemplar.data, VOLUME)
    (user.folder / "b.raw").write_bytes(BLOBS[:50].tobytes())
    user.drop(user.folder / "b.raw")
    user.wait_until_idle()
    dialog = user.dialog(RawDialog)
    assert "3,200 bytes" in dialog.message.text()
    for spin, text in zip(dialog.sides, ("64", "50"), strict=False):
        user.type_into(spin, text)
    user.wait_until_idle()
    user.accept(dialog)
    assert np.array_equal(user.exemplar.data, BLOBS[:50])


def test_an_archive_asks_which_file(user):
    (user.folder / "a.zip").write_bytes(packed({name: files()[name] for name in ("a.mha", "a.nrrd")}))
    user.drop(user.folder / "a.zip")
    user.accept(user.dialog(QInputDialog))
    assert np.array_equal(user.exemplar.data, VOLUME)


def export(user, title):
    user.key(Qt.Key.Key_E, CONTROL_SHIFT)
    formats = (dialog := user.dialog(ExportDialog)).formats
    (item,) = formats.findItems(title, Qt.MatchFlag.MatchStartsWith)
    user.click(formats.viewport(), formats.visualItemRect(item).center())
    return dialog


def test_the_export_dialog_writes_a_deck_a_surface_and_a_table(user):
    user.open_array(BLOBS)
    user.reconstruct()
    dialog = export(user, "Abaqus")
    assert "mesh" in dialog.purpose.text()
    user.type_into(dialog.table.rows["1"].lines[0], "210")
    user.click(dialog.go)
    assert (dialog.isVisible(), "Poisson's ratio" in dialog.outcome.text()) == (True, True)
    for row, preset in zip(dialog.table.rows.values(), ("epoxy", "steel"), strict=True):
        user.pick(row.preset, preset)
    user.type_into(dialog.resample, "half")
    assert not dialog.go.isEnabled()
    user.type_into(dialog.resample, "0.25")
    user.accept(dialog)
    user.answer_file_dialog("mesh")
    ms.save(user.outcome.result, user.folder / "same.inp", resample=0.25, elastic={0: "epoxy", 1: "steel"})
    assert (user.folder / "mesh.inp").read_text() == (user.folder / "same.inp").read_text()
    for title, name in (
        ("STL", "out.stl"),
        ("Descriptors", "out.csv"),
        ("OME-TIFF", "out.ome.tif"),
        ("DREAM", "out.dream3d"),
    ):
        user.accept(export(user, title))
        user.answer_file_dialog("out")
        assert (user.folder / name).stat().st_size > 1000


def paint_and_reconstruct(user):
    user.open_array(BLOBS)
    user.window.toolbar.set_shape((80, 96))
    user.window.exemplar.settings.seed.setValue(5)
    user.window.exemplar.settings.forms["patch"].controls["effort"].setValue(0.5)
    user.reconstruct()
    user.key(Qt.Key.Key_2, CONTROL)
    user.stroke(user.window.paint.view, (40, 40))
    return [entry.outcome.result.data.tolist() for entry in user.session.document.entries]


def assert_restored(user, results):
    document, window = user.session.document, user.window
    assert [entry.outcome.result.data.tolist() for entry in document.entries] == results
    assert (len(results), len(document.painting.layers), user.exemplar.data.tolist()) == (2, 1, BLOBS.tolist())
    settings = window.settings("patch")
    assert (settings.shape, settings.seed, settings.method.options.effort) == ((80, 96), 5, 0.5)
    assert user.outcome.fields is not None


def test_a_project_brings_everything_back_without_its_files(launch):
    first = launch()
    results = paint_and_reconstruct(first)
    first.key(Qt.Key.Key_S, CONTROL_SHIFT)
    first.answer_file_dialog("work")
    assert first.window.close()
    (first.folder / "sample.tif").unlink()
    second = launch()
    second.window.start(None, None)
    second.wait_until_idle()
    assert_restored(second, results)
    assert "work.microstudio" in second.window.windowTitle()
    assert not second.session.document.has_unsaved_work
    second.reconstruct()
    second.drop(first.folder / "work.microstudio")
    assert len(second.session.document.entries) == 5  # the new result was not saved, so nothing gives way


def test_unsaved_work_is_offered_after_a_crash_and_only_then(launch):
    first = launch()
    first.window.projects.timer.setInterval(0)
    results = paint_and_reconstruct(first)
    first.window.projects.timer.start(0)
    wait(50)
    first.wait_until_idle()
    (spare,) = first.window.preferences.recovery_folder.glob("*.microstudio")
    second = launch()
    second.window.projects.offer_recovery()
    assert not second.window.projects.offer.isVisible()  # its window is still open
    spare.with_name("crashed.microstudio").write_bytes(spare.read_bytes())
    second.window.projects.offer_recovery()
    second.click(second.window.projects.recover)
    second.wait_until_idle()
    assert_restored(second, results)
    second.key(Qt.Key.Key_S, CONTROL_SHIFT)
    second.answer_file_dialog("kept")
    second.wait_until(lambda: list(spare.parent.glob("*.microstudio")) == [spare])


def test_a_result_becomes_the_exemplar_until_that_is_undone(user):
    user.open_array(BLOBS)
    user.window.toolbar.set_shape((70, 90))
    user.reconstruct()
    made = user.outcome.result
    user.choose(user.commands.use_result)
    assert np.array_equal(user.exemplar.data, made.data)
    user.choose(user.commands.undo)
    assert np.array_equal(user.exemplar.data, BLOBS)
    user.choose(user.commands.redo)
    user.reconstruct()
    user.choose(user.commands.save_project)
    user.answer_file_dialog("work.microstudio")
    assert np.array_equal(ms.load_project(user.folder / "work.microstudio").exemplars[0].data, made.data)
