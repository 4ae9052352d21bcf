"""The toolbar, with the size and the method that suit the exemplar."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QLabel, QMenu, QSpinBox, QToolBar, QToolButton

from microstudio.core.microstructure import Microstructure
from microstudio.core.target import Target
from microstudio.gui import theme
from microstudio.gui.actions import Actions
from microstudio.study import requesting
from microstudio.study.document import Exemplar
from microstudio.synthesis.registry import DEFAULT_METHOD, METHODS, usual_method


class Toolbar(QToolBar):
    def __init__(self, actions: Actions) -> None:
        super().__init__("Main toolbar")
        self.makes_volume = False
        # The method to go back to, while a target, a line or a polycrystal has had another put in its place.
        self._displaced: int | None = None
        # The size that it holds unless the user has typed another.
        self._suggested: tuple[int, ...] = (512, 512)
        self.setObjectName("toolbar")
        self.setMovable(False)
        self.toggleViewAction().setVisible(False)
        self.setIconSize(QSize(18, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.addActions([actions.open, actions.gallery, actions.formula])
        self.addSeparator()
        self.addWidget(QLabel("Size"))
        self.columns = self._add_side("Width")
        self.addWidget(QLabel("×"))
        self.rows = self._add_side("Height")
        self.addWidget(QLabel("×"))
        self.slices = self._add_side("Depth")
        self.slices.setSpecialValueText("–")
        self.slices.setValue(0)
        self.slices.setToolTip("Depth of the result, in pixels. Type one to make a volume; 0 gives a flat picture.")
        self.slices.installEventFilter(self)
        self.addWidget(QLabel("px    Method"))
        self.method = QComboBox()
        self.method.setAccessibleName("Method")
        for index, (name, method) in enumerate(METHODS.items()):
            self.method.addItem(method.title, name)
            self.method.setItemData(index, method.summary, Qt.ItemDataRole.ToolTipRole)
        self.addWidget(self.method)
        self.addSeparator()
        self.addActions([actions.reconstruct, actions.stop])
        self.addSeparator()
        self.export = QToolButton()
        self.export.setText("Export ▾")
        self.export.setAccessibleName("Export")
        theme.set_icon(self.export, "tray-arrow-up")
        self.export.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.export.setMenu(menu := QMenu(self))
        menu.addActions([actions.export, actions.save_project])
        menu.addSeparator()
        menu.addActions([actions.save_result, actions.save_report, actions.save_as_shown, actions.save_exemplar])
        menu.addActions([actions.save_view, actions.save_turntable])
        menu.addSeparator()
        menu.addActions([actions.copy_command, actions.copy_python])
        self.addWidget(self.export)
        theme.set_icon(actions.reconstruct, "play", "white")
        actions.reconstruct.setIconVisibleInMenu(False)
        self.widgetForAction(actions.reconstruct).setObjectName("primary")
        for button in self.findChildren(QToolButton):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def _add_side(self, name: str) -> QSpinBox:
        spin = QSpinBox()
        spin.setRange(0, 999_999)  # a 0 gets a message, where a limit of 1 would swap in the last value unsaid
        spin.setSingleStep(64)
        spin.setValue(512)
        spin.setAccessibleName(f"{name} of the result")
        spin.setToolTip(f"{name} of the result, in pixels")
        self.addWidget(spin)
        return spin

    @property
    def shape(self) -> tuple[int, ...]:
        flat = self.rows.value(), self.columns.value()
        return (self.slices.value(), *flat) if self.slices.value() else flat

    def set_shape(self, shape: tuple[int, ...]) -> None:
        """Unlike a typed depth, it leaves the width and the height as given."""
        self.makes_volume = len(shape) == 3
        self.rows.setValue(shape[-2])
        self.columns.setValue(shape[-1])
        self.slices.setValue(shape[0] if self.makes_volume else 0)

    def suggest_for(self, exemplar: Exemplar, before: Microstructure | None) -> bool:
        """Returns whether it is the same picture, prepared again. A typed size outlasts that."""
        picture, typed, usual = exemplar.prepared, self.shape, requesting.usual_shape(exemplar.pictures)
        is_same = before is not None and (before.name, before.axes) == (picture.name, picture.axes)
        is_same |= isinstance(before, Target) and isinstance(picture, Target)
        if not is_same or len(typed) < len(usual) or (typed == self._suggested and len(typed) == len(usual)):
            self._suggested = usual
            self.set_shape(usual)
        return is_same

    def suit(self, exemplar: Exemplar) -> None:
        """Change a method or a number of sides that cannot serve it."""
        picture, usual = exemplar.prepared, usual_method(exemplar.prepared)
        is_needed = usual != DEFAULT_METHOD or picture.is_polycrystal
        if is_needed and usual != self.method.currentData():
            if self._displaced is None:
                self._displaced = self.method.currentIndex()
            self.method.setCurrentIndex(self.method.findData(usual))
        elif not is_needed and self._displaced is not None:
            self.method.setCurrentIndex(self._displaced)
            self._displaced = None
        self.slices.setEnabled(has_depth := picture.axes != "tyx")
        if len(picture.still.shape) > len(self.shape) or (len(self.shape) == 3 and not has_depth):  # as after an undo
            self.set_shape(requesting.usual_shape(exemplar.pictures))

    def follow_depth(self, exemplar: Exemplar) -> bool:
        """Returns whether it went from picture to volume or back. Sides that suit the one would not suit the other."""
        if bool(self.slices.value()) == self.makes_volume:
            return False
        self.makes_volume = not self.makes_volume
        if exemplar.prepared.axes == "yx" and self.shape[-2:] == self._suggested[-2:]:
            self._suggested = (
                requesting.USUAL_VOLUME if self.makes_volume else requesting.usual_shape(exemplar.pictures[:1])
            )
            self.rows.setValue(self._suggested[-2])
            self.columns.setValue(self._suggested[-1])
        return True

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Typing replaces the dash of an empty depth, wherever the click fell; and clearing it means none."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and not self.slices.value():
            self.slices.selectAll()
        elif event.type() == QEvent.Type.KeyRelease and not self.slices.cleanText():
            self.slices.setValue(0)
        return False
