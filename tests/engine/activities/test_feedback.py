import numpy as np
import pytest

from bci_rt.core.recording import Event
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Command, Tick
from tools.rigs.sessions import FZ, RATE, SHORT, make_engine, noise, sine, ticks_of

LONG = {**SHORT, "baseline.seconds": 60, "blocks.seconds": 60}


def rewarded(ticks, block):
    return np.mean([t.feedback >= 0.5 for t in ticks if t.phase == "feedback" and t.block == block])


def with_rhythm_after_baseline(hz):
    signal = noise(182)
    signal[FZ, 60 * RATE :] += sine(122, hz, 8)
    return signal


@pytest.mark.parametrize("rate", [0.3, 0.7])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_an_unchanged_signal_earns_the_reward_rate(rate, direction):
    settings = {**LONG, "feedback.reward_rate": rate, "feedback.direction": direction}
    ticks = ticks_of(make_engine(settings=settings), noise(120))
    assert rewarded(ticks, 1) == pytest.approx(rate, abs=0.12)
    assert all(tick.feedback == 0 for tick in ticks if tick.phase == "baseline")


@pytest.mark.parametrize(
    ("settings", "first", "second"),
    [
        ({"feedback.difficulty": "fixed"}, 1, 1),
        ({"feedback.difficulty": "adaptive"}, 1, 0.5),
        ({"feedback.difficulty": "fixed", "feedback.direction": "down"}, 0, 0),
    ],
)
def test_more_theta_is_rewarded_until_the_threshold_adapts(settings, first, second):
    ticks = ticks_of(make_engine(settings=LONG | settings), with_rhythm_after_baseline(6))
    assert (rewarded(ticks, 1), rewarded(ticks, 2)) == pytest.approx((first, second), abs=0.12)


def test_a_placebo_band_drives_feedback_while_the_value_stays_theta():
    signal = with_rhythm_after_baseline(17)
    real = ticks_of(make_engine(settings=LONG), signal)
    placebo = ticks_of(make_engine(settings=LONG, concealed=Concealed(band=(16, 18))), signal)
    assert rewarded(placebo, 1) > 0.95 > 0.7 > rewarded(real, 1)
    assert [tick.value for tick in placebo[4:]] == pytest.approx([tick.value for tick in real[4:]])
    assert {tick.threshold for tick in placebo} == {None}


def test_yoked_feedback_is_the_other_sessions():
    ticks = ticks_of(make_engine(concealed=Concealed(yoked=(0.1, 0.9, 0.4))), noise(6))
    assert [t.feedback for t in ticks if t.phase == "feedback"][:4] == [0.1, 0.9, 0.4, 0.1]


def test_a_dead_electrode_fails_the_baseline_by_name():
    signal, engine = noise(8), make_engine()
    signal[FZ] = 0
    assert ticks_of(engine, signal)[-1].time == 4
    assert "too little clean signal" in engine.failure and "Flat: Fz" in engine.failure


def test_blinks_in_the_baseline_do_not_raise_the_gate():
    signal = noise(70)
    for second in range(2, 68, 5):
        signal[:, second * RATE : second * RATE + 77] += 150 * np.hanning(77)
    outputs = list(make_engine(settings=LONG).feed(signal))
    ticks = [output for output in outputs if isinstance(output, Tick)]
    assert {t.status for t in ticks if t.time in (62.75, 67.75)} == {"artifact"}
    found = [o.onset_s for o in outputs if isinstance(o, Event) and o.name == "baseline_artifact"]
    assert found == pytest.approx(range(2, 60, 5), abs=0.5)


def test_pause_holds_the_timeline_and_skip_ends_the_block():
    engine, outputs = make_engine(), []
    for seconds, command in [(6, "pause"), (3, "resume"), (5.5, "skip"), (9, "stop")]:
        outputs += engine.feed(noise(seconds))
        outputs += engine.command(Command(command))
    spans = [
        (e.name, e.onset_s, e.duration_s) for e in outputs if isinstance(e, Event) and e.duration_s
    ]
    assert spans == [
        ("baseline", 0, 4),
        ("feedback", 4, 2),
        ("paused", 6, 3),
        ("feedback", 9, 4),
        ("break", 13, 1),
        ("feedback", 14, 0.5),
        ("closing", 14.5, 1),
    ]
    assert all(o.feedback == 0 for o in outputs if getattr(o, "phase", "") == "paused")


def test_the_baseline_cannot_be_skipped_before_it_has_signal():
    engine = make_engine(settings=LONG)
    engine.command(Command("skip"))
    assert ticks_of(engine, noise(5))[-1].phase == "baseline" and engine.warning
    engine.command(Command("skip"))
    assert ticks_of(engine, noise(1))[0].phase == "feedback"


def test_doubt_withholds_one_tick():
    engine = make_engine()
    ticks_of(engine, noise(5))
    engine.command(Command("doubt", {"status": "late"}))
    late, following = ticks_of(engine, noise(0.5, seed=2))
    assert (late.status, late.feedback, following.status) == ("late", 0, "ok")
