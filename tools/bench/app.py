"""How soon the app shows a long recording and a long list, and how smoothly it scrolls.

python -m tools.bench.app
"""

import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QApplication

from bci_rt.sources.simulator.person import REST_CAP
from bci_rt.storage.meta import META
from tools.rigs.sessions import simulated_session

MORE = "AF3 AF4 AF7 AF8 F1 F2 F5 F6 FC3 FC4 FT7 FT8 C1 C2 C5 C6 CP3 CP4 TP7 TP8 P1 P2 P5 P6"
CAP = (*REST_CAP, *MORE.split(), "PO3", "PO4", "PO7", "PO8", "Fpz", "FCz", "CPz", "POz")
HOUR = {"blocks.count": 1, "blocks.seconds": 3480, "closing.seconds": 0}
SESSIONS = 1000


def seconds_until(start, condition):
    began = time.perf_counter()
    start()
    while not condition():
        QApplication.processEvents()
        time.sleep(0.002)
    QApplication.processEvents()
    return time.perf_counter() - began


def measure(home):
    from bci_rt.ui.application import application
    from bci_rt.ui.jobs import wait_for_background
    from bci_rt.ui.operator.app import OperatorWindow
    from bci_rt.ui.operator.preferences import load_preferences

    hour = simulated_session(home / "hour", "theta", HOUR, {"labels": CAP, "rate_hz": 500.0}).path
    short = simulated_session(home / "short", tags={"participant": "P01"}).path
    for number in range(SESSIONS):
        (folder := home / "sessions" / f"{number:04}").mkdir(parents=True)
        shutil.copy(short / META, folder)

    application()
    window = OperatorWindow(load_preferences()[0])
    window.resize(1366, 700)
    window.show()
    workspace, review = window.workspace, window.workspace.review
    for when in ("while the app still loads its libraries", "afterwards"):
        listed = seconds_until(
            lambda: workspace.show_page(workspace.history),
            lambda: workspace.history.table.rowCount() == SESSIONS,
        )
        print(f"A list of {SESSIONS:,} sessions, {when}: {listed:.2f} s")
        wait_for_background()
        workspace.show_page(workspace.people)
        workspace.history.table.fill([])
        wait_for_background()
    opened = seconds_until(
        lambda: workspace.history.summary.review.emit(hour), lambda: review.pages.times.size
    )
    print(f"An hour of {len(review.pages.rows)} channels at 500 Hz opens in {opened:.2f} s")
    frames = []
    for place in range(18_000, 18_000 + 100 * review.bar.singleStep(), review.bar.singleStep()):
        began = time.perf_counter()
        review.bar.setValue(place)
        review.pages.repaint()
        frames.append(1e3 * (time.perf_counter() - began))
    print(
        "A scrolled frame: median {:.0f} ms, 95% {:.0f} ms".format(*np.percentile(frames, [50, 95]))
    )
    window.leave()


def main():
    from bci_rt.sources.lsl.library import confine_to_loopback
    from bci_rt.ui.jobs import wait_for_background

    confine_to_loopback()
    with tempfile.TemporaryDirectory() as home:
        os.environ["BCI_RT_HOME"] = home
        measure(Path(home))
        wait_for_background()


if __name__ == "__main__":
    main()
