"""The sign that a page is still reading or drawing."""

from collections.abc import Callable

from PyQt6.QtWidgets import QProgressBar, QWidget

from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.widgets import label, row, timer

_CHECK_MS = 150
_BAR_PIXELS = 70


class Loading(QWidget):
    """Shown while the page that ``in_view`` gives has work in the background."""

    def __init__(self, in_view: Callable[[], QWidget | None]) -> None:
        super().__init__()
        self._in_view = in_view
        bar = QProgressBar()
        bar.setRange(0, 0)
        bar.setFixedWidth(_BAR_PIXELS)
        self.setLayout(row(label(tr("Loading…"), "muted"), bar))
        self.hide()
        timer(self, self._follow).start(_CHECK_MS)

    def _follow(self) -> None:
        page = self._in_view()
        self.setVisible(page is not None and any(jobs.busy for jobs in page.findChildren(Jobs)))
