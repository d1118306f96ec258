"""The tutorials run as their pages say, in smaller sizes, and find what their pages say."""

import html
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bci_rt
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person
from bci_rt.training import plugin
from tools.rigs.recordings import write_edf
from tools.tutorials import DOCS, ROOT, TUTORIALS, blocks_of, follow, page_of, real_recordings

CAP = ("F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4")
RATE, PERIOD_S = 160, 4


@pytest.fixture
def recordings(tmp_path):
    """PhysioNet's runs if they are here, and otherwise simulated ones with the same events."""
    if data := os.environ.get("BCI_RT_TEST_DATA"):
        return real_recordings(Path(data).resolve())

    def simulated(person, run):
        who = SimulatedParticipant(Person(labels=CAP, rate_hz=RATE, head=person, seed=run))
        # The run that a session is given needs ten trials after the opening rest.
        events = ["T0", "T1", "T0", "T2"] * (8 if (person, run) == (15, 12) else 3) + ["T0"]
        periods, notes = [], []
        for number, event in enumerate(events):
            who.observe({"T0": "rest", "T1": "left", "T2": "right"}[event], 0.0)
            periods.append(who.generate(PERIOD_S * RATE))
            seconds = range(number * PERIOD_S, (number + 1) * PERIOD_S)
            notes += [f"+{second}\x14\x14\0" for second in seconds]
            notes[seconds[0]] += f"+{seconds[0]}\x15{PERIOD_S}\x14{event}\x14\0"
        counts = np.rint(10 * np.hstack(periods))
        signals = [(label, "uV", row) for label, row in zip(CAP, counts, strict=True)]
        path = tmp_path / f"S{person:03}R{run:02}.edf"
        return write_edf(path, signals, len(notes), [n.encode() for n in notes], kind="EDF+C")

    return simulated


def without_numbers(text):
    return " ".join(re.sub(r"[-+]?\d+(\.\d+)?", "#", text).split())


def check_page(name, folder, said):
    """Each figure was drawn, and each line that the page shows as output was said."""
    for made in TUTORIALS[name].figures.values():
        with Image.open(folder / made) as figure:
            assert np.ptp(np.asarray(figure.convert("RGB")), axis=2).max() > 100, made
    for language, text in blocks_of(page_of(name)):
        for line in text.splitlines() if language == "text" else ():
            assert without_numbers(line) in without_numbers(said)


def numbers(pattern, said):
    found = re.search(pattern.replace("#", r"(-?[\d.]+)"), said)
    assert found, said
    return [float(number) for number in found.groups()]


def test_every_tutorial_is_run_and_shows_the_figures_that_it_makes():
    assert {path.stem for path in DOCS.glob("tutorial-*.md")} == {
        f"tutorial-{n}" for n in TUTORIALS
    }
    for name, tutorial in TUTORIALS.items():
        assert set(re.findall(r"\]\(images/(.*?)\)", page_of(name))) == set(tutorial.figures)
        assert all((DOCS / "images" / image).is_file() for image in tutorial.figures)


def test_the_commands_need_no_particular_shell():
    for name in TUTORIALS:
        for language, text in blocks_of(page_of(name)):
            unquoted = re.sub(r'"[^"$`\n]*"', "", text)
            assert language != "sh" or not re.search(r"[][*?{}()<>|&;$`'\\@#~]", unquoted), text


def test_the_neurofeedback_tutorial_finds_learning_in_the_real_arm_alone(tmp_path):
    shorter = {"--people 12": "--people 8", '"training"\nrepeat = 2': '"training-1"\n'}
    said = follow("neurofeedback", tmp_path, shorter=shorter)
    report = html.unescape((tmp_path / "rehearsal/report.html").read_text("utf-8"))
    check_page("neurofeedback", tmp_path, said + report)
    assert numbers("real: theta in feedback is # times", said)[0] > 2
    assert 0.7 < numbers("placebo: theta in feedback is # times", said)[0] < 1.3
    assert "counting backwards" in report and "CRED-nf" in report
    visit = bci_rt.open_session(tmp_path / "course/sessions/P01/P01_training-1_theta")
    assert visit.meta.blinded and visit.meta.ended == "completed"


def test_the_erd_tutorial_finds_a_fall_in_power(tmp_path, recordings):
    shorter = {"range(1, 24, 2)": "[1, 7, 11, 15, 19, 23]", "--out erd": "--out erd --jobs 1"}
    said = follow("erd", tmp_path, recordings, shorter)
    check_page("erd", tmp_path, said)
    p, mass = numbers("Cluster: p = #, mass #,", said)
    assert p < 0.05 and mass < 0 and said.count("Cluster:") == 1
    c3, _, c4 = numbers("beta +# +# +#", said)
    assert c3 < -0.1 and c4 < -0.1
    assert set(pd.read_csv(tmp_path / "erd/results.csv").channel) == set(CAP)


def test_the_decoder_tutorial_detects_imagery_with_the_example(tmp_path, recordings, monkeypatch):
    # The fewest that can give p = 0.05.
    monkeypatch.setattr(plugin, "LABELLINGS", 20)
    said = follow("decoder", tmp_path, recordings, {"range(1, 24, 2)": "[7, 15]"})
    check_page("decoder", tmp_path, said)
    assert min(numbers("Mean AUC: default #, riemann #", said)) > 0.7
    detected, attempts = numbers("Attempts detected: # of #", said)
    false, rests = numbers("False activations: # of #", said)
    assert detected / attempts > 0.6 and false / rests < 0.4
    session = bci_rt.open_session(tmp_path / "session")
    ticks = session.ticks()
    scores = ticks.groupby("phase").score.mean()
    assert session.meta.model["decoder"] == "riemann" and scores.imagery > scores.rest + 0.2
    assert (ticks.command == "grasp").sum() == detected
    for name in ("pyproject.toml", "riemann_decoder.py"):
        shown = (tmp_path / "riemann-decoder" / name).read_text("utf-8").partition("\n")[2]
        assert shown == (ROOT / "examples/riemann-decoder" / name).read_text("utf-8")


def test_the_task_tutorial_sees_mu_fall_whoever_gives_the_cues(tmp_path):
    shorter = {
        "seconds = 10": "seconds = 4",
        "count = 10": "count = 3",
        "TRIALS = 10": "TRIALS = 3",
        # Three trials have none to spare for an artifact.
        "--skill 1\n": "--skill 1 --set blinks_per_minute=0 --set clenches_per_minute=0\n",
    }
    said = follow("task", tmp_path, shorter=shorter)
    check_page("task", tmp_path, said)
    assert "may be named: rest, imagery." in said and "calibration" not in said
    for name in ("from-protocol", "from-program"):
        assert numbers(f"{name}: mu power in imagery is #%", said)[0] < 70
        session = bci_rt.open_session(tmp_path / name)
        assert session.meta.ended == "completed"
        assert bool(session.meta.marker_cues) == (name == "from-program")
