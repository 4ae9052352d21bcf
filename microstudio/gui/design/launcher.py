"""Open those dialogs."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QVBoxLayout

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.design import file
from microstudio.design.design import Design
from microstudio.gui import widgets
from microstudio.gui.closing import may_drop_design
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.session import Opener
from microstudio.prepare.options import OF_PRINTS, Preparation

if TYPE_CHECKING:
    from microstudio.gui.design.dialog import DesignDialog
    from microstudio.gui.window import MainWindow


class Designs:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._session, self._document = window, window.session, window.session.document
        self._dialog: DesignDialog | None = None
        self._session.openers.append(Opener(_read_if_design, self.take))

    @property
    def can_verify(self) -> bool:
        entry = self._document.selected
        return self._document.design is not None and entry is not None and entry.outcome.result.kind == "labels"

    def show_design(self) -> None:
        from microstudio.gui.design.dialog import DesignDialog

        self._dialog = self._dialog or DesignDialog(self._window)
        self._dialog.show()
        self._dialog.raise_()

    def take(self, design: Design) -> None:
        """One that was read from a file."""
        if not may_drop_design(self._window, "Open the other all the same?"):
            return
        self._document.design = self._document.saved_design = design
        self._session.changed.emit()
        self.show_design()

    def verify(self) -> None:
        from microstudio.gui.design.verify_dialog import VerifyDialog

        if (entry := self._document.selected) is not None and (design := self._document.design) is not None:
            VerifyDialog(self._window, entry.outcome, design).show()

    def show_axes(self) -> None:
        from microstudio.gui.design.axes_dialog import AxesDialog

        if (exemplar := self._document.exemplar) is not None:
            AxesDialog(self._window, exemplar).show()

    def reread_print(self) -> None:
        """A crop counts voxels, and so does not outlast another size of them."""
        if (exemplar := self._document.exemplar) is None:
            return

        def reread() -> None:
            try:
                steps = replace(exemplar.preparation, crop=None, **form.values())
            except MicroStudioError as error:
                self._session.fail(error)
            else:
                self._session.open(exemplar.original.origin["source"], steps)

        dialog, form = QDialog(self._window), OptionsForm(exemplar.preparation, OF_PRINTS)
        dialog.setWindowTitle("Read the G-code again")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(reread)
        layout = QVBoxLayout(dialog)
        layout.addWidget(form)
        layout.addWidget(widgets.ok_and_cancel(dialog, dialog.accept))
        dialog.open()


def _read_if_design(source: str, preparation: Preparation) -> Design | None:
    """One array of a design is a picture like any other."""
    return file.read(path) if preparation.array is None and file.is_design(path := user_path(source)) else None
