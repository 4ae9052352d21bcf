"""Solve the selected result under the design's loads, and show it beside the two others."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QGridLayout, QPushButton, QVBoxLayout

from microstudio.core.heatmap import Heatmap
from microstudio.core.progress import Job, Progress, step
from microstudio.design.design import Design
from microstudio.gui import theme, widgets
from microstudio.gui.job_dialog import JobDialog
from microstudio.gui.picture_view import PictureView
from microstudio.gui.properties.local_fields import ColourScale
from microstudio.gui.properties.phase_table import PhaseTable
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.study.design import verifying
from microstudio.study.design.verifying import Verification
from microstudio.study.properties.heatmaps import heatmaps_of
from microstudio.study.work import Outcome

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_FIELDS = {"von_mises_stress": "Von Mises stress", "displacement": "Displacement"}
Found = tuple[Verification, dict[str, list[Heatmap]]]


class VerifyDialog(JobDialog):
    def __init__(self, window: "MainWindow", outcome: Outcome, design: Design) -> None:
        super().__init__(window, f"Verify {outcome.result.name}", "Solve")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._outcome, self._design = outcome, design
        self.found: Verification | None = None
        self._heatmaps: dict[str, list[Heatmap]] = {}
        usual = verifying.usual_constants(outcome.result)
        self.phases = PhaseTable(
            "elastic", outcome.result, {str(label): f"{e:g}:{nu:g}" for label, (e, nu) in usual.items()}
        )
        self.pad = QDoubleSpinBox(suffix=" cells", decimals=1, value=verifying.USUAL_PAD)
        self.pad.setToolTip(
            "<p>Solid is laid at the supports and loads, so that what they happen to touch does not decide.</p>"
        )
        self.view, self.scale = PictureView("Part"), ColourScale()
        self.scale.dismiss.hide()
        self.structure, self.field, self.save = QComboBox(), QComboBox(), QPushButton("Save its fields…")
        for name, title in {**_FIELDS, "": "Material"}.items():
            self.field.addItem(title, name)
        main, side, self._table = QVBoxLayout(), QVBoxLayout(), QGridLayout()
        inputs, choices = QFormLayout(), QFormLayout()
        inputs.addRow(self.phases)
        inputs.addRow("Solid pads", self.pad)
        inputs.addRow(self.run)
        choices.addRow("Show", self.structure)
        choices.addRow("By", self.field)
        choices.addRow(self.save)
        main.addWidget(with_slice_bar(self.view), 1)
        main.addWidget(self.scale)
        for layout in (inputs, self._table, choices):
            side.addLayout(layout)
            side.addSpacing(10)
        side.addStretch()
        self.lay_out(main, side, 400)
        self.structure.activated.connect(self._draw)
        self.field.activated.connect(self._draw)
        self.save.clicked.connect(self._save)
        self._draw()
        self.start_or_stop()

    def job(self) -> Job[Found]:
        outcome = self._outcome
        solving = verifying.verification(
            outcome.result, self._design, outcome.exemplars, self.phases.values(), None, self.pad.value()
        )

        def with_heatmaps() -> Job[Found]:
            found = yield from solving
            pictures, fields = zip(*((one.picture, one.fields) for one in found.structures.values()), strict=True)
            colouring = Progress(0.99, "Colouring")
            return found, (
                yield from step(colouring, lambda: {name: heatmaps_of(pictures, fields, name) for name in _FIELDS})
            )

        return with_heatmaps()

    def finished_with(self, value: Found | None) -> None:
        if value is None:
            return
        found, self._heatmaps = value
        self.found = found
        widgets.clear(self._table)
        for row, texts in enumerate(found.table):
            for column, text in enumerate(texts):
                self._table.addWidget(theme.plain_label(text, muted=not row), row, column)
        self.structure.clear()
        self.structure.addItems([verifying.TITLES[name] for name in found.structures])
        self.status.setText("Lower is stiffer. Unaligned has the same density, and uniform the same mass.")
        self._draw()

    def _draw(self) -> None:
        for control in (self.structure, self.field, self.save):
            control.setEnabled(self.found is not None)
        place, name = self.structure.currentIndex(), self.field.currentData()
        self.view.show_picture([*self.found.structures.values()][place].picture if self.found else self._outcome.result)
        heatmap = self._heatmaps[name][place] if name in self._heatmaps else None
        self.view.show_heatmap(heatmap)
        self.scale.hide()
        if heatmap is not None:
            self.scale.show_for(heatmap, _FIELDS[name])

    def _save(self) -> None:
        assert self.found is not None
        name = [*self.found.structures][self.structure.currentIndex()]
        write = partial(verifying.save_fields, self.found.structures[name])
        self._window.files.ask_to_save("Save the fields", f"{name}_fields", {"VTK image": (".vti",)}, write)
