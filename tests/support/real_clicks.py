"""Drives the app with the X server's own pointer and keys, under a window manager.

    xvfb-run -s "-screen 0 1366x768x24" python -m tests.support.real_clicks

It prints what happened as JSON. BCI_RT_HOME holds the settings, and a model for P01.
"""

import json
import subprocess
import time

from PyQt6.QtCore import QPoint, QRect
from PyQt6.QtWidgets import QApplication, QComboBox, QInputDialog

from bci_rt.ui.application import application
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import choose, click, shut, until

PATIENCE_S = 8


def soon(condition, seconds=PATIENCE_S):
    give_up = time.monotonic() + seconds
    until(lambda: condition() or time.monotonic() > give_up)
    return bool(condition())


def settle(seconds=0.5):
    soon(lambda: False, seconds)


def xdotool(*words):
    with subprocess.Popen(["xdotool", *map(str, words)]) as tool:
        until(lambda: tool.poll() is not None)


def place_of(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def point_at(widget):
    point = place_of(widget).center() * widget.devicePixelRatioF()
    xdotool("mousemove", point.x(), point.y())


def press(widget, button=1, times=1):
    point_at(widget)
    xdotool("click", "--repeat", times, "--delay", 120, button)


def in_sight(widget):
    """Whether all of it is on the screen, and its window is the one that X has on top there."""
    whole = widget.isVisible() and widget.visibleRegion().boundingRect() == widget.rect()
    on_top = QApplication.topLevelAt(place_of(widget).center()) is widget.window()
    return whole and on_top and widget.screen().geometry().contains(place_of(widget))


class Therapist:
    def __init__(self):
        self.window = OperatorWindow(load_preferences()[0])
        self.flow, self.stop = self.window.workspace.flow, self.window.workspace.stop_button
        self.seen = {}

    def start(self):
        flow, setup = self.flow, self.flow.setup
        setup.source.use(SIMULATOR)
        setup.person.use(None, "P01")
        setup.protocol.use("orthosis", {"trials.side": "right"})
        self.window.open()
        flow.show_setup()
        until(setup.device.isVisible)
        choose(setup.device.port_choice, "virtual")
        until(lambda: setup.readiness and not setup.readiness.missing)
        click(setup.start_button)
        until(lambda: flow.run and flow.run.device.isVisible())
        self.run, self.link, self.screen = flow.run, flow.link, flow.participant_window

    def is_armed(self):
        return self.link.latest.device_state in ("armed", "moving")

    def resume(self):
        """Go on, armed. A starved machine can miss a heartbeat, so it may take several tries."""
        self.link.send("resume")
        until(lambda: self.link.send("arm", override=True) or soon(self.is_armed, 1))
        until(lambda: not self.link.latest.paused)
        settle()

    def stops(self, button):
        press(button)
        stopped = soon(lambda: self.link.latest.device_reason == "emergency-stop")
        while popup := QApplication.activePopupWidget():
            popup.close()
        return stopped and soon(lambda: self.link.latest.paused)

    def try_the_stop(self):
        self.resume()
        self.seen["the stop is in sight"] = in_sight(self.stop)
        for name, widget, button in (
            ("a drop-down list", self.run.findChild(QComboBox), 1),
            ("a context menu", self.run.note, 3),
        ):
            self.resume()
            self.run.findChild(QComboBox).showPopup() if button == 1 else press(widget, button)
            assert soon(QApplication.activePopupWidget), name
            settle()
            self.seen[f"one click stops past {name}"] = self.stops(self.stop)

        self.resume()
        dialog = QInputDialog(self.window)
        dialog.move(self.stop.mapToGlobal(QPoint(0, -20)))
        dialog.open()
        settle()
        self.seen["one click stops past a dialog"] = self.stops(self.stop)
        dialog.close()

    def try_hiding_the_screen(self):
        self.resume()
        # The dialog that has just closed may still hold the session for a moment.
        until(lambda: not self.link.latest.paused)
        paused = []
        self.link.advanced.connect(lambda snapshots: paused.extend(s.hidden for s in snapshots))
        press(self.run.note)
        settle(1)
        self.seen["a click in the operator's window costs no trial"] = not any(paused)
        xdotool("windowminimize", int(self.screen.winId()))
        self.seen["minimising is explained"] = soon(lambda: "minimised" in self.run.hidden.text())
        settle(0.2)
        press(self.run.show_button)
        self.seen["its button goes on"] = soon(lambda: not self.link.latest.hidden)

    def try_full_screen(self):
        self.resume()
        self.screen.open_on(1)
        settle(1)
        self.link.send("disarm")
        soon(lambda: not self.is_armed())
        settle(1)
        self.seen["full screen leaves Arm in sight"] = any(
            in_sight(button)
            for window in (self.window, self.screen)
            for button in window.findChildren(type(self.run.device.arm_button))
            if button.text() == "Arm"
        )
        self.resume()
        self.seen["one click stops in full screen"] = self.stops(self.screen.stop_button)

        self.resume()
        self.screen.open_on(1)
        settle(1)
        xdotool("key", "Escape")
        assert soon(lambda: self.link.latest.paused and not self.screen.isFullScreen())
        settle(1)
        press(self.run.pause_button)
        self.link.send("arm", override=True)
        soon(lambda: not self.link.latest.paused)
        settle(1)
        shown = self.screen.isFullScreen() and in_sight(self.screen)
        self.seen["Resume shows the participant's window again"] = shown

    def try_a_double_click(self):
        flow = self.flow
        flow.stop()
        until(lambda: not flow.busy and flow.summary.summary and flow.next_button.isVisible())
        settle(1)
        starts = []
        flow.setup.starting.connect(lambda: starts.append(True))
        press(flow.next_button, times=2)
        settle(1)
        self.seen["a double-click on Next session starts nothing"] = not starts and flow.stage == 0


if __name__ == "__main__":
    with subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL) as manager:
        try:
            application()
            therapist = Therapist()
            settle(1)
            therapist.start()
            therapist.try_the_stop()
            therapist.try_hiding_the_screen()
            therapist.try_full_screen()
            therapist.try_a_double_click()
            print(json.dumps(therapist.seen))
            shut(therapist.window)
        finally:
            manager.terminate()
