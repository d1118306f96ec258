"""The manual, and the check of this computer."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from PyQt6.QtCore import QPoint, Qt, QUrl
from PyQt6.QtGui import (
    QDesktopServices,
    QImage,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from bci_rt.core.shipped import shipped_folder
from bci_rt.core.text.files import read_text
from bci_rt.ui.child import Child
from bci_rt.ui.language import current_language, tr
from bci_rt.ui.operator.command_panel import CommandPanel
from bci_rt.ui.widgets import Item, Notice, button, column, label, row, timer

Topic = Literal[
    "guide",
    "people",
    "set-up",
    "device",
    "signal",
    "results",
    "calibration",
    "neurofeedback",
    "history",
    "studies",
    "editors",
    "analyse",
    "review",
]
#: Where the manual treats each topic, by language. Any other language gets the English.
PLACES: dict[str, dict[Topic, str]] = {
    "en": {
        "guide": "guide.md",
        "people": "guide.md#add-a-patient",
        "set-up": "guide.md#set-up-a-session",
        "device": "guide.md#fit-and-test-the-device",
        "signal": "guide.md#the-cap-and-the-signal-check",
        "results": "guide.md#read-the-results",
        "calibration": "guide.md#calibrate",
        "neurofeedback": "guide.md#neurofeedback",
        "history": "guide.md#past-sessions-and-power-cuts",
        "studies": "app.md#studies",
        "editors": "app.md#protocols-and-plans",
        "analyse": "app.md#analyse",
        "review": "app.md#review",
    },
    "es": {
        "guide": "guia.md",
        "people": "guia.md#añadir-un-paciente",
        "set-up": "guia.md#preparar-una-sesión",
        "device": "guia.md#colocar-y-probar-el-dispositivo",
        "signal": "guia.md#el-gorro-y-la-señal",
        "results": "guia.md#leer-los-resultados",
        "calibration": "guia.md#calibrar",
        "neurofeedback": "guia.md#neurofeedback",
        "history": "guia.md#el-historial-y-los-apagones",
        "studies": "guia.md#estudios",
        "editors": "guia.md#protocolos",
        "analyse": "guia.md#analizar",
        "review": "guia.md#revisar",
    },
}
_CONTENTS = "index.md"
_WINDOW_PIXELS = 940
_NARROWEST_PIXELS = 520
#: Beside a picture: the page's margins, and a scroll bar.
_SPARE_PIXELS = 64
_SETTLE_MS = 100


def anchor_of(heading: str) -> str:
    """What a link to a Markdown heading calls it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class _Pages(QTextBrowser):
    """One page of docs/ at a time, with its pictures made to fit."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        # One that came and went would change the width that the pictures were fitted to.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.page = ""
        self._laid_out_for = 0
        #: Where to be once a change of size has settled.
        self._at: str | int = 0
        self._settled = timer(self, self._fit, once=True)

    @property
    def top(self) -> int:
        """The number of the first paragraph in view."""
        return self.cursorForPosition(QPoint(20, 20)).blockNumber()

    def open(self, page: str, at: str | int) -> None:
        """``at`` is a heading's anchor, or a paragraph's number."""
        self._settled.stop()
        if (page, self.width()) != (self.page, self._laid_out_for):
            self.page, self._laid_out_for = page, self.width()
            self._typeset(read_text(shipped_folder("docs") / page))
        document, bar = self.document(), self.verticalScrollBar()
        layout = document.documentLayout() if document else None
        assert bar and layout
        # Asking for the size finishes the layout, which Qt does bit by bit.
        bar.setMaximum(round(layout.documentSize().height()) - bar.pageStep())
        found = (
            block
            for block in self._blocks()
            if block.blockNumber() == at
            or (block.blockFormat().headingLevel() and anchor_of(block.text()) == at)
        )
        bar.setValue(next((round(layout.blockBoundingRect(b).top()) - 8 for b in found), 0))

    def loadResource(self, type: int, name: QUrl) -> Any:
        if type != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(type, name)
        image, ratio = QImage(str(shipped_folder("docs") / name.path())), self.devicePixelRatioF()
        pixels = round(ratio * min(image.width(), self.width() - _SPARE_PIXELS))
        fitted = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
        fitted.setDevicePixelRatio(ratio)
        return fitted

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.width() != self._laid_out_for:
            self._at = self._at if self._settled.isActive() else self.top
            self._settled.start(_SETTLE_MS)
        super().resizeEvent(event)

    def _fit(self) -> None:
        if self.page:
            self.open(self.page, self._at)

    def _blocks(self) -> Iterator[QTextBlock]:
        document = self.document()
        assert document
        return map(document.findBlockByNumber, range(document.blockCount()))

    def _typeset(self, markdown: str) -> None:
        """Qt leaves no room around Markdown's headings, paragraphs and cells, and wraps no code."""
        self.clear()
        self.setMarkdown(markdown)
        document = self.document()
        assert document
        document.setDocumentMargin(14)
        editing = QTextCursor(document)
        editing.beginEditBlock()
        for block in self._blocks():
            cursor, style = QTextCursor(block), block.blockFormat()
            if style.nonBreakableLines():
                style.setNonBreakableLines(False)
            elif not cursor.currentTable():
                style.setTopMargin(24 if style.headingLevel() else 8)
                style.setBottomMargin(8)
            cursor.setBlockFormat(style)
        for table in document.findChildren(QTextTable):
            look = table.format()
            look.setCellPadding(5)
            look.setTopMargin(8)
            table.setFormat(look)
        editing.endEditBlock()


class _Window(QDialog):
    def lay_out(self, title: str, *items: Item) -> None:
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        layout = column(*items)
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)


class Manual(_Window):
    """It opens at ``topic``, in the operator's language, over the left half of ``pages``.

    It has no parent, since a desktop keeps a window above its parent.
    """

    def __init__(self, pages: QWidget, topic: Topic) -> None:
        super().__init__(None, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        # Clear of the side bar's emergency stop, and of set-up's device at the right.
        self.resize(max(pages.width() // 2, _NARROWEST_PIXELS), pages.height() - 60)
        self.move(pages.mapToGlobal(QPoint(8, 8)))
        places = PLACES.get(current_language(), PLACES["en"])
        #: The page and the paragraph that each link was followed from.
        self._trail: list[tuple[str, int]] = []
        self.pages = _Pages()
        self.pages.anchorClicked.connect(self._follow)
        self.back_button = button(tr("Back"), self._go_back)
        self.guide_button = button(
            tr("Therapists' guide"), lambda: self._follow(QUrl(places["guide"]))
        )
        self.contents_button = button(tr("Whole manual"), lambda: self._follow(QUrl(_CONTENTS)))
        ways = (self.back_button, self.guide_button, self.contents_button)
        footer = row(*ways, None, button(tr("Close"), self.close))
        self.lay_out(tr("Manual"), (self.pages, 1), footer)
        self.show()
        self._follow(QUrl(places[topic]))

    def _follow(self, link: QUrl) -> None:
        page = link.path() or self.pages.page
        if not link.isRelative():
            QDesktopServices.openUrl(link)
        elif page.endswith(".md") and (shipped_folder("docs") / page).is_file():
            if self.pages.page:
                self._trail.append((self.pages.page, self.pages.top))
            self.pages.open(page, link.fragment())
        self.back_button.setEnabled(bool(self._trail))

    def _go_back(self) -> None:
        self.pages.open(*self._trail.pop())
        self.back_button.setEnabled(bool(self._trail))


class ComputerCheck(_Window):
    def __init__(self, parent: QWidget, data_folder: Path) -> None:
        super().__init__(parent)
        self._folder, self._bundle = data_folder, data_folder / "bci-rt-bug-report.zip"
        self.running, self.notice = CommandPanel(), Notice()
        self.running.ended.connect(self._ended)
        self.finished.connect(self.running.cancel)
        self.save_button = button(tr("Save a bug report"), self._save)
        title = tr("Check this computer")
        footer = row(self.save_button, None, button(tr("Close"), self.close))
        self.lay_out(title, label(title, "title"), (self.running, 1000), None, self.notice, footer)
        self.resize(min(_WINDOW_PIXELS, parent.width() - 200), parent.height() - 60)
        # At the right, clear of the side bar's emergency stop.
        self.move(parent.mapToGlobal(QPoint(parent.width() - self.width() - 8, 8)))
        self._check()
        self.show()

    def _check(self, *more: str) -> None:
        self._saving = bool(more)
        self.save_button.setEnabled(False)
        self.running.run(["doctor", str(self._folder), *more])

    def _save(self) -> None:
        self._check("--bundle", str(self._bundle))

    def _ended(self, child: Child) -> None:
        self.save_button.setEnabled(True)
        if self._saving and self._bundle.is_file() and not child.cancelled:
            saved = tr("Saved as {path}. It holds no participant's data.", path=self._bundle)
            self.notice.say(saved, "good")
