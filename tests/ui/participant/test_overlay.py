"""The scenes, drawn by a process of their own."""

import psutil
import pytest
from PyQt6.QtWidgets import QWidget

from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant.window import ParticipantWindow
from tests.support.windows import until
from tools.rigs.waiting import wait_until

SETTINGS = {"baseline.seconds": 2, "spatial.kind": "none", "gate.enabled": False}


@pytest.fixture
def windows(qt, start_loop):
    """The participant's on the whole monitor, and the operator's beside that."""
    window = ParticipantWindow(SessionLink(start_loop("theta", SETTINGS)[0]), "en")
    window.open_on(1)
    desk = QWidget()
    desk.setGeometry(window.screen().geometry().right() + 100, 0, 200, 200)
    desk.show()
    yield window, desk
    window.link.stop()
    until(lambda: window.link.end)
    window.finish()
    desk.close()


def test_a_busy_app_stops_no_frames_and_a_frozen_overlay_is_taken_away(windows):
    window, desk = windows
    overlay = until(lambda: window.covered and window.overlay)
    shown, _stamp = overlay.frames[-1]
    # No event is handled in this wait, as behind a slow plot.
    wait_until(lambda: overlay.frames[-1][0] > shown, 20)

    beside = desk.pos()
    desk.move(10, 10)
    until(lambda: not window.covered)
    # The overlay hides a moment later, and a hidden one that froze would be left alone.
    until(lambda: not overlay.shown)
    desk.move(beside)
    until(lambda: window.covered)

    psutil.Process(overlay.pid).suspend()
    until(lambda: not psutil.pid_exists(overlay.pid))
    assert not window.covered
