import shlex

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QApplication, QMessageBox

import microstudio as ms
from microstudio.__main__ import main
from microstudio.gui.paint.controls import RangeDialog
from microstudio.gui.paint.layer_menu import RuleDialog
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.slice_bar import SliceBar
from tests.gui.driver import CONTROL
from tests.materials import angle_error, blobs, box_mask, circles, field, grey, streaks

SIDE = 256


def start(user, exemplar, made=True):
    user.open_array(exemplar)
    if made:
        user.reconstruct()
    user.key(Qt.Key.Key_2, CONTROL)
    user.wait_until_idle()
    return user.window.paint


def use(user, tool, value=None, size=None):
    paint = user.window.paint
    user.click(paint.tools.buttons[tool])
    for box, number in ((paint.bar.value, value), (paint.bar.brush_size, size)):
        if number is not None:
            user.type_into(box, str(number))


def from_menu(user, action):
    menu = user.window.paint.menu
    menu.popup(QPoint(300, 100))
    user.click(menu, menu.actionGeometry(action).center())
    user.wait_until_idle()


def undo(user, redo=False):
    user.choose(user.commands.redo if redo else user.commands.undo)
    user.wait_until_idle()


def test_strokes_regrow_their_surroundings_and_undo_one_by_one(user):
    paint = start(user, blobs())
    plain = user.outcome.result.data
    use(user, "brush", 0.7, 60)
    user.stroke(paint.view, (60, 50), (60, 120), (60, 200))
    first = user.outcome.result.data
    assert first[48:72, 50:200].mean() == pytest.approx(0.7, abs=0.07)
    assert np.array_equal(first[100:], plain[100:])
    assert user.window.fields.isVisible()
    assert "Fraction of Phase 1 is off by" in user.window.fields.summary.text()
    assert "beyond what the exemplar holds" in user.window.fields.warnings.text()
    assert paint.bar.colours.held[0] < plain.mean() < paint.bar.colours.held[1] < 0.7
    use(user, "brush", 0.05)
    user.stroke(paint.view, (200, 50), (200, 200))
    second = user.outcome.result.data
    assert np.array_equal(second[:150], first[:150])
    assert len(user.session.document.entries) == 2
    for wanted, redo in ((first, False), (plain, False), (first, True), (second, True)):
        undo(user, redo)
        assert np.array_equal(user.outcome.result.data, wanted)


def test_a_lock_protects_from_strokes_and_from_a_new_run(user):
    paint = start(user, blobs())
    plain = user.outcome.result.data
    user.pick(paint.layers, "Lock")
    use(user, "brush", size=80)
    user.stroke(paint.view, (128, 128))
    user.pick(paint.layers, "Fraction of Phase 1")
    use(user, "fill", 0.6)
    user.stroke(paint.view, (10, 10))
    user.reconstruct()
    result = user.outcome.result.data
    assert np.array_equal(result[102:154, 102:154], plain[102:154, 102:154])
    assert result[:80].mean() == pytest.approx(0.6, abs=0.03)
    user.pick(paint.layers, "Inpaint")
    use(user, "brush", size=20)
    user.stroke(paint.view, (60, 60))
    user.pick(paint.layers, "Lock")
    use(user, "erase", size=120)
    user.stroke(paint.view, (128, 128))
    unlocked = user.outcome.result.data
    assert np.array_equal(unlocked[:60], result[:60])
    assert unlocked[102:154, 102:154].mean() == pytest.approx(0.6, abs=0.1)


def test_gradients_pins_and_strictness_on_an_empty_canvas(user):
    paint = start(user, blobs((256, 256), 1.5), made=False)
    user.type_into(user.window.toolbar.rows, str(SIDE))
    user.type_into(user.window.toolbar.columns, str(SIDE))
    use(user, "linear", 0.1)
    user.type_into(paint.bar.second, "0.5")
    user.stroke(paint.view, (100, 0), (100, 130), (100, SIDE))
    assert user.outcome.result.data.reshape(SIDE, 4, -1).mean(axis=(0, 2)) == pytest.approx(
        [0.15, 0.25, 0.35, 0.45], abs=0.03
    )
    natural = user.outcome.fields.errors["fraction_1"]
    user.qtbot.keyClick(paint.bar.strictness, Qt.Key.Key_End)
    user.wait_until(lambda: user.outcome.guide.options.strictness == 1 and user.outcome.fields)
    assert user.outcome.fields.errors["fraction_1"] < 0.6 * natural
    user.click(paint.live)
    before = user.outcome
    for value, place in ((0.2, (30, 30)), (0.9, (128, 128)), (0.6, (220, 220)), (0.6, (128, 128))):
        use(user, "pin", value)
        user.stroke(paint.view, place)
    assert len(paint.view.pins) == 2
    assert user.outcome is before
    user.click(paint.update_button)
    user.wait_until_idle()
    assert user.outcome.result.data[-90:, -90:].mean() == pytest.approx(0.6, abs=0.03)


def test_the_profile_follows_a_dragged_line_and_exports(user):
    paint = start(user, blobs(), made=False)
    use(user, "radial", 0.6)
    user.stroke(paint.view, (128, 128), (128, 250))
    panel = user.window.fields
    view, longest = panel.maps["Target"][0], panel.plot.axes.x[-1]
    user.drag(view, panel.line.getHandles()[0].scenePos(), view.box.mapViewToScene(QPointF(128, 128)))
    assert panel.plot.axes.x[-1] == pytest.approx(longest / 2, rel=0.1)
    user.click(panel.export)
    user.answer_file_dialog("profile.csv")
    assert "Target: Fraction of Phase 1" in (user.folder / "profile.csv").read_text(encoding="utf-8")


def test_combing_a_grey_picture_and_the_presets(user):
    paint = start(user, (128 + 35 * streaks()).clip(0, 255).astype(np.uint8))
    assert paint.layers.currentText() == "Orientation"
    use(user, "comb", size=120)
    user.stroke(paint.view, (230, 26), (128, 128), (26, 230))
    assert angle_error(user.outcome.result.data[100:156, 100:156], 45) < 6
    use(user, "circular")
    user.stroke(paint.view, (128, 128))
    assert angle_error(user.outcome.result.data, circles(SIDE)) < 6
    use(user, "spokes")
    user.stroke(paint.view, (128, 128))
    assert angle_error(user.outcome.result.data, circles(SIDE) + 90) < 6
    use(user, "pick", 70)
    user.stroke(user.window.exemplar.view, (64, 64))
    assert abs((paint.bar.value.value() + 90) % 180 - 90) < 10


def test_the_eyedropper_and_the_colour_bar_set_the_value(user):
    paint = start(user, (field((128, 128), 1.0) > np.linspace(2.5, -1, 128)).astype(np.uint8), made=False)
    user.pick(paint.layers, "Fraction of Phase 1")
    user.key(Qt.Key.Key_I)
    user.wait_until(lambda: paint.tools.tool == "pick")
    user.stroke(user.window.exemplar.view, (64, 110))
    assert paint.bar.value.value() == pytest.approx(0.7, abs=0.15)
    user.click(paint.bar.colours, QPoint(round(paint.bar.colours.x_of(0.25)), 8))
    assert paint.bar.value.value() == pytest.approx(0.25, abs=0.011)
    size = paint.bar.brush_size.value()
    user.qtbot.keyClicks(paint.view, "]")
    assert paint.bar.brush_size.value() > size


def test_a_scratch_fills_in_under_the_brush(user):
    scratch = box_mask((128, 128), (60, 64), (20, 100))
    damaged = np.where(scratch, 255, grey())
    paint = start(user, damaged, made=False)
    user.pick(paint.layers, "Inpaint")
    use(user, "brush", size=10)
    user.stroke(paint.view, (62, 20), (62, 100))
    result = user.outcome.result.data
    assert paint.view.picture is user.outcome.result
    assert result[scratch].mean() < 160
    assert np.array_equal(result[:56], damaged[:56])
    undo(user)
    assert paint.view.picture is user.exemplar


def test_fractions_past_1_are_named_and_the_painting_is_kept(user):
    paint = start(user, np.digitize(field(), (-0.5, 0.5)).astype(np.uint8))
    for layer in ("Fraction of Phase 0", "Fraction of Phase 2"):
        user.pick(paint.layers, layer)
        use(user, "brush", 0.7, 60)
        user.stroke(paint.view, (100, 100))
    assert user.window.banner.isVisible()
    assert len(user.session.document.painting.layers) == 2
    use(user, "erase", size=90)
    user.stroke(paint.view, (100, 100))
    assert not user.window.banner.isVisible()
    assert len(user.session.document.painting.layers) == 1


def test_layers_load_and_save_and_the_copied_command_repeats_a_painted_result(user, monkeypatch):
    paint = start(user, blobs())
    Image.fromarray(np.tile(np.uint8([0, 255]), (2, 1))).save(user.folder / "field.png")
    from_menu(user, paint.menu.load)
    user.answer_file_dialog("field.png")
    for box, text in zip((dialog := user.dialog(RangeDialog)).ends, ("0.2", "0.5"), strict=True):
        user.type_into(box, text)
    user.accept(dialog)
    user.wait_until_idle()
    assert user.outcome.result.data[:, -64:].mean() == pytest.approx(0.5, abs=0.03)
    ms.save(blobs(cut=-0.5), user.folder / "dense.tif")
    from_menu(user, paint.menu.pool)
    user.answer_file_dialog("dense.tif")
    from_menu(user, paint.menu.rule)
    user.type_into((dialog := user.dialog(RuleDialog)).form.controls["alpha"], "0.4")
    user.accept(dialog)
    user.wait_until_idle()
    assert paint.bar.colours.held[1] > 0.7
    use(user, "smooth", size=70)
    user.stroke(paint.view, (100, 70), (150, 70))
    assert (user.outcome.guide.options.alpha, len(user.outcome.guide.pool)) == (0.4, 1)
    assert user.session.document.has_unsaved_layers
    from_menu(user, paint.menu.save)
    user.answer_file_dialog("saved.vti")
    assert ms.load_field(user.folder / "saved.vti")[0, [0, -1]] == pytest.approx([0.2, 0.5])
    assert not user.session.document.has_unsaved_layers
    user.choose(user.commands.copy_command)
    user.wait_until_idle()
    monkeypatch.chdir(user.folder)
    assert main(shlex.split(QApplication.clipboard().text())[1:]) == 0
    assert np.array_equal(ms.load("result.tif").data, user.outcome.result.data)
    user.choose(user.commands.save_report)
    user.answer_file_dialog("report.html")
    assert "--regrow" in (user.folder / "report.html").read_text(encoding="utf-8")


def test_closing_asks_about_unsaved_layers(user, monkeypatch):
    paint = start(user, blobs(), made=False)
    user.click(paint.live)
    user.stroke(paint.view, (100, 100))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
    assert not user.window.close()


def test_key_slices_and_an_outline_in_a_volume(user, monkeypatch):
    monkeypatch.setattr("microstudio.study.requesting.secrets.randbelow", lambda _: 1)
    paint = start(user, blobs((40, 40, 40)), made=False)
    user.click(paint.live)
    use(user, "brush", size=300)
    for index, value in ((8, 0.15), (56, 0.55)):
        user.type_into(paint.findChild(SliceBar).number, str(index))
        use(user, "brush", value)
        user.stroke(paint.view, (32, 32))
    user.pick(paint.layers, "Outline")
    use(user, "brush", size=56)
    user.stroke(paint.view, (32, 32))
    user.reconstruct()
    volume = user.outcome.result.data
    assert not volume[:, :8, :8].any()
    assert volume[:, 14:50, 14:50].reshape(4, -1).mean(axis=1) == pytest.approx([0.17, 0.28, 0.42, 0.53], abs=0.06)


def test_prepare_touches_up_and_leaves_out(user):
    user.open_array(np.where(box_mask((128, 128), (100, 106), (20, 100)), 255, grey()))
    user.choose(user.commands.prepare)
    dialog = user.dialog(PrepareDialog)
    user.pick(dialog.segmentation.mode, "Automatic")
    user.wait_until_idle()
    for paint, points in (
        ("Phase 0", [(20, 20), (20, 100)]),
        ("Leave out", [(103, 20), (103, 100)]),
        ("Phase 1", [(20, 60)]),
    ):
        user.pick(dialog.touch_up.paint, paint)
        user.stroke(dialog.after, *points)
    user.click(dialog.touch_up.undo)
    user.accept(dialog)
    assert not user.exemplar.data[16:24, 20:100].any()
    assert user.exemplar.data[100:106, 20:100].mean() < 0.8
    again = ms.load(user.folder / "sample.tif", **user.session.document.exemplar.preparation.changed())
    assert np.array_equal(again.data, user.exemplar.data)


def test_a_reopened_painting_can_be_undone_and_carried_on(user, launch):
    paint = start(user, blobs())
    use(user, "brush", 0.7, 60)
    user.stroke(paint.view, (60, 50), (60, 200))
    user.choose(user.commands.save_project)
    user.answer_file_dialog("painted.microstudio")
    (other := launch()).drop(user.folder / "painted.microstudio")
    assert not other.session.document.has_unsaved_work
    undo(other)
    other.wait_until_idle()
    assert (other.session.document.painting.layers, other.outcome.result.data[48:72, 50:200].mean() < 0.55) == (
        {},
        True,
    )
    undo(other, redo=True)
    other.wait_until_idle()
    assert np.array_equal(other.outcome.result.data, user.outcome.result.data)
