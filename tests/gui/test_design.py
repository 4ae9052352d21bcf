import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QMessageBox

import microstudio as ms
from microstudio.core.fields import Key
from microstudio.gui.design.axes_dialog import AxesDialog
from microstudio.gui.design.dialog import DesignDialog
from microstudio.gui.design.verify_dialog import VerifyDialog
from tests.formats.test_gcode import L_SHAPE, printed
from tests.materials import slanted_layers


def press(user, button):
    user.click(button)
    user.wait_until_idle()


def test_from_the_mouse_to_a_verified_part_that_a_project_keeps(user, launch):
    user.open_array(slanted_layers(0, 96, 8))
    user.choose(user.commands.design)
    dialog = user.dialog(DesignDialog)
    user.pick(dialog.loads.preset, "Empty box")
    for spin, text in zip(dialog.loads.sides, ("20", "10"), strict=False):
        user.type_into(spin, text)
        user.qtbot.keyClick(spin, Qt.Key.Key_Enter)
    press(user, dialog.run)
    assert "no support" in dialog.banner.message.text()
    user.stroke(dialog.view, (-1, 0.2), (11, -0.3))
    user.pick(dialog.loads.tool, "Load")
    user.stroke(dialog.view, (5.1, 20))
    press(user, dialog.run)
    assert dialog.banner.isHidden(), dialog.banner.message.text()
    known = ms.optimise(None, (10, 20), supports="0,0:1", loads="1,0.5=0,1")
    assert np.array_equal(dialog.design.density, known.density)
    user.type_into(dialog.fill.scale, "6")
    press(user, dialog.fill.paint)
    assert user.session.document.painting.layers.keys() == {Key("fraction", 1), Key("orientation")}
    assert user.outcome.result.shape == (60, 120)
    user.choose(user.commands.verify)
    user.wait_until_idle()
    verified = user.dialog(VerifyDialog)
    assert verified.found.gains["uniform"] > 0.3
    user.pick(verified.field, "Displacement")
    assert verified.scale.title.text() == "Displacement"
    verified.close()
    user.choose(user.commands.save_project)
    user.answer_file_dialog("part.microstudio")
    assert not user.session.document.has_unsaved_work
    (other := launch()).drop(user.folder / "part.microstudio")
    other.choose(other.commands.design)
    assert other.dialog(DesignDialog).loads.case == known.case


def test_a_dropped_design_becomes_a_lattice(user):
    ms.save_design(ms.optimise("cantilever", (6, 12), least=0.4, volume=0.6), user.folder / "design.npz")
    user.drop(user.folder / "design.npz")
    dialog = user.dialog(DesignDialog)
    user.click(dialog.tabs.tabBar(), dialog.tabs.tabBar().tabRect(2).center())
    user.pick(dialog.fill.lattice.controls["cell"], "Frames")
    press(user, dialog.fill.make)
    user.wait_until(lambda: user.outcome.fields)
    assert user.window.banner.message.text().startswith("One connected piece")
    assert (user.outcome.result.shape, user.outcome.fields.errors["fraction_1"] < 0.03) == ((60, 120), True)
    user.choose(user.commands.save_report)
    user.answer_file_dialog("lattice.html")
    assert "microstudio lattice" in (user.folder / "lattice.html").read_text()


def test_principal_axes_become_the_exemplars_direction(user):
    user.open_array(slanted_layers(30))
    user.choose(user.commands.axes)
    user.wait_until_idle()
    dialog = user.dialog(AxesDialog)
    assert abs(dialog.view.found.whole.angles - 30) < 1
    dialog.stiffness.click()
    assert dialog.scale.isVisible()
    assert not dialog.grab().isNull()
    press(user, dialog.use)
    assert user.session.document.painting.options.direction_elastic == ("0.02:0.3", "1:0.3")


def test_gcode_shows_its_roads_by_direction_and_has_a_roads_constants(user):
    (path := user.folder / "part.gcode").write_text(printed(L_SHAPE))
    user.drop(path)
    assert set(np.unique(user.window.volume.exemplar.subject.pictures[0].data)) == {0, 1, 3}
    assert user.window.properties.inputs.arguments()["elastic"] == {"1": "abs-road"}
    user.choose(user.commands.reread)
    dialog = user.dialog(QDialog)
    user.type_into(next(one for one in dialog.findChildren(QLineEdit) if one.accessibleName() == "Voxel size"), "0.25")
    user.accept(dialog)
    assert user.exemplar.spacing == (200, 250, 250)


def test_an_unsaved_design_is_not_lost_without_a_question(user, monkeypatch):
    ms.save_design(ms.optimise("mbb", iterations=1), path := user.folder / "design.npz")
    user.session.document.design = own = ms.optimise("mbb", iterations=2)
    answers = [QMessageBox.StandardButton.No] * 2 + [QMessageBox.StandardButton.Yes]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.pop(0))
    assert not user.window.close()
    user.drop(path)
    assert user.session.document.design is own
    user.drop(path)
    assert (len(user.session.document.design.compliances), answers) == (1, [])
