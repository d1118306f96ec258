"""What a session keeps from other people by default."""

import json
import os
import stat
import sys
import threading
from datetime import UTC

import pandas as pd
import pytest

import bci_rt
from bci_rt.core.recording import Event
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime import session as runtime
from bci_rt.runtime.request import SessionRequest
from bci_rt.sources.lsl.discovery import find_streams
from bci_rt.storage import tables
from bci_rt.storage.migrate.preferences import upgraded
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person
from tools.rigs.records import mentions
from tools.rigs.sessions import RATE, SHORT, noise, set_flags, simulated_session, write_csv
from tools.rigs.studies import run_next, theta_study

pytestmark = pytest.mark.usefixtures("undrawn")

BRIEF = SHORT | {"blocks.count": 1, "blocks.seconds": 1, "stale_after": 10}


def holds(folder, word):
    return [path.name for path in folder.iterdir() if word in path.read_bytes()]


def test_a_blinded_table_has_no_trained_value_and_the_api_has_all(tmp_path):
    study = theta_study(tmp_path)
    folder = run_next(study, study.enrol("P01").code)
    plain, session = pd.read_csv(folder / "ticks.csv"), bci_rt.open_session(folder)
    assert plain.value.isna().all() and plain.feedback.max() > 0
    recorded = [numbers[0] for __, numbers in session.record().ticks.values()]
    assert session.ticks().value.tolist() == pytest.approx(recorded, nan_ok=True)
    assert session.ticks().value.count() > 40
    (folder / "ticks.csv").unlink()
    bci_rt.repair(folder)
    assert pd.read_csv(folder / "ticks.csv").value.isna().all()
    assert bci_rt.verify(folder)[1:] == ([], True)


def test_a_blinded_decision_is_sealed_at_one_length():
    rows = []
    for decided, correct in (("rest", 0), ("imagery", 1)):
        fields = {"period": "imagery", "decided": decided, "correct": correct, "trusted": 1}
        text = tables.events_text([event := Event(1.0, 0.0, "decision", fields)], blinded=True)
        assert tables.parse_events(text) == [event]
        rows.append(dict(zip(*(line.split("\t") for line in text.splitlines()), strict=True)))
    assert {(row["decided"], row["correct"]) for row in rows} == {("n/a", "n/a")}
    assert len(rows[0]["value"]) == len(rows[1]["value"])


def test_a_files_name_stays_out_of_the_session(tmp_path, cli):
    file = write_csv(tmp_path / "Maria Quintero.csv", noise(8))
    flags = ("--file", file, "--rate", RATE, "--headless", *set_flags(BRIEF))
    done = cli("run", "theta", "--out", tmp_path / "out", *flags)
    assert done.returncode == 0 and f'Reading "{file}"' in done.stderr
    assert "file-" not in done.stderr
    assert holds(tmp_path / "out", b"Quintero") == []
    assert json.loads((tmp_path / "out/session.json").read_bytes())["source"].startswith("file-")


@pytest.mark.parametrize("renamed", [False, True])
def test_a_played_recording_is_neither_named_nor_published(tmp_path, spawn, stream_name, renamed):
    file = write_csv(tmp_path / f"Quintero{stream_name}.csv", noise(30))
    name, flags = (stream_name, ["--name", stream_name]) if renamed else (file.stem, [])
    spawn("play", file, "--rate", RATE, "--wait", 60, *flags)
    protocol = load_protocol("theta", BRIEF)
    request = SessionRequest(protocol=protocol, out=tmp_path / "out", stream=name)
    while name not in [stream.name for stream in find_streams(0.3)]:
        pass
    running, seen = threading.Thread(target=runtime.run_session, args=(request,)), set()
    running.start()
    while running.is_alive():
        seen |= {stream.source_id for stream in find_streams(0.5)}
    assert bci_rt.open_session(request.out).meta.ended == "completed"
    assert seen and f"bci-rt-{os.getpid()}" not in seen
    assert holds(request.out, b"Quintero") == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_other_users_cannot_enter_a_session_or_a_study(tmp_path):
    folders = (
        simulated_session(tmp_path / "a", settings=BRIEF).path,
        theta_study(tmp_path / "b").folder,
    )
    assert [stat.S_IMODE(folder.stat().st_mode) & 0o077 for folder in folders] == [0, 0]
    (made_by_hand := tmp_path / "data").mkdir(0o755)
    add_person(made_by_hand, "P01", Details())
    assert stat.S_IMODE(made_by_hand.stat().st_mode) == 0o700
    (shared := tmp_path / "lab").mkdir()
    shared.chmod(0o2775)
    assert stat.S_IMODE(theta_study(shared).folder.stat().st_mode) == 0o2770


def test_the_old_default_name_does_not_keep_the_app_publishing():
    assert upgraded({"format_version": 1, "publish": "bci-rt"})["publish"] is None
    assert upgraded({"format_version": 1, "publish": "lab"})["publish"] == "lab"
    assert upgraded({"format_version": 2, "publish": "bci-rt"})["publish"] == "bci-rt"


def test_a_bids_export_has_no_date_and_no_free_text(tmp_path, cli):
    study = theta_study(tmp_path / "study", arms=["real"])
    folder = run_next(study, study.enrol("P01", age=97).code)
    for score in (20, 23):
        cli("outcomes", "enter", study.folder, "P01", "pre", f"fma={score}", "--reason", "Quintero")
    assert cli("export", study.folder, "--bids", tmp_path / "bids").returncode == 0
    day = bci_rt.open_session(folder).meta.started.astimezone(UTC)
    for word in (f"{day:%Y-%m-%d}", f"{day:%Y%m%d}", "Quintero"):
        assert mentions(tmp_path / "bids", word) == []
    assert "score:pre:fma\t20\t23" in (tmp_path / "bids/sourcedata/audit_trail.tsv").read_text()
    assert pd.read_csv(tmp_path / "bids/participants.tsv", sep="\t").age.tolist() == [89]
