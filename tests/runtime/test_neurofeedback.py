"""What a session hands to the next one, and to other programs."""

import re
import socket
import struct

import pytest

from bci_rt.core.errors import InputError
from bci_rt.engine.activities.tally import Tally
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Tick
from bci_rt.engine.setup import Handover
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.timeline import expand
from bci_rt.quality.verdict import TRUSTED
from bci_rt.runtime.outputs.osc import OscOutput
from bci_rt.runtime.replay.recompute import verify
from tools.rigs.sessions import SHORT, simulated_session

CARRIES = {"tick": 0.25, **SHORT, "feedback.carry_over": True}


def thresholds(session):
    return [
        (e.fields["signal"], e.fields["value"]) for e in session.events() if e.name == "threshold"
    ]


def test_thresholds_and_bests_carry_over_from_the_same_persons_last_session(tmp_path):
    def run(folder, code, settings=CARRIES, **request):
        person = {"seed": len(folder), "blinks_per_minute": 0}
        tags = {"participant": code}
        return simulated_session(tmp_path / folder, "smr", settings, person, tags=tags, **request)

    first, other, second = run("a", "P01"), run("bb", "P02"), run("ccc", "P01")
    assert other.meta.previous is None and "No earlier session" in " ".join(other.meta.notes)
    assert dict(thresholds(second)[:3]) == dict(thresholds(first)) != dict(thresholds(other))
    earned = [0.25 * (session.ticks().feedback >= 0.5).sum() for session in (first, second)]
    assert second.meta.handover.points == sum(earned) > 0
    (first.path / "session.json").unlink()
    assert verify(second.path).differences == []

    moved = run("dddd", "P01", CARRIES | {"signals.smr.band": [13, 16]})
    assert moved.meta.previous.thresholds == {} and moved.meta.previous.session == "ccc"
    with pytest.raises(AssertionError, match="another participant"):
        run("e", "P01", previous=other.path)


def test_a_blinded_session_hands_its_points_on_under_seal(tmp_path):
    given = {"tags": {"participant": "P01"}, "concealed": Concealed(yoked=(0.9,))}
    first, second = (simulated_session(tmp_path / name, **given) for name in "ab")
    assert second.concealed().record[0] == 0.25 * (first.ticks().feedback >= 0.5).sum() > 0
    assert (second.meta.previous, second.meta.handover) == (Handover(session="a"), None)


def test_goals_follow_the_last_blocks_and_levels_the_points():
    tally, standings = Tally(100, Handover(points=50, best_block=45)), []
    for seconds in (40, 80, 0, 0, 0, 0):
        tally.begin_block()
        for second in range(100):
            tally.count(1, rewarded=second < seconds)
        tally.end_block()
        standings.append(tally.standing)
    assert [s.goal for s in standings] == [70, 36, 54, 36, 30, 30]
    assert [s.new_best for s in standings[:3]] == [False, True, False]
    assert (standings[0].level, standings[0].level_share) == (2, 0.25)
    assert standings[-1][4:7] == ((40, 80, 0, 0, 0, 0), 80, 80)


def test_with_the_tone_the_eyes_are_closed_in_the_rests_as_in_the_blocks():
    eyes, now = {}, None
    for step in expand(load_protocol("alpha", {"feedback.scene": "tone"}), 0):
        now = step.screen.sound or now
        eyes.setdefault(now, set()).add(step.phase)
    assert eyes == {
        "eyes-closed": {"baseline", "feedback", "transfer", "closing"},
        "eyes-open": {"instructions", "break"},
    }


@pytest.fixture
def listener():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        udp.settimeout(0.2)
        yield udp


def heard(udp):
    messages = {}
    try:
        while packet := udp.recv(4096):
            address, kind, data = re.fullmatch(
                rb"(?s)/bci-rt/(.*?)\0+,(.)\0\0(.*)", packet
            ).groups()
            assert len(packet) % 4 == 0
            text = data.rstrip(b"\0").decode(errors="replace")
            value = text if kind == b"s" else struct.unpack(b">" + kind, data)[0]
            messages.setdefault(address.decode(), []).append(value)
    except TimeoutError:
        return messages


def test_osc_carries_every_tick_and_ends_with_no_reward(tmp_path, listener):
    settings = {**SHORT, "tick": 0.5, "blocks.count": 1, "blocks.seconds": 3}
    session = simulated_session(tmp_path, "smr", settings, osc=str(listener.getsockname()[1]))
    ticks, messages = session.ticks(), heard(listener)
    assert messages["feedback"] == pytest.approx([*ticks.feedback, 0]) and ticks.feedback.any()
    assert messages["signal/theta"] == pytest.approx(ticks.signal_theta.dropna().tolist())
    assert messages["phase"] == ticks.phase.tolist() and "phase/feedback" in messages["marker"]


def test_an_osc_message_is_padded_to_fours_and_carries_any_marker(listener):
    output = OscOutput(str(listener.getsockname()[1]), load_protocol("smr"), blinded=False)
    for name, sent in {"ñu": b"\xc3\xb1u\0", "": bytes(4), "a\0\udc80": b"a ?\0"}.items():
        output.marker(name)
        assert listener.recv(4096) == b"/bci-rt/marker\0\0,s\0\0" + sent
    output.close()


def test_osc_hides_a_blinded_sessions_values(listener):
    output = OscOutput(f"127.0.0.1:{listener.getsockname()[1]}", load_protocol("smr"), blinded=True)
    output.tick(Tick(1.0, "feedback", TRUSTED, 5.0, 0.75, signals=(5.0, 1.0, 2.0)))
    output.close()
    assert heard(listener) == {"feedback": [0.75, 0], "trusted": [1, 0], "phase": ["feedback"]}


@pytest.mark.parametrize("address", ["", "0", "70000", "127.0.0.1:", "9000.5"])
def test_a_bad_osc_address_is_refused(address):
    with pytest.raises(InputError, match="no address"):
        OscOutput(address, load_protocol("smr"), blinded=False)
