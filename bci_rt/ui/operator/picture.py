"""A figure that is drawn off the window's thread, at the width that it has room for."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bci_rt.core.messages import local_formats
from bci_rt.reports.page import as_png
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.widgets import column, label, show_png, timer
from bci_rt.ui.wording import in_app_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Takes a width in inches, and gives the figure and what its marks mean.
Draw = Callable[[float], tuple["Figure", str]]
_DPI = 96
_LEAST_PIXELS = 300
#: A window that is being resized is drawn for once it rests.
_SETTLE_MS = 120
#: A scroll bar that comes or goes is not worth a new figure, which might send it away again.
_SPARE_PIXELS = 16


class Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._jobs, self._settled = Jobs(self), timer(self, self._render, once=True)
        self._draw: Draw | None = None
        self._drawn_pixels = 0
        self.image, self.key = label("", "muted"), label("", "hint", wrap=True)
        self.image.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.image.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(self.image, self.key, spacing=2))

    def present(self, draw: Draw | None) -> None:
        """Show what ``draw`` gives, or nothing."""
        self._draw, self._drawn_pixels = draw, 0
        self._jobs.forget("figure")
        self.key.clear()
        self.image.setText(tr("Drawing…") if draw else "")
        self._settled.start(0)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._settled.start(_SETTLE_MS)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._settled.start(_SETTLE_MS)

    def _render(self) -> None:
        room = max(self.width(), _LEAST_PIXELS)
        fits = 0 <= room - self._drawn_pixels <= 2 * _SPARE_PIXELS
        if self._draw and self.isVisible() and not fits:
            self._drawn_pixels = room - _SPARE_PIXELS
            work = partial(_png, self._draw, self._drawn_pixels, self.devicePixelRatioF())
            self._jobs.run(work, self._show, self._failed, "figure")

    def _show(self, drawn: tuple[bytes, str]) -> None:
        show_png(self.image, drawn[0], self.devicePixelRatioF())
        self.key.setText(drawn[1])
        # The next figure is likely to be as tall, so what is below stays still while it is drawn.
        self.image.setFixedHeight(round(self.image.pixmap().deviceIndependentSize().height()))

    def _failed(self, message: str) -> None:
        self.image.clear()
        self.key.setText(in_app_words(message))


@local_formats()
def _png(draw: Draw, width_pixels: int, scaling: float) -> tuple[bytes, str]:
    figure, key = draw(width_pixels / _DPI)
    return as_png(figure, _DPI * scaling), key
