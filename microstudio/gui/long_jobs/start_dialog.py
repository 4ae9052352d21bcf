"""What an ensemble or a store needs, beyond what the main window says."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.gui import theme
from microstudio.gui.banner import Banner
from microstudio.gui.options_form import OptionsForm
from microstudio.study.options import ClusterOptions


class StartDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, about: str, forms: Sequence[OptionsForm], path: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.forms, self.cluster, self.banner = forms, OptionsForm(ClusterOptions()), Banner()
        self.place, self.browse, self.with_properties = QLineEdit(str(path)), QPushButton("Browse…"), QCheckBox()
        self.place.setAccessibleName("Folder")
        self.place.setToolTip("A new folder; or that of an unfinished job, which then goes on")
        self.browse.setAutoDefault(False)
        self.with_properties.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.start = buttons.addButton("Start", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._start)
        buttons.rejected.connect(self.reject)
        row, places = QHBoxLayout(), QFormLayout()
        row.addWidget(self.place, 1)
        row.addWidget(self.browse)
        places.addRow("Folder", row)
        layout = QVBoxLayout(self)
        for widget in (self.banner, theme.plain_label(about), *forms, self.with_properties, self.cluster):
            layout.addWidget(widget)
        layout.addLayout(places)
        layout.addStretch()
        layout.addWidget(buttons)
        theme.align_labels(self)
        self.setMinimumWidth(580)

    def showEvent(self, event: QShowEvent) -> None:
        self.resize(self.width(), self.heightForWidth(self.width()) + 12)
        super().showEvent(event)

    @property
    def path(self) -> Path:
        return user_path(self.place.text().strip())

    def values(self) -> dict[str, Any]:
        return {name: value for form in self.forms for name, value in form.values().items()}

    def _start(self) -> None:
        try:
            ClusterOptions.of(self.cluster.values())
            if not self.path.is_absolute():
                raise MicroStudioError("The folder's place is missing; type its whole path, or press Browse.")
        except MicroStudioError as error:
            self.banner.show_error(error)
        else:
            self.accept()
