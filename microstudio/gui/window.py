"""The main window: puts the panels together, and carries out the commands that involve several of them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QDialog, QMainWindow, QTabWidget, QVBoxLayout, QWidget

from microstudio.comparison.doubts import Action
from microstudio.core.errors import MicroStudioError
from microstudio.core.sections import PLANES
from microstudio.core.target import Target
from microstudio.gui import theme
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
from microstudio.gui.views import Views
from microstudio.gui.volume.recorder import Recorder
from microstudio.gui.volume.tab import VolumeTab
from microstudio.gui.zooming import Zoom
from microstudio.prepare.options import Preparation
from microstudio.resources import FOLDER
from microstudio.study import gallery, requesting
from microstudio.study.document import Entry, Exemplar
from microstudio.study.run_settings import RunSettings


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.session = Session(self)
        self.files = Files(self, self.session, preferences)
        self._wants_to_close = False
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.setAcceptDrops(True)
        self.banner, self.status, self.tabs = Banner(), StatusBar(), QTabWidget()
        self.exemplar, self.results, self.canvas = ExemplarPanel(), ResultsStrip(), PictureView("Result")
        self.result_tab = with_slice_bar(self.canvas)
        self.paint = PaintTab(self.session, self.files, self.exemplar.view, self.settings, lambda: self.toolbar.shape)
        self.volume = VolumeTab(self.session.runner)
        self.recorder, self.player = Recorder(self.volume, self.session), Player(lambda: self.volume.is_behind)
        self.colouring, self.energy = ColouringBar(), EnergyPlot()
        self.evidence, self.properties = EvidenceStack(self.session.runner), PropertiesPanel(self.session, self.files)
        self.compare, self.fields = self.evidence.compare, self.evidence.fields
        self.studies, self.long_jobs = Studies(self), LongJobs(self)
        panels = {
            "Exemplar": self.exemplar,
            "Compare": self.evidence,
            "Results": self.results,
            "Properties": self.properties,
        }
        self.docks = Docks(self, panels | {"Ensemble": self.long_jobs.panel, "Jobs": self.long_jobs.jobs})
        self.projects, self.designs, self.zoom = Projects(self), Designs(self), Zoom(self)
        self.commands = Actions(self)
        self.toolbar = Toolbar(self.commands)
        self._lay_out()
        self._views = Views(self)
        self._connect()
        self._restyle(preferences.get("dark", theme.system_is_dark()))
        self._views.refresh()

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
        self.tabs.addTab(self.result_tab, "Result")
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
        session.changed.connect(self._close_if_due)
        session.opened.connect(self.banner.hide)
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
        self.exemplar.prepare_requested.connect(self.show_prepare)
        self.compare.stiffness.chosen.connect(session.set_stiffness)
        self.compare.lines.remedy_chosen.connect(self._apply_remedy)
        self.compare.further.toggled.connect(session.set_all_descriptors)
        for panel in (self.compare, self.fields):
            panel.export_requested.connect(self.files.save_plot)
        self.results.chosen.connect(self.select)
        self.results.addActions(
            [self.commands.save_result, self.commands.save_report, self.commands.use_result, self.commands.remove]
        )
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
        had_volume = self.volume.has_volume
        if (settings := self.settings()) is not None and not self.paint.regrowth.reconstruct(settings):
            self.session.reconstruct(settings, needs_saving=needs_saving)
        if self.session.is_running and self.toolbar.makes_volume and not had_volume and not self.paint.isVisible():
            self.tabs.setCurrentWidget(self.volume)

    def _apply_remedy(self, action: Action) -> None:
        if (entry := self.session.document.selected) is None:
            return
        shape = entry.outcome.result.still.shape
        match action:
            case "open_exemplar":
                self.files.open()
            case "prepare":
                self.show_prepare()
            case "add_section":
                self.files.add_section(PLANES[min(len(entry.exemplar.pictures), 2)])
            case "enlarge_result" | "run_again":
                self.toolbar.set_shape(requesting.larger_shape(shape) if action == "enlarge_result" else shape)
                self.commands.reconstruct.trigger()

    def settings(self, method: str | None = None) -> RunSettings | None:
        """Read the controls for a run of this method, or of the chosen one. Show why, and return None, if invalid."""
        try:
            return self.exemplar.settings.run_settings(self.toolbar.shape, method or self.toolbar.method.currentData())
        except MicroStudioError as error:
            self.session.fail(error)
            return None

    def stop(self) -> None:
        self.recorder.stop()
        self.session.stop()

    def record(self, turning: bool) -> None:
        def begin(path: Path) -> None:
            self.tabs.setCurrentWidget(self.volume)
            self.recorder.record(path, turning)

        if (subject := self.volume.result.subject or self.volume.exemplar.subject) is not None:
            self.files.save_view(subject.pictures[0].name, turning, begin)

    def flip_to(self, tab: QWidget) -> None:
        """Or back to the result, if it is in front."""
        self.tabs.setCurrentWidget(self.result_tab if tab.isVisible() else tab)

    def select(self, entry: Entry) -> None:
        if len(shape := entry.outcome.result.still.shape) != len(self.toolbar.shape):
            self.toolbar.set_shape(shape)
        self.session.edit(partial(self.session.document.select, entry))

    def use_result(self) -> None:
        """Such as an exemplar whose holes have been filled."""
        if (entry := self.session.document.selected) is not None:
            picture = replace(entry.outcome.result, origin={})
            self.session.set_exemplar(Exemplar(picture, Preparation(), picture), "Use result")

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

    def _show_error(self, error: BaseException) -> None:
        self._wants_to_close = False
        self.banner.show_error(error)

    def _close_if_due(self) -> None:
        if self._wants_to_close and not self.session.saves_under_way:
            QTimer.singleShot(0, self, self.close)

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
