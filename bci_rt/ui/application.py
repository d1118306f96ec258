"""The Qt application, and what must hold while it runs: signals and errors stop the session."""

import functools
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from bci_rt.ui import theme

_SIGNAL_CHECK_MS = 100


@functools.cache
def application() -> QApplication:
    """The one application object, styled. The cache keeps it alive, which Qt does not."""
    existing: object = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["bci-rt"])
    app.setApplicationName("bci-rt")
    theme.apply(app)
    return app


@contextmanager
def guarded(
    on_signal: Callable[[], None], on_error: Callable[[BaseException], None]
) -> Iterator[None]:
    """Route SIGINT, SIGTERM and exceptions in slots to the caller.

    Without a hook, PyQt aborts the process on an exception and runs no ``finally``.
    """
    reported: set[str] = set()

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        text = "".join(traceback.format_exception(kind, error, trace))
        # A painter that fails does so on every frame.
        if text not in reported and sys.stderr:
            reported.add(text)
            sys.stderr.write(text)
        on_error(error)

    # Python runs signal handlers only between its own instructions, never inside Qt's wait.
    wake = QTimer()
    wake.timeout.connect(lambda: None)
    wake.start(_SIGNAL_CHECK_MS)
    handlers = {
        number: signal.signal(number, lambda *_: QTimer.singleShot(0, on_signal))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    previous_hook, sys.excepthook = sys.excepthook, hook
    try:
        yield
    finally:
        sys.excepthook = previous_hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
        wake.stop()
