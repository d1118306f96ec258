"""Keeping the monitors on. A participant touches no key for half an hour."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_CONTINUOUS, _SYSTEM, _DISPLAY = 0x80000000, 0x1, 0x2


@contextmanager
def monitors_awake() -> Iterator[None]:
    """On Linux this does nothing: each desktop has a setting of its own."""
    if sys.platform == "win32":
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(ctypes.c_uint(_CONTINUOUS | _SYSTEM | _DISPLAY))
        try:
            yield
        finally:
            set_state(ctypes.c_uint(_CONTINUOUS))
    elif sys.platform == "darwin":
        with subprocess.Popen(["/usr/bin/caffeinate", "-di", "-w", str(os.getpid())]) as helper:
            try:
                yield
            finally:
                helper.terminate()
    else:
        yield
