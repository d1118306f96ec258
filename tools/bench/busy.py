"""Hand therapy in the operator app, on two cores that four other processes keep busy.

    xvfb-run -a -s "-screen 0 3840x1080x24" python -m tools.bench.busy

The amplifier is the simulator, at ordinary priority and over LSL, and the device is the virtual one
behind a pty. It exits 1 on a missed tick or a latched stop.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import psutil

from bci_rt.decoding.model import save_model
from bci_rt.runtime.replay.recompute import verify
from bci_rt.sources.lsl.library import confine_to_loopback
from bci_rt.storage.session import open_session
from bci_rt.training.train import train
from bci_rt.ui.application import application
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.source import Source
from tools.bench.screens import run_until
from tools.rigs.sessions import simulated_session

CODE, SIDE = "P01", {"trials.side": "right"}
UNBRIEFED = {"trials.briefing": [], "trials.practice": 0}
PERSON = {"skill": 1.0, "seed": 1}


def save_a_model(data: Path) -> None:
    settings = SIDE | {"trials.runs": 1, "trials.count": 30}
    session = simulated_session(data / "calibration", "hand-calibration", settings, PERSON)
    (data / "models" / CODE).mkdir(parents=True)
    model = train(session.meta.protocol, [session.recording()])
    save_model(model, data / "models" / CODE / "model.npz")


def start_therapy(data: Path, stream: str) -> OperatorWindow:
    preferences = Preferences(language="en", monitor=0, data_folder=data, publish=f"{stream}-out")
    window = OperatorWindow(preferences)
    window.setGeometry(0, 0, 1920, 1080)
    window.show()
    flow = window.workspace.flow
    setup = flow.setup
    setup.source.use(Source("stream", stream, made_by="simulator"))
    setup.person.use(None, CODE)
    setup.protocol.use("hand", SIDE | {"trials.runs": 1, "trials.count": 1000} | UNBRIEFED)
    run_until(setup.device.isVisible)
    setup.device.port_choice.select("virtual")
    setup.device.port_choice.activated.emit(setup.device.port_choice.currentIndex())
    run_until(lambda: setup.readiness and not setup.readiness.missing)
    setup.start()
    run_until(lambda: flow.link and flow.link.latest and flow.link.latest.tick)
    flow.participant_window.setGeometry(1920, 0, 1920, 1080)
    flow.run.device.arm_button.click()
    run_until(lambda: flow.link.latest.device_state == "armed")
    run_until(lambda: flow.link.latest.tick.trial)
    return window


def report(folder: Path) -> int:
    session = open_session(folder)
    ticks, timing = session.ticks(), session.meta.timing
    due = int(session.meta.samples / session.meta.rate_hz / session.meta.protocol.tick)
    missed = int(ticks.status.isin(["late", "gap"]).sum()) + max(due - len(ticks), 0)
    states = [record for record in session.device_log() if record["kind"] == "state"]
    stops = Counter(record["reason"] for record in states if record["state"] == "stopped")
    grasps = sum(record["reason"] == "finished" for record in states)
    print(f"{len(ticks)} ticks, {missed} missed; {grasps} whole grasps")
    for tick in ticks[ticks.status.isin(["late", "gap"])].itertuples():
        print(f"  {tick.status} at {tick.time} s, in {tick.phase}")
    print(f"{stops.total()} latched stops", *stops)
    print("A tick took {compute_ms_median} ms (median), {compute_ms_max} at most".format(**timing))
    differences = verify(folder).differences
    print(differences[0] if differences else "The session verifies.")
    return int(bool(missed or stops or differences or not grasps))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600, help="under load")
    parser.add_argument("--busy", type=int, default=4, help="processes that never rest")
    arguments = parser.parse_args()
    if hasattr(own := psutil.Process(), "cpu_affinity"):
        own.cpu_affinity(own.cpu_affinity()[:2])
    confine_to_loopback()
    app, stream = application(), f"bench-{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        data = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        save_a_model(data)
        simulate = ["simulate", "hand", "--name", stream, "--follow", f"{stream}-out"]
        simulate += [f"--{key}={value}" for key, value in PERSON.items()]
        amplifier = subprocess.Popen([sys.executable, "-m", "bci_rt", *simulate])
        stack.callback(stack.enter_context(amplifier).terminate)
        window = start_therapy(data, stream)
        flow = window.workspace.flow
        priority = psutil.Process(flow.link.loop.pid).nice()
        print(f"Qt on {app.platformName()}; priority of the loop {priority}, the app {own.nice()}")
        with ExitStack() as load:
            for _ in range(arguments.busy):
                busy = load.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"]))
                load.callback(busy.kill)
            until = time.monotonic() + arguments.seconds
            run_until(lambda: time.monotonic() >= until, arguments.seconds + 10)
        flow.stop()
        run_until(lambda: not flow.busy and flow.summary.summary)
        for jobs in window.findChildren(Jobs):
            jobs.end_processes()
        window.close()
        (folder,) = (data / "sessions").iterdir()
        return report(folder)


if __name__ == "__main__":
    sys.exit(main())
