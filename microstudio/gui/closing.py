"""Ask before work is lost."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow

_TITLE = "Close MicroStudio"
_BUSY = "A job is under way. Stop it? What it has finished is kept, and it goes on if you start it again."


def may_close(window: "MainWindow") -> bool:
    document, button = window.session.document, QMessageBox.StandardButton
    if window.long_jobs.jobs.is_busy and QMessageBox.question(window, _TITLE, _BUSY) != button.Yes:
        return False
    if not document.has_unsaved_work:
        return may_drop_design(window, "Close all the same?")
    count = sum(entry.needs_saving for entry in document.entries)
    other = "Painted layers have" if document.has_unsaved_layers else "The design has"
    subject = {0: other, 1: "One result has"}.get(count, f"{count} results have")
    text = f"{subject} not been saved. Save keeps everything in one project file."
    answer = QMessageBox.question(window, _TITLE, text, button.Save | button.Discard | button.Cancel, button.Save)
    if answer == button.Save:
        window.projects.save(then=lambda: QTimer.singleShot(0, window, window.close))
    return answer == button.Discard


def may_drop_design(window: "MainWindow", question: str) -> bool:
    if not window.session.document.has_unsaved_design:
        return True
    button, text = QMessageBox.StandardButton, f"The design has not been saved, and would be lost. {question}"
    return QMessageBox.question(window, "Unsaved design", text, button.Yes | button.No, button.No) == button.Yes
