"""What reaches the operator's screen during hand therapy and its calibration."""

import pytest

from bci_rt.decoding.model import save_model
from bci_rt.engine.activities.chance_monitor import AT_CHANCE, ChanceMonitor
from bci_rt.engine.engine import Engine
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime import connect
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from tests.support.decoding import CAP, RATE, catch_model

SHORT = {"baseline.seconds": 8, "trials.count": 2, "trials.runs": 2, "trials.break_seconds": 3}


def snapshots(out, name, **request):
    seen = []
    person = {"labels": CAP, "rate_hz": RATE, "blinks_per_minute": 0, "clenches_per_minute": 0}
    request = {"protocol": load_protocol(name, SHORT), "realtime": False, **request}
    assert (
        run_session(SessionRequest(out=out, simulator=person, **request), send=seen.append).how
        == "completed"
    )
    return [message for message in seen if isinstance(message, Snapshot)]


def test_a_standing_remark_does_not_hide_that_the_decoder_is_at_chance(tmp_path, monkeypatch):
    monkeypatch.setattr(Engine, "take_remarks", lambda _: ["There is hum."])
    monkeypatch.setattr(ChanceMonitor, "warning", AT_CHANCE)
    save_model(catch_model("csp"), tmp_path / "model.npz")
    last = snapshots(tmp_path / "out", "hand", model=tmp_path / "model.npz")[-1]
    assert last.warning.splitlines() == ["There is hum.", AT_CHANCE]


def test_a_live_calibration_is_checked_in_its_breaks_alone(tmp_path, monkeypatch):
    opened = connect.open_offline
    monkeypatch.setattr(connect, "start_simulator", lambda *_: None)
    monkeypatch.setattr(
        connect, "open_offline", lambda live: opened(live.model_copy(update={"realtime": False}))
    )
    seen = snapshots(tmp_path / "out", "hand-calibration", realtime=True)
    assert {snapshot.phase for snapshot in seen if snapshot.advice} == {"break"}


@pytest.mark.parametrize(
    ("habit", "cause", "said"), [("jaw", "tension", "near T"), ("gaze", "gaze", "glances")]
)
def test_a_habit_is_told_from_a_calibrations_first_trial(tmp_path, habit, cause, said):
    seen = []
    protocol = load_protocol("hand-calibration", SHORT | {"trials.catch": 0, "trials.runs": 1})
    request = SessionRequest(
        protocol=protocol, out=tmp_path / "out", simulator={"habit": habit}, realtime=False
    )
    run_session(request, send=seen.append)
    first = [m for m in seen if isinstance(m, Snapshot) and m.trial == 1]
    assert {m.habit for m in first if m.phase == "rest"} == {""}
    after = next(m for m in first if m.phase == "interval")
    assert after.habit == cause and said in after.warning
