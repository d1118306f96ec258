"""What a command does differently when the app has started it."""

import _thread
import multiprocessing
import os
import signal
import threading
import time

from bci_rt.ui.child import CHILD_VARIABLE

_GRACE_S = 5.0


def started_by_the_app() -> bool:
    return bool(os.environ.get(CHILD_VARIABLE))


def end_with_the_app() -> None:
    """Take the closing of stdin as Ctrl+C: the operator has cancelled, or the app is gone."""
    # On Windows, a read that waits on stdin itself would block the loading of libraries.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        if os.name == "nt":
            _thread.interrupt_main()
        else:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(_GRACE_S)
        for child in multiprocessing.active_children():
            child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
