"""The table of all checks, which folds away."""

from html import escape

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QToolButton, QVBoxLayout, QWidget

from microstudio.gui import theme
from microstudio.study.summary import TABLE_NOTE, Row

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_HEADINGS = ("Check", "Error", "Tolerance", "Scatter")


class ChecksTable(QWidget):
    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.fold, self.table, self._contents = QToolButton(), QTableWidget(0, len(_HEADINGS)), QWidget()
        self._keys: list[str] = []
        self.fold.setCheckable(True)
        self.fold.setAutoRaise(True)
        self.fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._set_up_table()
        inner, outer = QVBoxLayout(self._contents), QVBoxLayout(self)
        inner.addWidget(self.table)
        inner.addWidget(
            theme.plain_label(f"{TABLE_NOTE} Values read exemplar → result. A dot marks what was fitted.", muted=True)
        )
        outer.addWidget(self.fold)
        outer.addWidget(self._contents)
        for layout in (inner, outer):
            layout.setContentsMargins(0, 0, 0, 0)
        self.fold.toggled.connect(self._unfold)
        self.table.currentCellChanged.connect(self._row_chosen)
        self._unfold(False)

    def _set_up_table(self) -> None:
        table = self.table
        table.setAccessibleName("Checks")
        table.setHorizontalHeaderLabels(_HEADINGS)
        table.setShowGrid(False)
        table.setAlternatingRowColors(True)
        table.setTabKeyNavigation(False)
        table.setFrameShape(QTableWidget.Shape.NoFrame)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        table.setFixedHeight(16 * self.fontMetrics().lineSpacing())
        table.verticalHeader().hide()
        header = table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.sectionResized.connect(table.resizeRowsToContents)  # they grow as their names wrap

    def _row_chosen(self, row: int) -> None:
        if 0 <= row < len(self._keys):
            self.chosen.emit(self._keys[row])

    def _unfold(self, is_open: bool) -> None:
        theme.set_icon(self.fold, "chevron-down" if is_open else "chevron-right")
        self._contents.setVisible(is_open)

    def fill(self, rows: list[Row]) -> None:
        self._keys = [row.key for row in rows]
        self.fold.setText(f"All {len(rows)} checks")
        with QSignalBlocker(self.table):
            self.table.setRowCount(0)
        self.table.setRowCount(len(rows))
        for place, row in enumerate(rows):
            values = f"{row.target} → {row.achieved} {row.unit}".strip() * bool(row.target)
            name = "\n".join(filter(None, (row.name + "\u00a0•" * row.fitted, values)))
            for column, text in enumerate((name, row.error, row.tolerance, row.scatter)):
                item = QTableWidgetItem(text)
                item.setToolTip(f"<p><b>{escape(row.title)}.</b> {escape(row.help)}</p>")
                if column:
                    item.setTextAlignment(_RIGHT)
                else:
                    item.setIcon(theme.mark(row.state))
                    item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, row.state or "not judged")
                self.table.setItem(place, column, item)
        self.table.resizeRowsToContents()
