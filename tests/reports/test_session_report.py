import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from bci_rt.core.recording import Event, SourceOptions
from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.reports.methods import methods_paragraph
from bci_rt.reports.session.report import write_session_report
from bci_rt.reports.session.results import chance_bound
from bci_rt.runtime.replay.repair import repair
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage import tables
from bci_rt.storage.meta import write_meta
from tools.rigs.sessions import FZ, RATE, SHORT, noise, simulated_session, sine, write_csv
from tools.rigs.studies import SMALL_CAP, fact, text_of


def report_on_signal(tmp_path, signal, settings):
    request = SessionRequest(
        protocol=load_protocol("theta", SHORT | settings),
        out=tmp_path / "session",
        file=write_csv(tmp_path / "signal.csv", signal),
        options=SourceOptions(rate_hz=RATE, unit="uV"),
        realtime=False,
    )
    assert run_session(request).recorded
    return text_of(write_session_report(request.out))


def add_events(session, events):
    text = tables.events_text([*session.events(), *events])
    (session.path / "events.tsv").write_text(text, encoding="utf-8")


@pytest.fixture
def session(tmp_path):
    return simulated_session(tmp_path / "session", person=SMALL_CAP)


def test_a_sine_that_doubles_shows_four_times_the_power(tmp_path):
    signal = noise(22, uv=0.2)
    signal[FZ] += sine(22, 6, 10) * np.where(np.arange(22 * RATE) < 4 * RATE, 1, 2)
    settings = {"spatial.kind": "none", "gate.enabled": False, "closing.seconds": 4}
    text = report_on_signal(tmp_path, signal, settings)
    assert fact(text, "Opening rest, µV²") == pytest.approx(50, rel=0.02)
    assert fact(text, "Closing rest, µV²") == pytest.approx(200, rel=0.02)
    assert fact(text, "Training against opening rest, %") == pytest.approx(300, rel=0.02)
    assert fact(text, "Estimator: half the window, or the envelope filter's delay") == 500
    assert fact(text, "Hold between readings: half their interval") == 125
    page = (tmp_path / "session" / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}


def test_a_session_that_is_all_artifact_says_so(tmp_path):
    text = report_on_signal(tmp_path, noise(8, uv=600), {})
    assert "For 100% of the time, the signal was lost or could not be trusted" in text
    assert "too little clean signal to show" in text
    assert "Large swing" in text
    assert not re.search(r"\bnan\b", text)


def test_a_session_without_ticks(tmp_path):
    text = report_on_signal(tmp_path, noise(0.1), {})
    assert "holds no readings" in text
    assert not re.search(r"\bnan\b", text)


def test_a_killed_session_before_and_after_repair(session):
    unclosed = {"ended": None, "samples": None, "timing": {}, "delays": {}}
    write_meta(session.path, session.meta.model_copy(update=unclosed))
    for name in ("recording.xdf", "ticks.csv", "events.tsv"):
        content = (session.path / name).read_bytes()
        (session.path / name).write_bytes(content[: len(content) * 3 // 4])
    assert "If it was cut off" in text_of(write_session_report(session.path))
    repair(session.path)
    assert "repaired up to the last samples" in text_of(write_session_report(session.path))


def test_typed_text_stays_text_and_outside_markers_are_not_ours(session):
    note = "<script>alert(1)</script> $x^$"
    outside = Event(2, 0, "difficulty", {"origin": "source"})
    add_events(session, [Event(61, 0, "note", {"value": note}), outside])
    report = write_session_report(session.path)
    assert "<script" not in report.read_text(encoding="utf-8")
    assert f"1:01 | Note: {note}" in text_of(report)
    assert "Reward rate set" not in text_of(report)


def test_n_back_scores(tmp_path):
    settings = {"n_back.blocks": 1, "n_back.off_seconds": 0.25}
    session = simulated_session(tmp_path, "n-back", settings, SMALL_CAP)
    assert "no scores" in text_of(write_session_report(tmp_path))
    add_events(session, [Event(1, 0, "hit", {"block": 2, "reaction_time": 0.4})] * 12)
    text = text_of(write_session_report(tmp_path)).partition("Task scores")[2]
    assert fact(text, "d′") == pytest.approx(norm.ppf(12.5 / 25) - norm.ppf(0.5 / 19), abs=0.001)
    assert fact(text, "Mean reaction time of hits, s") == 0.4


def test_span_scores(tmp_path):
    session = simulated_session(tmp_path, "corsi", {"span.longest": 2}, SMALL_CAP)
    trial = {"direction": "forward", "length": 5, "correct": 1, "value": "1 2 3 4 5"}
    add_events(session, [Event(1, 0, "span_trial", trial)])
    assert fact(text_of(write_session_report(tmp_path)), "Forward span") == 5


def test_decisions_and_device_events(session):
    meta = json.loads((session.path / "session.json").read_bytes())
    meta["protocol"] = load_protocol("orthosis").model_dump(mode="json")
    meta["driver"] = {"name": "orthosis", "port_name": "COM7"}
    (session.path / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    outcomes = [("rest", 1, 1), ("imagery", 1, 1), ("rest", 1, 0), ("imagery", 0, 0)]
    names = ("period", "correct", "trusted")
    states = [("armed", "armed"), ("moving", "requested"), ("stopped", "emergency-stop")]
    add_events(
        session,
        [Event(1, 0, "decision", dict(zip(names, row, strict=True), block=1)) for row in outcomes]
        + [Event(2, 0, "device", {"value": state, "reason": why}) for state, why in states],
    )
    text = text_of(write_session_report(session.path))
    assert "Correct decisions | 3 of 4" in text and "Attempts detected | 1 of 2" in text
    assert "Correct decisions in clean periods | 2 of 2" in text
    assert "too few usable trials to tell its result from chance" in text
    assert fact(text, "Movements, tests included") == fact(text, "Movements ended early") == 1
    assert "0:02 | stopped | Emergency stop" in text


@pytest.mark.parametrize(("rest", "imagery"), [(1, 1), (20, 20), (60, 60), (30, 10), (900, 900)])
def test_the_chance_bound_is_the_binomial_one(rest, imagery):
    n = rest + imagery
    correct = round(chance_bound(["rest"] * rest + ["imagery"] * imagery) * n / 100)
    # Of the nⁿ equally likely ways to guess, how many get each number of periods right.
    ways = [math.comb(n, k) * rest**k * imagery ** (n - k) for k in range(n + 1)]
    assert 20 * sum(ways[correct + 1 :]) <= n**n < 20 * sum(ways[correct:])


@pytest.mark.parametrize("name", shipped_protocols())
def test_every_protocol_has_a_report_even_without_ticks(session, name):
    protocol = load_protocol(name)
    write_meta(session.path, session.meta.model_copy(update={"protocol": protocol}))
    (session.path / "ticks.csv").write_text(tables.ticks_header(protocol), encoding="utf-8")
    text = text_of(write_session_report(session.path))
    assert "A session was planned as" in text
    assert ("Feedback delay" in text) == bool(protocol.blocks or protocol.control)
    assert not re.search(r"\b(nan|None)\b", text)


def test_the_methods_follow_the_protocol():
    settings = {"feature.band": [8, 12], "feature.over_band": [13, 30], "feature.channel": "Pz"}
    settings |= {"feedback.direction": "down", "feedback.reward_rate": 0.7, "blocks.count": 1}
    text = methods_paragraph(load_protocol("theta", settings))
    for phrase in (
        "8–12 Hz over 13–30 Hz power at Pz",
        "below a",
        "70%",
        "1 feedback block of 5 min,",
    ):
        assert phrase in text
    trial = "rest 3 s, imagery 4 s, wait 1 s, move 4 s, interval 3–5 s"
    assert f"3 runs of 20 trials ({trial})" in methods_paragraph(load_protocol("orthosis"))


def test_the_report_loads_no_analysis_library_or_screen(session):
    script = (
        "import sys; from bci_rt.reports.session.report import write_session_report as w;"
        "w(sys.argv[1]);"
        "print(*{'mne', 'sklearn', 'statsmodels', 'PyQt6', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, session.path], capture_output=True)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, b"", b"")
