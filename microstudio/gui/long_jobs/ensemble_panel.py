"""The Ensemble dock: a table to sort and pick from, and the spread."""

from html import escape
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSortFilterProxyModel, Qt, Signal
from PySide6.QtWidgets import QTableView, QVBoxLayout, QWidget

from microstudio.core.options import with_labels
from microstudio.gui import theme
from microstudio.gui.plot_chooser import PlotChooser
from microstudio.study.ensemble import MATCHED, Ensemble

_ROLE = Qt.ItemDataRole
_NATURAL = "They vary as real samples of this size would."
Index = QModelIndex | QPersistentModelIndex


class _Table(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.titles: dict[str, str] = {}
        self._rows: list[list[Any]] = []

    def fill(self, ensemble: Ensemble) -> None:
        self.beginResetModel()
        self.titles = {"seed": "Seed", "verdict": "Verdict", **ensemble.titles}
        self._rows = [
            [one.seed, one.verdict_in_words, *map(one.values.get, ensemble.titles)] for one in ensemble.realisations
        ]
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self._rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.titles)

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        value = self._rows[index.row()][index.column()]
        if role == _ROLE.DisplayRole:
            return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
        if role == _ROLE.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        return value if role == _ROLE.UserRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.titles):
            return None
        title = list(self.titles.values())[section]
        if role == _ROLE.ToolTipRole:
            return f"<p>{escape(title)}</p>"
        return title.replace(", ", "\n", 1) if role == _ROLE.DisplayRole else None


class EnsemblePanel(QWidget):
    picked = Signal(int)  # its place in `ensemble.realisations`

    def __init__(self) -> None:
        super().__init__()
        self.ensemble: Ensemble | None = None
        self.summary = theme.plain_label("Choose Reconstruct ▸ Make an ensemble, for many results and their spread.")
        self.warnings, self.table, self.plots = theme.plain_label(tone="caution"), QTableView(), PlotChooser()
        self._model, self._sorted = _Table(self), QSortFilterProxyModel(self)
        self._sorted.setSourceModel(self._model)
        self._sorted.setSortRole(_ROLE.UserRole)
        self.table.setModel(self._sorted)
        self.table.setAccessibleName("Realisations")
        self.table.setToolTip("Click a heading to sort, and a row to see that realisation")
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.table.setMinimumHeight(170)
        self.table.setShowGrid(False)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.table.horizontalHeader().sectionClicked.connect(self._follow_heading)
        self.table.selectionModel().selectionChanged.connect(self._pick)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 6, 9, 6)
        for widget, stretch in ((self.summary, 0), (self.warnings, 0), (self.table, 1), (self.plots, 1)):
            layout.addWidget(widget, stretch)
        self.warnings.hide()

    def show_ensemble(self, ensemble: Ensemble) -> None:
        self.ensemble, count = ensemble, len(ensemble.realisations)
        state = f"{count:,} realisation{'s' * (count != 1)}{'' if ensemble.finished else ' so far'}"
        self.summary.setText(f"{ensemble.folder.name}: {state}. {MATCHED if ensemble.vary == 'matched' else _NATURAL}")
        self.warnings.setText(with_labels("".join(ensemble.warnings[:1])))
        self.warnings.setVisible(bool(ensemble.warnings))
        self._model.fill(ensemble)
        self.table.resizeColumnsToContents()
        self.plots.offer(
            {**ensemble.titles, **{key: one["title"] for key, one in ensemble.curves.items()}}, ensemble.plot
        )

    def _follow_heading(self, column: int) -> None:
        if column > 1:
            self.plots.choose(list(self._model.titles)[column])

    def _pick(self) -> None:
        for index in self.table.selectionModel().selectedRows():
            self.picked.emit(self._sorted.mapToSource(index).row())
