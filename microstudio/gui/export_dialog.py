"""One dialog for every format, which says what each is for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from microstudio import export
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.movie import Movie
from microstudio.core.options import with_labels
from microstudio.export import Destination
from microstudio.export.options import ExportOptions
from microstudio.export.resampling import shape_after
from microstudio.gui import theme
from microstudio.gui.files import Files
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.properties.phase_table import PhaseTable
from microstudio.gui.session import Session
from microstudio.study import saving, work

if TYPE_CHECKING:
    from microstudio.properties.results import Properties

_DESCRIPTORS = Destination("Descriptors", ".csv", "Every descriptor's numbers, for a spreadsheet.")
_PROPERTIES = Destination("Properties", ".csv", "The properties that have been computed, for a spreadsheet.")


class ExportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        files: Files,
        subjects: Mapping[str, Microstructure],
        properties: Sequence["Properties"],
    ) -> None:
        """`subjects` are by their titles."""
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._files, self._subjects, self._properties = session, files, subjects, properties
        self._destinations: list[Destination] = []
        self.subject, self.formats, self.phase, self.resample = QComboBox(), QListWidget(), QComboBox(), QLineEdit()
        self.subject.addItems(list(subjects))
        self.subject.setAccessibleName("What to export")
        self.formats.setAccessibleName("Format")
        self.formats.setFixedWidth(230)
        self.resample.setPlaceholderText("As it is; or a factor, or WxHxD")
        self.resample.setToolTip(f"<p>{ExportOptions.declared()['resample'][0].help}</p>")
        self.purpose, self.outcome = theme.plain_label(), theme.plain_label(muted=True)
        self.form = OptionsForm(ExportOptions(), ("periodic", "step", "plane", "smooth", "unit"))
        exemplar = session.document.exemplar
        assert exemplar is not None
        self._typed = session.document.constants.get(exemplar.original, {}).get("elastic", {})
        self.table: PhaseTable | None = None
        self._rows, self._column = QFormLayout(), QVBoxLayout()
        self._rows.setSpacing(6)
        self._column.setSpacing(8)
        self._rows.addRow("Solid phase", self.phase)
        self._rows.addRow("Resample", self.resample)
        self._column.addWidget(self.purpose)
        self._column.addWidget(self.form)
        self._column.addLayout(self._rows)
        self._column.addWidget(self.outcome)
        self._column.addStretch()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = self.buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        layout = QGridLayout(self)
        layout.addWidget(self.subject, 0, 0)
        layout.addWidget(self.formats, 1, 0)
        layout.addLayout(self._column, 0, 1, 2, 1)
        layout.addWidget(self.buttons, 2, 0, 1, 2)
        layout.setColumnStretch(1, 1)
        layout.setHorizontalSpacing(14)
        self.subject.currentIndexChanged.connect(self._list_formats)
        self.formats.currentRowChanged.connect(self._show_format)
        self.resample.textChanged.connect(self._show_size)
        self.buttons.accepted.connect(self._export)
        self.buttons.rejected.connect(self.reject)
        self.resize(680, 420)
        self._list_formats()
        self.formats.setFocus()

    @property
    def _picture(self) -> Microstructure:
        return self._subjects[self.subject.currentText()]

    @property
    def _destination(self) -> Destination:
        return self._destinations[max(self.formats.currentRow(), 0)]

    def _list_formats(self) -> None:
        picture, row = self._picture, self.formats.currentRow()
        if self.table is not None:
            self.table.hide()
            self.table.deleteLater()
        self.table = PhaseTable("elastic", picture, self._typed)
        self._column.insertWidget(1, self.table)
        self.phase.clear()
        for phase in picture.phases[::-1]:
            self.phase.addItem(theme.swatch(phase.colour), " ".join(phase.name.split()), str(phase.value))
        self.formats.clear()
        self._destinations = [*export.destinations_for(picture), _DESCRIPTORS, *[_PROPERTIES] * bool(self._properties)]
        self.formats.addItems([f"{one.title} ({one.extension})" for one in self._destinations])
        self.formats.setCurrentRow(row if 0 <= row < len(self._destinations) else 0)

    def _show_format(self, row: int) -> None:
        if row < 0 or self.table is None:
            return
        destination, picture = self._destination, self._picture
        self.purpose.setText(destination.purpose)
        self.table.setVisible("elastic" in destination.options and bool(picture.phases))
        applies = {"plane": len(picture.shape) == 2, "unit": bool(picture.spacing)}
        self.form.show_only([name for name in destination.options if applies.get(name, True)])
        self._rows.setRowVisible(self.phase, "phase" in destination.options)
        self._rows.setRowVisible(self.resample, destination.extension != ".csv" and not isinstance(picture, Movie))
        self._show_size()

    @property
    def _resampling(self) -> str | None:
        return None if self.resample.isHidden() else self.resample.text().strip() or None

    def _show_size(self) -> None:
        self.go.setEnabled(True)
        try:
            shape = shape_after(self._picture.still.shape, self._resampling or "1")
            self.outcome.setText(f"{size_text(shape, ' × ')} cells" * (self._destination.extension != ".csv"))
        except MicroStudioError as error:
            self.outcome.setText(with_labels(str(error)))
            self.go.setEnabled(False)

    def _are_sound(self, elastic: Mapping[str, str]) -> bool:
        """Checked while the dialog still holds what was typed."""
        from microstudio.export.regions import stiffness_of
        from microstudio.properties.constants import is_for_roads

        try:
            for phase in self._picture.phases:
                text = elastic.get(str(phase.value), "").strip(" :")
                if text and (phase.crystal or not is_for_roads(text)):
                    stiffness_of(phase, text)
        except MicroStudioError as error:
            self.outcome.setText(with_labels(str(error)))
            return False
        return True

    def _export(self) -> None:
        destination, picture, found, entry = (
            self._destination,
            self._picture,
            self._properties,
            self._session.document.selected,
        )
        phase = self.phase.currentData()
        chosen = self.form.values() | {"phase": None if phase is None else str(phase)}
        if not picture.spacing:
            chosen.pop("unit", None)
        values = {name: value for name, value in chosen.items() if name in destination.options}
        values["resample"] = self._resampling
        elastic = self.table.values() if self.table is not None and "elastic" in destination.options else None
        if not self._are_sound(elastic or {}):
            return

        def write(path: Path) -> list[str]:
            if destination is _DESCRIPTORS:
                saving.save_descriptors(work.describe(picture), path)
            elif destination is _PROPERTIES:
                saving.save_properties(found, path)
            else:
                return saving.save(picture, path, None, ExportOptions.of(values), elastic)
            return []

        is_whole = not (destination.module or values["resample"] or destination.extension in (".csv", ".mp4", ".gif"))
        kept = entry if is_whole and entry is not None and entry.outcome.result is picture else None
        name = picture.name + (f"_{destination.title.lower()}" if destination.extension == ".csv" else "")
        self.accept()
        self._files.ask_to_save(
            f"Export for {destination.title}", name, {destination.title: (destination.extension,)}, write, kept
        )
