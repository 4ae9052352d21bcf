"""Choose one of the synthetic samples."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QDialog, QGridLayout, QToolButton, QWidget

from microstudio.core.crystal.colouring import Colouring
from microstudio.gui import theme
from microstudio.gui.picture_view import thumbnail
from microstudio.study import gallery, work

_SIDE = 160
_COLUMNS = 6
# IPF colours would keep the first opening waiting for orix.
_COLOURING = Colouring("grain")


class GalleryDialog(QDialog):
    chosen = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Gallery")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons: dict[str, QToolButton] = {}
        layout = QGridLayout(self)
        note = "These samples are synthetic: MicroStudio made them from models of its own. Click one to open it."
        layout.addWidget(theme.plain_label(note, muted=True), 0, 0, 1, _COLUMNS)
        for place, (name, (title, description)) in enumerate(gallery.SAMPLES.items()):
            button = self.buttons[name] = QToolButton()
            button.setText(title)
            button.setToolTip(description)
            button.setIcon(
                QIcon(thumbnail(work.read(gallery.PREFIX + name), 2 * _SIDE, (0, 255), colouring=_COLOURING))
            )
            button.setIconSize(QSize(_SIDE, _SIDE))
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setAutoRaise(True)
            button.clicked.connect(lambda _=False, name=name: self._choose(name))
            layout.addWidget(button, 1 + place // _COLUMNS, place % _COLUMNS)

    def _choose(self, name: str) -> None:
        self.chosen.emit(gallery.PREFIX + name)
        self.accept()
