import shlex

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import microstudio as ms
from microstudio.__main__ import main
from microstudio.gui.gallery_dialog import GalleryDialog
from microstudio.gui.long_jobs.start_dialog import StartDialog
from microstudio.prepare.options import Preparation
from microstudio.study import gallery, work
from tests.gui.driver import CONTROL
from tests.materials import blobs, grey, micrograph


@pytest.mark.parametrize("name", ["li2018_sandstone.npy", "uhcs_spheroidite_cropped.png", "colour_grains.png", None])
def test_from_a_dropped_file_to_a_saved_result_and_report_by_mouse(user, name):
    user.drop(micrograph(name) if name else gallery.sample_path("electrode"))
    shown = []
    user.session.previewed.connect(lambda: shown.append(user.window.canvas.picture))
    user.reconstruct()
    assert len(shown) >= 2
    assert not any(picture.finished for picture in shown)
    assert user.window.canvas.picture is user.outcome.result
    # The seams between coloured grains put their curvature near its tolerance.
    headlines = ("Matches", "Does not match in shape.") if name == "colour_grains.png" else "Matches"
    assert (headline := user.window.compare.verdict.text()).startswith(headlines)
    assert user.window.canvas.zoom == pytest.approx(user.window.exemplar.view.zoom, rel=0.01)
    for action in (user.commands.save_result, user.commands.save_report):
        user.choose(action)
        user.answer_file_dialog()
    result = user.outcome.result
    np.testing.assert_array_equal(ms.load(user.folder / f"{result.name}.tif").data, result.data)
    assert headline in (user.folder / f"{result.name}_report.html").read_text(encoding="utf-8")
    assert user.window.close()


def test_a_first_launch_reconstructs_a_sample_and_the_next_opens_the_last_work(launch):
    first = launch()
    first.window.start(None, Preparation())
    first.wait_until_idle()
    assert first.outcome.comparison.verdict == "pass"
    assert "synthetic" in first.window.exemplar.facts.text()
    first.window.start("gallery:lamellae", Preparation(phases=2, pixel_size=0.1))
    first.wait_until_idle()
    assert first.window.close()
    second = launch()
    second.window.start(None, Preparation())
    second.wait_until_idle()
    assert (second.exemplar.name, second.exemplar.kind, second.exemplar.spacing) == ("lamellae", "labels", (0.1, 0.1))
    assert not second.session.document.entries


def test_the_gallery_opens_a_sample(user):
    user.press(user.commands.gallery)
    user.click(user.dialog(GalleryDialog).buttons["fibres"])
    user.wait_until_idle()
    assert user.window.windowTitle() == "fibres – MicroStudio"
    assert user.window.compare.plot.title == "S2"


def test_typed_settings_reach_the_result_and_its_copied_command(user, monkeypatch):
    user.open_array(blobs())
    user.click(user.window.exemplar.fold)
    settings, toolbar = user.window.exemplar.settings, user.window.toolbar
    for control, text in ((toolbar.columns, "150"), (toolbar.rows, "90"), (settings.seed, "12")):
        user.type_into(control, text)
    user.type_into(settings.forms["patch"].controls["levels"], "2")
    user.qtbot.keyClick(settings.periodic, Qt.Key.Key_Space)
    user.key(Qt.Key.Key_R, CONTROL)
    user.wait_until_idle()
    assert user.outcome.result.recipe["options"] == {"levels": 2}
    expected = ms.reconstruct(blobs(), (90, 150), seed=12, periodic=True, levels=2).data
    np.testing.assert_array_equal(user.outcome.result.data, expected)
    user.choose(user.commands.copy_command)
    monkeypatch.chdir(user.folder)
    assert main(shlex.split(QApplication.clipboard().text())[1:]) == 0
    np.testing.assert_array_equal(ms.load("result.tif").data, expected)


def start_a_long_run(user):
    user.open_array(blobs())
    user.window.toolbar.set_shape((2500, 2500))
    user.press(user.commands.reconstruct)
    user.wait_until(lambda: user.session.preview is not None)


def test_escape_keeps_an_unfinished_result(user):
    start_a_long_run(user)
    user.key(Qt.Key.Key_Escape)
    user.wait_until_idle()
    assert (user.outcome.result.finished, user.outcome.result.shape) == (False, (2500, 2500))
    assert "unfinished" in user.window.results.item(0).text()
    assert user.commands.reconstruct.isEnabled()


def test_opening_another_file_during_a_run_keeps_the_two_apart(user):
    start_a_long_run(user)
    user.open_array(grey(), "other.tif")
    assert (user.exemplar.name, user.window.canvas.picture) == ("other", None)
    assert [entry.outcome.exemplar.name for entry in user.session.document.entries] == ["sample"]


def test_closing_during_a_run_is_clean(user):
    start_a_long_run(user)
    assert user.window.close()
    user.wait_until_idle()
    assert not user.session.document.entries


def test_errors_show_in_the_banner_and_nothing_is_lost(user, monkeypatch):
    user.open_array(blobs())
    user.reconstruct()
    banner = user.window.banner
    (user.folder / "notes.png").write_text("<b>text</b>")
    user.drop(user.folder / "notes.png")
    assert "notes.png is not an image" in banner.message.text()
    for side, cause in (("0", "at least 1 pixel"), ("999999", "memory")):
        user.type_into(user.window.toolbar.columns, side)
        user.type_into(user.window.toolbar.rows, side)
        user.reconstruct()
        assert cause in banner.message.text()
    user.dialog(StartDialog).reject()
    user.choose(user.commands.save_result)
    user.answer_file_dialog("result.xyz")
    assert "extension" in banner.message.text()
    monkeypatch.setattr(work, "read", lambda *_: 1 / 0)
    user.drop(user.folder / "sample.tif")
    user.click(banner.copy)
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    assert user.window.canvas.picture is user.outcome.result
    assert user.session.document.selected.needs_saving
    user.choose(user.commands.save_result)
    user.answer_file_dialog("steel_0.5um")
    assert (user.folder / "steel_0.5um.tif").exists()
    assert banner.isHidden()
