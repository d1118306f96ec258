import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Event
from bci_rt.reports.session.report import write_session_report
from bci_rt.runtime import loop
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.replay.repair import repair
from bci_rt.storage.meta import write_meta
from bci_rt.storage.salvage import salvage
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.tables import events_text
from bci_rt.storage.verify import check_description, check_files
from bci_rt.xdf.chunks import Tag, iter_chunks
from tools.rigs.sessions import simulated_session


def source_samples(folder):
    streams, _ = pyxdf.load_xdf(folder / "recording.xdf", select_streams=1)
    return streams[0]["time_series"]


def sample_chunks(path):
    with path.open("rb") as file:
        return [c for c in iter_chunks(file) if (c.tag, c.stream_id) == (Tag.SAMPLES, 1)]


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Three ticks of one channel, each flushed on its own as in a live run."""
    settings = {"baseline.seconds": 0.5, "gate.enabled": False, "instructions": {}}
    settings |= {"trials.runs": 1, "trials.count": 1, "channels": ["Cz"]}
    settings["trials.cues"] = [{"phase": "rest", "screen": "cross", "seconds": 0.25}]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "_OFFLINE_FLUSH_TICKS", 1)
        folder = tmp_path_factory.mktemp("tiny")
        return simulated_session(folder, "orthosis-calibration", settings, {"rate_hz": 100}).path


@pytest.fixture
def session(tmp_path):
    return simulated_session(tmp_path / "session").path


def test_a_cut_at_every_byte_repairs_to_a_true_prefix(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    whole, truth = (tiny / "recording.xdf").read_bytes(), source_samples(tiny)
    ends = [chunk.end for chunk in sample_chunks(tiny / "recording.xdf")]
    folder, checked = shutil.copytree(tiny, tmp_path / "cut"), {}
    meta = open_session(tiny).meta.model_copy(update={"samples": None})
    for cut in range(len(whole)):
        # A file that is written over is flushed to the disk, and a new one is not.
        (folder / "recording.xdf").unlink()
        (tmp_path / "salvaged.xdf").unlink(missing_ok=True)
        (folder / "recording.xdf").write_bytes(whole[:cut])
        check_description(Session(folder, meta))
        found = salvage(folder / "recording.xdf", tmp_path / "salvaged.xdf", meta)
        # The rest of a repair sees only what was salvaged, which most cuts have in common.
        result = found, (tmp_path / "salvaged.xdf").read_bytes()
        if result not in checked:
            (folder / "session.json").write_text(meta.model_dump_json())
            assert (repair(folder).originals / "recording.xdf.old").read_bytes() == whole[:cut]
            assert (folder / "recording.xdf").read_bytes() == result[1]
            checked[result] = source_samples(folder)
            assert verify(folder).differences == []
        expected = truth[: 25 * sum(end <= cut for end in ends)]
        assert checked[result].ravel().tolist() == expected.ravel().tolist()
    assert len(truth) == 75


@given(st.data())
def test_damage_anywhere_never_invents_a_sample(tiny, tmp_path_factory, data):
    folder = shutil.copytree(tiny, tmp_path_factory.mktemp("damaged") / "session")
    content = bytearray((folder / "recording.xdf").read_bytes())
    at = data.draw(st.integers(sample_chunks(tiny / "recording.xdf")[0].start, len(content) - 1))
    content[at:] = data.draw(st.binary(min_size=1, max_size=9)) + content[at + 9 :]
    (folder / "recording.xdf").write_bytes(content)
    try:
        repair(folder)
    except InputError as error:
        assert "where it has no checksum" in str(error) and verify(folder).differences
    else:
        assert verify(folder).differences == []
    kept = open_session(folder).recording().microvolts()
    there = np.flatnonzero(np.isfinite(kept[0]))
    assert np.array_equal(kept.T[there], source_samples(tiny)[there])


def test_a_whole_session_is_left_alone(session, cli):
    before = {path: path.read_bytes() for path in session.iterdir()}
    assert "Nothing changed" in cli("repair", session).stdout
    assert {path: path.read_bytes() for path in session.iterdir()} == before


def test_the_least_change_to_an_unused_channel_fails_verification(session, cli):
    assert cli("replay", session, "--verify").returncode == 0
    content = bytearray((session / "recording.xdf").read_bytes())
    content[sample_chunks(session / "recording.xdf")[0].end - 4] ^= 1
    (session / "recording.xdf").write_bytes(content)
    result = cli("replay", session, "--verify")
    assert result.returncode == 1 and "checksum" in result.stderr


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("ticks.csv", "5.0,feedback", "5.0,baseline"),
        ("ticks.csv", "18.0,closing", "18.0,closing\n18.25,closing"),
        ("events.tsv", "\tbreak\t", "\trest\t"),
        ("session.json", '"reward_rate": 0.5', '"reward_rate": 0.6'),
    ],
)
def test_an_edited_file_fails_verification(session, name, old, new):
    text = (session / name).read_text()
    assert old in text
    (session / name).write_text(text.replace(old, new))
    assert verify(session).differences


def test_lost_tables_are_rebuilt(session):
    tables = {name: (session / name).read_bytes() for name in ("ticks.csv", "events.tsv")}
    for name in tables:
        (session / name).unlink()
    repair(session)
    assert {name: (session / name).read_bytes() for name in tables} == tables


def test_a_completed_session_that_lost_only_a_table_stays_completed(session):
    (session / "events.tsv").unlink()
    assert repair(session).originals
    assert open_session(session).meta.ended == "completed" and verify(session).differences == []


@pytest.fixture(scope="module")
def live_like(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "_OFFLINE_FLUSH_TICKS", 1)
        return simulated_session(tmp_path_factory.mktemp("live"))


@pytest.mark.parametrize("tables", ["kept", "lost"])
@pytest.mark.parametrize("offset", [None, -10, -5, 40], ids=["log", "length", "tag", "samples"])
def test_the_chunks_after_a_flipped_bit_keep_their_place(live_like, tmp_path, offset, tables):
    folder = shutil.copytree(live_like.path, tmp_path / "session")
    content = bytearray((folder / "recording.xdf").read_bytes())
    start = sample_chunks(folder / "recording.xdf")[12].start
    content[start + offset if offset else content.rfind(b'"at"', 0, start)] ^= 1
    (folder / "recording.xdf").write_bytes(content)
    for name in ("ticks.csv", "events.tsv") * (tables == "lost"):
        (folder / name).unlink()
    repaired, truth = repair(folder), live_like.recording()
    assert repaired.seconds == 17.75 and "0.25 s of it are lost" in repaired.damage
    recording, expected = open_session(folder).recording(), truth.microvolts()
    assert np.array_equal(source_samples(folder), np.delete(expected.T, slice(768, 832), 0))
    expected[:, 768:832] = np.nan
    np.testing.assert_array_equal(recording.microvolts(), expected)
    assert recording.gaps == (768, 832)
    if tables == "kept":
        assert [event for event in recording.events if event.name != "gap"] == list(truth.events)
    assert verify(folder) == (72, [], True) and repair(folder).originals is None


def test_a_damaged_header_is_written_anew(live_like, tmp_path):
    folder = shutil.copytree(live_like.path, tmp_path / "session")
    content = (folder / "recording.xdf").read_bytes()
    (folder / "recording.xdf").write_bytes(content.replace(b"<channels>", b"<chann%ls>", 1))
    assert repair(folder).seconds == 18 and open_session(folder).meta.ended == "completed"
    assert np.array_equal(source_samples(folder), source_samples(live_like.path))


@pytest.mark.parametrize("at", [928, 25_000])
def test_a_session_of_the_first_release_keeps_its_later_samples_in_place(tmp_path, at):
    shutil.unpack_archive(Path(__file__).parents[2] / "released" / "0.1.0.zip", tmp_path)
    folder = tmp_path / "sessions" / "csp"
    truth = open_session(folder).recording().microvolts()
    with (folder / "recording.xdf").open("r+b") as file:
        file.seek(at)
        file.write(bytes(4096))
    assert repair(folder).seconds >= 8 and verify(folder).differences == []
    np.testing.assert_array_equal(
        open_session(folder).recording().microvolts(start=1312), truth[:, 1312:]
    )


def change_meta(folder, **changes):
    """As if the session had been closed that way."""
    meta = open_session(folder).meta
    write_meta(folder, meta.model_validate(meta.model_dump() | changes))


def kill(folder, rows_lost):
    """Leave the files as a kill in mid-session would, with ticks.csv behind the recording."""
    change_meta(folder, samples=None, ended=None, sha256={})
    recording, lines = folder / "recording.xdf", (folder / "ticks.csv").read_text().splitlines(True)
    recording.write_bytes(recording.read_bytes()[: sample_chunks(recording)[56].start])
    (folder / "ticks.csv").write_text("".join(lines[: 57 - rows_lost]) + "14.")
    ended = [e for e in open_session(folder).events() if e.onset_s + e.duration_s <= 14]
    (folder / "events.tsv").write_text(events_text(ended))


@pytest.mark.parametrize("engine", ["another revision", "decides otherwise"])
def test_what_was_shown_outlasts_an_engine_that_has_changed(live_like, tmp_path, engine):
    folder = shutil.copytree(live_like.path, tmp_path / "session")
    if engine == "another revision":
        change_meta(folder, engine_revision=0)
    else:
        protocol = live_like.meta.protocol.model_dump(mode="json")
        protocol["feedback"]["reward_rate"] = 0.8
        change_meta(folder, protocol=protocol)
    result = verify(folder)
    assert result.recomputed == bool(result.differences) == (engine == "decides otherwise")
    assert repair(folder).originals is None

    kill(folder, rows_lost=3)
    assert repair(folder).seconds == 14
    session = open_session(folder)
    assert session.ticks().equals(live_like.ticks()[:56])
    assert session.events()[-1] == Event(11, 3, "feedback", {"block": 2})
    assert check_files(session).differences == [] and "not recompute" in session.meta.notes[-1]


@pytest.mark.parametrize("lost", [["ticks.csv"], ["events.tsv"], ["ticks.csv", "events.tsv"]])
@pytest.mark.parametrize("name", ["theta", "device"])
def test_a_table_of_an_earlier_release_is_rebuilt_from_its_recording(tmp_path, name, lost):
    shutil.unpack_archive(Path(__file__).parents[2] / "released" / "0.1.0.zip", tmp_path)
    session = open_session(tmp_path / "sessions" / name)
    ticks, events = session.ticks(), session.events()
    for table in lost:
        (session.path / table).unlink()
    repair(session.path)
    shown = ["time", "phase", "value", "feedback", "score"]
    assert session.ticks()[shown].equals(ticks[shown])
    assert (session.ticks().status == "ok").equals(ticks.status == "ok")

    def phases(events):
        return [(e.onset_s, e.duration_s, e.name) for e in events if e.name in set(ticks.phase)]

    assert phases(session.events()) == phases(events)
    assert verify(session.path).differences == [] and write_session_report(session.path).exists()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def released(tmp_path, name, release="0.2.0"):
    shutil.unpack_archive(Path(__file__).parents[2] / "released" / f"{release}.zip", tmp_path)
    return tmp_path / "sessions" / name


def edit_table(path, change, **options):
    separator = "," if path.suffix == ".csv" else "\t"
    table = pd.read_csv(path, sep=separator, dtype=str, keep_default_na=False)
    change(table).to_csv(path, index=False, **{"sep": separator} | options)


def with_cell(row, column, text):
    return lambda table: table.assign(**{column: table[column].mask(table.index == row, text)})


def assert_refused(folder, says):
    before = contents(folder)
    with pytest.raises(InputError, match=says):
        repair(folder)
    assert contents(folder) == before and not (folder / "before-repair").exists()
    assert verify(folder).differences


def test_the_recording_restores_both_tables_whole_with_no_engine(session):
    change_meta(session, engine_revision=0)
    before = contents(session)
    edit_table(session / "ticks.csv", with_cell(50, "threshold", "99"))
    edit_table(session / "ticks.csv", with_cell(1, "reason", "hello"), sep=";")
    edit_table(session / "events.tsv", with_cell(3, "onset", "9.5"))
    repair(session)
    for name in ("recording.xdf", "ticks.csv", "events.tsv"):
        assert (session / name).read_bytes() == before[name]
    assert verify(session).differences == [] and len(open_session(session).meta.notes) == 1


RESAVED = {
    "a row deleted": (lambda table: table.drop(38), {}),
    "a command's row deleted": (lambda t: t.drop(t.index[t.command == "grasp"][0]), {}),
    "a column added": (lambda table: table.assign(mine=1).iloc[:, ::-1], {}),
    "sorted": (lambda table: table.sort_values("score"), {}),
    "a number changed": (with_cell(200, "feedback", "0.123"), {}),
    "in Spanish": (lambda t: t.replace(r"\.", ",", regex=True), {"sep": ";"}),
}


@pytest.mark.parametrize("how", RESAVED)
def test_an_earlier_releases_table_comes_back_from_a_spreadsheet(tmp_path, how):
    folder, (change, options) = released(tmp_path, "hand"), RESAVED[how]
    before = contents(folder)
    edit_table(folder / "ticks.csv", change, lineterminator="\r\n", **options)
    assert len(verify(folder).differences) == 1
    repair(folder)
    for name in ("recording.xdf", "ticks.csv", "events.tsv"):
        assert (folder / name).read_bytes() == before[name]
    assert verify(folder).differences == []


@pytest.mark.parametrize(
    ("name", "change", "says"),
    [
        ("ticks.csv", with_cell(59, "threshold", "99"), "At 15.00 s"),
        ("ticks.csv", with_cell(59, "phase", "break"), "contradicts"),
        ("ticks.csv", with_cell(29, "command", "grasp"), "At 7.50 s"),
        ("ticks.csv", with_cell(29, "time", "7.25"), "Line 31"),
        ("ticks.csv", with_cell(29, "time", "999"), "At 999.00 s"),
        ("ticks.csv", with_cell(29, "block", "x"), "Line 31"),
        ("ticks.csv", lambda table: table.drop(columns="reason"), 'no column "reason"'),
        ("events.tsv", with_cell(3, "onset", "999"), "contradicts"),
        ("events.tsv", with_cell(3, "onset", "9,5"), "not the table"),
    ],
)
def test_a_change_that_cannot_be_undone_is_refused_with_a_true_remedy(tmp_path, name, change, says):
    folder = released(tmp_path, "theta")
    edit_table(folder / name, change)
    assert_refused(folder, says)
    for table in ("ticks.csv", "events.tsv"):
        (folder / table).unlink()
    assert repair(folder).originals and verify(folder).differences == []


def test_a_lost_row_between_two_trials_of_a_task_gets_neither(tmp_path):
    session = open_session(released(tmp_path, "n-back"))
    first = session.ticks().query("trial == 3").index[0]
    edit_table(session.path / "ticks.csv", lambda table: table.drop([first, first + 3]))
    repair(session.path)
    assert session.ticks().trial.fillna(0)[first - 1 : first + 4].tolist() == [2, 0, 3, 3, 3]


def test_a_cut_recording_does_not_excuse_a_changed_table(tmp_path):
    folder = released(tmp_path, "theta")
    recording = (folder / "recording.xdf").read_bytes()
    (folder / "recording.xdf").write_bytes(recording[: len(recording) * 3 // 4])
    assert "is cut short" in verify(folder).differences[0]
    edit_table(folder / "ticks.csv", with_cell(29, "threshold", "99"))
    assert_refused(folder, "contradicts")


def test_a_table_that_changed_after_a_repair_gets_no_new_hash(tmp_path):
    folder = released(tmp_path, "theta")
    edit_table(folder / "ticks.csv", lambda table: table.drop(38))
    repair(folder)
    shutil.rmtree(folder / "before-repair")
    edit_table(folder / "ticks.csv", with_cell(1, "reason", "hello"))
    assert_refused(folder, "ticks.csv has changed")


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ('"label": "Fz"', '"label": "Oz"', r"first has Oz \(microvolts\), and the second Fz"),
        ('"uv_per_count": 1.0', '"uv_per_count": 10.0', 'disagree on "columns"'),
        ('"samples": ', '"samples": 1', 'disagree on "samples"'),
    ],
)
def test_an_edited_description_never_rewrites_the_recording(tmp_path, session, old, new, says):
    for folder, message in ((released(tmp_path, "theta"), says), (session, "json has changed")):
        text = (folder / "session.json").read_text()
        assert old in text
        (folder / "session.json").write_text(text.replace(old, new))
        assert_refused(folder, message)


def test_a_recording_that_changed_outside_its_checksums_gets_no_new_hash(session):
    content = (session / "recording.xdf").read_bytes()
    (session / "recording.xdf").write_bytes(content.replace(b"<type>EEG", b"<type>EMG", 1))
    assert_refused(session, "where it has no checksum")


def test_the_description_may_be_laid_out_anew_but_not_changed(session):
    data = json.loads((session / "session.json").read_text())
    (session / "session.json").write_text(json.dumps(data, sort_keys=True))
    assert verify(session).differences == []
    (session / "session.json").write_text(json.dumps(data | {"ended": "stopped"}))
    assert_refused(session, "session.json has changed")
