"""The docks, and where they lie."""

import itertools
from collections.abc import Mapping

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

_AREA = Qt.DockWidgetArea
# Those of an area share it as tabs.
_PLACES = {
    _AREA.LeftDockWidgetArea: ("Exemplar",),
    _AREA.RightDockWidgetArea: ("Compare", "Properties", "Ensemble"),
    _AREA.BottomDockWidgetArea: ("Results", "Jobs"),
}
_UNTIL_NEEDED = ("Ensemble", "Jobs")


class Docks(dict[str, QDockWidget]):
    def __init__(self, window: QMainWindow, panels: Mapping[str, QWidget]) -> None:
        self._window = window
        for title, panel in panels.items():
            self[title] = dock = QDockWidget(title, window)
            dock.setObjectName(title)
            dock.setFeatures(dock.features() & ~QDockWidget.DockWidgetFeature.DockWidgetFloatable)
            dock.setWidget(panel)
        for title in _PLACES[_AREA.RightDockWidgetArea]:  # their tabs name them
            self[title].setTitleBarWidget(QWidget())
        window.setCorner(Qt.Corner.BottomLeftCorner, _AREA.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, _AREA.RightDockWidgetArea)
        window.setTabPosition(_AREA.AllDockWidgetAreas, QTabWidget.TabPosition.North)

    def reset(self) -> None:
        window = self._window
        self["Results"].setTitleBarWidget(None)  # type: ignore[arg-type]
        for area, titles in _PLACES.items():
            for title in titles:
                window.addDockWidget(area, self[title])
                self[title].setVisible(title not in _UNTIL_NEEDED)
            for first, second in itertools.pairwise(titles):
                window.tabifyDockWidget(self[first], self[second])
            self[titles[0]].raise_()
        widths = [max(270, window.width() // 5), 430]
        window.resizeDocks([self["Exemplar"], self["Compare"]], widths, Qt.Orientation.Horizontal)

    def restore(self, state: QByteArray) -> None:
        """It may have been saved without some of them."""
        self.reset()
        self._window.restoreState(state)
        for title in _UNTIL_NEEDED:
            self[title].hide()
        if not self["Properties"].isHidden():
            self._join("Properties")
        self["Compare"].raise_()

    def bring_up(self, title: str) -> None:
        if title == "Jobs":  # their tabs name them from now on
            for name in _PLACES[_AREA.BottomDockWidgetArea]:
                self[name].setTitleBarWidget(self[name].titleBarWidget() or QWidget())
        self[title].show()
        self._join(title)
        self[title].raise_()

    def _join(self, title: str) -> None:
        first = self[next(titles[0] for titles in _PLACES.values() if title in titles)]
        if first is not self[title] and self[title] not in self._window.tabifiedDockWidgets(first):
            self._window.tabifyDockWidget(first, self[title])
