"""Telling a trained rhythm from a broadband change, and learning from effort."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from bci_rt.core.recording import SourceOptions
from bci_rt.reports.session.report import write_session_report
from bci_rt.results.learning import TRANSFER, learning
from bci_rt.results.session_measures import comparable_ticks, session_measures
from bci_rt.results.specificity import specificity
from bci_rt.storage.inputs import open_input
from tools.rigs.rhythms import with_waves
from tools.rigs.sessions import CAP, RATE, noise, simulated_session, write_csv

LABELS = ("F3", "F4", "Fz", "Cz", "C3", "C4", "Pz", "O1")


def recorded(folder, signal, labels, rate, name, settings):
    """A session whose rest is the first half of ``signal``, and whose one block is the second."""
    half = signal.shape[1] / rate / 2
    settings = settings | {"baseline.seconds": half, "blocks.seconds": half - 1}
    return simulated_session(
        folder / "session",
        name,
        settings | {"blocks.count": 1, "closing.seconds": 0},
        simulator=None,
        file=write_csv(folder / "eeg.csv", signal, labels),
        options=SourceOptions(rate_hz=rate, unit="uV"),
    )


def eeg(data, task):
    return open_input(data / f"arithmetic/Subject01_{task}.edf").microvolts(LABELS)[:, :20_000:4]


@pytest.mark.parametrize("gated", [False, True])
def test_arithmetic_is_called_broadband(data, tmp_path, gated):
    signal = np.hstack([eeg(data, 1), eeg(data, 2)])
    session = recorded(tmp_path, signal, LABELS, 125, "theta", {"gate.enabled": gated})
    found = specificity(session, session.events())
    assert found.verdict == "broadband" and found.trusted != gated
    assert found.changes["below"] > found.changes["trained"] > np.log(2)
    if not gated:
        assert "This is a broadband change" in write_session_report(session.path).read_text("utf-8")


def test_an_added_rhythm_is_called_specific_and_shown_where_it_is(data, tmp_path):
    rest = eeg(data, 1)
    signal = with_waves(np.tile(rest, 2), LABELS, 125, 40, [("Fz", 6, 4, 0)])
    session = recorded(tmp_path, signal, LABELS, 125, "theta", {"spatial.kind": "none"})
    found = specificity(session, session.events())
    assert found.verdict == "specific" and LABELS[found.maps["trained"].argmax()] == "Fz"
    assert [found.changes[k] for k in ("below", "above", "background")] == pytest.approx(
        [0] * 3, abs=0.2
    )
    hz, density = welch(rest[2], 125, nperseg=250, average="median")
    assert np.median(found.spectra["baseline"] / np.interp(found.hz, hz, density)) == pytest.approx(
        1, abs=0.1
    )


def test_moving_the_band_to_the_persons_peak_is_no_change_in_the_report(tmp_path):
    signal = np.tile(with_waves(noise(15), CAP, RATE, 0, [("Pz", 8, 10, 0)]), 2)
    session = recorded(tmp_path, signal, CAP, RATE, "alpha", {})
    ticks, events = session.ticks(), session.events()
    medians = ticks.groupby("phase").value.median()
    assert medians["feedback"] > 5 * medians["baseline"]
    measures = session_measures(session, comparable_ticks(session.meta, ticks, events), events)
    assert measures["feedback_change_percent"] == pytest.approx(0, abs=5)


def study(arms, growth=0, measure="feedback_change_percent"):
    """Eight people an arm and four sessions each, about each arm's percentage over rest."""
    rng = np.random.default_rng(0)
    rows = [
        (f"{arm}{person}", arm, "theta", measure, n, 4, percent + growth * n + rng.normal(0, 5))
        for arm, percent in arms.items()
        for person in range(8)
        for n in range(1, 5)
    ]
    columns = ["participant", "arm", "protocol", "measure", "number", "planned", "value"]
    return pd.DataFrame(rows, columns=columns)


@pytest.mark.parametrize(
    ("table", "direction", "supported"),
    [
        (study({"": 200}), "up", []),
        (study({"real": 200, "placebo": 200}, growth=20), "up", []),
        (study({"real": 60, "placebo": 10}), "up", ["control"]),
        (study({"real": 60, "placebo": 10}), "down", []),
        (study({"": 30}, growth=10), "up", ["sessions"]),
        (study({"real": 60, "yoked": 10}, measure=TRANSFER), "up", ["transfer"]),
        (study({"": 60}, measure=TRANSFER), "up", []),
    ],
)
def test_effort_alone_is_no_evidence_of_learning(table, direction, supported):
    evidence = learning(table, "theta", direction)
    assert evidence and [e.question for e in evidence if e.supports] == supported


def test_chance_in_a_short_session_is_no_change(tmp_path):
    session = recorded(tmp_path, noise(24, 128, seed=0), CAP, 128, "alpha-asymmetry", {})
    found = specificity(session, session.events())
    assert abs(found.changes["trained"]) > np.log(1.15) and found.verdict == "unchanged"
