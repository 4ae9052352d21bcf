"""The Results dock: a thumbnail for every result, with its method, seed and worst error."""

from weakref import WeakKeyDictionary

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from microstudio.core.colours import levels_of
from microstudio.core.microstructure import size_text
from microstudio.gui.picture_view import thumbnail
from microstudio.study.document import Document, Entry

_SIDE = 60
_MARKS = {"pass": "✔ matches", "copied": "⚠ copied", "weak": "⚠ weak evidence", "fail": "✘ does not match"}


class ResultsStrip(QListWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._entries: list[Entry] = []
        self._pictured: WeakKeyDictionary[Entry, object] = WeakKeyDictionary()
        self.setAccessibleName("Results")
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setIconSize(QSize(_SIDE, _SIDE))
        self.setSpacing(3)
        self.setFrameShape(QListWidget.Shape.NoFrame)
        self.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setFixedHeight(max(_SIDE, 4 * self.fontMetrics().lineSpacing()) + 26)
        # Not the current row: Qt makes the first one current whenever the list gains the focus without one.
        self.itemSelectionChanged.connect(self._row_chosen)

    def _row_chosen(self) -> None:
        for item in self.selectedItems():
            self.chosen.emit(self._entries[self.row(item)])

    def show_document(self, document: Document) -> None:
        with QSignalBlocker(self):
            for row in reversed(range(len(self._entries))):
                if self._entries[row] not in document.entries:
                    del self._entries[row]
                    self.takeItem(row)
            for row, entry in enumerate(document.entries):
                if entry not in self._entries:
                    self._entries.insert(row, entry)
                    self.insertItem(row, QListWidgetItem())
                if self._pictured.get(entry) is not entry.outcome.result:
                    self._pictured[entry] = entry.outcome.result
                    self.item(row).setIcon(_icon(entry))
                self.item(row).setText(_caption(entry))
            self.setCurrentRow(self._entries.index(document.selected) if document.selected else -1)


def _icon(entry: Entry) -> QIcon:
    outcome = entry.outcome
    pixmap, icon = thumbnail(outcome.result, 2 * _SIDE, levels_of(outcome.exemplar)), QIcon()
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected, QIcon.Mode.Disabled):  # Qt would tint the phase colours
        icon.addPixmap(pixmap, mode)
    return icon


def _caption(entry: Entry) -> str:
    result, comparison = entry.outcome.result, entry.outcome.comparison
    recipe = result.recipe or {}
    is_made = {"method", "seed"} <= recipe.keys()
    sides = recipe["options"].get("window") if is_made and entry.outcome.seconds else None
    window = f" {size_text(sides[::-1])}" if sides else ""
    name = (entry.outcome.exemplar if is_made else result).name
    lines = [
        name if len(name) <= 22 else f"{name[:21]}…",
        f"{recipe['method']}{window}, seed {recipe['seed']}" if is_made else "from a file",
        size_text(result.still.shape)
        + f", {len(result.data)} frames" * ("t" in result.axes)
        + " · not saved" * entry.needs_saving,
        _MARKS[comparison.tone] if comparison else "",
    ]
    if (guide := entry.outcome.guide) is not None:
        lines[1] = (
            f"{'inpainted' if guide.is_inpainting else 'painted'}, seed {recipe['seed']}" if is_made else "lattice"
        )
        if (found := entry.outcome.fields) is not None and found.descriptors:
            lines[-1] = f"off target by {found.descriptors[1]:.1%}"
    if not result.finished:
        lines[-1] = "⚠ unfinished"
    return "\n".join(f"{line} " for line in lines)
