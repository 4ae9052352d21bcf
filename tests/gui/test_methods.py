import numpy as np
import pytest
from PySide6.QtCore import Qt

import microstudio as ms
from microstudio.gui.studies.target_dialog import TargetDialog
from microstudio.gui.studies.window_dialog import WindowSizeDialog
from microstudio.study.papers import page
from tests.gui.driver import wait
from tests.materials import blobs, colour, grey


def set_size(user, *sides):
    toolbar = user.window.toolbar
    for box, side in zip((toolbar.columns, toolbar.rows, toolbar.slices), sides, strict=False):
        user.type_into(box, str(side))


@pytest.mark.parametrize(
    ("title", "typed", "options"),
    [
        ("Pyramid", {"window": "7x5"}, {"window": (7, 5)}),
        ("MRF", {"window": "5", "threshold": "0.005"}, {"window": (5,), "threshold": 0.005}),
        ("Anneal", {"tolerance": "1e-3"}, {"tolerance": 1e-3}),
    ],
)
def test_each_method_runs_live_with_its_settings(user, title, typed, options):
    window, previews = user.window, []
    user.open_array(blobs((64, 64)))
    set_size(user, 80, 60)
    user.pick(window.toolbar.method, title)
    user.click(window.exemplar.fold)
    for name, text in typed.items():
        user.type_into(window.exemplar.settings.forms[title.lower()].controls[name], text)
    user.session.previewed.connect(lambda: previews.append(window.energy.isVisible()))
    user.reconstruct()
    result = user.outcome.result
    again = ms.reconstruct(user.exemplar, (60, 80), method=title.lower(), seed=result.recipe["seed"], **options)
    assert result.recipe["options"] == options
    assert (result.data == again.data).all()
    assert set(previews) == {title == "Anneal"} == {window.energy.isVisible()}


def test_a_formula_is_dragged_warned_of_and_annealed(user):
    window = user.window
    user.press(user.commands.formula)
    dialog = user.dialog(TargetDialog)
    assert not dialog.warning.isVisible()
    user.pick(dialog.formula, "Damped")
    assert "spectrum" in dialog.warning.text()
    user.pick(dialog.formula, "Debye")
    wait(20)  # for the new rows to be laid out
    slider = dialog.parameters["fraction"].slider
    user.drag_on(slider, (slider.width() / 2, slider.height() / 2), (slider.width() / 4, slider.height() / 2))
    fraction = dialog.parameters["fraction"].number.value()
    assert fraction == pytest.approx(0.25, abs=0.05)
    user.accept(dialog)
    assert window.toolbar.method.currentText() == "Anneal"
    assert window.compare.plot.traces[1].target[0] == pytest.approx(fraction)
    set_size(user, 64, 64)
    user.reconstruct()
    assert user.outcome.result.fractions[1] == pytest.approx(fraction, abs=1e-3)
    assert window.energy.curve.yData[-1] < window.energy.curve.yData[0] - 3
    assert "Ended after" in window.status.message.text()
    user.click(window.exemplar.prepare)
    assert user.dialog(TargetDialog).parameters["fraction"].number.value() == fraction
    user.accept(user.dialog(TargetDialog))
    assert window.toolbar.shape == (64, 64)
    user.open_array(blobs())
    assert window.toolbar.method.currentText() == "Patch"
    assert not window.energy.isVisible()


def test_a_table_makes_a_line_and_a_volume(user):
    r = np.arange(20)
    np.savetxt(user.folder / "s2.csv", np.c_[r, 0.25 + 0.25 * np.exp(-r / 2)], delimiter=",", header="r,S2")
    user.drop(user.folder / "s2.csv")
    user.window.exemplar.settings.seed.setValue(1)
    for sides in ((900, 1), (24, 24, 24)):
        set_size(user, *sides)
        user.reconstruct()
        assert user.outcome.result.shape == sides[::-1]
        assert user.outcome.comparison.errors["s2_x"] < 0.05
    assert user.window.volume.has_volume
    assert not user.window.volume.controls.beside.isEnabled()  # a target has nothing to show


def test_stopping_keeps_the_annealed_state_and_its_energy(user):
    user.open_array(blobs())
    user.pick(user.window.toolbar.method, "Anneal")
    set_size(user, 800, 800)
    user.press(user.commands.reconstruct)
    user.wait_until(user.window.energy.isVisible)
    user.key(Qt.Key.Key_Escape)
    user.wait_until_idle()
    assert not user.outcome.result.finished
    assert user.window.energy.isVisible()


def test_all_methods_are_tabulated(user):
    dialog = user.window.studies.table
    user.open_array(grey((48, 48)))
    set_size(user, 48, 48)
    user.choose(user.commands.try_methods)
    user.wait_until_idle()
    rows = [dialog.table.topLevelItem(row) for row in range(5)]
    assert [row.text(0) for row in rows] == ["patch", "pyramid", "anneal", "mrf", "gradient"]
    assert "needs phases" in rows[2].text(dialog.table.columnCount() - 1)
    assert len(user.session.document.entries) == 4
    assert not dialog.stop.isEnabled()
    user.click(dialog.table.viewport(), dialog.table.visualItemRect(rows[1]).center())
    assert user.outcome.result.recipe["method"] == "pyramid"
    user.click(dialog.export)
    user.answer_file_dialog()
    assert rows[1].text(2) in (user.folder / "runs.csv").read_text(encoding="utf-8")


def test_the_window_size_leads_to_a_sweep_that_can_be_stopped(user):
    user.open_array(blobs())
    set_size(user, 700, 700)
    user.choose(user.commands.window_size)
    user.wait_until_idle()
    dialog, table = user.dialog(WindowSizeDialog), user.window.studies.table
    assert f"so {ms.window_size(blobs()).corson} px" in dialog.sizes.text()
    user.click(dialog.sweep)
    user.wait_until(lambda: table.trials)
    user.click(table.stop)
    user.wait_until_idle()
    assert table.trials[0].result.recipe["options"] == {"window": (5,)}
    assert table.table.topLevelItem(5).text(table.table.columnCount() - 1) == "stopped"


@pytest.mark.parametrize(("data", "title"), [(blobs(), "Shape map"), (colour(), "Colour cloud")])
def test_further_descriptors_are_measured_on_request(user, data, title):
    panel = user.window.compare
    user.open_array(data)
    user.reconstruct()
    assert user.outcome.comparison.distances == {}
    user.click(panel.further, panel.further.rect().adjusted(0, 0, 16 - panel.further.width(), 0).center())
    user.wait_until_idle()
    user.pick(panel.descriptor, title)
    assert panel.plot.axes.form == "density"
    assert panel.plot.traces[0].achieved.sum() == pytest.approx(1)
    user.click(panel.export)
    user.answer_file_dialog("plot.csv")
    assert panel.plot.axes.y_label in (user.folder / "plot.csv").read_text(encoding="utf-8")


def test_the_papers_cases_are_saved(user, monkeypatch):
    monkeypatch.setattr(page, "CASES", {"window-sizes": page.CASES["window-sizes"]})
    user.choose(user.commands.papers)
    user.answer_file_dialog()
    assert "7, 11, 15, 9, 9, 7" in (user.folder / "papers.html").read_text(encoding="utf-8")


def test_the_chosen_method_comes_back_after_a_target_and_a_polycrystal(user):
    method = user.window.toolbar.method
    user.open_array(blobs((48, 48)))
    user.pick(method, "Pyramid")
    r = np.arange(20)
    np.savetxt(user.folder / "s2.csv", np.c_[r, 0.25 + 0.25 * np.exp(-r / 2)], delimiter=",", header="r,S2")
    ms.save(ms.load("gallery:ebsd", crop=(0, 0, 48, 40)), user.folder / "scan.ang")
    for name, wanted in (("s2.csv", "anneal"), ("scan.ang", "patch"), ("sample.tif", "pyramid")):
        user.drop(user.folder / name)
        assert method.currentData() == wanted
