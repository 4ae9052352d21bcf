"""Getting pictures in and results out: file dialogs and the clipboard."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QToolButton, QWidget

from microstudio import export, formats
from microstudio.core.colours import levels_of, render
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.options import with_labels
from microstudio.formats.movie import saving
from microstudio.formats.recognise import Stored, recognise
from microstudio.formats.stores import folders
from microstudio.gui import theme
from microstudio.gui.picture_view import PictureView
from microstudio.gui.preferences import Preferences
from microstudio.gui.raw_dialog import RawDialog
from microstudio.gui.session import Session
from microstudio.prepare.options import Preparation
from microstudio.study import films, project, recipe, trials, work
from microstudio.study.document import Entry
from microstudio.study.field_report import write_field_report
from microstudio.study.painting.growing import recipe_with_files
from microstudio.study.plots import EXTENSIONS, Plot, export_plot
from microstudio.study.report import write_report

if TYPE_CHECKING:
    from microstudio.properties.results import Properties


class Files:
    def __init__(self, window: QWidget, session: Session, preferences: Preferences) -> None:
        self._window, self._session, self._preferences = window, session, preferences

    def open(self) -> None:
        self.ask_to_open("Open a micrograph", self._session.open)

    def open_folder(self, of_frames: bool = False) -> None:
        reading = Preparation(axes="tyx" if of_frames else None)
        dialog = self._dialog(
            "Open a folder of frames" if of_frames else "Open a folder of slices, a store or an ensemble",
            lambda path: self._session.open(path, reading),
        )
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.open()

    def suggested(self, name: str) -> Path:
        return Path(self._preferences.get("folder", str(Path.home())), _safe(name))

    def ask_for_folder(self, parent: QWidget, name: str, chosen: Callable[[str], object]) -> None:
        """For a new one of that name within it, unless it is itself a job's."""
        dialog = self._dialog(
            "Choose where it goes",
            lambda path: chosen(path if folders.holds(Path(path), folders.SETTINGS) else str(Path(path, name))),
        )
        dialog.setParent(parent, dialog.windowFlags())
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.open()

    def read_as_movie(self) -> None:
        """A stack that does not say what it is opens as a volume."""
        if (exemplar := self._session.document.exemplar) is not None:
            self._session.open(
                exemplar.original.origin["source"], Preparation.of(exemplar.preparation.reading | {"axes": "tyx"})
            )

    def add_section(self, plane: str) -> None:
        self.ask_to_open(f"Choose the {plane} section", partial(self._session.set_section, plane))

    def ask(self, needed: ChoiceNeeded, answer: Callable[[str], object]) -> None:
        dialog = QInputDialog(self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("MicroStudio")
        dialog.setLabelText(f"<p>{escape(needed.question)}</p>")
        if needed.choices:
            dialog.setComboBoxItems(list(needed.choices))
        dialog.textValueSelected.connect(lambda label: answer(needed.choices.get(label) or label))
        dialog.open()

    def ask_for_layout(self, source: str, preparation: Preparation, guess: Mapping[str, Any]) -> None:
        dialog = RawDialog(self._window, self._session.runner, source, preparation, guess)
        dialog.confirmed.connect(partial(self._session.open, source))
        dialog.open()

    def compare(self) -> None:
        self.ask_to_open("Compare a picture with the exemplar", self._session.compare_file)

    def accept(self, content: QMimeData) -> None:
        """Open what was dropped or pasted."""
        if path := local_file(content):
            self._session.open(path)
        elif content.hasImage():
            self._open_image(QImage(content.imageData()))
        else:
            self._session.noted.emit("There is no picture to paste. Copy an image or an image file first.")

    def paste(self) -> None:
        self.accept(QApplication.clipboard().mimeData() or QMimeData())

    def save_result(self) -> None:
        entry = self._selected
        result = entry.outcome.result
        self.ask_to_save("Save the result", result.name, _formats_for(result), partial(export.save, result), entry)

    def save_exemplar(self) -> None:
        assert self._session.document.exemplar is not None
        picture = self._session.document.exemplar.prepared
        self.ask_to_save(
            "Save the prepared exemplar",
            f"{picture.name}_prepared",
            _formats_for(picture),
            partial(export.save, picture),
        )

    def save_as_shown(self, canvas: PictureView) -> None:
        """For slides: labels of 0 and 1 look black in other programs."""
        outcome = self._selected.outcome
        shown = canvas.section or outcome.result

        def write(path: Path) -> list[str]:
            pixels = render(shown, (), levels_of(outcome.exemplar), canvas.colouring)
            return formats.write(recognise(Stored(pixels, pixels.ndim == 3), path.name), path)

        self.ask_to_save("Save the picture as shown", f"{outcome.result.name}_shown", {"PNG": (".png",)}, write)

    def save_report(self, properties: Sequence[Sequence["Properties"]]) -> None:
        outcome = self._selected.outcome

        def write(path: Path) -> None:
            from microstudio.study.properties import page

            further = "".join(map(page.section, properties))
            if outcome.guide is not None:
                found = outcome.fields or work.compare_fields(outcome.exemplar, outcome.result, outcome.guide)
                steps = recipe_with_files(outcome, self._preferences.painted_folder)
                write_field_report(path, outcome.exemplar, replace(outcome.result, recipe=steps), found, further)
                return
            comparison = outcome.comparison or work.comparison_of(outcome)
            write_report(path, outcome.exemplars, outcome.result, comparison, further)

        self.ask_to_save("Save the report", f"{outcome.result.name}_report", {"HTML": (".html", ".htm")}, write)

    def save_plot(self, plot: Plot) -> None:
        kinds = {extension[1:].upper(): (extension,) for extension in EXTENSIONS}
        self.ask_to_save("Save the plot", plot.title.replace(" ", "_"), kinds, partial(export_plot, plot))

    def save_table(self, found: list[trials.Trial]) -> None:
        found = [replace(one, refusal=with_labels(one.refusal)) for one in found]
        self.ask_to_save("Save the table", "runs", {"CSV": (".csv",)}, partial(trials.save_table, found))

    def save_view(self, name: str, turning: bool, record: Callable[[Path], object]) -> None:
        kinds = films.FILMS if turning else films.STILLS

        def begin(path: Path) -> None:
            try:
                films.check_path(path, kinds)
            except MicroStudioError as error:
                self._session.failed.emit(error)
            else:
                record(path)

        self.ask_for_path("Save a turntable movie" if turning else "Save the 3D view", f"{name}_3d", kinds, begin)

    def copy_recipe(self, as_python: bool) -> None:
        outcome = self._selected.outcome

        def copy(steps: Mapping[str, Any]) -> None:
            output = recipe.output_for(outcome.result)
            text = (not as_python and recipe.as_command(steps, output)) or recipe.as_python(steps, output)
            QApplication.clipboard().setText(text)
            is_finished = outcome.result.finished
            self._session.said.emit(
                "Copied" if is_finished else "Copied. It makes the finished result, not this stopped one."
            )

        if outcome.guide is None:
            copy(outcome.result.recipe or {})
        else:
            write = partial(recipe_with_files, outcome, self._preferences.painted_folder)
            self._session.runner.call(write, copy, self._session.fail)

    @property
    def _selected(self) -> Entry:
        assert self._session.document.selected is not None
        return self._session.document.selected

    def _open_image(self, image: QImage) -> None:
        """It is kept as a file, so that recipes and the list of recent files can name it."""
        path = self._preferences.pasted_folder / time.strftime("pasted_%Y-%m-%d_%H%M%S.png")
        while path.exists():
            path = path.with_stem(path.stem + "+")

        def write() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not image.save(str(path)):
                raise MicroStudioError(f"Cannot keep the pasted picture in {path.parent}; save it and open the file.")

        self._session.runner.call(write, lambda _: self._session.open(str(path)), self._session.failed.emit)

    def _dialog(self, title: str, chosen: Callable[[str], object]) -> QFileDialog:
        def remember_folder(path: str) -> None:
            self._preferences.set("folder", str(Path(path).parent))
            chosen(path)

        dialog = QFileDialog(self._window, title, self._preferences.get("folder", str(Path.home())))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for name, icon in (("backButton", "left"), ("forwardButton", "right"), ("toParentButton", "up")):
            if button := dialog.findChild(QToolButton, name):  # Qt's own arrows are black in any theme
                theme.set_icon(button, f"arrow-{icon}")
        dialog.accepted.connect(lambda: remember_folder(dialog.selectedFiles()[0]))
        return dialog

    def ask_to_open(self, title: str, chosen: Callable[[str], object]) -> None:
        dialog = self._dialog(title, chosen)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        known = _name_filter(
            "Pictures, volumes, movies, scans, tables and projects", (*formats.EXTENSIONS, project.EXTENSION)
        )
        dialog.setNameFilters([known, "All files (*)"])
        dialog.open()

    def ask_to_save(
        self,
        title: str,
        name: str,
        kinds: Mapping[str, tuple[str, ...]],
        write: Callable[[Path], list[str] | None],
        entry: Entry | None = None,
    ) -> None:
        def save(path: Path) -> None:
            self._session.save(path.name, partial(write, path), entry)

        self.ask_for_path(title, name, kinds, save)

    def ask_for_path(
        self, title: str, name: str, kinds: Mapping[str, tuple[str, ...]], chosen: Callable[[Path], object]
    ) -> None:
        def complete(text: str) -> None:
            path, suffix = Path(text), dialog.defaultSuffix()
            # Qt takes the "5um" of steel_0.5um for an extension. It has not asked about replacing the longer name.
            longer = path.with_name(f"{path.name}.{suffix}")
            if not suffix and path.suffix == first:  # a folder, with the name that was suggested for a file
                path = path.with_suffix("")
            elif suffix and not re.fullmatch(r"\.[A-Za-z]+(4|5|3d)?", path.suffix):
                path = path if longer.exists() else longer
            chosen(path)

        extensions = {_name_filter(kind, endings): endings[0] for kind, endings in kinds.items()}
        first = next(iter(extensions.values()))
        dialog = self._dialog(title, complete)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(extensions))
        dialog.setDefaultSuffix(first)
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(extensions[chosen]))
        dialog.selectFile(_safe(name) + first)
        dialog.open()


def _formats_for(picture: Microstructure) -> dict[str, tuple[str, ...]]:
    if isinstance(picture, Movie):
        return saving.writable(len(picture.still.shape))
    kinds = {known.name: known.extensions for known in formats.writable(len(picture.shape), picture.kind)}
    kinds |= {} if picture.is_polycrystal else {"A new OME-Zarr folder": (folders.EXTENSION,)}
    return kinds | ({"A new folder of TIFF slices": ("",)} if len(picture.shape) == 3 else {})


def _safe(name: str) -> str:
    return re.sub(r'[\\/:*?"<>|]', "_", name)


def local_file(content: QMimeData) -> str | None:
    return next((url.toLocalFile() for url in content.urls() if url.isLocalFile()), None)


def _name_filter(name: str, extensions: tuple[str, ...]) -> str:
    return f"{name} ({' '.join('*' + extension for extension in extensions)})"
