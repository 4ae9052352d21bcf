import numpy as np
import pytest
import pyvista as pv
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabBar

import microstudio as ms
from microstudio.core.heatmap import Heatmap
from tests.gui.driver import CONTROL
from tests.materials import field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BLOBS = (field((64, 64), 2) > 0).astype(np.uint8)


def open_tab(user, title):
    for bar in user.window.findChildren(QTabBar):
        for index in range(bar.count()):
            if bar.isVisible() and bar.tabText(index) == title:
                user.click(bar, bar.tabRect(index).center())
                user.wait_until_idle()
                return user.window.properties
    raise AssertionError(f"no tab {title}")


def compute(user):
    user.click(user.window.properties.inputs.compute)
    user.wait_until_idle()
    return user.window.properties.answers.summary.text()


def test_stiffness_from_typing_to_fields_and_the_report(user):
    user.open_array(ms.load(BLOBS, phase_names=["<b>α</b>", "Glass"]))
    user.reconstruct()
    panel = open_tab(user, "Properties")
    soft, hard = panel.inputs.table.rows.values()
    user.pick(hard.preset, "glass")
    assert not compute(user)
    assert "<b>α</b> (label 0) has no stiffness" in user.window.banner.message.text()
    for line, text in zip(soft.lines, ("3,5", "0.35"), strict=True):
        user.type_into(line, text)
    summary, wanted = compute(user), {"elastic": {0: (3.5, 0.35), 1: (72, 0.22)}}
    for picture in (user.exemplar, user.outcome.result):
        assert f"{ms.effective_properties(picture, **wanted).to_json()['engineering_constants']['E_x']:.4g}" in summary
    assert "Hashin–Shtrikman holds only for isotropic" in panel.answers.details.text()
    assert "<b>α" not in panel.answers.details.text()
    for title in ("Mean shear", "Convergence"):
        user.pick(panel.answers.figure, title)

    user.pick(panel.local.field, "Von Mises strain")
    user.wait_until_idle()
    known = ms.local_fields(user.outcome.result, **wanted)
    assert np.array_equal(user.window.canvas.section.data, known["von_mises_strain"])
    assert user.window.exemplar.view.section.levels == user.window.canvas.section.levels
    user.click(panel.local.save)
    user.answer_file_dialog("fields.vti")
    assert np.array_equal(pv.read(user.folder / "fields.vti")["stress_xy"], known["stress_xy"].ravel())
    user.key(Qt.Key.Key_E, CONTROL)
    user.answer_file_dialog("report.html")
    assert "Stiffness tensor of the result" in (user.folder / "report.html").read_text()

    user.type_into(soft.lines[0], "4")
    assert not panel.answers.summary.isVisible()
    assert user.window.canvas.section.kind == "labels"


def test_an_unconverged_solve_shows_no_numbers(user):
    user.open_array(BLOBS)
    open_tab(user, "Properties")
    panel = open_tab(user, "Conductivity")
    for row, preset in zip(panel.inputs.table.rows.values(), ("epoxy", "copper"), strict=True):
        user.pick(row.preset, preset)
    assert "k x" in compute(user)
    panel.inputs.more.click()
    panel.inputs.form.controls["iterations"].setValue(2)
    assert not compute(user)
    assert "did not converge" in user.window.banner.message.text()


def test_a_volume_shows_no_path_a_surface_and_its_flux_in_3d(user):
    walled = (field((24, 24, 24), 1.5) > 0.6).astype(np.uint8)
    walled[12] = 1
    user.open_array(walled)
    panel = open_tab(user, "Properties")
    for row, preset in zip(panel.inputs.table.rows.values(), ("epoxy", "steel"), strict=True):
        user.pick(row.preset, preset)
    user.key(Qt.Key.Key_K, CONTROL)
    user.wait_until_idle()
    user.pick(panel.answers.figure, "E against direction in 3D")
    before = (view := panel.answers.surface_view).grab().toImage()
    user.drag_on(view, (50, 50), (90, 100))
    assert view.grab().toImage() != before
    user.click(panel.answers.export)
    user.answer_file_dialog("surface.png")
    assert ms.load(user.folder / "surface.png").kind == "colour"
    open_tab(user, "Tortuosity")
    assert "no path along z" in compute(user)
    assert [panel.local.load.itemData(k) for k in range(panel.local.load.count())] == ["x", "y"]
    user.pick(panel.local.field, "Flux")
    user.wait_until_idle()
    user.wait_until(lambda: user.window.volume.is_drawn or not user.window.volume.works)
    assert isinstance(user.window.volume.exemplar.subject.pictures[0], Heatmap)
    user.click(panel.local.scale.dismiss)
    assert user.window.volume.exemplar.subject.pictures[0] is user.exemplar


def test_a_scan_is_sheared(user):
    user.open_array(ms.load("gallery:ebsd", crop=(0, 0, 40, 40)), "scan.vti")
    panel = open_tab(user, "Properties")
    assert "E x" in compute(user)
    open_tab(user, "Plasticity")
    user.pick(panel.inputs.test, "Shear in xy")
    known = ms.effective_properties(user.exemplar, plastic="aluminium", load="xy").to_json()["plasticity"]
    assert f"{known['stress_mpa'][-1]:.4g}" in compute(user)
    user.pick(panel.answers.figure, "Local stress")


def test_a_grey_picture_is_told_what_it_needs(user):
    user.open_array(field((48, 48), 2).astype(np.float32))
    assert "Segment the exemplar" in open_tab(user, "Properties").message.text()
    assert not user.commands.properties.isEnabled()
