"""Light and dark colours, and the icon set."""

from dataclasses import dataclass

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPalette, QPixmap
from PySide6.QtWidgets import QAbstractButton, QApplication, QFormLayout, QLabel, QWidget

from microstudio.resources import FOLDER


@dataclass(frozen=True)
class Theme:
    is_dark: bool
    window: str
    base: str
    canvas: str
    text: str
    muted: str
    line: str
    accent: str
    # (text, background) for each tone of message
    good: tuple[str, str]
    caution: tuple[str, str]
    bad: tuple[str, str]


LIGHT = Theme(
    False,
    "#f4f5f7",
    "#ffffff",
    "#dfe2e7",
    "#1d2530",
    "#5f6b7a",
    "#cfd4dc",
    "#1f66b3",
    ("#17663a", "#dff3e6"),
    ("#7a5200", "#fdf3d7"),
    ("#a32a1c", "#fbe3e0"),
)
DARK = Theme(
    True,
    "#262a31",
    "#1c1f25",
    "#131519",
    "#e3e7ed",
    "#9aa5b4",
    "#3d434e",
    "#3479c7",
    ("#8fdcab", "#1e3a2a"),
    ("#f0cf82", "#40351a"),
    ("#ffaba0", "#472522"),
)

_current = LIGHT


def current() -> Theme:
    return _current


def system_is_dark() -> bool:
    return QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark


def apply(dark: bool, window: QWidget) -> None:
    global _current
    theme = _current = DARK if dark else LIGHT
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window))
    for colour, roles in (
        (theme.window, (role.Window, role.Button, role.AlternateBase)),
        (theme.base, (role.Base, role.ToolTipBase)),
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(theme.muted).darker(130 if dark else 70))
    window.setStyleSheet("")  # a style sheet holds on to the palette that it found
    QApplication.setPalette(palette)
    window.setPalette(palette)
    window.setStyleSheet(_style_sheet(theme))
    holders: list[QAction | QAbstractButton] = [*window.findChildren(QAction), *window.findChildren(QAbstractButton)]
    for holder in holders:
        if name := holder.property("icon_name"):
            set_icon(holder, name, holder.property("icon_colour"))


def _style_sheet(theme: Theme) -> str:
    tones = "".join(
        f'*[tone="{tone}"] {{ background: {background}; border-radius: 5px; }}'
        f'QLabel[tone="{tone}"] {{ color: {text}; }}'
        f'QFrame[tone="{tone}"] > QLabel {{ color: {text}; }}'
        for tone, (text, background) in (("good", theme.good), ("caution", theme.caution), ("bad", theme.bad))
    )
    return f"""{tones}
    QLabel[muted="true"] {{ color: {theme.muted}; }}
    QToolBar {{ border: none; border-bottom: 1px solid {theme.line}; padding: 4px 6px; spacing: 5px; }}
    QToolBar::separator {{ background: {theme.line}; width: 1px; margin: 4px 5px; }}
    QToolButton#primary {{ background: {theme.accent}; color: white; border: 1px solid {theme.accent};
        border-radius: 5px; padding: 3px 12px; font-weight: 600; }}
    QToolButton#primary:hover, QToolButton#primary:focus {{ border-color: {theme.text}; }}
    QToolButton#primary:disabled {{ background: {theme.line}; border-color: {theme.line}; color: {theme.muted}; }}
    QToolButton::menu-indicator {{ image: none; }}
    QMainWindow::separator {{ background: {theme.line}; width: 1px; height: 1px; }}
    QCheckBox::indicator:unchecked {{ width: 12px; height: 12px; border: 1px solid {theme.muted};
        background: {theme.base}; }}
    QDialogButtonBox QPushButton {{ icon-size: 0px; }}
    QDockWidget {{ titlebar-close-icon: url("{(FOLDER / "close.svg").as_posix()}"); }}
    QDockWidget::close-button {{ border: none; }}
    QDockWidget::title {{ padding: 6px 9px; background: {theme.window}; }}
    QHeaderView::section {{ background: {theme.window}; color: {theme.muted}; border: none;
        border-bottom: 1px solid {theme.line}; padding: 2px 4px; }}
    QStatusBar {{ border-top: 1px solid {theme.line}; }} QStatusBar::item {{ border: none; }}
    QProgressBar {{ background: {theme.line}; border: none; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {theme.accent}; border-radius: 3px; }}
    """


def icon(name: str, colour: str | None = None) -> QIcon:
    return qtawesome.icon(f"mdi6.{name}", color=colour or _current.text, color_disabled=_current.line)


def mark(state: str | None) -> QIcon:
    """For the state of a check, or of a line of the verdict. Each has its own shape as well as its colour."""
    marks = {
        "close": ("check-circle", _current.good[0]),
        "can't tell": ("help-circle", _current.caution[0]),
        "different": ("close-circle", _current.bad[0]),
    }
    return icon(*marks.get(state or "", ("minus", _current.muted)))


def set_icon(holder: QAction | QAbstractButton, name: str, colour: str | None = None) -> None:
    """An icon that follows the theme."""
    holder.setProperty("icon_name", name)
    holder.setProperty("icon_colour", colour)
    holder.setIcon(icon(name, colour))


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(QColor(colour))
    return QIcon(pixmap)


def set_tone(widget: QWidget, tone: str) -> None:
    """Colour a message as "good", "caution" or "bad", or not at all."""
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        for one in (widget, *widget.findChildren(QLabel)):
            one.style().unpolish(one)
            one.style().polish(one)


def plain_label(text: str = "", *, muted: bool = False, bold: bool = False, tone: str = "") -> QLabel:
    """A wrapping label that never takes a user's text for markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setMinimumWidth(40)
    label.setProperty("muted", muted)
    label.setProperty("tone", tone)
    label.setMargin(7 if tone else 0)
    if bold:
        font = label.font()
        font.setBold(True)
        label.setFont(font)
    return label


def align_labels(parent: QWidget) -> None:
    """So that its several forms look like one."""
    role = QFormLayout.ItemRole.LabelRole
    items = [form.itemAt(row, role) for form in parent.findChildren(QFormLayout) for row in range(form.rowCount())]
    labels = [label for item in items if item is not None and (label := item.widget()) is not None]
    for label in labels:
        label.setMinimumWidth(max(one.sizeHint().width() for one in labels))


def breakable(name: str) -> str:
    """Long file names hold no spaces, so they may break after separators."""
    return name.replace("_", "_\u200b")
