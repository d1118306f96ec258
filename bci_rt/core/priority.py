"""Who goes first on a busy computer. Where the system refuses, priorities stay as they are."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

#: In POSIX niceness: on a busy core, about nine times an ordinary share, and a third of one.
_RAISE, _LOWER = 10, 5
_WINDOWS_HIGH, _WINDOWS_BELOW_NORMAL, _WINDOWS_SET_INFORMATION = 0x80, 0x4000, 0x200
_CONTINUOUS, _SYSTEM_AWAKE = 0x80000000, 0x1
_POWER_THROTTLING, _SPEED_AND_TIMER = 4, 0x1 | 0x4
_MACOS_USER_INTERACTIVE, _MACOS_DEFAULT = 0x21, 0x15


@contextmanager
def raised_priority() -> Iterator[None]:
    """For this whole process, whose threads wait for one another's turn at the interpreter.

    Windows is also kept from sleeping, and from slowing a process that has no window in front.
    """
    if sys.platform == "win32":
        kernel, own = ctypes.WinDLL("kernel32"), ctypes.c_void_p(-1)
        usual = kernel.GetPriorityClass(own)
        kernel.SetPriorityClass(own, _WINDOWS_HIGH)
        awake = kernel.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AWAKE))
        _forbid_throttling(kernel, _SPEED_AND_TIMER)
        try:
            yield
        finally:
            _forbid_throttling(kernel, 0)
            kernel.SetThreadExecutionState(ctypes.c_uint(awake | _CONTINUOUS))
            kernel.SetPriorityClass(own, usual)
    else:
        usual = os.getpriority(os.PRIO_PROCESS, 0)
        # A user may be allowed part of the way, by RLIMIT_NICE.
        for niceness in range(usual - _RAISE, usual):
            if _set_niceness(niceness):
                break
        _set_macos_class(_MACOS_USER_INTERACTIVE)
        try:
            yield
        finally:
            _set_macos_class(_MACOS_DEFAULT)
            _set_niceness(usual)


def lower_priority(pid: int) -> None:
    """For a process that has just been started, and for those that it starts."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.OpenProcess.restype = ctypes.c_void_p
        if handle := kernel.OpenProcess(_WINDOWS_SET_INFORMATION, False, pid):
            kernel.SetPriorityClass(ctypes.c_void_p(handle), _WINDOWS_BELOW_NORMAL)
            kernel.CloseHandle(ctypes.c_void_p(handle))
    else:
        with suppress(OSError):
            # A child of the loop starts with the loop's raised priority.
            ordinary = max(os.getpriority(os.PRIO_PROCESS, pid), 0)
            os.setpriority(os.PRIO_PROCESS, pid, ordinary + _LOWER)


def _forbid_throttling(kernel: ctypes.CDLL, kinds: int) -> None:
    """With no ``kinds``, Windows decides again. Windows 10 knows only the first of them."""
    for mask in (kinds, kinds & 1):
        state = (ctypes.c_uint * 3)(1, mask, 0)
        with suppress(AttributeError):
            if kernel.SetProcessInformation(ctypes.c_void_p(-1), _POWER_THROTTLING, state, 12):
                return


def _set_niceness(niceness: int) -> bool:
    if sys.platform == "win32":
        return False
    try:
        os.setpriority(os.PRIO_PROCESS, 0, niceness)
    except OSError:
        return False
    # On Linux each thread has its own, which new threads inherit.
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, int(thread.name), niceness)
    return True


def _set_macos_class(quality_of_service: int) -> None:
    """Any user may set this, for the calling thread."""
    if sys.platform == "darwin":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).pthread_set_qos_class_self_np(quality_of_service, 0)
