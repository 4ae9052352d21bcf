"""Look at a store that is too large to load, measure it, and take a part of it."""

from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QTabWidget, QVBoxLayout

from microstudio.core import boxes
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.options import with_labels
from microstudio.core.progress import Job
from microstudio.descriptors import descriptor_for
from microstudio.formats.stores.reading import Store
from microstudio.gui import theme
from microstudio.gui.job_dialog import JobDialog
from microstudio.gui.long_jobs.store_view import StoreView
from microstudio.gui.plot_chooser import PlotChooser
from microstudio.gui.runner import Task
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.gui.volume.tab import VolumeTab
from microstudio.prepare.options import Preparation
from microstudio.study import stores, summary
from microstudio.study.plots import Plot

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

# The widest part that is drawn in 3D, and by dimensions the widest that is opened.
_SOLID, _OPENED = 256, {2: 4096, 3: 256}


class StoreDialog(JobDialog):
    def __init__(self, window: "MainWindow", store: Store, verdict: str = "") -> None:
        super().__init__(window, store.path.name, "Measure all of it")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.store, runner = store, window.session.runner
        self._reading: Task | None = None
        self.view, self.volume, self.tabs = StoreView(runner, store), VolumeTab(runner), QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(with_slice_bar(self.view), "Slices")
        self.tabs.addTab(self.volume, "3D")
        self.tabs.setTabVisible(1, len(store.shape) == 3)
        self.tabs.tabBar().setVisible(len(store.shape) == 3)
        self.volume.controls.beside.setChecked(False)
        for control in (self.volume.controls.screenshot, self.volume.controls.movie, self.volume.controls.beside):
            control.hide()
        self.numbers, self.plots, self.take = theme.plain_label(), PlotChooser(), QPushButton("Open the part in view")
        self.take.setToolTip("In the main window and at full resolution, to compare, solve or export it")
        self.run.setVisible(store.like.kind == "labels")
        self.plots.hide()
        side = QVBoxLayout()
        texts = filter(None, (summary.facts(store.stand_in), *map(with_labels, (verdict, *store.like.warnings))))
        for widget in (theme.plain_label("\n\n".join(texts)), self.take, self.run, self.numbers):
            side.addWidget(widget)
        side.addWidget(self.plots, 100)
        side.addStretch(1)
        self.lay_out(self.tabs, side, 340)
        self.view.failed.connect(self.banner.show_error)
        self.view.pointed.connect(self.status.setText)
        self.tabs.currentChanged.connect(self._show_solid)
        self.take.clicked.connect(self._open_part)
        self.plots.export_requested.connect(window.files.save_plot)

    def job(self) -> Job[Any]:
        return stores.describe(self.store)

    def finished_with(self, value: dict[str, Measurement] | None) -> None:
        if value is None:
            return
        self.numbers.setText("\n".join(line.replace(": ", "\n    ", 1) for line in summary.scalars(value)))
        curves = {key: descriptor_for(key, len(self.store.shape)) for key, one in value.items() if one.form != "scalar"}
        self.plots.offer(
            {key: one.title for key, one in curves.items()}, lambda key: Plot.of_one(curves[key], value[key], "Store")
        )
        self.plots.show()

    def _show_solid(self) -> None:
        """The block that the slices show, at the finest level that is small enough."""
        if self.tabs.currentWidget() is not self.volume:
            return
        store, last = self.store, len(self.store.shapes) - 1
        box = self.view.in_view(_SOLID * store.zoom(last)[-1])
        level = next((k for k in range(last) if max(boxes.shape_of(store.at_level(box, k))) <= _SOLID), last)

        def show(part: Microstructure) -> None:
            self._reading = None
            self.volume.show_volumes((part,), part, self.view.levels, self.view.colouring, False)
            every = f", by every {store.zoom(level)[-1]} voxels" * bool(level)
            self.status.setText(f"The {size_text(boxes.shape_of(box), ' × ')} voxels in view under Slices{every}")

        if self._reading is not None:
            self._reading.abandon()
        self._reading = self._session.runner.call(
            partial(store.part, store.at_level(box, level), level), show, self.banner.show_error
        )

    def _open_part(self) -> None:
        box = self.view.in_view(_OPENED[len(self.store.shape)])
        self._session.open(str(self.store.path), Preparation(box=boxes.numbers_of(box)))
        self.accept()

    def done(self, result: int) -> None:
        if self._reading is not None:
            self._reading.abandon()
        self.view.shut_down()
        self.volume.shut_down()
        super().done(result)
