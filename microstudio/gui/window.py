"""The main window: puts the panels together and keeps them in step with the session."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QDialog, QMainWindow, QTabWidget, QVBoxLayout, QWidget

from microstudio.core.crystal.colouring import Colouring
from microstudio.core.movie import Movie
from microstudio.core.target import Target
from microstudio.gui import hints, theme
from microstudio.gui.actions import Actions
from microstudio.gui.banner import Banner
from microstudio.gui.closing import may_close
from microstudio.gui.colouring import ColouringBar
from microstudio.gui.design.launcher import Designs
from microstudio.gui.docks import Docks
from microstudio.gui.energy_plot import EnergyPlot
from microstudio.gui.evidence import EvidenceStack
from microstudio.gui.exemplar_panel import ExemplarPanel
from microstudio.gui.export_dialog import ExportDialog
from microstudio.gui.files import Files, local_file
from microstudio.gui.gallery_dialog import GalleryDialog
from microstudio.gui.long_jobs.launcher import LongJobs
from microstudio.gui.movie.player import Player
from microstudio.gui.paint.tab import PaintTab
from microstudio.gui.picture_view import PictureView
from microstudio.gui.plot_chooser import PlotChooser
from microstudio.gui.plot_view import ThemedPlot
from microstudio.gui.preferences import Preferences
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.projects import Projects
from microstudio.gui.properties.panel import PropertiesPanel
from microstudio.gui.results_strip import ResultsStrip
from microstudio.gui.session import Session
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.gui.status_bar import StatusBar
from microstudio.gui.studies.launcher import Studies
from microstudio.gui.toolbar import Toolbar
from microstudio.gui.volume.recorder import Recorder
from microstudio.gui.volume.tab import VolumeTab
from microstudio.prepare.options import Preparation
from microstudio.resources import FOLDER
from microstudio.study import gallery
from microstudio.study.document import Entry
from microstudio.study.painting.growing import Settings
from microstudio.study.painting.layers import can_paint
from microstudio.study.scene.view import Camera

_RESULT, _PAINT, _VOLUME = range(3)


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.session = Session(self)
        self.files = Files(self, self.session, preferences)
        self._wants_to_close = False
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.setAcceptDrops(True)
        self.banner, self.canvas, self.status = Banner(), PictureView("Result"), StatusBar()
        self.evidence, self.player = EvidenceStack(self.session.runner), Player(lambda: self.volume.is_behind)
        self.exemplar, self.compare, self.results = ExemplarPanel(), self.evidence.compare, ResultsStrip()
        self.tabs, self.volume = QTabWidget(), VolumeTab(self.session.runner)
        self.paint, self.fields = (
            PaintTab(self.session, self.files, self.exemplar.view, self.settings),
            self.evidence.fields,
        )
        self.colouring, self.properties = ColouringBar(), PropertiesPanel(self.session, self.files)
        self.recorder, self.energy, self.studies = Recorder(self.volume, self.session), EnergyPlot(), Studies(self)
        self.long_jobs = LongJobs(self)
        panels = {
            "Exemplar": self.exemplar,
            "Compare": self.evidence,
            "Results": self.results,
            "Properties": self.properties,
        }
        self.docks = Docks(self, panels | {"Ensemble": self.long_jobs.panel, "Jobs": self.long_jobs.jobs})
        self.projects, self.designs = Projects(self), Designs(self)
        self.commands = Actions(self)
        self.toolbar = Toolbar(self.commands)
        self._lay_out()
        self._connect()
        self._restyle(preferences.get("dark", theme.system_is_dark()))
        self._refresh()

    def _lay_out(self) -> None:
        layout = QVBoxLayout(centre := QWidget())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.projects.offer)
        layout.addWidget(self.banner)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.player)
        layout.addWidget(self.colouring)
        layout.addWidget(self.properties.local.scale)
        layout.addWidget(self.energy)
        self.tabs.setDocumentMode(True)
        self.tabs.setAccessibleName("Views of the result")
        self.tabs.addTab(with_slice_bar(self.canvas), "Result")
        self.tabs.addTab(self.paint, "Paint")
        self.tabs.addTab(self.volume, "3D")
        self.volume.controls.screenshot.setDefaultAction(self.commands.save_view)
        self.volume.controls.movie.setDefaultAction(self.commands.save_turntable)
        self.setCentralWidget(centre)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))
        self.restoreGeometry(self.preferences.get_bytes("geometry"))
        self.docks.restore(self.preferences.get_bytes("docks"))
        self.canvas.setFocus()

    def _connect(self) -> None:
        session = self.session
        session.changed.connect(self._refresh)
        session.opened.connect(self._exemplar_opened)
        session.previewed.connect(self._show_result)
        session.progressed.connect(self.status.show_progress)
        session.said.connect(self.status.say)
        session.went_well.connect(self.banner.hide)
        session.noted.connect(self.banner.show_note)
        session.failed.connect(self._show_error)
        session.store_needed.connect(self.long_jobs.ask_for_store)
        session.asked.connect(self.files.ask)
        session.layout_needed.connect(self.files.ask_for_layout)
        self.exemplar.sections.add_requested.connect(self.files.add_section)
        self.exemplar.sections.remove_requested.connect(lambda plane: session.set_section(plane, None))
        self.exemplar.sections.cube.dropped.connect(session.set_section)
        self.toolbar.slices.valueChanged.connect(self._depth_changed)
        self.tabs.currentChanged.connect(self._tab_changed)
        self.volume.started.connect(self._get_ready)
        self.volume.failed.connect(self.commands.enable_those_that_apply)
        self.exemplar.prepare_requested.connect(self.show_prepare)
        self.compare.export_requested.connect(self.files.save_plot)
        self.compare.stiffness.chosen.connect(session.set_stiffness)
        self.properties.local.changed.connect(self._show_volumes)
        self.colouring.directions.toggled.connect(self._show_volumes)
        self.colouring.chosen.connect(self._recolour)
        self.fields.export_requested.connect(self.files.save_plot)
        for spin in (self.toolbar.columns, self.toolbar.rows, self.toolbar.slices):
            spin.valueChanged.connect(self.paint.refresh)
        for shown in (self.canvas, self.paint.view):
            shown.sliced.connect(self._follow_slice)
        self.player.moved.connect(self._show_frame)
        self.evidence.scope.changed.connect(self._show_evidence)
        self.results.chosen.connect(self.select)
        self.canvas.sliced.connect(self._follow_plane)
        self.results.addActions([self.commands.save_result, self.commands.save_report, self.commands.remove])
        self.toolbar.method.currentIndexChanged.connect(self._method_changed)
        self.compare.further.toggled.connect(session.set_all_descriptors)
        for shown in (self.canvas, self.paint.view):
            shown.zoomed.connect(self._canvas_zoomed)
        self.exemplar.view.zoomed.connect(self._exemplar_zoomed)
        for view in (self.canvas, self.exemplar.view, self.paint.view):
            view.pointed.connect(self.status.pointer.setText)

    def start(self, source: str | None, preparation: Preparation) -> None:
        """Open `source`, or else the last work. A first launch shows what the product does."""
        self.projects.offer_recovery()
        if source is not None:
            self.session.open(source, preparation)
        elif last := self.preferences.last_work:
            self.session.open(*last)
        else:
            self.session.open(gallery.FIRST_SAMPLE, then=partial(self.reconstruct, needs_saving=False))

    def reconstruct(self, needs_saving: bool = True) -> None:
        self.banner.hide()
        method = self.toolbar.method.currentData()
        had_volume = self.volume.has_volume
        if not self.paint.regrowth.reconstruct():
            arguments = self.exemplar.settings.arguments(method)
            self.session.reconstruct(self.toolbar.shape, method, needs_saving=needs_saving, **arguments)
        if self.session.is_running and self.toolbar.makes_volume and not had_volume and not self.paint.isVisible():
            self.tabs.setCurrentWidget(self.volume)

    def settings(self, method: str | None) -> Settings:
        method = method or self.toolbar.method.currentData()
        return Settings(self.toolbar.shape, method, **self.exemplar.settings.arguments(method))

    def stop(self) -> None:
        self.recorder.stop()
        self.session.stop()

    def record(self, turning: bool) -> None:
        def begin(path: Path) -> None:
            self.tabs.setCurrentWidget(self.volume)
            self.recorder.record(path, turning)

        if (subject := self.volume.result.subject or self.volume.exemplar.subject) is not None:
            self.files.save_view(subject.pictures[0].name, turning, begin)

    def flip_tab(self) -> None:
        self.tabs.setCurrentIndex(_RESULT if self.volume.isVisible() else _VOLUME)

    def show_paint(self) -> None:
        self.tabs.setCurrentIndex(_RESULT if self.paint.isVisible() else _PAINT)

    def zoom_by(self, factor: float) -> None:
        if self.volume.isVisible():
            self.volume.result.zoom_by(factor)
        else:
            self.leading_view.zoom_to(self.leading_view.zoom * factor)

    def fit(self) -> None:
        if self.volume.isVisible():
            self.volume.set_camera(Camera())
        else:
            self.leading_view.fit()

    def remove_result(self) -> None:
        document = self.session.document
        if document.selected is not None:
            self.session.edit(partial(document.remove, document.selected))

    def show_export(self) -> None:
        exemplar, entry = self.session.document.exemplar, self.session.document.selected
        pictures = {
            "The result": entry and entry.outcome.result,
            "The prepared exemplar": exemplar and exemplar.prepared,
        }
        subjects = {title: one for title, one in pictures.items() if one and not isinstance(one, Target)}
        found = [one for group in self.properties.all_found(least=1) for one in group]
        ExportDialog(self, self.session, self.files, subjects, found).open()

    def show_gallery(self) -> None:
        dialog = GalleryDialog(self)
        dialog.chosen.connect(self.session.open)
        dialog.open()

    def show_prepare(self) -> None:
        if (exemplar := self.session.document.exemplar) is not None and isinstance(exemplar.prepared, Target):
            self.studies.choose_target()
        elif exemplar is not None:
            dialog = PrepareDialog(self, self.session.runner, exemplar, self.preferences.painted_folder)
            dialog.prepared.connect(self.session.set_prepared)
            dialog.open()

    def compute_properties(self) -> None:
        self.docks.bring_up("Properties")
        self.properties.compute()

    def set_dark(self, dark: bool) -> None:
        self.preferences.set("dark", dark)
        self._restyle(dark)

    def _restyle(self, dark: bool) -> None:
        self.commands.dark.setChecked(dark)
        theme.apply(dark, self)
        for view in self.findChildren(QWidget):  # those of open dialogs too
            if isinstance(view, PictureView | ThemedPlot | VolumeTab):
                view.restyle()
        for panel in (self.compare, self.energy, self.fields, self.properties.answers):
            panel.restyle()
        for chooser in self.findChildren(PlotChooser):
            chooser.redraw()
        self.paint.refresh()

    @property
    def leading_view(self) -> PictureView:
        if self.paint.isVisible() and self.paint.view.picture is not None:
            return self.paint.view
        return self.canvas if self.canvas.picture is not None else self.exemplar.view

    def _tab_changed(self) -> None:
        """The exemplar shares the canvas's zoom only while the canvas is in view."""
        if self.tabs.currentWidget() is self.volume:
            self.exemplar.view.fit()
            return
        self.recorder.stop()
        self._get_ready()
        self._canvas_zoomed()

    def _method_changed(self) -> None:
        self.exemplar.settings.show_method(self.toolbar.method.currentData())
        self._get_ready()

    def _recolour(self, colouring: Colouring) -> None:
        for view in (self.canvas, self.exemplar.view):
            view.set_colouring(colouring)
        self._show_result()

    def _canvas_zoomed(self) -> None:
        if not self.volume.isVisible() and (view := self.leading_view) is not self.exemplar.view:
            self.exemplar.view.set_zoom(view.zoom)

    def _exemplar_zoomed(self, zoom: float) -> None:
        if not self.volume.isVisible() and (view := self.leading_view) is not self.exemplar.view:
            view.set_zoom(zoom)

    def _exemplar_opened(self) -> None:
        exemplar = self.session.document.exemplar
        assert exemplar is not None
        self.banner.hide()
        is_same = self.toolbar.suggest_for(exemplar, self.exemplar.view.whole)
        if len(exemplar.prepared.still.shape) == 3 and not is_same:
            self.tabs.setTabVisible(_VOLUME, True)
            self.tabs.setCurrentWidget(self.volume)

    def select(self, entry: Entry) -> None:
        if len(shape := entry.outcome.result.still.shape) != len(self.toolbar.shape):
            self.toolbar.set_shape(shape)
        self.session.edit(partial(self.session.document.select, entry))

    def _follow_plane(self) -> None:
        """A volume is shown beside the same plane of its exemplar."""
        view = self.exemplar.view
        if (
            all(one.picture and len(one.picture.shape) == 3 for one in (self.canvas, view))
            and view.axis != self.canvas.axis
        ):
            view.show_slice(self.canvas.axis)
            self._canvas_zoomed()

    def _follow_slice(self) -> None:
        view = self.paint.view if self.paint.isVisible() else self.canvas
        self.fields.show_plane(view.axis, view.index)

    def _depth_changed(self) -> None:
        if (exemplar := self.session.document.exemplar) is not None and self.toolbar.follow_depth(exemplar):
            self._refresh()

    def _show_error(self, error: BaseException) -> None:
        self._wants_to_close = False
        self.banner.show_error(error)

    def _refresh(self) -> None:
        session = self.session
        exemplar = session.document.exemplar
        if exemplar is not None and exemplar.prepared is not self.exemplar.view.whole:
            self.canvas.show_picture(None)
            self.status.pointer.clear()
            self.toolbar.suit(exemplar)
            if self.projects.path is None and "source" in exemplar.original.origin:
                self.preferences.remember(exemplar.original.origin["source"], exemplar.preparation)
        names = [exemplar and exemplar.prepared.name, self.projects.path and self.projects.path.name, "MicroStudio"]
        self.setWindowTitle(" – ".join(str(name) for name in names if name))
        self.exemplar.show_exemplar(exemplar, self.toolbar.makes_volume)
        self.canvas.keyed = self.exemplar.view.picture
        self.colouring.show_for(self.exemplar.view.picture)
        self.compare.stiffness.show_for(self.exemplar.view.picture)
        if self.toolbar.makes_volume:
            self.volume.get_ready()
        self._show_result()
        self._get_ready()
        self.results.show_document(session.document)
        self.commands.enable_those_that_apply()
        hint = hints.for_canvas(exemplar, session.is_running, self.toolbar.makes_volume)
        self.canvas.set_hint(hint)
        self.volume.set_hint(hint)
        self._show_evidence()
        for panel in (self.compare, self.results):
            panel.setEnabled(not session.is_running)
        if self._wants_to_close and not session.saves_under_way:
            QTimer.singleShot(0, self, self.close)

    def _show_evidence(self) -> None:
        self._follow_slice()
        self.evidence.show_for(self.session, self.player.index)

    def _show_frame(self, index: int) -> None:
        for view in (self.canvas, self.exemplar.view):
            view.show_frame(index)
        self.properties.show_for(self.exemplar.view.picture, self.canvas.picture)
        self._show_volumes()
        self._show_evidence()

    def _show_volumes(self) -> None:
        """With the local fields in the pictures' place, where some are chosen."""
        for view in (self.canvas, self.exemplar.view):
            own = view.picture
            view.show_heatmap(own and (self.properties.local.heatmaps.get(own) or self.colouring.roads_of(own)))
        exemplar, result, shown = self.session.document.exemplar, self.canvas.shown, self.exemplar.view
        first = shown.picture if exemplar and exemplar.sides else shown.shown
        pictures = (first, *exemplar.pictures[1:]) if exemplar and first else ()
        volume = result if result is not None and len(result.shape) == 3 else None
        is_live = self.session.preview is not None or self.player.is_playing
        self.volume.show_volumes(pictures, volume, shown.levels, self.colouring.colouring, is_live)

    def _get_ready(self) -> None:
        """A first 3D view has the cores to itself."""
        if not self.volume.is_starting:
            self.session.get_ready(self.toolbar.method.currentData(), self.toolbar.shape)

    def _show_result(self) -> None:
        session, levels = self.session, self.exemplar.view.levels
        exemplar, entry = session.document.exemplar, session.document.selected
        result = session.preview or (entry.outcome.result if entry else None)
        self.canvas.show_picture(result, levels)
        self.properties.show_for(self.exemplar.view.picture, self.canvas.picture)
        self.energy.show_history(session.energy if session.preview else entry.outcome.energy if entry else ())
        movie = exemplar.prepared if exemplar and isinstance(exemplar.prepared, Movie) else None
        self.player.show_movie(movie, result.count if isinstance(result, Movie) else None, session.preview is not None)
        self._show_volumes()
        has_volume = self.volume.has_volume
        applies = {
            _PAINT: exemplar is not None and can_paint(exemplar.prepared),
            _VOLUME: has_volume or (self.toolbar.makes_volume and (result is None or session.is_running)),
        }
        if not applies.get(self.tabs.currentIndex(), True):  # Qt would move to its neighbour
            self.tabs.setCurrentIndex(_RESULT)
        for index, does in applies.items():
            self.tabs.setTabVisible(index, does)
        self.tabs.tabBar().setVisible(any(applies.values()))
        self.paint.refresh()
        if not has_volume:
            self.recorder.stop()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if local_file(event.mimeData()) or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.accept(event.mimeData())
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        # A save is seen through first, so that the user learns if it fails.
        self._wants_to_close = self.session.saves_under_way > 0
        if self._wants_to_close or not may_close(self):
            event.ignore()
            return
        self.preferences.set_bytes("geometry", self.saveGeometry())
        self.preferences.set_bytes("docks", self.saveState())
        self.preferences.save()
        self.hide()
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.volume.shut_down()
        self.session.runner.shut_down()
        self.projects.forget_spare()
        event.accept()
