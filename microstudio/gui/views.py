"""Keep the window's views in step with the session, and with each other."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from microstudio.core.crystal.colouring import Colouring
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.gui import hints
from microstudio.study.document import Exemplar
from microstudio.study.painting.layers import can_paint

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class Views(QObject):
    """`refresh` shows everything. Previews and frames come too fast for that, and show only their part."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window, self._session, self._document = window, window.session, window.session.document
        self._canvas, self._exemplar_view = window.canvas, window.exemplar.view
        self._toolbar, self._tabs, self._volume = window.toolbar, window.tabs, window.volume
        self._connect()

    def _connect(self) -> None:
        window, session, toolbar = self._window, self._session, self._toolbar
        session.changed.connect(self.refresh)
        session.opened.connect(self._exemplar_opened)
        session.previewed.connect(self._show_result)
        toolbar.slices.valueChanged.connect(self._depth_changed)
        toolbar.method.currentIndexChanged.connect(self._method_changed)
        for spin in (toolbar.columns, toolbar.rows, toolbar.slices):
            spin.valueChanged.connect(window.paint.refresh)
        self._tabs.currentChanged.connect(self._tab_changed)
        self._volume.started.connect(self._get_ready)
        self._volume.failed.connect(window.commands.enable_those_that_apply)
        window.properties.local.changed.connect(self._show_volumes)
        window.colouring.directions.toggled.connect(self._show_volumes)
        window.colouring.chosen.connect(self._recolour)
        window.player.moved.connect(self._show_frame)
        window.evidence.scope.changed.connect(self._show_evidence)
        for view in (self._canvas, window.paint.view):
            view.sliced.connect(self._follow_slice)

    def refresh(self) -> None:
        window, session, exemplar = self._window, self._session, self._document.exemplar
        if exemplar is not None and exemplar.prepared is not self._exemplar_view.whole:
            self._turn_to(exemplar)
        project, makes_volume = window.projects.path, self._toolbar.makes_volume
        names = [exemplar and exemplar.prepared.name, project and project.name, "MicroStudio"]
        window.setWindowTitle(" – ".join(str(name) for name in names if name))
        window.exemplar.show_exemplar(exemplar, makes_volume)
        self._canvas.keyed = picture = self._exemplar_view.picture
        window.colouring.show_for(picture)
        window.compare.stiffness.show_for(picture)
        if makes_volume:
            self._volume.get_ready()
        self._show_result()
        self._get_ready()
        window.results.show_document(self._document)
        window.commands.enable_those_that_apply()
        hint = hints.for_canvas(exemplar, session.is_running, makes_volume)
        self._canvas.set_hint(hint)
        self._volume.set_hint(hint)
        self._show_evidence()
        for panel in (window.compare, window.results):
            panel.setEnabled(not session.is_running)

    def _turn_to(self, exemplar: Exemplar) -> None:
        """However it came: by opening, by an undo, or with one of its results."""
        window = self._window
        self._canvas.show_picture(None)
        window.status.pointer.clear()
        self._toolbar.suit(exemplar)
        if window.projects.path is None and "source" in exemplar.original.origin:
            window.preferences.remember(exemplar.original.origin["source"], exemplar.preparation)

    def _exemplar_opened(self) -> None:
        exemplar = self._document.exemplar
        assert exemplar is not None
        is_same = self._toolbar.suggest_for(exemplar, self._exemplar_view.whole)
        if len(exemplar.prepared.still.shape) == 3 and not is_same:
            self._tabs.setTabVisible(self._tabs.indexOf(self._volume), True)
            self._tabs.setCurrentWidget(self._volume)

    def _depth_changed(self) -> None:
        if (exemplar := self._document.exemplar) is not None and self._toolbar.follow_depth(exemplar):
            self.refresh()

    def _method_changed(self) -> None:
        self._window.exemplar.settings.show_method(self._toolbar.method.currentData())
        self._get_ready()

    def _tab_changed(self) -> None:
        if self._tabs.currentWidget() is not self._volume:
            self._window.recorder.stop()
            self._get_ready()

    def _get_ready(self) -> None:
        """A first 3D view has the cores to itself."""
        if not self._volume.is_starting:
            self._session.get_ready(self._toolbar.method.currentData(), self._toolbar.shape)

    def _recolour(self, colouring: Colouring) -> None:
        for view in (self._canvas, self._exemplar_view):
            view.set_colouring(colouring)
        self._show_result()

    def _show_result(self) -> None:
        window, preview = self._window, self._session.preview
        exemplar, entry = self._document.exemplar, self._document.selected
        result = preview or (entry.outcome.result if entry else None)
        self._canvas.show_picture(result, self._exemplar_view.levels)
        window.properties.show_for(self._exemplar_view.picture, self._canvas.picture)
        window.energy.show_history(self._session.energy if preview else entry.outcome.energy if entry else ())
        movie = exemplar.prepared if exemplar and isinstance(exemplar.prepared, Movie) else None
        window.player.show_movie(movie, result.count if isinstance(result, Movie) else None, preview is not None)
        self._show_volumes()
        self._show_tabs(exemplar, result)
        window.paint.refresh()
        if not self._volume.has_volume:
            window.recorder.stop()

    def _show_tabs(self, exemplar: Exemplar | None, result: Microstructure | None) -> None:
        tabs = self._tabs
        awaits_volume = self._toolbar.makes_volume and (result is None or self._session.is_running)
        applies = {
            tabs.indexOf(self._window.paint): exemplar is not None and can_paint(exemplar.prepared),
            tabs.indexOf(self._volume): self._volume.has_volume or awaits_volume,
        }
        if not applies.get(tabs.currentIndex(), True):  # Qt would move to its neighbour
            tabs.setCurrentWidget(self._window.result_tab)
        for index, does in applies.items():
            tabs.setTabVisible(index, does)
        tabs.tabBar().setVisible(any(applies.values()))

    def _show_frame(self, index: int) -> None:
        for view in (self._canvas, self._exemplar_view):
            view.show_frame(index)
        self._window.properties.show_for(self._exemplar_view.picture, self._canvas.picture)
        self._show_volumes()
        self._show_evidence()

    def _show_volumes(self) -> None:
        """With the local fields in the pictures' place, where some are chosen."""
        window, beside = self._window, self._exemplar_view
        for view in (self._canvas, beside):
            own = view.picture
            view.show_heatmap(own and (window.properties.local.heatmaps.get(own) or window.colouring.roads_of(own)))
        exemplar, result = self._document.exemplar, self._canvas.shown
        first = beside.picture if exemplar and exemplar.sides else beside.shown
        pictures = (first, *exemplar.pictures[1:]) if exemplar and first else ()
        volume = result if result is not None and len(result.shape) == 3 else None
        is_live = self._session.preview is not None or window.player.is_playing
        self._volume.show_volumes(pictures, volume, beside.levels, window.colouring.colouring, is_live)

    def _show_evidence(self) -> None:
        self._follow_slice()
        self._window.evidence.show_for(self._session, self._window.player.index)

    def _follow_slice(self) -> None:
        paint = self._window.paint
        view = paint.view if paint.isVisible() else self._canvas
        self._window.fields.show_plane(view.axis, view.index)
