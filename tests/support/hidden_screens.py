"""Minimises, covers and closes participants' windows under a real window manager.

    xvfb-run -s "-screen 0 1600x600x24" python -m tests.support.hidden_screens REQUEST.json ...

The sessions run side by side, each in the window of ``bci-rt run``. It prints, as JSON, what each
window's title said, and the seconds of signal between which it was certainly out of sight.
"""

import json
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from PyQt6.QtCore import QRect

from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.request import SessionRequest
from bci_rt.ui.application import application
from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant.standalone import Controls
from bci_rt.ui.participant.window import ParticipantWindow
from bci_rt.ui.widgets import Question
from tests.support.windows import until

#: Another program, with three windows below ours, that are there to be moved about.
OTHER_PROGRAM = """
from PyQt6.QtWidgets import QApplication, QWidget
app, windows = QApplication([]), []
for _ in range(3):
    windows.append(QWidget())
    windows[-1].setGeometry(0, 360, 200, 150)
    windows[-1].show()
    print(int(windows[-1].winId()), flush=True)
app.exec()
"""


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)


def visit(window, other, seen):
    """Hide the window in each way, while the device moves or a trial runs. Yields conditions."""
    link, own, place = window.link, int(window.winId()), window.geometry()

    def under_way():
        now = link.latest
        if now and now.device_state in ("disarmed", "stopped"):
            # A starved machine can miss a heartbeat.
            link.send("arm", override=True)
        if now and now.device_state:
            return now.device_state == "moving"
        return now and now.phase == "imagery" and now.tick.phase == "imagery"

    def cover():
        xdotool("windowmove", other, place.x() + 150, place.y() + 50, "windowraise", other)

    def close():
        xdotool("windowactivate", "--sync", own, "key", "alt+F4")

    for hide, show in (
        (lambda: xdotool("windowminimize", own), lambda: xdotool("windowactivate", own)),
        (cover, lambda: xdotool("windowmove", other, 0, 360)),
        (close, window.findChild(Question).no.click),
    ):
        yield under_way
        hide()
        yield lambda: link.latest.hidden and link.latest.device_state != "moving"
        since = link.latest.time_s
        yield lambda since=since: link.latest.time_s > since + 0.5
        seen.append({"title": window.windowTitle(), "from": since, "to": link.latest.time_s})
        show()
        yield lambda: not link.latest.hidden
    # Losing the focus to a window that lies beside it changes nothing.
    xdotool("windowactivate", other)
    trial = link.latest.trial
    yield under_way if link.latest.device_state else lambda: link.latest.trial > trial
    link.stop()
    yield lambda: link.end


def main(paths):
    with ExitStack() as stack:
        requests = [SessionRequest.model_validate_json(Path(path).read_bytes()) for path in paths]
        loops = [stack.enter_context(closing(LoopProcess.start(one))) for one in requests]
        manager = subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL)
        stack.callback(manager.terminate)
        until(
            lambda: not subprocess.run(["xdotool", "get_desktop"], capture_output=True).returncode
        )
        program = subprocess.Popen([sys.executable, "-c", OTHER_PROGRAM], stdout=subprocess.PIPE)
        stack.callback(program.terminate)
        application()
        seen, waiting, controls = [[] for _ in paths], {}, []
        for i, loop in enumerate(loops):
            window = ParticipantWindow(SessionLink(loop), "en")
            controls.append(Controls(window, lambda text: None))
            window.window_place = lambda i=i: QRect(10 + 520 * i, 30, 480, 270)
            window.open_on(None)
            steps = visit(window, int(program.stdout.readline()), seen[i])
            waiting[steps] = next(steps)

        def all_done():
            for steps, condition in list(waiting.items()):
                if condition and condition():
                    waiting[steps] = next(steps, None)
            return not any(waiting.values())

        until(all_done)
        print(json.dumps(seen))


if __name__ == "__main__":
    main(sys.argv[1:])
