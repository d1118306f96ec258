"""EMG through the engine, with a real decoder on the simulated head."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from bci_rt.core.recording import Column, Event
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import EmgChannel, Setup
from bci_rt.protocol.load import load_protocol
from bci_rt.quality.emg import EmgMeter
from bci_rt.training.channels import tick_blocks
from tests.support.decoding import CAP, RATE, catch_model, cued, signal_of
from tools.rigs.sessions import SHORT, make_engine, noise, ticks_of

#: The imagery of the first trial lasts from 12 s to 16 s, and that of the second from 21 s.
TRIAL = (("rest", 4), ("imagery", 4), ("interval", 1))


@functools.cache
def two_trials():
    return cued([("baseline", 8), *TRIAL * 2], seed=5)


def resting(uv=3):
    return noise(26, RATE, uv, n_channels=1)[0] + 5000


def changed(start_s, stop_s, change):
    emg, stretch = resting(), slice(round(start_s * RATE), round(stop_s * RATE))
    emg[stretch] = change(emg[stretch] - 5000) + 5000
    return emg


def run(emg, *, action="withhold", delay_s=None, chunk=32, early=True):
    """Gives the engine, when each trial that moved did so, and the events of the imagery's EMG.

    With ``delay_s``, the EMG comes on a stream of its own, that much after the EEG.
    """
    recording, model = two_trials(), catch_model()
    settings = {"baseline.seconds": 8, "emg.channels": "FDS", "emg.action": action}
    protocol = load_protocol("hand", settings | {"control.early": early})
    columns, signal = (*recording.columns, Column("FDS", "other")), signal_of(recording)
    stream = "" if delay_s is None else "emg"
    setup = Setup(
        protocol=protocol,
        seed=1,
        rate_hz=RATE,
        columns=columns,
        plan=plan_signal(protocol, columns, RATE, model, "test"),
        emg=(EmgChannel(label="FDS", stream=stream, column=len(signal), uv_per_count=1),),
        marker_cues={"rest": "rest", "imagery": "imagery"},
    )
    engine, outputs, signal = Engine(setup, model), [], np.vstack([signal, emg])
    frames = [[0, 26 - ago_s, *rms] for ago_s, rms in EmgMeter(RATE, [1]).push(emg[None])]
    for event in recording.events:
        cue = {"name": event.name, "at": event.onset_s, "duration": event.duration_s}
        outputs += engine.command(Command("marker", cue))
        start, stop = (round(s * RATE) for s in (event.onset_s, event.onset_s + event.duration_s))
        for at in range(start, stop, chunk):
            while stream and frames and frames[0][1] + delay_s <= (at + chunk) / RATE:
                outputs += engine.command(Command("emg", {"frames": [frames.pop(0)]}))
            outputs += engine.feed(signal[:, at : min(at + chunk, stop)])
    moved = {o.trial: o.time for o in outputs if isinstance(o, Tick) and o.command}
    events = [o for o in outputs if isinstance(o, Event) and o.name == "emg"]
    return engine, moved, [e for e in events if e.fields["period"] == "imagery"]


def findings(events):
    return [(event.fields["reason"], event.fields["trusted"]) for event in events]


def learnt(engine):
    return engine._decoder.imagery.learner.trials


def test_quiet_muscles_cost_nothing_however_the_samples_are_chunked():
    engine, moved, events = run(resting())
    assert [*moved] == [1, 2] and findings(events) == [("quiet", 1)] * 2 and learnt(engine) == 2
    assert run(resting(), chunk=7)[1:] == (moved, events)


@pytest.mark.parametrize("delay_s", [None, 0.1])
def test_a_twitch_before_the_first_window_withholds_its_trial_alone(delay_s):
    engine, moved, events = run(changed(12.2, 12.4, lambda x: 15 * x), delay_s=delay_s)
    assert [*moved] == [2] and findings(events) == [("active", 0), ("quiet", 1)]
    assert learnt(engine) == 1


def test_emg_that_fails_only_for_the_deciding_tick_withholds():
    __, moved, events = run(changed(15.25, 17, np.zeros_like), early=False)
    assert [*moved] == [2] and findings(events)[0] == ("unread", 0)


def test_a_protocol_that_only_marks_moves_all_the_same():
    __, moved, events = run(changed(12.2, 12.4, lambda x: 15 * x), action="mark")
    assert [*moved] == [1, 2] and findings(events) == [("active", 1), ("quiet", 1)]


@pytest.mark.parametrize("fault", [np.zeros_like, lambda x: x * np.nan, lambda x: x / 1000])
def test_emg_that_fails_withholds_until_it_is_back(fault):
    __, moved, events = run(changed(12, 15, fault))
    assert [*moved] == [2] and findings(events) == [("unread", 0), ("quiet", 1)]


@pytest.mark.parametrize(("uv", "delay_s"), [(3, 1), (3, 99), (300, None), (0.01, None)])
def test_late_absent_noisy_or_faint_emg_shows_no_stillness(uv, delay_s):
    engine, moved, events = run(resting(uv), delay_s=delay_s)
    assert not moved and findings(events) == [("unread", 0)] * 2 and not learnt(engine)
    assert "The EMG of FDS is absent" in engine.warning


def test_training_leaves_out_a_withheld_period():
    events = run(changed(12.2, 12.4, lambda x: 15 * x))[2]
    blocks = tick_blocks(replace(two_trials(), events=tuple(events)), CAP, 1.0)
    left_out = {block.end_s for block in blocks if block.holds_gap}
    assert {13, 14, 15, 16} <= left_out and max(left_out) < 21


def test_in_neurofeedback_activity_withholds_the_reward_for_a_second():
    signal = noise(9)
    signal[0, 6 * 256 : round(6.2 * 256)] *= 5
    settings = SHORT | {"emg.channels": "F7", "gate.enabled": False}
    engine = make_engine("theta", settings, emg=(EmgChannel(label="F7", column=0),))
    withheld = [tick for tick in ticks_of(engine, signal) if tick.reason == "emg F7"]
    assert [tick.time for tick in withheld] == [6.25, 6.5, 6.75, 7.0]
    assert not any(tick.feedback for tick in withheld)


def test_the_level_is_the_rms_without_the_offset_or_the_mains():
    t = np.arange(2000) / 1000
    signal = 9000 + 500 * np.sin(2 * np.pi * 50 * t)
    signal += 20 * np.sin(2 * np.pi * 210 * t)
    assert EmgMeter(1000, [0.5]).push(signal[None])[-1][1] == [pytest.approx(10 / 2**0.5, rel=0.05)]
