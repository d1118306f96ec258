import json

import numpy as np
import pandas as pd
import pytest
import pyxdf

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Event
from bci_rt.core.seal import seal, unseal
from bci_rt.engine.concealed import Concealed
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.replay.repair import repair
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import person_for
from bci_rt.storage import tables
from bci_rt.storage.heading import read_heading
from bci_rt.storage.inputs import open_input
from bci_rt.storage.recorder import Recorder
from bci_rt.storage.session import open_session
from tools.rigs.sessions import simulated_session


def test_pyxdf_and_our_reader_give_the_samples_that_came_in(tmp_path):
    session = simulated_session(tmp_path, person={"learning": 0})
    sent = SimulatedParticipant(person_for(session.meta.protocol, learning=0)).generate(4 * 256)
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(tmp_path / "recording.xdf")[0]}
    stored = streams["simulator"]["time_series"].T
    assert stored.dtype == np.float32 and stored.shape == (16, 18 * 256)
    assert np.array_equal(stored[:, : sent.shape[1]], sent)
    recording = session.recording()
    for start, stop in [(0, 18 * 256), (2559, 2561), (7, 7), (4608, 4608)]:
        assert np.array_equal(recording.read(start, stop), stored[:, start:stop])
    assert np.array_equal(streams["bci-rt-ticks"]["time_series"][:, 1], session.ticks().feedback)
    assert ["feedback"] in streams["bci-rt-markers"]["time_series"]
    assert np.array_equal(open_input(tmp_path / "recording.xdf").microvolts(), stored)


def test_the_tables_have_the_promised_columns(tmp_path):
    simulated_session(tmp_path)
    columns = ["time", "phase", "status", "value", "feedback", "score", "attention", "command"]
    assert list(pd.read_csv(tmp_path / "ticks.csv"))[:8] == columns
    events = pd.read_csv(tmp_path / "events.tsv", sep="\t")
    assert list(events)[:3] == ["onset", "duration", "trial_type"]
    assert events.onset.is_monotonic_increasing
    meta = json.loads((tmp_path / "session.json").read_text())
    assert (meta["format_version"], meta["seed"], meta["ended"]) == (3, 1, "completed")
    assert meta["delays"]["window_ms"] == 500 and meta["delays"]["hold_ms"] == 125


@pytest.mark.parametrize("text", ['=cmd|"x"', "-1+1", "'=a", "007", 'se movió; "mucho", ñ'])
def test_a_note_stays_text(text):
    written = tables.events_text([Event(1, 0, "note", {"value": text})])
    assert not any(cell.strip('"').startswith(("=", "-1+")) for cell in written.split("\t"))
    assert tables.parse_events(written)[0].fields["value"] == text


def test_every_arm_stores_the_same_visible_facts(tmp_path):
    arms = [Concealed(), Concealed(band=(16, 18)), Concealed(yoked=(0.2, 0.8) * 2000)]
    sessions = [simulated_session(tmp_path / str(i), concealed=a) for i, a in enumerate(arms)]
    assert [session.concealed() for session in sessions] == arms
    assert len({(s.path / "sealed.txt").stat().st_size for s in sessions}) == 1
    # The hashes are of files that anyone can read, so they tell nothing more.
    varying = {"sha256", "started", "timing", "delays"}
    assert len({s.meta.model_dump_json(exclude=varying) for s in sessions}) == 1
    assert not any(verify(session.path).differences for session in sessions)


def test_a_damaged_seal_is_refused():
    text = seal({"arm": "placebo"})
    assert "placebo" not in text and unseal(text) == {"arm": "placebo"}
    with pytest.raises(InputError, match="damaged"):
        unseal(text[:-8])


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"format_version": 99}', "Update bci-rt"), ("{", "damaged"), ("[]", "damaged")],
)
def test_an_unreadable_session_says_why(tmp_path, content, message):
    (tmp_path / "session.json").write_text(content)
    with pytest.raises(InputError, match=message):
        open_session(tmp_path)


def test_other_programs_find_the_true_rate_channels_and_markers(tmp_path):
    meta = simulated_session(tmp_path / "a").meta
    own = "<desc><channels><channel><label>Ch1</label></channel></channels></desc>"
    recorder = Recorder(tmp_path / "b", meta, f"<info><name>amp</name>{own}</info>", {})
    for start in (0, 21):
        recorder.samples(np.ones((4096, 16)), 100 + start + np.arange(4096) / 256)
    header = "<info><name>{}</name><channel_count>2</channel_count><nominal_srate>0</nominal_srate>"
    header += "<channel_format>{}</channel_format></info>"
    recorder.marker_samples(header.format("codes", "double64"), [np.array([1.7e9, 112])], [101])
    recorder.marker_samples(header.format("texts", "string"), [[b"a", b"bc"]] * 2, [102, 103])
    recorder.close(137)
    for _ in ("as recorded", "repaired"):
        streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(tmp_path / "b/recording.xdf")[0]}
        # MNELAB makes annotations of every stream that has text, or no rate.
        irregular = [n for n, s in streams.items() if not float(s["info"]["nominal_srate"][0])]
        assert irregular == ["bci-rt-markers", "codes", "texts"] and len(streams) == 5
        assert streams["codes"]["time_series"].tolist() == [[1.7e9, 112]]
        assert streams["texts"]["time_series"] == [["a", "bc"]] * 2
        assert streams["texts"]["footer"]["info"]["last_timestamp"] == ["103.0"]
        info = streams["amp"]["info"]
        assert info["effective_srate"] == pytest.approx(256)
        first = info["desc"][0]["channels"][0]["channel"][0]
        assert (first["label"], first["unit"]) == ([meta.channels[0]], ["microvolts"])
        assert "Ch1" in str(info["desc"][0]["source_description"])
        (tmp_path / "b/ticks.csv").unlink()
        repair(tmp_path / "b")


def test_a_heading_says_what_the_whole_description_does(tmp_path):
    meta = simulated_session(tmp_path, tags={"participant": "P01"}).meta
    heading, path = read_heading(tmp_path), tmp_path / "session.json"
    assert (heading.started, heading.protocol.title) == (meta.started, meta.protocol.title)
    assert (heading.tags, heading.practice) == ({"participant": "P01"}, ("simulator",))
    whole = json.loads(path.read_text("utf-8"))
    path.rename(tmp_path / "session.closed.json")
    path.write_text(json.dumps({**whole, "ended": None}), "utf-8")
    assert read_heading(tmp_path) == heading
    (tmp_path / "session.closed.json").unlink()
    path.write_text(json.dumps({**whole, "format_version": 99}), "utf-8")
    with pytest.raises(InputError, match="Update bci-rt"):
        read_heading(tmp_path)
