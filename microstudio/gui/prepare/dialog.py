"""Prepare an exemplar, with a live preview."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from microstudio.core.crystal.colouring import Colouring
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.gui import theme, widgets
from microstudio.gui.banner import Banner
from microstudio.gui.brush_view import BrushView
from microstudio.gui.movie.player import Player
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.picture_view import PictureView
from microstudio.gui.prepare.crop import CropControls
from microstudio.gui.prepare.grains import GrainControls
from microstudio.gui.prepare.movie import MovieControls
from microstudio.gui.prepare.phases import PhaseControls
from microstudio.gui.prepare.ruler import Ruler
from microstudio.gui.prepare.segmentation import SegmentationControls
from microstudio.gui.prepare.touch_up import TouchUp
from microstudio.gui.runner import Runner, Task
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.prepare.options import Preparation
from microstudio.study import summary
from microstudio.study.document import Exemplar
from microstudio.study.drafts import Draft, Drafts, MovieDrafts


class PrepareDialog(QDialog):
    prepared = Signal(object)

    def __init__(self, parent: QWidget, runner: Runner, start: Exemplar, folder: Path) -> None:
        """What is brushed is kept as files in `folder`."""
        super().__init__(parent)
        original, preparation = start.original.still, start.settled
        movie = start.original if isinstance(start.original, Movie) else None
        self.setWindowTitle(f"Prepare {original.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._runner, self._start, self._drafts = runner, start, MovieDrafts(start, movie) if movie else Drafts(start)
        self.movie, self.player = MovieControls(movie, preparation) if movie else None, Player()
        self._task: Task | None = None
        self._stale = self._accepting = False
        self.draft: Draft | None = None
        self.before, self.after = PictureView("Original"), BrushView("Preview")
        self.after.set_colouring(Colouring(boundaries=True))
        self.before.show_picture(start.original)
        self.after.show_picture(start.prepared.still)
        self.crop = CropControls(self.before, original.shape, preparation.crop)
        self.cleaning = OptionsForm(preparation, ("denoise", "denoise_filter", "even_lighting"))
        self.cleaning.show_for(original.kind)
        self.segmentation = SegmentationControls(original.kind, preparation)
        self.touch_up = TouchUp(self.after, original.shape, preparation, folder)
        self.phases, self.grains = PhaseControls(start), GrainControls(original, preparation)
        self._headings: dict[str, QLabel] = {}
        self.scale = OptionsForm(preparation, ("pixel_size", "slice_spacing")[: len(original.shape) - 1])
        if len(original.shape) == 3:
            usual = f"{original.spacing[0]:.5g}, from the file" if original.spacing else "As the pixel size"
            self.scale.controls["slice_spacing"].setProperty("placeholderText", usual)
        if original.spacing:
            self.scale.controls["pixel_size"].setProperty(
                "placeholderText", f"{original.spacing[-1]:.5g}, from the file"
            )
        self.ruler = Ruler(self.before)
        self.ruler.measured.connect(
            lambda side: self.scale.controls["pixel_size"].setProperty("text", f"{side:.5g}".replace("+", ""))
        )
        self.banner = Banner()
        self._facts = theme.plain_label(muted=True)
        self.buttons = widgets.ok_and_cancel(self, self._accept_when_ready)
        self._lay_out()
        self._show_what_applies(start.prepared)
        self.before.sliced.connect(self._follow_slice)
        for controls in (
            self.crop,
            self.cleaning,
            self.segmentation,
            self.phases,
            self.grains,
            self.touch_up,
            self.scale,
        ):
            controls.changed.connect(self._update)
        if self.movie is not None:
            self.movie.changed.connect(self._update)
            self.player.moved.connect(self._show_frame)
            self.player.show_movie(movie)
        self.resize(max(parent.width() - 100, 900), max(min(parent.height() - 60, 800), 560))
        self._update()

    def _lay_out(self) -> None:
        column = QVBoxLayout(content := QWidget())
        column.setContentsMargins(6, 0, 6, 0)
        sections: list[tuple[str, list[QWidget]]] = [
            ("Crop", [self.crop]),
            ("Frames", [self.movie] if self.movie else []),
            ("Clean", [self.cleaning]),
            ("Phases", [self.segmentation, self.phases]),
            ("Grains", [self.grains]),
            ("Touch up", [self.touch_up]),
            ("Scale", [self.scale, self.ruler]),
        ]
        for title, controls in sections:
            self._headings[title] = QLabel(f"<b>{title}</b>")
            self._headings[title].setContentsMargins(0, 6, 0, 0)
            column.addWidget(self._headings[title])
            self._headings[title].setVisible(bool(controls))
            for widget in controls:
                column.addWidget(widget)
        column.addStretch()
        scroll = QScrollArea()
        widgets.scroll_vertically(scroll, content)
        scroll.setFixedWidth(340)
        layout = QGridLayout(self)
        layout.addWidget(QLabel("<b>Original</b> &nbsp; Drag the frame's handles to crop."), 0, 0)
        layout.addWidget(QLabel("<b>Preview</b>"), 0, 1)
        layout.addWidget(with_slice_bar(self.before, can_turn=False), 1, 0)
        layout.addWidget(with_slice_bar(self.after), 1, 1)
        layout.addWidget(scroll, 0, 2, 4, 1)
        for row, widget in enumerate((self.player, self.banner, self._facts), 2):
            layout.addWidget(widget, row, 0, 1, 2)
        layout.addWidget(self.buttons, 4, 2)
        layout.setRowStretch(1, 1)
        for index in (0, 1):
            layout.setColumnStretch(index, 1)

    def _show_what_applies(self, prepared: Microstructure) -> None:
        original = self._start.original
        is_plain = original.kind in ("grey", "colour")
        self.segmentation.setVisible(is_plain)
        self._headings["Phases"].setVisible(is_plain or bool(prepared.phases))
        for title, controls, applies in (
            ("Clean", self.cleaning, not original.is_polycrystal),
            ("Grains", self.grains, not self.movie and (original.kind != "grains" or "colour" in original.companions)),
            ("Touch up", self.touch_up, not (self.movie or prepared.is_polycrystal)),
        ):
            self._headings[title].setVisible(applies)
            controls.setVisible(applies)

    def _update(self) -> None:
        """One draft is made at a time; changes meanwhile are gathered into the next."""
        self._stale = self._task is not None
        if self._stale:
            return
        try:
            values = {
                **self._start.preparation.reading,
                "keep_info_bar": bool(self._start.original.hints.databar_rows) and self.crop.crop is None,
                "crop": self.crop.crop,
                **self.cleaning.values(),
                **self.segmentation.values(),
                **self.grains.values(),
                **self.scale.values(),
                **(self.movie.values(self.crop.crop) if self.movie else {}),
            }
            preparation = Preparation.of(values)
        except MicroStudioError as error:
            self._refuse(error)
            return
        names, colours = dict(self.phases.names), dict(self.phases.colours)
        masks = self.touch_up.files(preparation.phase_count or len(self._start.original.phases))

        def make() -> Draft:
            return self._drafts.make(
                preparation if preparation.grains else replace(preparation, **masks()), names, colours
            )

        self._task = self._runner.call(make, self._show, self._refuse)

    def _show(self, draft: Draft) -> None:
        self._task, self.draft = None, draft
        picture = draft.exemplar.prepared
        self.banner.hide()
        self.after.keyed = picture
        self.after.show_picture(picture, self.before.levels if self.movie else None)
        if self.movie is None:
            self.touch_up.show_picture(picture, draft.exemplar.preparation.crop)
        self._show_what_applies(picture)
        self._follow_slice()
        self.phases.show_picture(picture)
        self.segmentation.show_draft(draft)
        self._facts.setText(summary.facts(picture))
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(True)
        if self._stale:
            self._update()
        elif self._accepting:
            self._accept_when_ready()

    def _show_frame(self, index: int) -> None:
        assert isinstance(self._drafts, MovieDrafts)
        self.before.show_frame(index)
        self._drafts.index = index
        self._update()

    def _follow_slice(self) -> None:
        """The original and the preview show one slice, which the crop keeps."""
        first, depth = (spin.value() for spin in self.crop.slices)
        if depth and not first <= self.before.index < first + depth:
            self.before.show_slice(0, min(max(self.before.index, first), first + depth - 1))
        if (picture := self.after.picture) is not None and len(picture.shape) == 3 and self.after.axis == 0:
            index = self.before.index - first
            self.after.show_slice(0, min(max(index, 0), picture.shape[0] - 1))

    def _refuse(self, error: Exception) -> None:
        self._task = None
        if self._stale:
            self._update()
            return
        self._accepting = False
        self.banner.show_error(error)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(False)

    def _accept_when_ready(self) -> None:
        self._accepting = True
        self.player.play.setChecked(False)
        if self._task is not None or self.draft is None:
            return
        if (preparation := self.draft.exemplar.preparation) == self._start.settled:
            self.accept()
        elif self.movie is None:
            self._hand_over(self.draft.exemplar)
        else:
            self._facts.setText("Preparing every frame…")
            self._task = self._runner.call(
                partial(Exemplar.of, self._start.original, preparation), self._hand_over, self._refuse
            )

    def _hand_over(self, exemplar: Exemplar) -> None:
        self._task = None
        self.prepared.emit(exemplar)
        self.accept()

    def done(self, result: int) -> None:
        if self._task is not None:
            self._task.abandon()
        super().done(result)
