"""Colours and the style sheet. Meaning is never carried by red against green, or by hue alone."""

import sys
from pathlib import Path
from string import Template
from typing import Literal

from PyQt6.QtGui import QColor, QIcon, QPalette
from PyQt6.QtWidgets import QApplication

#: How a notice is tinted.
Tone = Literal["plain", "good", "warn", "bad"]
INK = "#1b2733"
MUTED = "#5a6877"
LINE = "#d8dfe6"
PAGE = "#f3f5f8"
CARD = "#ffffff"
NIGHT = "#14202e"
ACCENT = "#0b6fb3"
AMBER = "#e69f00"
DANGER = "#c62828"

_FOLDER = Path(__file__).parent


def apply(app: QApplication) -> None:
    """Give the application one light look, whatever the desktop's theme is."""
    app.setStyle("Fusion")
    palette = QPalette(QColor(PAGE), QColor(PAGE))
    for role, colour in {
        QPalette.ColorRole.Base: CARD,
        QPalette.ColorRole.Text: INK,
        QPalette.ColorRole.WindowText: INK,
        QPalette.ColorRole.ButtonText: INK,
        QPalette.ColorRole.PlaceholderText: "#8793a0",
        QPalette.ColorRole.Highlight: ACCENT,
        QPalette.ColorRole.HighlightedText: CARD,
    }.items():
        palette.setColor(role, QColor(colour))
    app.setPalette(palette)
    font = app.font()
    if sys.platform.startswith("linux"):
        font.setFamilies(["Inter", "Noto Sans", "Liberation Sans", font.family()])
    font.setPixelSize(14)
    app.setFont(font)
    app.setWindowIcon(QIcon(str(_FOLDER / "icons" / "app.svg")))
    sheet = Template((_FOLDER / "style.qss").read_text(encoding="utf-8"))
    app.setStyleSheet(
        sheet.substitute(
            ink=INK,
            muted=MUTED,
            line=LINE,
            page=PAGE,
            card=CARD,
            night=NIGHT,
            accent=ACCENT,
            danger=DANGER,
            icons=(_FOLDER / "icons").as_posix(),
        )
    )
