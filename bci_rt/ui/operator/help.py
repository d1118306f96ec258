"""The manual, and the check of this computer."""

import re
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QImage, QTextCursor, QTextDocument
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from bci_rt.core.shipped import shipped_folder
from bci_rt.ui.child import Child
from bci_rt.ui.language import tr
from bci_rt.ui.operator.command_panel import CommandPanel
from bci_rt.ui.widgets import Item, Notice, button, column, label, row

_IMAGE_PIXELS = 640


def anchor_of(heading: str) -> str:
    """What a link to a Markdown heading calls it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class _Pages(QTextBrowser):
    def doSetSource(
        self, name: QUrl, type: Any = QTextDocument.ResourceType.MarkdownResource
    ) -> None:
        """Qt leaves no room around Markdown's headings and paragraphs."""
        super().doSetSource(name, type)
        cursor = QTextCursor(self.document())
        while True:
            if not cursor.currentTable():
                style = cursor.blockFormat()
                style.setTopMargin(22 if style.headingLevel() else 5)
                style.setBottomMargin(5)
                cursor.setBlockFormat(style)
            if not cursor.movePosition(QTextCursor.MoveOperation.NextBlock):
                return

    def loadResource(self, type: int, name: QUrl) -> Any:
        if type != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(type, name)
        image = QImage(str(shipped_folder("docs") / name.path()))
        return image.scaledToWidth(_IMAGE_PIXELS, Qt.TransformationMode.SmoothTransformation)


class _Window(QDialog):
    def lay_out(self, title: str, *items: Item) -> None:
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        layout = column(*items)
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)
        parent = self.parentWidget()
        assert parent
        self.resize(min(880, parent.width() - 200), parent.height() - 60)


class Manual(_Window):
    """``place`` is a page of docs/, with or without a heading: "app.md#review"."""

    def __init__(self, parent: QWidget, place: str) -> None:
        super().__init__(parent)
        self.pages = _Pages()
        self.pages.setOpenLinks(False)
        self.pages.anchorClicked.connect(self._follow)
        back = button(tr("Back"), self.pages.backward)
        self.lay_out(
            tr("Manual"), (self.pages, 1), row(back, None, button(tr("Close"), self.close))
        )
        self.show()
        self._follow(QUrl(place))

    def _follow(self, link: QUrl) -> None:
        page = shipped_folder("docs") / link.path()
        if link.isRelative() and page.suffix == ".md" and page.is_file():
            self.pages.setSource(QUrl.fromLocalFile(str(page)))
        document, bar = self.pages.document(), self.pages.verticalScrollBar()
        layout = document.documentLayout() if document else None
        assert document and bar and layout
        block = document.begin()
        while link.isRelative() and block.isValid():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == link.fragment():
                bar.setValue(round(layout.blockBoundingRect(block).top()))
            block = block.next()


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
