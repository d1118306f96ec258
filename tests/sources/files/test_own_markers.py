"""A session's recording.xdf, opened without its folder."""

import shutil

import pytest

from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.feeds import RecordingFeed
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.sources.files.open import open_recording
from bci_rt.storage.session import open_session
from bci_rt.training.periods import event_names, find_periods
from tools.rigs.studies import SMALL_CAP


def test_it_gives_training_the_same_periods_as_the_folder(tmp_path, monkeypatch):
    cues = [("rest", 1), ("imagery", 1.5), ("interval", 1)]
    settings = {"baseline.seconds": 0, "trials.runs": 1, "trials.count": 4, "trials.catch": 0}
    settings["trials.cues"] = [{"phase": p, "screen": "cross", "seconds": s} for p, s in cues]
    protocol = load_protocol("hand-calibration", settings | {"channels": [], "gate.enabled": False})
    # Trial 2 is paused in its imagery, and again in the rest of its second attempt.
    script = [(8.5, "pause"), (10, "resume"), (10.5, "pause"), (11, "resume")]
    inbox, pull = Inbox(), RecordingFeed.pull

    def scripted(feed, wanted, timeout_s):
        if script and feed.clock() >= script[0][0] - 0.01:
            inbox.submit(Command(script.pop(0)[1]))
        return pull(feed, wanted, timeout_s)

    monkeypatch.setattr(RecordingFeed, "pull", scripted)
    folder = tmp_path / "session"
    request = SessionRequest(protocol=protocol, out=folder, simulator=SMALL_CAP, realtime=False)
    run_session(request, inbox)
    alone = open_recording(shutil.copy(folder / "recording.xdf", tmp_path / "alone.xdf"))
    whole = open_session(folder).recording()

    def spans(recording):
        names = event_names(None, ("rest", "imagery"))
        periods, _ = find_periods([recording], names, protocol.decoder)
        return [number for p in periods for number in (p.label, p.onset_s, p.end_s)]

    assert sum(event.name == "interrupted" for event in alone.events) == 2
    assert len(spans(whole)) == 3 * 8 and spans(alone) == pytest.approx(spans(whole), abs=0.01)
