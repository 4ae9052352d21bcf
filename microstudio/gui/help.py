"""The Help menu's pages."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from microstudio.core.version import __version__

_QUICK_START = """<h3>From a micrograph to a larger one</h3><ol>
<li><b>Open</b> a picture or an EBSD scan, or drop it on the window. The <b>Gallery</b> has samples to try.</li>
<li><b>Prepare</b> it if need be: crop it, segment it into phases, find its grains,
type the pixel size.</li>
<li>Set the <b>size</b> and press <b>Reconstruct</b>. Esc stops it. Type a <b>depth</b> to get a volume;
further sections go onto the small cube.</li>
<li>Read the verdict under <b>Compare</b>: amount, size, shape and connection. Green means close, on clear evidence.
The band in each plot shows where another sample of the same material might lie.</li>
<li>In the <b>Paint</b> tab, brush a fraction or comb a direction, and the structure regrows.</li>
<li>Under <b>Properties</b>, set the stiffness or tortuosity of exemplar and result side by side.</li>
<li><b>Export</b> the result for your solver, and a report. <b>Save project</b> keeps everything.</li></ol>
<p>The wheel zooms, dragging pans, and a double click fits the picture.</p>"""

_ABOUT = f"""<h3>MicroStudio {__version__}</h3>
<p>Larger, statistically equivalent microstructures from one micrograph.</p>
<p>Its source is under the MIT licence. It uses Qt under the LGPL, and orix and FFmpeg under the GPL, which also
covers the desktop bundle. See <b>Help ▸ Citing and licences</b>.</p>"""


def show_quick_start(parent: QWidget) -> None:
    _show(parent, "Quick start", _QUICK_START)


def show_manual(parent: QWidget, page: str) -> None:
    from microstudio.gui.manual import Manual

    Manual(parent, page).show()


def show_about(parent: QWidget) -> None:
    _show(parent, "About MicroStudio", _ABOUT)


def _show(parent: QWidget, title: str, page: str) -> None:
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, page, QMessageBox.StandardButton.Close, parent)
    box.setIconPixmap(parent.windowIcon().pixmap(56, 56))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
