"""Take the screenshots of the README and the docs from the real window. Needs a display, or xvfb-run."""

import tempfile
from pathlib import Path
from typing import cast

import numpy as np
from PIL import Image
from PySide6.QtCore import QEvent, QEventLoop, QPointF, Qt, QTimer
from PySide6.QtGui import QImage, QMouseEvent
from PySide6.QtWidgets import QApplication

import microstudio as ms
from microstudio.core.model import Model
from microstudio.gui.application import make_window
from microstudio.gui.export_dialog import ExportDialog
from microstudio.gui.long_jobs.start_dialog import StartDialog
from microstudio.gui.preferences import Preferences
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.window import MainWindow
from microstudio.prepare.options import Preparation
from microstudio.study import gallery
from microstudio.synthesis.nca.colony import Colony

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"


def settle(window: MainWindow) -> None:
    while True:
        QTimer.singleShot(300, (loop := QEventLoop()).quit)
        loop.exec()
        if window.session.runner.idle:
            return


def take(window: MainWindow, scratch: Path) -> None:
    window.resize(1440, 900)
    window.set_dark(False)
    window.exemplar.settings.seed.setValue(1)
    for name in ("grains", "electrode"):
        window.session.open(f"gallery:{name}", then=window.reconstruct)
        settle(window)
    window.grab().save(str(IMAGES / "window.png"))
    window.session.open("gallery:sandstone", Preparation(pixel_size=5))
    settle(window)
    window.toolbar.slices.setValue(128)
    window.reconstruct()
    settle(window)
    window.volume.controls.visible[1].setChecked(False)
    settle(window)
    window.grab().save(str(IMAGES / "volume.png"))
    window.session.open("gallery:ebsd", then=window.reconstruct)
    settle(window)
    window.compare.descriptor.setCurrentIndex(window.compare.descriptor.findData("pole_figures"))
    window.colouring.boundaries.setChecked(True)
    settle(window)
    window.grab().save(str(IMAGES / "polycrystal.png"))
    window.session.open("gallery:grain-growth", then=window.reconstruct)
    settle(window)
    window.compare.descriptor.setCurrentIndex(window.compare.descriptor.findData("grain_count"))
    window.player.go_to(30)
    settle(window)
    window.grab().save(str(IMAGES / "movie.png"))
    window.session.open("gallery:sandstone")
    settle(window)
    window.reconstruct()
    settle(window)
    assert window.properties.inputs.table is not None
    for row, preset in zip(window.properties.inputs.table.rows.values(), ("epoxy", "quartz"), strict=True):
        row.preset.setCurrentText(preset)
    window.compute_properties()
    settle(window)
    window.properties.local.field.setCurrentIndex(1)
    settle(window)
    window.grab().save(str(IMAGES / "properties.png"))
    window.toolbar.set_shape((256, 256))
    window.long_jobs.ask_for_ensemble()
    start = window.findChildren(StartDialog)[0]
    start.forms[0].set_values({"count": 40})
    start.forms[1].set_values({"vary": "natural"})
    start.with_properties.setChecked(True)
    start.place.setText(str(scratch / "study"))
    start.accept()
    settle(window)
    window.long_jobs.panel.table.selectRow(2)
    window.long_jobs.panel.plots.choose("E_x")
    settle(window)
    window.grab().save(str(IMAGES / "ensemble.png"))
    window.docks.reset()
    window.show_export()
    (export := window.findChildren(ExportDialog)[0]).formats.setCurrentRow(9)
    settle(window)
    export.grab().save(str(IMAGES / "export.png"))
    export.reject()
    names = ("Ferrite", "Cementite")
    window.session.open("gallery:lamellae", Preparation(crop=(20, 20, 280, 250), phases=2, phase_names=names))
    settle(window)
    window.resize(1280, 620)
    window.show_prepare()
    settle(window)
    (dialog := window.findChildren(PrepareDialog)[0]).grab().save(str(IMAGES / "prepare.png"))
    dialog.reject()


def record_painting(window: MainWindow) -> None:
    paint, frames = window.paint, []

    def hold(count: int) -> None:
        image = paint.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        frames.extend([np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3]] * count)

    def drag(points: list[QPointF]) -> None:
        kind, left = QEvent.Type, Qt.MouseButton.LeftButton
        kinds = [kind.MouseButtonPress, *[kind.MouseMove] * (len(points) - 2), kind.MouseButtonRelease]
        for event, at in zip(kinds, map(paint.view.to_screen.map, points), strict=True):
            QApplication.sendEvent(
                paint.view.viewport(), QMouseEvent(event, at, at, left, left, Qt.KeyboardModifier.NoModifier)
            )
            hold(1)
        settle(window)
        hold(25)

    window.resize(1280, 760)
    wave = np.linspace(0, 1, 18)
    for name, strokes in (("sandstone", ((0.55, 100), (0.03, 290))), ("lamellae", ((0, 192),))):
        window.session.open(f"gallery:{name}")
        settle(window)
        window.toolbar.set_shape((384, 512))
        window.reconstruct()
        window.tabs.setCurrentWidget(paint)
        settle(window)
        hold(10)
        for value, row in strokes:
            paint.bar.value.setValue(value)
            paint.bar.brush_size.setValue(200 // len(strokes))
            drag([QPointF(30 + 450 * t, row + (30 if value else 70) * np.sin(2 * np.pi * t)) for t in wave])
    # With one small palette for all, the file holds only what changes from frame to frame.
    sheet = Image.fromarray(np.concatenate(frames[:: len(frames) // 6]))
    palette = sheet.quantize(160, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(IMAGES / "painting.gif", save_all=True, append_images=rest, duration=50, loop=0)


def draw_automata() -> None:
    """For each of the gallery's models: its exemplar, a grown picture, and that damaged and healed."""
    rows, side = [], 256
    for name in gallery.MODELS:
        colony = Colony(model := cast(Model, ms.load(gallery.PREFIX + name)), (side, side), 1)
        colony.advance(48)
        panels = [model.indices[:side, :side], colony.shares()[0]]
        colony.damage(np.hypot(*(np.indices((side, side)) - side / 2)) < side / 4, hidden_too=True)
        panels.append(colony.shares()[0])
        colony.advance(48)
        panels.append(colony.shares()[0])
        rows.append(np.hstack([np.pad(one.clip(0, 1) * 1.0, 3, constant_values=0.5) for one in panels]))
    Image.fromarray((32 + 192 * np.vstack(rows)).astype(np.uint8)).quantize(8).save(IMAGES / "automata.png")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    draw_automata()
    with tempfile.TemporaryDirectory() as scratch:
        take(window := make_window(QApplication([]), Preferences(Path(scratch))), Path(scratch))
        record_painting(window)
        window.volume.shut_down()
