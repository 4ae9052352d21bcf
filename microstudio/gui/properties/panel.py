"""The Properties dock: keeps the inputs, the answers and the local fields in step with the document."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QScrollArea, QVBoxLayout, QWidget

from microstudio.core.microstructure import Microstructure
from microstudio.core.options import with_labels
from microstudio.core.progress import Job
from microstudio.gui import theme
from microstudio.gui.files import Files
from microstudio.gui.properties.answers import Answers
from microstudio.gui.properties.inputs import KINDS, Inputs
from microstudio.gui.properties.local_fields import LocalFields
from microstudio.gui.session import Session
from microstudio.properties.monitor import Monitor
from microstudio.study.document import Computed
from microstudio.study.plots import Plot, Surface, export_surfaces

if TYPE_CHECKING:
    from microstudio.properties.results import Properties

_INVITATIONS = {
    "transport": "Choose the phase that ions, heat or water move through, and press Compute.",
    "plastic": "Choose a test and press Compute. A preset also sets the elasticity; typed laws keep the crystal's.",
}


class PropertiesPanel(QScrollArea):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._files = session, files
        self._pictures: list[Microstructure] = []
        self._monitor: Monitor | None = None
        self.inputs, self.answers, self.local = Inputs(), Answers(), LocalFields(session, files)
        self.message = theme.plain_label(tone="caution")
        layout = QVBoxLayout(content := QWidget())
        layout.setContentsMargins(9, 6, 9, 6)
        for widget in (self.inputs, self.message, self.local, self.answers):
            layout.addWidget(widget)
        layout.addStretch()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.inputs.changed.connect(self._show)
        self.inputs.compute.clicked.connect(self.compute)
        self.answers.export_requested.connect(self._export)
        session.progressed.connect(self._show_convergence)

    @property
    def can_compute(self) -> bool:
        return bool(self._pictures and self._pictures[0].phases) and not self._session.is_running

    def show_for(self, exemplar: Microstructure | None, result: Microstructure | None) -> None:
        """Of a movie, the frames in view."""
        document = self._session.document
        is_kept = result is not None and document.selected is not None and self._session.preview is None
        self._pictures = [one for one in (exemplar, result if is_kept else None) if one is not None]
        if not self._session.is_running:
            self._monitor = None
        if exemplar is not None and exemplar.phases and document.exemplar is not None:
            has_plane = any(len(one.shape) == 2 for one in self._pictures)
            self.inputs.show_for(exemplar, has_plane, document.constants.setdefault(document.exemplar.original, {}))
        self._show()

    def all_found(self, least: int = 2) -> list[list["Properties"]]:
        """Each property that is known for so many: the exemplar, and then the result."""
        each = (self._session.document.computed(kind, self._pictures) for kind in KINDS)
        return [[one.found for one in both] for both in each if len(both) >= least]

    def offer_on(self, box: QCheckBox) -> dict[str, Any]:
        """Label a box that asks for what is set here, and return that."""
        applies = bool(self._pictures and self._pictures[0].phases)
        box.setText(f"Also the {KINDS[self.inputs.kind].lower()}, as set under Properties")
        box.setHidden(not applies)
        return self.inputs.arguments() if applies else {}

    def compute(self) -> None:
        document, kind, asked, pictures = (
            self._session.document,
            self.inputs.kind,
            self.inputs.arguments(),
            self._pictures,
        )
        owners = [one for one in (document.exemplar, document.selected) if one is not None]
        known = [one.found for one in document.computed(kind, pictures)]
        self._monitor = monitor = Monitor()

        def job() -> Job[list["Properties"]]:
            from microstudio.properties.question import Question
            from microstudio.study.properties import jobs

            return (yield from jobs.properties(pictures, Question.of(asked), monitor, known))

        def keep(found: list["Properties"]) -> None:
            for owner, one in zip(owners, found, strict=False):
                owner.properties[kind] = Computed(asked, one)
            self._session.said.emit(f"Computed in {sum(one.seconds for one in found if one not in known):.2f} s")

        self._session.went_well.emit()
        self._session.start(job(), keep)

    def _show(self) -> None:
        first = next(iter(self._pictures), None)
        self.inputs.setVisible(has_phases := bool(first and first.phases))
        self.inputs.setEnabled(self._monitor is None)
        self.inputs.compute.setEnabled(self.can_compute)
        computed = self._session.document.computed(self.inputs.kind, self._pictures) if has_phases else []
        # Numbers are shown only beside the constants that gave them.
        found = [one.found for one in computed if self._monitor is None and one.asked == self.inputs.arguments()]
        warnings = [*dict.fromkeys(text for one in found for text in one.warnings)]
        self.message.setText(with_labels("\n".join(warnings + self._advice(first, len(found)))))
        theme.set_tone(self.message, "caution" if warnings else "")
        self.message.setVisible(bool(self.message.text()))
        self.answers.show_found(found)
        self.local.show_for(self.inputs.kind, found)

    def _advice(self, exemplar: Microstructure | None, count: int) -> list[str]:
        if exemplar is None:
            return ["Open a picture first."]
        if exemplar.kind == "grains":
            return ["These grains have no orientations. Open a scan, or assign some from colours under Prepare."]
        if not exemplar.phases:
            return ["Properties need phases. Segment the exemplar under Prepare."]
        if self._monitor is not None or count == len(self._pictures):
            return ["Solving…"] * (self._monitor is not None)
        usual = "Give each phase its constants, or a preset, and press Compute."
        return ["Press Compute to add the result." if count else _INVITATIONS.get(self.inputs.kind, usual)]

    def _show_convergence(self) -> None:
        if self._monitor is not None and self._monitor.residuals and self.isVisible():
            self.answers.show_convergence(self._monitor.residuals)

    def _export(self, figure: Plot | Sequence[Surface]) -> None:
        if isinstance(figure, Plot):
            self._files.save_plot(figure)
        else:
            self._files.ask_to_save("Save the plot", "directions", {"PNG": (".png",)}, partial(export_surfaces, figure))
