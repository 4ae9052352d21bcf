"""A table of runs that fills as they end. It leaves the window usable."""

from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from microstudio.core.options import with_labels
from microstudio.gui import theme
from microstudio.study import trials
from microstudio.study.trials import Trial

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class TrialsDialog(QDialog):
    chosen = Signal(object)
    export_requested = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.trials: list[Trial] = []
        self._labels: list[str] = []
        self.table = QTreeWidget()
        self.table.setAccessibleName("Errors and times")
        self.table.setRootIsDecorated(False)
        self.table.setStyleSheet("QTreeView::item, QHeaderView::section { padding: 3px 8px; }")
        self.table.header().setSectionResizeMode(self.table.header().ResizeMode.ResizeToContents)
        self.table.header().setStretchLastSection(False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.stop = buttons.addButton("Stop", QDialogButtonBox.ButtonRole.ActionRole)
        self.export = buttons.addButton("Save table…", QDialogButtonBox.ButtonRole.ActionRole)
        hint = "All runs share one seed. Each error is for the worst phase. Click a row to see its result."
        layout = QVBoxLayout(self)
        for widget in (self.table, theme.plain_label(hint, muted=True), buttons):
            layout.addWidget(widget)
        self.resize(780, 260)
        buttons.rejected.connect(self.reject)
        self.export.clicked.connect(lambda: self.export_requested.emit(list(self.trials)))
        self.table.itemSelectionChanged.connect(self._row_chosen)

    def begin(self, title: str, labels: list[str]) -> None:
        self.setWindowTitle(title)
        self.trials, self._labels = [], labels
        self.set_running(True)
        self.show()

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self._fill()

    def set_running(self, is_running: bool) -> None:
        self.stop.setEnabled(is_running)
        self._fill()

    def _fill(self) -> None:
        headings, *rows = trials.table(self.trials)
        waiting = "waiting" if self.stop.isEnabled() else "stopped"
        rows += [[label, *[""] * (len(headings) - 2), waiting] for label in self._labels[len(rows) :]]
        self.table.clear()
        self.table.setColumnCount(len(headings))
        self.table.setHeaderLabels(headings)
        self.table.addTopLevelItems(items := [QTreeWidgetItem([*row[:-1], with_labels(row[-1])]) for row in rows])
        for item in (self.table.headerItem(), *items):
            item.setToolTip(len(headings) - 1, f"<p>{escape(item.text(len(headings) - 1))}</p>")
            for column in range(1, len(headings) - 1):
                item.setTextAlignment(column, _RIGHT)
        self.export.setEnabled(bool(self.trials))

    def _row_chosen(self) -> None:
        for item in self.table.selectedItems():
            if (row := self.table.indexOfTopLevelItem(item)) < len(self.trials):
                self.chosen.emit(self.trials[row])
