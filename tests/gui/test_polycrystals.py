import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QInputDialog

import microstudio as ms
from microstudio.gui.prepare.dialog import PrepareDialog
from tests.crystals import scan_file, voronoi
from tests.gui.driver import CONTROL, wait

BOX = QPoint(8, 8)


def pixels(widget):
    wait(20)
    image = widget.grab().toImage()
    return bytes(image.constBits())


@pytest.fixture
def metallurgist(user):
    user.drop(scan_file(user.folder, symmetries=(43, 62)))
    user.window.toolbar.set_shape((96, 96))
    return user


def test_from_a_scan_to_a_saved_map(metallurgist):
    user, window = metallurgist, metallurgist.window
    user.reconstruct()
    assert not window.tabs.isTabVisible(window.tabs.indexOf(window.paint))
    assert not window.compare.further.isVisible()
    looks = {pixels(window.canvas)}
    for choice in ("IPF x", "Grain", "Phase"):
        user.pick(window.colouring.colour_by, choice)
        looks.add(pixels(window.canvas))
    user.click(window.colouring.boundaries, BOX)
    assert len(looks | {pixels(window.canvas)}) == 5
    user.hover(window.canvas, window.canvas.rect().center())
    assert "Euler" in window.status.pointer.text()
    plots = set()
    for index in range(count := window.compare.descriptor.count()):
        user.pick(window.compare.descriptor, window.compare.descriptor.itemText(index))
        plots.add(pixels(window.compare.plot_view))
    assert len(plots) == count == 23
    user.choose(user.commands.save_result)
    user.answer_file_dialog("big.ang")
    np.testing.assert_allclose(ms.load(user.folder / "big.ang").data, user.outcome.result.data, atol=1e-4)


def test_a_typed_stiffness_redraws_the_modulus_and_is_undone(metallurgist):
    user, compare = metallurgist, metallurgist.window.compare
    user.reconstruct()
    user.pick(compare.descriptor, "Young")
    before = compare.plot.traces[0].achieved

    def enter(text):
        user.type_into(compare.stiffness.boxes[0], text)
        user.qtbot.keyClick(compare.stiffness.boxes[0], Qt.Key.Key_Return)
        user.wait_until_idle()

    enter("1 2")
    assert user.window.banner.isVisible()
    enter("336 242.8 150.8")
    assert not user.window.banner.isVisible()
    assert (compare.plot.traces[0].achieved > 1.3 * before).all()
    user.click(user.window.exemplar.prepare)
    dialog = user.dialog(PrepareDialog)
    user.type_into(dialog.grains.numbers.controls["fill"], "2")
    user.accept(dialog)
    assert user.exemplar.phases[0].crystal.stiffness == "336 242.8 150.8"
    user.window.canvas.setFocus()
    for _ in range(2):
        user.key(Qt.Key.Key_Z, CONTROL)
        user.wait_until_idle()
    np.testing.assert_allclose(compare.plot.traces[0].achieved, before)


def test_an_unknown_symmetry_is_asked_for(user):
    user.drop(scan_file(user.folder, (16, 16), 6, (99,)))
    (dialog := user.dialog(QInputDialog)).setTextValue("Hexagonal (6/mmm)")
    user.accept(dialog)
    assert user.exemplar.phases[0].crystal.symmetry == "6/mmm"


def test_grains_and_assigned_orientations_from_colours(user):
    user.open_array(np.random.default_rng(0).integers(0, 256, (20, 3), np.uint8)[voronoi((80, 80), 20)])
    user.click(user.window.exemplar.prepare)
    dialog = user.dialog(PrepareDialog)
    user.pick(dialog.grains.method, "As flat colours")
    user.click(dialog.grains.numbers.controls["assign_orientations"], BOX)
    user.wait_until_idle()
    assert dialog.banner.isVisible()
    user.pick(dialog.grains.symmetry, "Cubic")
    user.wait_until_idle()
    user.accept(dialog)
    assert "20 grains · orientations assigned, not measured" in user.window.exemplar.facts.text()


def test_a_polycrystal_in_the_3d_tab(metallurgist):
    user, window = metallurgist, metallurgist.window
    window.toolbar.set_shape((24, 32, 32))
    user.reconstruct()
    looks = set()
    for change in (
        lambda: None,
        lambda: user.click(window.colouring.boundaries, BOX),
        lambda: user.pick(window.colouring.colour_by, "Phase"),
    ):
        change()
        user.wait_until(lambda: window.volume.is_drawn or not window.volume.works)
        looks.add(pixels(window.volume))
    assert len(looks) == 3
    assert window.volume.controls.mode.findText("Surfaces") > 0


def test_a_scan_that_is_opened_over_the_paint_tab(user):
    user.open_array(voronoi((64, 64), 30) % 2)
    user.key(Qt.Key.Key_2, CONTROL)
    user.drop(scan_file(user.folder))
    assert user.window.canvas.isVisible()
    assert not user.window.banner.isVisible()
