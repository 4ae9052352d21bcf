"""The menus, and which of their commands apply."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from microstudio.core.roads import Print
from microstudio.core.target import Target
from microstudio.gui import help, theme

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_KEYS = QKeySequence.StandardKey


class Actions:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        session, files, canvas, add = window.session, window.files, window.canvas, self._add
        document = session.document

        menu = window.menuBar().addMenu("&File")
        self.open = add(menu, "&Open…", files.open, _KEYS.Open, "folder-open-outline")
        self.open_folder = add(menu, "Open &folder of slices, store or ensemble…", files.open_folder, "Ctrl+Shift+O")
        add(menu, "Open fol&der of frames…", lambda: files.open_folder(of_frames=True))
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self.gallery = add(menu, "&Gallery…", window.show_gallery, "Ctrl+G", "view-grid-outline")
        self.formula = add(menu, "Target from a for&mula…", window.studies.choose_target, "Ctrl+T", "function-variant")
        self.formula.setIconText("Formula")
        menu.addSeparator()
        self.save_project = add(menu, "Save pro&ject", window.projects.save, "Ctrl+Shift+S", "folder-zip-outline")
        self.save_project_as = add(menu, "Save project &as…", window.projects.save_as)
        menu.addSeparator()
        self.export = add(menu, "&Export for another program…", window.show_export, "Ctrl+Shift+E", "tray-arrow-up")
        self.save_result = add(menu, "&Save result…", files.save_result, _KEYS.Save, "content-save-outline")
        self.save_report = add(
            menu,
            "Save re&port…",
            lambda: files.save_report(window.properties.all_found()),
            "Ctrl+E",
            "file-chart-outline",
        )
        self.save_as_shown = add(menu, "Save picture as s&hown…", lambda: files.save_as_shown(canvas))
        self.save_view = add(menu, "Save 3D &view…", lambda: window.record(turning=False), icon="camera-outline")
        self.save_turntable = add(
            menu, "Save &turntable movie…", lambda: window.record(turning=True), icon="rotate-360"
        )
        self.save_exemplar = add(menu, "Save prepared e&xemplar…", files.save_exemplar)
        menu.addSeparator()
        add(menu, "&Quit", window.close, "Ctrl+Q")

        menu = window.menuBar().addMenu("&Edit")
        self.undo = add(menu, "&Undo", lambda: session.edit(document.undo), _KEYS.Undo, "undo")
        self.redo = add(menu, "&Redo", lambda: session.edit(document.redo), _KEYS.Redo, "redo")
        menu.addSeparator()
        self.paste = add(menu, "&Paste picture", files.paste, _KEYS.Paste)
        self.prepare = add(menu, "Pr&epare…", window.show_prepare, "Ctrl+P", "tune-variant")
        self.as_movie = add(menu, "Read the stack as a mo&vie", files.read_as_movie)
        self.use_result = add(menu, "Use result as e&xemplar", window.use_result)
        self.remove = add(menu, "Re&move result", window.remove_result, _KEYS.Delete)
        menu.addSeparator()
        self.copy_command = add(menu, "Copy as &command", lambda: files.copy_recipe(as_python=False))
        self.copy_python = add(menu, "Copy as P&ython", lambda: files.copy_recipe(as_python=True))

        menu = window.menuBar().addMenu("&View")
        add(menu, "Zoom &in", lambda: window.zoom.by(1.25), _KEYS.ZoomIn)
        add(menu, "Zoom &out", lambda: window.zoom.by(0.8), _KEYS.ZoomOut)
        add(menu, "&Actual pixels", window.zoom.to_actual_pixels, "Ctrl+1")
        add(menu, "&Fit", window.zoom.fit, "Ctrl+0")
        self.paint = add(menu, "&Paint", lambda: window.flip_to(window.paint), "Ctrl+2", "brush")
        self.flip_tab = add(menu, "Slices or &3D", lambda: window.flip_to(window.volume), "Ctrl+3")
        menu.addSeparator()
        menu.addActions([dock.toggleViewAction() for dock in window.docks.values()])
        self.reset_layout = add(menu, "&Reset layout", window.docks.reset)
        menu.addSeparator()
        self.dark: QAction = add(menu, "&Dark theme", lambda: window.set_dark(self.dark.isChecked()))
        self.dark.setCheckable(True)

        menu = window.menuBar().addMenu("&Reconstruct")
        self.reconstruct = add(menu, "&Reconstruct", window.reconstruct, "Ctrl+R", "play")
        self.stop = add(menu, "&Stop", window.stop, "Esc", "stop")
        menu.addSeparator()
        self.ensemble = add(menu, "Make an &ensemble…", window.long_jobs.ask_for_ensemble, "Ctrl+M")
        self.store = add(menu, "Make a st&ore of any size…", window.long_jobs.ask_for_store)
        self.sample_size = add(menu, "Sa&mple size…", window.long_jobs.show_sample_size)
        menu.addSeparator()
        self.try_methods = add(menu, "&Try all methods", window.studies.try_methods, "Ctrl+Shift+R")
        self.window_size = add(menu, "&Window size…", window.studies.show_window_size)
        self.sweep = add(menu, "Sweep window si&zes", window.studies.sweep_windows)
        self.automaton = add(menu, "Train or watch an &automaton…", window.studies.show_automaton)
        self.blend = add(menu, "&Blend with another material…", window.studies.blend)
        self.papers = add(menu, "Run the &papers' cases…", window.studies.rerun_papers)
        menu.addSeparator()
        self.compare = add(menu, "&Compare with a file…", files.compare)
        self.properties = add(menu, "Compute propert&ies", window.compute_properties, "Ctrl+K")

        menu = window.menuBar().addMenu("&Design")
        self.design = add(menu, "&Design a part…", window.designs.show_design, "Ctrl+D", "bridge")
        self.verify = add(menu, "&Verify the part…", window.designs.verify)
        self.axes = add(menu, "Principal &axes…", window.designs.show_axes)
        self.reread = add(menu, "Read the &G-code again…", window.designs.reread_print)

        menu = window.menuBar().addMenu("&Help")
        add(menu, "&Quick start", lambda: help.show_quick_start(window), _KEYS.HelpContents)
        self.manual = add(menu, "&Manual", lambda: help.show_manual(window, "docs/tutorial.md"), "Shift+F1")
        add(menu, "&Citing and licences", lambda: help.show_manual(window, "docs/credits.md"))
        add(menu, "&About MicroStudio", lambda: help.show_about(window))

    def _add(
        self,
        menu: QMenu,
        text: str,
        act: Callable[[], object],
        keys: str | QKeySequence.StandardKey = "",
        icon: str = "",
    ) -> QAction:
        action = QAction(text, self._window)
        action.setShortcut(QKeySequence(keys))
        action.setIconText(text.replace("&", "").rstrip("…"))
        if keys:
            action.setToolTip(
                f"{action.iconText()} ({action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})"
            )
        if icon:
            theme.set_icon(action, icon)
        action.triggered.connect(lambda: act())
        menu.addAction(action)
        return action

    def _list_recent(self) -> None:
        self.recent.clear()
        for source in self._window.preferences.recent:
            self.recent.addAction(source.replace("&", "&&"), partial(self._window.session.open, source))

    def enable_those_that_apply(self) -> None:
        session = self._window.session
        window, document = self._window, session.document
        is_free = not session.is_running and not window.recorder.is_recording
        entry, has_exemplar = document.selected, document.exemplar is not None
        has_pixels = document.exemplar is not None and not isinstance(document.exemplar.prepared, Target)
        has_grains = document.exemplar is not None and document.exemplar.prepared.is_polycrystal
        axes = document.exemplar.original.axes if document.exemplar else ""
        has_file = document.exemplar is not None and "source" in document.exemplar.original.origin
        picture = document.exemplar.prepared if document.exemplar and has_pixels else None
        can_learn = picture is not None and picture.axes == "yx" and picture.kind in ("labels", "grey")
        is_movie = document.exemplar is not None and "t" in document.exemplar.prepared.axes
        for actions, applies in (
            ((self.as_movie,), axes == "zyx" and not has_grains and has_file),
            ((self.save_result, self.save_report, self.save_as_shown, self.remove), entry is not None and is_free),
            ((self.use_result,), entry is not None and entry.outcome.result.finished and is_free),
            ((self.copy_command, self.copy_python), entry is not None and entry.outcome.seconds > 0 and is_free),
            ((self.prepare, self.compare, self.save_project, self.save_project_as), has_exemplar),
            ((self.export,), has_pixels or entry is not None),
            ((self.save_exemplar,), has_pixels),
            ((self.reconstruct, self.try_methods), has_exemplar and is_free and not session.is_opening),
            (
                (self.window_size, self.sweep),
                has_pixels and not (has_grains or is_movie) and is_free and not session.is_opening,
            ),
            ((self.papers,), is_free),
            ((self.ensemble,), has_exemplar and not session.is_opening),
            ((self.store,), has_pixels and not (has_grains or is_movie or session.is_opening)),
            ((self.verify,), is_free and window.designs.can_verify),
            ((self.axes, self.sample_size), picture is not None and bool(picture.phases) and not is_movie),
            (
                (self.reread,),
                has_file and document.exemplar is not None and isinstance(document.exemplar.original, Print),
            ),
            ((self.automaton, self.blend), is_free and can_learn),
            ((self.properties,), is_free and window.properties.can_compute),
            (
                (self.save_view, self.save_turntable),
                is_free and window.volume.works and window.volume.has_volume,
            ),
            ((self.flip_tab,), window.tabs.isTabVisible(window.tabs.indexOf(window.volume))),
            ((self.paint,), window.tabs.isTabVisible(window.tabs.indexOf(window.paint))),
            ((self.stop,), not is_free),
        ):
            for action in actions:
                action.setEnabled(applies)
        for action, verb, name in ((self.undo, "&Undo", document.undo_name), (self.redo, "&Redo", document.redo_name)):
            action.setEnabled(name is not None and is_free)
            action.setText(f"{verb} {name or ''}".strip())
