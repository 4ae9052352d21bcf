"""The manual, read from the same pages as on the web."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices, QImage, QTextCursor, QTextDocument, QTextLength, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from microstudio.gui import theme
from microstudio.resources import MANUAL

_PICTURE_WIDTH = 720


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image, ratio = QImage(self.source().resolved(QUrl(name)).toLocalFile()), self.devicePixelRatioF()
        if image.width() > _PICTURE_WIDTH * ratio:
            image = image.scaledToWidth(round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(ratio)
        return image


class Manual(QDialog):
    def __init__(self, parent: QWidget, page: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("MicroStudio manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        listed = re.findall(r"(?m)^\| \[(.+?)\]\((docs/.+?)\)", (MANUAL / "README.md").read_text(encoding="utf-8"))
        self._paths = [MANUAL / "README.md", *(MANUAL / path for _, path in listed)]
        self.contents, self.page = QListWidget(), _Page()
        self.contents.addItems(["Overview", *(title for title, _ in listed)])
        self.contents.setAccessibleName("Pages")
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 30)
        self.contents.setSpacing(2)
        self.page.setOpenLinks(False)
        self.page.document().setDocumentMargin(18)
        layout = QHBoxLayout(self)
        layout.addWidget(self.contents)
        layout.addWidget(self.page, 1)
        self.resize(1060, 660)
        self.contents.currentRowChanged.connect(lambda row: self._show(self._paths[row]))
        self.page.anchorClicked.connect(self._follow)
        self.contents.setCurrentRow(self._paths.index(MANUAL / page))

    def _show(self, path: Path) -> None:
        self.page.setSource(QUrl.fromLocalFile(path), QTextDocument.ResourceType.MarkdownResource)
        for table in self.page.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setBorderBrush(QColor(theme.current().line))
                style.setBottomMargin(10)
                style.setWidth(QTextLength(QTextLength.Type.PercentageLength, 100))
                table.setFormat(style)

    def _follow(self, link: QUrl) -> None:
        target = self.page.source().resolved(link)
        if (path := Path(target.toLocalFile())) not in self._paths:
            QDesktopServices.openUrl(target)
            return
        self.contents.setCurrentRow(self._paths.index(path))
        block = self.page.document().begin()
        while block.isValid():  # Qt gives headings no anchors
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == target.fragment():
                self.page.moveCursor(QTextCursor.MoveOperation.End)
                self.page.setTextCursor(QTextCursor(block))
                return
            block = block.next()


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
