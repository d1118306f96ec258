import dataclasses
import json
import re

import pytest

from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.storage.session import open_session
from bci_rt.studies.participants import allocate
from bci_rt.studies.study import open_study
from tools.rigs.sessions import RATE, noise, write_csv
from tools.rigs.studies import run_next, study_from, text_of, theta_study

pytestmark = pytest.mark.usefixtures("undrawn")

ARMS = ("real", "placebo", "yoked")
CLOCKS = re.compile(
    r'\d{4}-\d\d-\d\d([ T][\d:.+Z-]+)?|"(compute_ms\w*|total_ms|late_ticks)": [\d.]+'
    r"|^(Time per reading|Late readings|Computing|Sum).*|software was \d+ ms"
    r"|\w{3} \d\d?, \d{4}, \d\d:\d\d|\b[0-9a-f]{16,64}\b",
    re.MULTILINE,
)
THERAPY_PLAN = """
    title = "Short therapy"
    stroke = true
    dates = "day-first"
    settings.all = { baseline.seconds = 5, trials.runs = 1 }
    settings.orthosis.trials.count = 4
    settings.orthosis-calibration.trials.count = 15
    visits = [
        { name = "pre", protocols = ["orthosis-calibration"], clinical = "pre" },
        { name = "therapy", protocols = ["orthosis"] },
    ]
"""


def study_giving(arm, folder):
    """A study whose first participant is in ``arm``."""
    plan = theta_study(folder.with_name("plan")).plan
    return theta_study(folder, seed=next(s for s in range(99) if allocate(plan, s, 1)[0] == arm))


def test_all_that_the_operator_sees_is_the_same_in_every_arm(cli, tmp_path, monkeypatch):
    signal = write_csv(tmp_path / "signal.csv", noise(20))
    source = ("--file", signal, "--rate", RATE, "--unit", "uV", "--headless", "--seed", 1)
    seen, feedback = [], set()
    for arm in ARMS:
        folder = study_giving(arm, tmp_path / arm / "study").folder
        monkeypatch.chdir(folder.parent)
        results = [
            cli("study", "enrol", "study", "P01"),
            cli("study", "run", "study", "P01", *source),
            cli("study", "status", "study"),
            cli("study", "status", "study", "P01"),
            cli("study", "status", "study", "--json"),
            cli("study", "log", "study"),
            cli("report", "study"),
        ]
        assert [result.returncode for result in results] == [0] * 7
        session = open_session(folder / "sessions" / "P01" / "P01_training-1_theta")
        texts = [result.stdout for result in results] + [results[1].stderr]
        texts += [text_of(path / "report.html") for path in (folder, session.path)]
        readable = [session.path / "session.json", session.path / "events.tsv"]
        texts += [path.read_text("utf-8") for path in (*readable, folder / "progress.csv")]
        sizes = [
            next(folder.glob("journal/*")).stat().st_size,
            (session.path / "sealed.txt").stat().st_size,
        ]
        names = sorted(
            path.relative_to(folder) for path in folder.rglob("*") if path.parent.name != "journal"
        )
        ticks = session.ticks()
        feedback.add(tuple(ticks.pop("feedback")))
        seen.append(([CLOCKS.sub("", text) for text in texts], sizes, names, ticks.to_csv()))
    assert len(feedback) == 3
    assert seen[0] == seen[1] == seen[2]


def test_the_screens_get_the_same_in_every_arm_but_for_the_feedback(tmp_path):
    seen = []
    for arm in ARMS:
        study, messages = study_giving(arm, tmp_path / arm / "study"), []
        study.enrol("P01")
        run_next(study, "P01", send=messages.append, learning=0)
        snapshots = [m for m in messages if isinstance(m, Snapshot) and m.tick]
        assert snapshots
        assert {(s.tick.value, s.tick.threshold) for s in snapshots} == {(None, None)}
        last = dataclasses.replace(snapshots[-1], points=0, standing=None, eeg_uv=None)
        seen.append((messages[0], last))
    assert seen[0] == seen[1] == seen[2]


def test_unblinding_needs_a_yes(cli, tmp_path):
    study_giving("placebo", tmp_path / "study").enrol("P01")
    command = ("study", "unblind", tmp_path / "study", "--by", "someone", "--reason", "the end")
    refused = cli(*command)
    assert refused.returncode == 2
    assert "Not finished yet: P01" in refused.stderr
    assert open_study(tmp_path / "study").is_blinded()
    assert re.search(r"P01 +placebo", cli(*command, "--yes").stdout)
    status = json.loads(cli("study", "status", tmp_path / "study", "--json").stdout)
    assert (status["blinded"], status["participants"][0]["arm"]) == (False, "placebo")


def test_from_calibration_to_therapy(cli, tmp_path):
    study_from(tmp_path, THERAPY_PLAN)

    def study(command, *flags):
        result = cli("study", command, tmp_path, "S1", *flags)
        return result.returncode, result.stdout + result.stderr

    _, said = study("enrol", "--affected-hand", "left", "--stroke-date", "03/04/2025")
    assert "paretic left hand, right hemisphere; stroke on 3 April 2025" in said
    run = ("run", "--simulate", "--headless", "--seed", 1)
    assert "no finished calibration" in study("train")[1]
    assert "Next for S1: pre/clinical" in study(*run)[1]
    assert "First train their decoder" in study("done")[1]
    assert study(*run)[0] == 2
    assert "First train" not in study("train", "--decoder", "csp")[1]
    assert "S1 has finished every step" in study(*run)[1]

    therapy = tmp_path / "sessions" / "S1" / "S1_therapy_orthosis"
    model = tmp_path / "models" / "S1" / "S1_model-1.npz"
    assert (therapy / "model.npz").read_bytes() == model.read_bytes()
    assert re.search(r"Correct decisions \| \d of 8", text_of(therapy / "report.html"))
    assert "S1_model-2.npz" in study("model", model)[1]
    done = cli("report", tmp_path)
    assert (done.returncode, done.stdout.strip()) == (0, str(tmp_path / "report.html"))
    assert done.stderr.strip().endswith("Open this file in a web browser:")
    assert "Participant | Sessions | Mean correct, %" in text_of(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("report", "nowhere"), "neither a session nor a study"),
        (("study", "status", "nowhere"), "is not a study"),
        (("study", "new", "."), "already holds a study"),
        (("study", "new", "other", "--template", "alpha"), "orthosis, theta"),
        (("study", "next", ".", "P02"), "Its codes are: P01"),
        (("study", "run", ".", "P01", "--headless"), "--stream NAME"),
        (("study", "run", ".", "P01", "--step", "training"), "training-1/theta"),
        (("study", "guess", ".", "P01"), "An answer is missing"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, monkeypatch, words, message):
    theta_study(tmp_path).enrol("P01")
    monkeypatch.chdir(tmp_path)
    result = cli(*words)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
