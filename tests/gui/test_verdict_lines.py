from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt

import microstudio as ms
from tests.materials import blobs

PROJECT = Path(__file__).parents[1] / "formats" / "fixtures" / "project_v1.microstudio"


def line_with(user, words):
    line = next(one for one in user.window.compare.lines.lines if words in one.sentence.text())
    user.window.compare.ensureWidgetVisible(line)
    return line


def test_four_lines_stand_over_a_table_that_folds_away(user):
    user.open_array(ms.load(blobs((256, 256)), pixel_size=0.5))
    user.reconstruct()
    dock = user.window.compare
    assert dock.verdict.property("tone") == "good"
    assert [one.heading.text() for one in dock.lines.lines] == [
        f"{name}: close" for name in ("Amount", "Size", "Shape", "Connection")
    ]
    table = dock.checks.table
    assert not table.isVisible()
    user.click(dock.checks.fold)
    (row,) = table.findItems("Feature width", Qt.MatchFlag.MatchStartsWith)
    assert row.text().endswith(" µm")
    user.click(table.viewport(), table.visualItemRect(row).center())
    assert dock.plot.title == "Feature width"
    user.click(dock.checks.fold)
    assert not table.isVisible()


def test_a_result_too_small_is_amber_and_its_button_makes_a_larger_one(user):
    user.open_array(blobs((256, 256)))
    user.window.toolbar.set_shape((40, 40))
    user.reconstruct()
    assert user.window.compare.verdict.property("tone") != "good"
    user.click(line_with(user, "too few features").button)
    user.wait_until_idle()
    assert user.outcome.result.shape == (80, 80)


def test_a_volume_from_an_anisotropic_section_offers_a_second_one(user):
    volume = blobs((96, 96, 96), (2, 1.5, 3), cut=0)
    ms.save(volume[:, 0], user.folder / "side.tif")
    user.open_array(volume[0])
    user.window.toolbar.set_shape((32, 32, 32))
    user.reconstruct()
    assert "One section was given" in user.window.compare.notes.text()
    user.click(line_with(user, "anisotropic").button)
    user.answer_file_dialog("side.tif")
    np.testing.assert_array_equal(user.session.document.exemplar.pictures[1].data, volume[:, 0])


def test_a_project_of_an_earlier_release_shows_its_verdict_marked_as_such(user, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_: user.folder)
    user.drop(PROJECT)
    user.window.select(user.session.document.entries[-1])
    user.wait_until_idle()
    assert "Stored by an earlier release, whose verdict was" in user.window.compare.notes.text()
