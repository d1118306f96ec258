import os
import subprocess
import sys
import threading

import psutil
import pytest

from bci_rt.core.priority import lower_priority, raised_priority

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="niceness by thread")


def test_a_lowered_process_is_below_this_one():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        lower_priority(child.pid)
        found = psutil.Process(child.pid).nice()
        child.communicate(b"\n")
    if sys.platform == "win32":
        assert found == psutil.BELOW_NORMAL_PRIORITY_CLASS
    else:
        ordinary = max(psutil.Process().nice(), 0)
        assert found == min(ordinary + 5, 20 if sys.platform == "darwin" else 19)
    lower_priority(child.pid)


@pytest.mark.skipif(sys.platform != "win32", reason="priority classes")
def test_windows_raises_the_class_and_puts_it_back():
    usual = psutil.Process().nice()
    with raised_priority():
        assert psutil.Process().nice() == psutil.HIGH_PRIORITY_CLASS
    assert psutil.Process().nice() == usual


@linux_only
@pytest.mark.parametrize("allowed", [10, 4, 0])
def test_every_thread_is_raised_as_far_as_is_allowed_and_put_back(monkeypatch, allowed):
    """The system's refusals are played here, since whoever runs the tests may be root or not."""
    usual, found, done = os.getpriority(os.PRIO_PROCESS, 0), {}, threading.Event()

    def nice(process, niceness=None):
        if niceness is None:
            return usual
        if niceness < usual - allowed:
            raise psutil.AccessDenied
        found[process.pid] = niceness

    monkeypatch.setattr(psutil.Process, "nice", nice)
    thread = threading.Thread(target=done.wait, daemon=True)
    thread.start()
    with raised_priority():
        assert found.get(thread.native_id, usual) == usual - allowed
    done.set()
    assert set(found.values()) == {usual}
