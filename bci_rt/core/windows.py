"""What Windows needs and other systems do not. Each function does nothing where it has no cause."""

import contextlib
import ctypes
import importlib.util
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from bci_rt.core.messages import _

FIREWALL = _(
    "Windows may ask whether Python can use the network. Allow it on private networks, or LSL "
    "streams may not be found."
)
#: The console is closed, the user logs off, or the system shuts down.
_LAST_CALLS = (2, 5, 6)
#: Windows ends the process 5 s after its console is closed, or as soon as the handler returns.
_GRACE_S = 4.5
_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll")
_MOST_LOG_BYTES = 1_000_000


def last_call(stop: Callable[[], None], done: threading.Event, event: int) -> bool:
    """Answer a console's event: stop, and keep the process alive until that is ``done``."""
    if event not in _LAST_CALLS:
        return False
    stop()
    done.wait(_GRACE_S)
    return True


@contextlib.contextmanager
def stopping_with_console(stop: Callable[[], None]) -> Iterator[None]:
    """If the console is closed, ``stop`` is called and this block gets time to end."""
    if sys.platform != "win32":
        yield
        return
    done, kernel = threading.Event(), ctypes.WinDLL("kernel32")
    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(lambda e: last_call(stop, done, e))
    kernel.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        done.set()
        kernel.SetConsoleCtrlHandler(handler, False)


def borrow_cpp_runtime() -> None:
    """Load Qt's copy of the Visual C++ runtime where the system has none. Qt is not imported."""
    qt = importlib.util.find_spec("PyQt6")
    for name in _RUNTIME:
        copies = [Path(p, "Qt6", "bin", name) for p in (qt and qt.submodule_search_locations) or ()]
        for library in (name, *map(str, copies)):
            with contextlib.suppress(OSError):
                ctypes.CDLL(library)
                break


def log_without_console() -> None:
    """Under pythonw, whatever would have been printed goes to a log file."""
    if sys.stdout and sys.stderr:
        return
    from platformdirs import user_log_path

    with contextlib.suppress(OSError):
        path = user_log_path("bci-rt", appauthor=False, ensure_exists=True) / "bci-rt.log"
        mode = "w" if path.is_file() and path.stat().st_size > _MOST_LOG_BYTES else "a"
        log = path.open(mode, buffering=1, encoding="utf-8", errors="replace")
        sys.stdout, sys.stderr = sys.stdout or log, sys.stderr or log


def firewall_notice() -> str:
    """`FIREWALL`, the first time that this user is about to meet the question; else ""."""
    if sys.platform != "win32":
        return ""
    from platformdirs import user_state_path

    try:
        folder = user_state_path("bci-rt", appauthor=False, ensure_exists=True)
        (folder / "firewall-told").touch(exist_ok=False)
    except OSError:
        return ""
    return FIREWALL
