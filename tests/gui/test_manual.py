from PySide6.QtCore import QUrl

from microstudio.gui.manual import Manual
from tests.materials import ROOT


def test_every_page_is_under_help_and_links_lead_to_their_headings(user):
    user.choose(user.commands.manual)
    manual = user.dialog(Manual)
    assert "A first reconstruction" in manual.page.toPlainText()
    assert manual.contents.count() == 1 + len(list((ROOT / "docs").glob("*.md")))
    user.click(manual.contents.viewport(), manual.contents.visualItemRect(manual.contents.item(1)).center())
    manual.page.anchorClicked.emit(QUrl("formats.md#what-microstudio-keeps"))
    assert manual.page.textCursor().block().text() == "What MicroStudio keeps"
