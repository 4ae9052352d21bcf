"""The main window: puts the panels together and keeps them in step with the session."""

from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMessageBox, QVBoxLayout, QWidget

from microstudio.comparison.reference import is_measurable
from microstudio.gui import theme
from microstudio.gui.actions import Actions, Toolbar
from microstudio.gui.banner import Banner
from microstudio.gui.compare_panel import ComparePanel
from microstudio.gui.exemplar_panel import ExemplarPanel
from microstudio.gui.files import Files, local_file
from microstudio.gui.gallery_dialog import GalleryDialog
from microstudio.gui.picture_view import PictureView
from microstudio.gui.preferences import Preferences
from microstudio.gui.prepare.dialog import PrepareDialog
from microstudio.gui.results_strip import ResultsStrip
from microstudio.gui.session import Session
from microstudio.gui.status_bar import StatusBar
from microstudio.prepare.options import Preparation
from microstudio.resources import FOLDER
from microstudio.study import gallery, work

_AREA = Qt.DockWidgetArea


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
        self.exemplar, self.compare, self.results = ExemplarPanel(), ComparePanel(), ResultsStrip()
        self.docks = [
            self._dock("Exemplar", self.exemplar),
            self._dock("Compare", self.compare),
            self._dock("Results", self.results),
        ]
        self.commands = Actions(self)
        self.toolbar = Toolbar(self.commands)
        self._lay_out()
        self._connect()
        self._restyle(preferences.get("dark", theme.system_is_dark()))
        self._refresh()

    def _dock(self, title: str, panel: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setFeatures(dock.features() & ~QDockWidget.DockWidgetFeature.DockWidgetFloatable)
        dock.setWidget(panel)
        return dock

    def _lay_out(self) -> None:
        layout = QVBoxLayout(centre := QWidget())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.banner)
        layout.addWidget(self.canvas, 1)
        self.setCentralWidget(centre)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.setCorner(Qt.Corner.BottomLeftCorner, _AREA.LeftDockWidgetArea)
        self.setCorner(Qt.Corner.BottomRightCorner, _AREA.RightDockWidgetArea)
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))
        self.reset_layout()
        self.restoreGeometry(self.preferences.get_bytes("geometry"))
        self.restoreState(self.preferences.get_bytes("docks"))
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
        self.exemplar.prepare_requested.connect(self.show_prepare)
        self.compare.export_requested.connect(self.files.save_plot)
        self.results.chosen.connect(lambda entry: session.edit(partial(session.document.select, entry)))
        self.results.addActions([self.commands.save_result, self.commands.save_report, self.commands.remove])
        self.toolbar.method.currentIndexChanged.connect(
            lambda: self.exemplar.settings.show_method(self.toolbar.method.currentData())
        )
        self.canvas.zoomed.connect(self.exemplar.view.set_zoom)
        self.exemplar.view.zoomed.connect(self._exemplar_zoomed)
        for view in (self.canvas, self.exemplar.view):
            view.pointed.connect(self.status.pointer.setText)

    def start(self, source: str | None, preparation: Preparation) -> None:
        """Open `source`, or else the last work. A first launch shows what the product does."""
        if source is not None:
            self.session.open(source, preparation)
        elif last := self.preferences.last_work:
            self.session.open(*last)
        else:
            self.session.open(gallery.FIRST_SAMPLE, then=partial(self.reconstruct, needs_saving=False))
        self.session.warm_up()

    def reconstruct(self, needs_saving: bool = True) -> None:
        self.banner.hide()
        method = self.toolbar.method.currentData()
        self.session.reconstruct(
            self.toolbar.shape, method, needs_saving=needs_saving, **self.exemplar.settings.arguments(method)
        )

    def remove_result(self) -> None:
        document = self.session.document
        if document.selected is not None:
            self.session.edit(partial(document.remove, document.selected))

    def show_gallery(self) -> None:
        dialog = GalleryDialog(self)
        dialog.chosen.connect(self.session.open)
        dialog.open()

    def show_prepare(self) -> None:
        if (exemplar := self.session.document.exemplar) is not None:
            dialog = PrepareDialog(self, self.session.runner, exemplar)
            dialog.prepared.connect(lambda prepared: self.session.set_exemplar(prepared, "Prepare"))
            dialog.open()

    def reset_layout(self) -> None:
        for dock, area in zip(
            self.docks, (_AREA.LeftDockWidgetArea, _AREA.RightDockWidgetArea, _AREA.BottomDockWidgetArea), strict=True
        ):
            self.addDockWidget(area, dock)
            dock.show()
        self.resizeDocks(self.docks[:2], [max(270, self.width() // 5), 430], Qt.Orientation.Horizontal)

    def set_dark(self, dark: bool) -> None:
        self.preferences.set("dark", dark)
        self._restyle(dark)

    def _restyle(self, dark: bool) -> None:
        self.commands.dark.setChecked(dark)
        theme.apply(dark, self)
        for panel in (self.canvas, self.exemplar.view, self.compare):
            panel.restyle()

    @property
    def leading_view(self) -> PictureView:
        return self.canvas if self.canvas.picture is not None else self.exemplar.view

    def _exemplar_zoomed(self, zoom: float) -> None:
        if self.canvas.picture is not None:
            self.canvas.set_zoom(zoom)

    def _exemplar_opened(self) -> None:
        exemplar = self.session.document.exemplar
        assert exemplar is not None
        self.banner.hide()
        # A size that the user has typed outlasts preparing the same picture again.
        shown = self.exemplar.view.picture
        if shown is None or shown.name != exemplar.prepared.name or self.toolbar.shape == work.usual_shape(shown):
            self.toolbar.set_shape(work.usual_shape(exemplar.prepared))

    def _show_error(self, error: BaseException) -> None:
        self._wants_to_close = False
        self.banner.show_error(error)

    def _refresh(self) -> None:
        session = self.session
        exemplar, entry = session.document.exemplar, session.document.selected
        if exemplar is not None and exemplar.prepared is not self.exemplar.view.picture:
            self.canvas.show_picture(None)
            self.status.pointer.clear()
            self.preferences.remember(exemplar.original.origin["source"], exemplar.preparation)
        self.setWindowTitle(f"{exemplar.prepared.name} – MicroStudio" if exemplar else "MicroStudio")
        self.exemplar.show_exemplar(exemplar)
        self._show_result()
        self.results.show_document(session.document)
        self.commands.enable_those_that_apply()
        reference = exemplar.reference if exemplar else None
        if exemplar is None:
            hint, message = (
                "Drop a micrograph here, or choose a sample from the Gallery.",
                "Open a micrograph to begin.",
            )
        elif session.is_running:
            hint = message = "Reconstructing…"
        else:
            hint, message = (
                "Press Reconstruct to grow a larger picture from the exemplar.",
                "The exemplar's own descriptors",
            )
        self.canvas.set_hint(hint)
        if entry is None:
            self.compare.show_evidence(reference, message)
        elif (comparison := entry.outcome.comparison) is not None:
            self.compare.show_evidence(comparison, "")
        else:
            self.compare.show_evidence(
                reference,
                "Comparing…" if is_measurable(entry.outcome.result) else "The result is too small to compare.",
            )
        for panel in (self.compare, self.results):
            panel.setEnabled(not session.is_running)
        if self._wants_to_close and not session.saves_under_way:
            QTimer.singleShot(0, self, self.close)

    def _show_result(self) -> None:
        entry = self.session.document.selected
        self.canvas.show_picture(
            self.session.preview or (entry.outcome.result if entry else None), self.exemplar.view.levels
        )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if local_file(event.mimeData()) or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.accept(event.mimeData())
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        # A save is seen through first, so that the user learns if it fails.
        self._wants_to_close = self.session.saves_under_way > 0
        if self._wants_to_close or not self._may_discard():
            event.ignore()
            return
        self.preferences.set_bytes("geometry", self.saveGeometry())
        self.preferences.set_bytes("docks", self.saveState())
        self.preferences.save()
        self.hide()
        self.session.runner.shut_down()
        event.accept()

    def _may_discard(self) -> bool:
        document = self.session.document
        unsaved = [entry for entry in document.entries if entry.needs_saving]
        if not unsaved:
            return True
        button = QMessageBox.StandardButton
        count = "One result has" if len(unsaved) == 1 else f"{len(unsaved)} results have"
        choices = button.Save | button.Discard | button.Cancel
        answer = QMessageBox.question(
            self,
            "Close MicroStudio",
            f"{count} not been saved. Save asks for a file name for each.",
            choices,
            button.Save,
        )
        if answer == button.Save:
            self.session.edit(partial(document.select, unsaved[-1]))
            self.files.save_result(then=self.close)
        return answer == button.Discard
