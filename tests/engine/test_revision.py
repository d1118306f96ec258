"""The engine's results may change only together with its revision.

After raising ``REVISION`` in bci_rt/engine/revision.py, store the new results with

    python -m tests.engine.test_revision

The signal is made here, and the models are stored beside the results, so that a change to the
simulator or to training is not taken for a change to the engine.
"""

import json
import math
import random
import sys
import tempfile
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from bci_rt.core.montage import position
from bci_rt.core.recording import Column, Event, Recording
from bci_rt.decoding.model import load_model, save_model
from bci_rt.devices.supervisor import Moment, Rules, Supervisor
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.revision import REVISION
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.schema import Protocol
from bci_rt.quality import limits
from bci_rt.storage.tables import tick_cells
from bci_rt.training.train import train

STORED = Path(__file__).with_name("revision.zip")
CAP = ("Fp1", "F3", "Fz", "F4", "FCz", "C3", "Cz", "C4", "CPz", "Pz")
COLUMNS = tuple(Column(label, "eeg") for label in CAP)
RATE = 250
#: Processors and BLAS libraries differ by far less, but events round their values to six digits.
TOLERANCE = 2e-5
BLOCKS = {
    "baseline.seconds": 20,
    "blocks.count": 2,
    "blocks.seconds": 30,
    "blocks.break_seconds": 2,
    "closing.seconds": 1,
}
TRIALS = {"baseline.seconds": 20, "trials.runs": 1, "trials.count": 6, "channels": []}
#: By name: the protocol, its settings, and what a blinded session conceals.
CASES = {
    "theta": ("theta", BLOCKS, None),
    "theta-fast": ("theta-fast", BLOCKS, None),
    "smr": ("smr", BLOCKS, None),
    "corrected-blinks": ("theta", BLOCKS | {"gate.blinks": "correct"}, None),
    "placebo": ("theta", BLOCKS, Concealed(band=(16.0, 20.0))),
    "hand": ("hand", TRIALS, None),
    "orthosis": ("orthosis", TRIALS, None),
    "gait": ("gait", TRIALS | {"trials.count": 2}, None),
}
#: The classes that each protocol's model is trained on.
CLASSES = {"hand": ("rest", "imagery", "catch"), "orthosis": ("rest", "imagery")}
CLASSES["gait"] = ("rest", "imagery", "count")
COMMANDS = {
    41.1: Command("difficulty", {"reward_rate": 0.6}),
    55.1: Command("gap"),
    66.1: Command("pause"),
    67.1: Command("resume"),
}


class Head:
    """EEG whose rhythms follow the phase, with blinks, muscle and faulty electrodes if wanted."""

    def __init__(self, seconds, seed, *, faults):
        # Unlike NumPy's newer generators, this one is promised never to change its numbers.
        normal, n = np.random.RandomState(seed).standard_normal, seconds * RATE
        places = np.array([position(label) for label in CAP])
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        near = dict(zip(CAP, np.exp(-((2.5 * apart / apart.max()) ** 2)), strict=True))

        def rhythm(low, high, uv):
            wave = lfilter(*butter(2, (low, high), "bandpass", fs=RATE), normal(n))
            return uv * wave / wave.std()

        background = lfilter([1], [1, -0.95], normal((len(CAP), n)))
        self.steady = 1.5 * np.array(list(near.values())) @ background + normal((len(CAP), n))
        self.motor = sum(
            np.outer(near[site] ** 3, rhythm(9, 13, 12)) for site in ("C3", "Cz", "C4")
        )
        self.theta = np.outer(near["Fz"] ** 2, rhythm(4, 8, 5))
        for at, uv in zip(np.arange(2.3, seconds - 1, 5.3), [160, 50, 110, 25] * 99, strict=False):
            self.steady[:, _span(at, 0.32)] += np.outer(near["Fp1"], uv * np.hanning(80))
        if faults:
            for at, uv in ((27, 30), (33, 6), (79, 12)):
                muscle = [rhythm(25, 100, uv)[:RATE] for __ in CAP]
                self.steady[:, _span(at, 1)] += muscle
            self.steady[CAP.index("Cz"), _span(37, 0.2)] += 400
            self.steady[CAP.index("Fz"), _span(58, 0.02)] = np.nan
            for site in ("Fz", "C3"):
                self.steady[CAP.index(site), _span(70, 6)] += 60 * normal(6 * RATE)
        self.flat = np.zeros(self.steady.shape, bool)
        self.flat[[CAP.index("Fz"), CAP.index("C4")], _span(45, 3)] = faults

    def read(self, start, stop, phase):
        motor, theta = {"imagery": (0.2, 1), "count": (1, 2.5)}.get(phase, (1, 1))
        part = np.s_[:, start:stop]
        signal = self.steady[part] + motor * self.motor[part] + theta * self.theta[part]
        return np.where(self.flat[part], 0, signal)


def _span(at_s, seconds):
    return slice(round(at_s * RATE), round(at_s * RATE) + round(seconds * RATE))


def trained_model(name, protocol):
    phases, each = CLASSES[name] * 10, 8 * RATE
    head = Head(8 * len(phases), 2, faults=False)
    signal = np.hstack([head.read(i * each, (i + 1) * each, p) for i, p in enumerate(phases)])
    cues = tuple(Event(8 * i, 8, phase) for i, phase in enumerate(phases))
    recording = Recording(name, RATE, COLUMNS, signal.shape[1], lambda a, b: signal[:, a:b], cues)
    return train(protocol, [recording], decoder="csp" if name == "gait" else "ensemble")


def engine_results(protocol, model, concealed):
    """Each tick and event, as a list of plain values."""
    plan = plan_signal(protocol, COLUMNS, RATE, model, "the test")
    setup = Setup(protocol=protocol, seed=1, rate_hz=RATE, columns=COLUMNS, plan=plan)
    engine, head, outputs = Engine(setup, model, concealed), Head(150, 1, faults=True), []
    commands = dict(COMMANDS)
    while not engine.finished and engine.now < 149:
        stop = engine.samples + engine.wanted
        outputs += engine.feed(head.read(engine.samples, stop, engine.sequencer.step.phase))
        for at_s in [at_s for at_s in commands if at_s <= engine.now]:
            outputs += engine.command(commands.pop(at_s))
    assert not engine.failure, engine.failure
    ticks = [list(tick_cells(tick)) for tick in outputs if isinstance(tick, Tick)]
    # Four a second are enough, and keep the stored results small.
    ticks = ticks[:: max(round(0.25 / protocol.tick), 1)]
    events = [asdict(event) for event in outputs if isinstance(event, Event)]
    return ticks + [[*list(e.values())[:3], *sum(sorted(e["fields"].items()), ())] for e in events]


def supervisor_results():
    """What the supervisor orders in a random run, against a board that mostly obeys."""
    chance, rows, state = random.Random(1), [], "disarmed"
    rules = Rules("rig", ("grasp", "walk"), ("grasp",), 5, 1, 3, 0.4, 0.25, None, True)
    supervisor, waiting = Supervisor(rules), [("connect",)]
    choices = [("tick", "ok", "", None)] * 12 + [("tick", "artifact", "", None)] * 2
    choices += [("tick", "ok", command, None) for command in ("grasp", "walk", "stop")] * 2
    choices += [("arm", False)] * 3 + [("disarm", "operator"), ("fault", "stream-lost")]
    for step in range(3000):
        event = waiting.pop(0) if waiting else choices[int(chance.random() * len(choices))]
        orders = supervisor.step(Moment(step / 10, 0.0, 0.5 * (chance.random() < 0.01)), event)
        rows.append([step, supervisor.state, supervisor.reason, *orders])
        for order in orders:
            after = {"ARM": "idle", "MOVE": "moving", "DISARM": "disarmed", "HELLO": "disarmed"}
            state = after.get(order.split()[0], "idle" if state == "moving" else state)
            waiting.append(("reply", order, f"OK {state}" + (" rig 1" if order == "HELLO" else "")))
    return rows


def results_of(case, archive, scratch):
    if case == "supervisor":
        return supervisor_results()
    protocol = Protocol.model_validate_json(archive.read(f"{case}.protocol.json"))
    model = load_model(Path(archive.extract(f"{case}.npz", scratch))) if case in CLASSES else None
    return engine_results(protocol, model, CASES[case][2])


def same(now, stored):
    if isinstance(now, float) and isinstance(stored, float):
        return math.isclose(now, stored, rel_tol=TOLERANCE, abs_tol=1e-6)
    return now == stored


@pytest.mark.parametrize("case", [*CASES, "supervisor"])
def test_results_change_only_with_the_revision(case, tmp_path):
    with zipfile.ZipFile(STORED) as archive:
        stored = json.loads(archive.read("results.json"))
        assert stored["revision"] == REVISION, "Run: python -m tests.engine.test_revision"
        rows = results_of(case, archive, tmp_path)
    advice = "The engine's results changed. If that is meant, raise REVISION and store them."
    for now, then in zip(rows, stored[case], strict=False):
        assert len(now) == len(then) and all(map(same, now, then)), (advice, now, then)
    assert len(rows) == len(stored[case]), advice


def quality_limits():
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    return json.loads(json.dumps(values, default=repr))


def test_limits_change_only_with_the_revision():
    """No one signal comes near every limit. A limit may be renamed, added or removed."""
    with zipfile.ZipFile(STORED) as archive:
        stored = json.loads(archive.read("limits.json"))
    now = quality_limits()
    assert len(stored.keys() & now.keys()) > len(stored) / 2
    assert {name: now.get(name, value) for name, value in stored.items()} == stored


def test_the_stored_results_cover_every_path():
    with zipfile.ZipFile(STORED) as archive:
        stored = json.loads(archive.read("results.json"))
    words = {case: set(json.dumps(rows).replace('"', " ").split()) for case, rows in stored.items()}
    assert words["theta"] >= {"ok", "blink", "muscle", "flat", "invalid", "gap", "electrode"}
    assert words["hand"] & words["orthosis"] >= {"decision", "grasp", "artifact", "electrode"}
    assert words["gait"] >= {"walk", "stop", "artifact"}
    assert words["supervisor"] >= {"armed", "moving", "stopped", "MOVE", "STOP"}


def store():
    """Keep the stored protocols and models, and make those that a new case lacks."""
    files = {}
    if STORED.exists():
        with zipfile.ZipFile(STORED) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        if json.loads(files.pop("results.json"))["revision"] >= REVISION:
            sys.exit(f"Revision {REVISION} has its results. Raise REVISION to store others.")
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(new := Path(scratch, "new.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            for case, (name, settings, __) in CASES.items():
                protocol = load_protocol(name, settings)
                files.setdefault(f"{case}.protocol.json", protocol.model_dump_json())
                if case in CLASSES and f"{case}.npz" not in files:
                    save_model(trained_model(case, protocol), Path(scratch, "model.npz"))
                    files[f"{case}.npz"] = Path(scratch, "model.npz").read_bytes()
            files["limits.json"] = json.dumps(quality_limits())
            for name, content in files.items():
                archive.writestr(name, content)
            results = {case: results_of(case, archive, scratch) for case in [*CASES, "supervisor"]}
            text = json.dumps({"revision": REVISION, **results})
            archive.writestr("results.json", json.dumps(json.loads(text, parse_float=_rounded)))
        STORED.write_bytes(new.read_bytes())


def _rounded(text):
    return float(f"{float(text):.8g}")


if __name__ == "__main__":
    store()
