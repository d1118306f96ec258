"""A live session on a faulty stream, checked against what the amplifier knows that it sent."""

import csv
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
import pylsl
import pyxdf

from tools.rigs.soak_amplifier import FaultyAmplifier

_COMMAND = (sys.executable, "-m", "bci_rt")
_WINDOW_S = 1.0


@dataclass(frozen=True)
class Plan:
    channels: int = 64
    rate_hz: int = 1000
    seconds: float = 1200
    baseline_s: float = 10
    #: Good signal between faults, and the most that a fault lasts.
    calm_s: float = 6
    longest_s: float = 5
    stale_after: float = 0.4
    #: What this program's own reading of a result may add to its age.
    reading_s: float = 0.25
    seed: int = 0


@dataclass
class Outcome:
    figures: dict[str, object] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def check(self, passed: object, otherwise: str) -> None:
        if not passed:
            self.failures.append(otherwise)


class Listener(threading.Thread):
    """Notes how old the newest EEG sample was whenever a reward came out of LSL."""

    def __init__(self, name: str) -> None:
        super().__init__(daemon=True)
        self._stream = name
        self.ages_s: list[float] = []

    def run(self) -> None:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", self._stream)[0], recover=False)
        feedback = inlet.info(30).get_channel_labels().index("feedback")
        try:
            while True:
                sample, stamp = inlet.pull_sample()
                if sample and sample[feedback] > 0:
                    self.ages_s.append(pylsl.local_clock() - stamp)
        except pylsl.util.LostError:
            return


def soak(plan: Plan, faults: Iterable[str], name: str, out: Path) -> Outcome:
    """Run one session, with ``faults`` in turn until they or the plan's seconds run out."""
    amplifier = FaultyAmplifier(name, plan.channels, plan.rate_hz, plan.seed)
    listener, outcome = Listener(f"{name}-result"), Outcome()
    settings = {
        "baseline.seconds": plan.baseline_s,
        "blocks.count": 1,
        "blocks.seconds": plan.seconds + 600,
        "stale_after": plan.stale_after,
    }
    words = ["run", "theta", "--headless", "--stream", name, "--publish", f"{name}-result"]
    words += ["--out", str(out), *(f"--set={key}={value}" for key, value in settings.items())]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen([*_COMMAND, *words], stdout=log, stderr=log) as session,
    ):
        try:
            outcome.check(amplifier.start(60), "the session never connected")
            listener.start()
            _torment(amplifier, psutil.Process(session.pid), plan, faults, outcome)
            # The last samples need a moment to be read.
            time.sleep(plan.longest_s / 2)
            session.terminate()
            status = session.wait(300)
        finally:
            session.kill()
        log.seek(0)
        last_words = log.read().decode(errors="replace")[-400:]
    if sys.platform == "win32":
        # There a termination is a kill.
        status = subprocess.run([*_COMMAND, "repair", str(out)], check=False).returncode
    outcome.check(status == 0, f"the session ended with status {status}: {last_words}")
    _check_samples(amplifier, out, outcome)
    _check_ticks(amplifier, out, outcome)
    oldest_s = max(listener.ages_s, default=np.inf)
    outcome.figures["oldest sample behind a reward, s"] = round(oldest_s, 3)
    outcome.check(oldest_s <= plan.stale_after + plan.reading_s, "old data was rewarded")
    verified = subprocess.run([*_COMMAND, "replay", str(out), "--verify"], capture_output=True)
    outcome.figures["replay --verify"] = "passes" if verified.returncode == 0 else "FAILS"
    outcome.check(verified.returncode == 0, verified.stderr.decode(errors="replace"))
    return outcome


def _torment(
    amplifier: FaultyAmplifier,
    loop: psutil.Process,
    plan: Plan,
    faults: Iterable[str],
    outcome: Outcome,
) -> None:
    ends, done, megabytes = time.monotonic() + plan.seconds, Counter[str](), []
    amplifier.send(plan.baseline_s + plan.calm_s)
    for fault in faults:
        megabytes.append(loop.memory_info().rss / 1e6)
        if time.monotonic() > ends:
            break
        amplifier.misbehave(fault, loop, plan.longest_s)
        amplifier.send(plan.calm_s)
        done[fault] += 1
    # Long enough for the last fault to leave the window, and the filters to settle.
    amplifier.send(2 * _WINDOW_S)
    outcome.figures["faults"] = dict(done)
    outcome.figures["memory at the start, most, end, MB"] = [
        round(mb) for mb in (megabytes[0], max(megabytes), megabytes[-1])
    ]


def _check_samples(amplifier: FaultyAmplifier, out: Path, outcome: Outcome) -> None:
    streams, _ = pyxdf.load_xdf(
        out / "recording.xdf",
        [{"name": amplifier.name}],
        dejitter_timestamps=False,
        synchronize_clocks=False,
    )
    recorded, delivered = streams[0]["time_series"], amplifier.delivered
    outcome.figures["samples delivered, recorded"] = [len(delivered), len(recorded)]
    parts = [slice(at, at + 100_000) for at in range(0, len(delivered), 100_000)]
    same = len(recorded) == len(delivered) and all(
        np.array_equal(recorded[part], amplifier.samples(delivered[part]), equal_nan=True)
        for part in parts
    )
    outcome.check(same, "the recording is not what was delivered")


def _check_ticks(amplifier: FaultyAmplifier, out: Path, outcome: Outcome) -> None:
    delivered, rate_hz = amplifier.delivered, amplifier.rate_hz
    broken = np.append(False, np.diff(delivered) != 1) | np.isin(delivered, amplifier.steps_back)
    ticks, events = _rows(out / "ticks.csv", ","), _rows(out / "events.tsv", "\t")
    untrusted = rewarded = wrongly = 0
    for tick in ticks:
        stop = round(float(tick["time"]) * rate_hz)
        start = max(0, stop - round(_WINDOW_S * rate_hz))
        spoilt = not np.isfinite(amplifier.samples(delivered[start:stop])).all()
        bad, reward = spoilt or broken[start + 1 : stop].any(), float(tick["feedback"]) > 0
        untrusted, rewarded = untrusted + bad, rewarded + reward
        wrongly += (bad and tick["status"] == "ok") or (reward and tick["status"] != "ok")
    marked = [round(float(e["onset"]) * rate_hz) for e in events if e["trial_type"] == "gap"]
    outcome.figures["ticks"] = dict(Counter(tick["status"] for tick in ticks))
    outcome.figures["ticks rewarded"] = rewarded
    outcome.figures["windows with a hole or a NaN, of them trusted"] = [
        int(untrusted),
        int(wrongly),
    ]
    outcome.figures["gaps made, marked"] = [int(broken.sum()), len(marked)]
    outcome.check(not wrongly, "an untrusted window was rewarded")
    outcome.check(
        any(float(tick["feedback"]) for tick in ticks[-8:]),
        f"the feedback did not recover: {' '.join(tick['status'] for tick in ticks[-40:])}",
    )
    outcome.check(
        marked == np.flatnonzero(broken).tolist(), "the marked gaps are not the real ones"
    )


def _rows(path: Path, delimiter: str) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))
