import os

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QComboBox, QInputDialog

import microstudio as ms
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.slice_bar import SliceBar
from microstudio.gui.volume import recorder
from tests.gui.driver import CONTROL
from tests.materials import blobs, grey

needs_opengl = pytest.mark.skipif(os.environ.get("QT_QPA_PLATFORM") == "offscreen", reason="OpenGL needs a display")
RED, GREEN = "#ff0000", "#00ff00"


def drawn(user, pane):
    """What the pane shows once it is up to date, as RGB."""
    user.wait_until(lambda: user.window.volume.is_drawn or not user.window.volume.works)
    assert user.window.volume.works
    image = pane.grab().toImage()
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., 2::-1].astype(int)


def amounts(pixels):
    """Of red and of green."""
    return [np.sum(pixels[..., k] > 3 * np.delete(pixels, k, -1).max(axis=-1) + 20) for k in (0, 1)]


def tick(user, box):
    user.click(box, QPoint(7, box.height() // 2))


@pytest.fixture
def shown(user):
    """A green ball and a green speck in a red box, open in the 3D tab."""
    z, y, x = np.ogrid[:32, :40, :48]
    data = ((z - 16) ** 2 + (y - 20) ** 2 + (x - 24) ** 2 < 12**2).astype(np.uint8)
    data[3:7, 3:7, 40:44] = 1
    user.open_array(ms.load(data, phase_colours=(RED, GREEN), pixel_size=2))
    return user.window.volume


def test_typing_a_depth_is_enough(user):
    user.open_array(blobs())
    window, toolbar = user.window, user.window.toolbar
    assert not window.exemplar.sections.isVisible()
    user.qtbot.keyClicks(toolbar.slices, "40")
    assert toolbar.shape == (40, 128, 128)
    previews = []
    user.session.previewed.connect(lambda: previews.append(window.volume.result.subject))
    user.reconstruct()
    assert user.outcome.result.shape == (40, 128, 128)
    assert window.volume.isVisible()
    assert len(set(previews)) > 1
    assert "Connected from face to face" in window.compare.notes.text()
    user.pick(window.compare.plane, "xz")
    assert window.compare.descriptor.findText("S2 (z) in xz") > 0

    user.key(Qt.Key.Key_3, CONTROL)
    bar = window.tabs.widget(0).findChild(SliceBar)
    user.pick(bar.plane, "yz")
    user.qtbot.keyClick(bar.slider, Qt.Key.Key_End)
    np.testing.assert_array_equal(window.canvas.section.data, user.outcome.result.data[:, :, 127])
    user.choose(user.commands.save_result)
    user.answer_file_dialog("out.vti")
    np.testing.assert_array_equal(ms.load(user.folder / "out.vti").data, user.outcome.result.data)
    user.type_into(toolbar.slices, "0")
    assert toolbar.shape == (256, 256)


def test_sections_go_onto_the_cube(user):
    user.open_array(blobs())
    ms.save(blobs(length=(6, 2), cut=-0.3), user.folder / "side.tif")
    ms.save(blobs() * 7, user.folder / "odd.tif")
    user.type_into(user.window.toolbar.slices, "32")
    user.wait_until_idle()
    panel = user.window.exemplar.sections
    face = {plane: panel.cube.outline(plane).boundingRect().center().toPoint() for plane in ("xz", "yz")}
    user.click(panel.cube, face["xz"])
    user.answer_file_dialog("side.tif")
    assert "Two sections" in panel.meaning.text()
    assert "compromise" in user.window.exemplar.warnings.text()
    user.drop(user.folder / "odd.tif", panel.cube.mapTo(user.window, face["yz"]))
    assert "odd.tif" in user.window.banner.message.text()
    user.drop(user.folder / "side.tif", panel.cube.mapTo(user.window, face["yz"]))
    user.reconstruct()
    assert [one.name for one in user.outcome.exemplars] == ["sample", "side", "side"]
    user.click(panel.remove["xz"])
    user.wait_until_idle()
    assert "Two sections" in panel.meaning.text()
    user.key(Qt.Key.Key_Z, CONTROL)
    assert "Three sections" in panel.meaning.text()


def test_an_array_is_chosen_and_the_volume_prepared(user):
    np.savez(user.folder / "scan.npz", mask=blobs((20, 20)), scan=grey((30, 40, 50)))
    user.drop(user.folder / "scan.npz")
    question = user.dialog(QInputDialog)
    user.pick(question.findChild(QComboBox), "scan")
    user.accept(question)
    user.click(user.window.exemplar.prepare)
    dialog = user.dialog(PrepareDialog)
    for _ in range(6):
        user.qtbot.keyClick(dialog.crop.slices[0], Qt.Key.Key_Up)
    user.pick(dialog.segmentation.mode, "Automatic")
    user.type_into(dialog.scale.controls["pixel_size"], "2")
    user.type_into(dialog.scale.controls["slice_spacing"], "5")
    user.accept(dialog)
    assert (user.exemplar.kind, user.exemplar.shape, user.exemplar.spacing) == ("labels", (24, 40, 50), (5, 2, 2))
    assert user.exemplar.origin["preparations"][0]["array"] == "scan"


@needs_opengl
def test_each_way_of_drawing(user, shown):
    pane, controls = shown.exemplar, shown.controls
    red, green = amounts(drawn(user, pane))
    assert (red > 10_000, green) == (True, 0)
    for mode in ("Surfaces", "Volume", "Clusters"):
        user.pick(controls.mode, mode)
        red, green = amounts(drawn(user, pane))
        assert red < 100 < 3000 < green
    assert "2 clusters" in pane.note
    tick(user, controls.hide_largest)
    assert amounts(drawn(user, pane))[1] < green / 5
    user.pick(controls.mode, "Surfaces")
    tick(user, controls.visible[0])
    opaque = drawn(user, pane)
    for _ in range(7):
        user.qtbot.keyClick(controls.opacity[0], Qt.Key.Key_PageDown)
    middle = (pane.height() // 2, pane.width() // 2, 1)
    assert drawn(user, pane)[middle] > opaque[middle] + 50


@needs_opengl
def test_slices_and_the_clip_box_follow_the_mouse(user, shown):
    def drag(part, axis, shift):
        grip = next(grip for grip in pane.grips if (grip.part, grip.axis) == (part, axis))
        places = [grip.place, grip.place + shift * np.eye(3)[axis] * pane.subject.extent]
        user.drag_on(pane, *pane.shot.projection().to_screen(np.array(places)))
        return amounts(drawn(user, pane))

    pane, controls = shown.exemplar, shown.controls
    tick(user, controls.clip)
    assert amounts(drawn(user, pane))[1] > 1000
    assert drag("high", 1, 0.35)[1] < 50
    assert controls.look.high[1] == pytest.approx(0.95, abs=0.01)
    tick(user, controls.clip)
    user.pick(controls.mode, "Slices")
    drawn(user, pane)
    for axis in range(3):
        green = drag("slices", axis, -0.45)[1]
    assert controls.look.slices == pytest.approx([0.05] * 3, abs=0.01)
    assert green < 100


@needs_opengl
def test_the_picture_lies_where_the_axes_say(user, shown):
    user.pick(shown.controls.mode, "Surfaces")
    user.drag_on(shown.exemplar, (20, 40), (100, 140))
    user.drag_on(shown.exemplar, (20, 40), (50, 30), Qt.KeyboardModifier.ShiftModifier)
    pixels = drawn(user, shown.exemplar)
    assert (shown.camera.azimuth, shown.camera.elevation) == (0, 66)
    x, y = shown.exemplar.shot.projection().to_screen(np.array([42, 5, 5]) * 2.0).astype(int)
    assert amounts(pixels[y - 2 : y + 3, x - 2 : x + 3]) == [0, 25]
    # Seen from above, x runs to the right and y downwards, as in a slice.
    assert x > shown.exemplar.width() / 2 + 30
    assert y < shown.exemplar.height() / 2 - 10


@needs_opengl
def test_linked_views_screenshot_and_turntable(user, shown, monkeypatch):
    monkeypatch.setattr(recorder, "_FRAMES", 6)
    user.reconstruct()
    tick(user, shown.controls.beside)
    before = drawn(user, shown.exemplar)
    user.qtbot.keyClick(shown.result, Qt.Key.Key_Left)
    assert np.mean(drawn(user, shown.exemplar) != before) > 0.02
    camera = shown.camera
    for button, name in (
        (shown.controls.screenshot, "still.png"),
        (shown.controls.movie, "turn.mp4"),
        (shown.controls.movie, "loop.gif"),
    ):
        user.click(button)
        user.answer_file_dialog(name)
        user.wait_until(lambda: not user.window.recorder.is_recording)
        user.wait_until_idle()
    assert shown.camera == camera
    assert (
        min(
            amounts(half.astype(int))[0]
            for half in np.array_split(np.asarray(Image.open(user.folder / "still.png")), 2, 1)
        )
        > 500
    )
    assert len(set(list(imageio_ffmpeg.read_frames(str(user.folder / "turn.mp4")))[1:])) == 6
    with Image.open(user.folder / "loop.gif") as film:
        assert film.n_frames == 6


def test_without_opengl_three_slices_are_shown_and_all_else_works(user, monkeypatch):
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkXOpenGLRenderWindow")
    monkeypatch.setenv("MESA_GL_VERSION_OVERRIDE", "1.4")
    user.open_array(volume := blobs((24, 28, 32)))
    tab = user.window.volume
    user.wait_until(lambda: not tab.works or tab.is_drawn)
    if tab.works:
        pytest.skip("this machine's OpenGL cannot be switched off by Mesa's variables")
    assert "OpenGL" in tab.fallback.reason.text()
    for axis, view in enumerate(tab.fallback.views):
        np.testing.assert_array_equal(view.section.data, volume.take(volume.shape[axis] // 2, axis))
    assert not user.commands.save_turntable.isEnabled()
    user.reconstruct()
    assert tab.fallback.views[0].picture is user.outcome.result


def test_the_strip_moves_the_view_only_when_it_is_clicked(user):
    user.open_array(blobs())
    user.reconstruct()
    user.open_array(blobs((32, 32, 32)), "scan.tif")
    strip = user.window.results
    user.key(Qt.Key.Key_0, CONTROL)
    strip.setFocus(Qt.FocusReason.TabFocusReason)
    assert (user.exemplar.name, len(user.window.toolbar.shape)) == ("scan", 3)
    user.click(strip.viewport(), strip.visualItemRect(strip.item(0)).center())
    assert (user.exemplar.name, user.window.toolbar.shape) == ("sample", (256, 256))
