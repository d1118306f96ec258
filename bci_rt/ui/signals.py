"""PyQt's signal under a type that fits it: PyQt 6.12's stubs demand a keyword that is optional."""

from collections.abc import Callable

from PyQt6.QtCore import pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal
