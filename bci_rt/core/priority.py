"""Who goes first on a busy computer. Where the system refuses, priorities stay as they are."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

#: In POSIX niceness: on a busy core, about nine times an ordinary share, and a third of one.
_RAISE, _LOWER = 10, 5
_CONTINUOUS, _SYSTEM_AWAKE = 0x80000000, 0x1
_POWER_THROTTLING, _SPEED_AND_TIMER = 4, 0x1 | 0x4
_MACOS_USER_INTERACTIVE, _MACOS_DEFAULT = 0x21, 0x15


@contextmanager
def raised_priority() -> Iterator[None]:
    """For this whole process, whose threads wait for one another's turn at the interpreter.

    Windows is also kept from sleeping, and from slowing a process that has no window in front.
    """
    import psutil

    usual = psutil.Process().nice()
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        _set_priority(psutil.HIGH_PRIORITY_CLASS)
        awake = kernel.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AWAKE))
        _forbid_throttling(kernel, _SPEED_AND_TIMER)
    else:
        # A user may be allowed part of the way, by RLIMIT_NICE.
        for niceness in range(usual - _RAISE, usual):
            if _set_priority(niceness):
                break
        _set_macos_class(_MACOS_USER_INTERACTIVE)
    try:
        yield
    finally:
        if sys.platform == "win32":
            _forbid_throttling(kernel, 0)
            kernel.SetThreadExecutionState(ctypes.c_uint(awake | _CONTINUOUS))
        _set_macos_class(_MACOS_DEFAULT)
        _set_priority(usual)


def lower_priority(pid: int) -> None:
    """For a process that has just been started, and for those that it starts."""
    import psutil

    with suppress(psutil.Error):
        child = psutil.Process(pid)
        if sys.platform == "win32":
            child.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            # A child of the loop starts with the loop's raised priority.
            child.nice(max(child.nice(), 0) + _LOWER)


def _forbid_throttling(kernel: ctypes.CDLL, kinds: int) -> None:
    """With no ``kinds``, Windows decides again. Windows 10 knows only the first of them."""
    for mask in (kinds, kinds & 1):
        state = (ctypes.c_uint * 3)(1, mask, 0)
        with suppress(AttributeError):
            if kernel.SetProcessInformation(ctypes.c_void_p(-1), _POWER_THROTTLING, state, 12):
                return


def _set_priority(priority: int) -> bool:
    """Give this process a niceness, or on Windows a priority class. False if that is refused."""
    import psutil

    process = psutil.Process()
    try:
        process.nice(priority)
    except psutil.Error:
        return False
    # On Linux each thread has its own, which new threads inherit.
    for thread in process.threads() if sys.platform == "linux" else ():
        with suppress(psutil.Error):
            psutil.Process(thread.id).nice(priority)
    return True


def _set_macos_class(quality_of_service: int) -> None:
    """Any user may set this, for the calling thread."""
    if sys.platform == "darwin":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).pthread_set_qos_class_self_np(quality_of_service, 0)
