"""Frame rates of the two windows, and the delay from a sample to the frame that shows it.

    xvfb-run -a -s "-screen 0 3840x1080x24" python -m tools.bench.screens

The operator app runs a theta session for each scene, on a simulated amplifier with 64 channels at
1 kHz over LSL. Both windows are 1920 × 1080 and are open together, as in use. The delay runs from
the LSL stamp of a tick's newest sample until the first frame painted from that tick has been
handed to the window system. The monitor's own delay and the scene's smoothing come on top.
"""

import argparse
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyxdf
from PyQt6.QtCore import QEvent, QEventLoop, QObject, QTimer

from bci_rt.sources.lsl.library import confine_to_loopback, load_pylsl
from bci_rt.sources.simulator.person import Person
from bci_rt.sources.simulator.stream import SimulatorProcess
from bci_rt.storage.session import open_session
from bci_rt.ui.application import application
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.source import Source
from bci_rt.ui.participant.overlay import OVERLAID_SCENES

RATE_HZ = 1000
PLACES = ("7", "5", "3", "1", "z", "2", "4", "6", "8")
LABELS = (
    *(row + place for row in ("F", "P") for place in PLACES),
    *(row + place for row in ("FC", "C", "CP") for place in PLACES[1:-1]),
    *(row + place for row in ("AF", "PO") for place in ("7", "3", "z", "4", "8")),
    *("Fp1", "Fpz", "Fp2", "FT7", "FT8", "T7", "T8", "TP7", "TP8", "T9", "T10", "O1", "Oz", "O2"),
    "Iz",
)
#: The traces are this long, and must be full before anything is measured.
BASELINE_S = 7


class PaintTimes(QObject):
    def __init__(self, widget: QObject) -> None:
        super().__init__()
        self.times: list[float] = []
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Paint:
            self.times.append(time.perf_counter())
        return False


def run_until(condition: Callable[[], object], limit_s: float = 120) -> None:
    """Run Qt's own event loop, as the app does."""
    loop, timer, deadline = QEventLoop(), QTimer(), time.monotonic() + limit_s
    timer.timeout.connect(lambda: (condition() or time.monotonic() > deadline) and loop.quit())
    timer.start(100)
    loop.exec()
    if not condition():
        raise SystemExit("The session did not get as far as it should have.")


def measure(window: OperatorWindow, stream: str, scene: str, seconds: float) -> None:
    flow, clock = window.workspace.flow, load_pylsl().local_clock
    flow.show_setup()
    settings = {"baseline.seconds": BASELINE_S, "feedback.scene": scene, "gate.enabled": False}
    flow.setup.protocol.use(
        "theta", settings | {"blocks.seconds": seconds + 60, "blocks.demonstration_seconds": 0}
    )
    run_until(lambda: flow.setup.readiness and not flow.setup.readiness.missing)
    flow.setup.start()
    run_until(lambda: flow.link and flow.link.latest)
    link, screen = flow.link, flow.participant_window
    screen.setGeometry(1920, 0, 1920, 1080)
    # The virtual display is one wide monitor, whose right half stands for the participant's.
    screen.isFullScreen = lambda: True
    run_until(lambda: link.latest.time_s > BASELINE_S + 1 and link.latest.tick.status == "ok")

    run_until(lambda: screen.covered)
    operator = PaintTimes(flow.run.traces.viewport())
    began, cpu = time.perf_counter(), time.process_time()
    run_until(lambda: time.perf_counter() - began >= seconds, seconds + 10)
    load = (time.process_time() - cpu) / (time.perf_counter() - began)
    print(f"{scene}: the app's process uses {load:.0%} of one core")
    report_frames("operator", operator.times)
    frames = [frame for frame in list(screen.overlay.frames) if frame[1] >= began]
    report_frames("participant", [at for _time_s, at in frames])
    to_lsl = clock() - time.perf_counter()
    painted = sorted({time_s: at + to_lsl for time_s, at in reversed(frames)}.items())[1:]

    flow.stop()
    run_until(lambda: not any(jobs.busy for jobs in window.findChildren(Jobs)) and not flow.busy)
    stamps = sample_stamps(flow.summary.summary.path, stream)
    delays = [at - stamps[round(time_s * RATE_HZ) - 1] for time_s, at in painted]
    print(f"  sample to frame  {spread(delays)}  ({len(delays)} ticks)")
    ticks = open_session(flow.summary.summary.path).ticks()
    missed = ticks[ticks.phase == "feedback"].status.isin(["late", "gap"]).sum()
    unmade = len(stamps) // (RATE_HZ // 4) - len(ticks)
    print(f"  of {len(ticks)} ticks, {missed + unmade} were missed, late or on a gap")


def sample_stamps(session: Path, stream: str) -> np.ndarray:
    streams, _ = pyxdf.load_xdf(
        session / "recording.xdf",
        [{"name": stream}],
        synchronize_clocks=False,
        dejitter_timestamps=False,
    )
    return streams[0]["time_stamps"]


def report_frames(name: str, times: list[float]) -> None:
    rate = (len(times) - 1) / (times[-1] - times[0])
    print(f"  {name:<16} {rate:.1f} frames a second; between frames {spread(np.diff(times))}")


def spread(seconds: list[float] | np.ndarray) -> str:
    median, most, worst = 1000 * np.percentile(seconds, (50, 99, 100))
    return f"median {median:.1f} ms, 99% {most:.1f} ms, longest {worst:.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20, help="measured in each scene")
    parser.add_argument("--scene", choices=OVERLAID_SCENES, action="append", help="default: all")
    arguments = parser.parse_args()
    confine_to_loopback()
    app, stream = application(), f"bench-{uuid.uuid4().hex[:8]}"
    print(f"{len(LABELS)} channels at {RATE_HZ} Hz; Qt on {app.platformName()}")
    person = Person(labels=LABELS, rate_hz=RATE_HZ, blinks_per_minute=0, clenches_per_minute=0)
    with tempfile.TemporaryDirectory() as data, SimulatorProcess(person, stream, f"{stream}-out"):
        preferences = Preferences(language="en", monitor=0, data_folder=Path(data))
        preferences.publish = f"{stream}-out"
        window = OperatorWindow(preferences)
        window.setGeometry(0, 0, 1920, 1080)
        window.show()
        window.workspace.flow.setup.source.use(Source("stream", stream))
        for scene in arguments.scene or OVERLAID_SCENES:
            measure(window, stream, scene, arguments.seconds)
        window.close()


if __name__ == "__main__":
    main()
