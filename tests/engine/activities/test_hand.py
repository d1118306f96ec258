"""The hand rule and learning, through the engine, with real decoders on the simulated head."""

import functools
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from bci_rt.core.interruptions import without_interrupted
from bci_rt.core.recording import Event
from bci_rt.decoding.model import load_model, save_model
from bci_rt.engine.activities.chance_monitor import AT_CHANCE
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command, Marker, Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person
from bci_rt.training.evaluation import score
from bci_rt.training.train import train
from tests.support.decoding import CAP, RATE, catch_model, signal_of, with_catch_trials, with_signal

STILL = {"blinks_per_minute": 0, "clenches_per_minute": 0}
AT_THE_END = {"control.early": False}
CUES = {name: name for name in ("rest", "imagery", "catch")}


@functools.cache
def later_day(trials=16, **person):
    return with_catch_trials(trials, order=1, seed=5, **person)


def run(recording, settings=None, *, names=None, concealed=None, model=None):
    """Feed a recording and its cues, and give the engine, its ticks and its decisions."""
    protocol = load_protocol("hand", {"baseline.seconds": 8, **(settings or {})})
    model, signal, rate_hz = model or catch_model(), signal_of(recording), recording.rate_hz
    plan = plan_signal(protocol, recording.columns, rate_hz, model, "test")
    setup = Setup(
        protocol=protocol,
        seed=1,
        rate_hz=rate_hz,
        columns=recording.columns,
        plan=plan,
        marker_cues=CUES,
    )
    engine, outputs = Engine(setup, model, concealed), []
    for i, event in enumerate(recording.events):
        name = (names or {}).get(i, event.name)
        cue = {"name": name, "at": event.onset_s, "duration": event.duration_s}
        outputs += engine.command(Command("marker", cue))
        start = round(event.onset_s * rate_hz)
        outputs += engine.feed(signal[:, start : start + round(event.duration_s * rate_hz)])
    decisions = [o.fields for o in outputs if isinstance(o, Event) and o.name == "decision"]
    return engine, [o for o in outputs if isinstance(o, Tick)], decisions


@functools.cache
def usual_ticks():
    return run(later_day())[1]


def taken(decisions, period):
    return [d["decided"] == "imagery" for d in decisions if d["period"] == period]


def scores(ticks):
    return np.array([tick.score for tick in ticks], dtype=float)


def area(ticks):
    judged = [t for t in ticks[len(ticks) // 2 :] if t.phase in ("imagery", "catch")]
    return roc_auc_score([t.phase == "imagery" for t in judged], scores(judged))


def test_imagery_moves_the_hand_and_a_catch_trial_never_does():
    # The person imagines in some trials that are cued as catch trials.
    recording = later_day()
    imagined = [i for i, event in enumerate(recording.events) if event.name == "imagery"]
    engine, ticks, decisions = run(recording, names=dict.fromkeys(imagined[-2:], "catch"))
    assert len(taken(decisions, "catch")) == 10 and any(taken(decisions, "catch"))
    assert sum(taken(decisions, "imagery")) >= 5
    assert [t.phase for t in ticks if t.command] == ["imagery"] * sum(taken(decisions, "imagery"))
    assert [d["trial"] for d in decisions] == [n for n in range(1, 17) for _ in range(2)]
    assert not engine.activity.warning


def seconds_to_grasp(recording, ticks):
    onsets = np.array([event.onset_s for event in recording.events])
    return [t.time - onsets[onsets < t.time].max() for t in ticks if t.command]


def test_the_hand_moves_on_the_first_tick_whose_running_mean_is_over_the_threshold():
    recording, ticks = later_day(), usual_ticks()
    for trial in {tick.trial for tick in ticks if tick.command}:
        # The first window that lies wholly after the half second of taking up the task.
        judged = [t for t in ticks if (t.trial, t.phase) == (trial, "imagery")][5:]
        means = np.cumsum(logit(scores(judged).clip(1e-7, 1 - 1e-7))) / np.arange(
            1, len(judged) + 1
        )
        over = (means > logit(judged[0].threshold))[1:].tolist()
        assert over == [False] * (len(over) - 1) + [True] and judged[-1].command
    assert np.median(seconds_to_grasp(recording, ticks)) == 1.75
    assert set(seconds_to_grasp(later_day(4), run(later_day(4), AT_THE_END)[1])) == {4}


def test_nothing_is_learnt_from_the_signal_after_the_hand_has_moved():
    recording, settings = later_day(8), {"decoder.recentre": 0, "gate.enabled": False}
    engine, ticks, _ = run(recording, settings)
    signal, last = signal_of(recording), [tick for tick in ticks if tick.command][-1]
    signal[:, round(last.time * RATE) :] *= np.array([[0.5], [1], [2], [1]])
    stop = next(i for i, event in enumerate(recording.events) if event.onset_s + 4 > last.time) + 1
    learnt = []
    for each in (recording, with_signal(recording, signal)):
        engine = run(replace(each, events=each.events[:stop]), settings)[0]
        learnt.append(engine.adapted_model("today").imagery.discriminant.weights)
    np.testing.assert_allclose(*learnt, atol=1e-12)
    assert not np.allclose(learnt[0], catch_model().imagery.discriminant.weights)


def test_after_a_habit_the_next_trials_are_decided_at_their_end():
    recording = later_day()
    signal, cued = signal_of(recording), [e for e in recording.events if e.name != "rest"]
    first = [event for event in cued if event.name == "imagery"][2]
    tensed = signal[0, round(first.onset_s * RATE) :][: 4 * RATE]
    tensed += 3 * np.diff(np.random.default_rng(0).normal(0, 3, len(tensed) + 1))
    ticks = run(with_signal(recording, signal))[1]
    assert any(tick.verdict.cause == "tension" for tick in ticks)
    wary_until_s = cued[cued.index(first) + 4].onset_s
    wary = [tick for tick in ticks if first.onset_s < tick.time < wary_until_s]
    assert set(seconds_to_grasp(recording, wary)) == {4}
    assert min(seconds_to_grasp(recording, [t for t in ticks if t.time > wary_until_s])) < 4


def test_ticks_of_unequal_lengths_pass_the_gate():
    """At 125 Hz, three ticks of 31 samples are followed by one of 32."""
    recording = with_catch_trials(10, rate_hz=125)
    model = train(load_protocol("hand"), [recording], decoder="csp")
    assert all(taken(run(recording, model=model)[2], "imagery"))


def test_a_trial_is_decided_before_it_is_learnt_from():
    recording = later_day()
    i = [i for i, event in enumerate(recording.events) if event.name == "imagery"][4]
    short = replace(recording, events=recording.events[: i + 4])
    mistold = run(short, names={i: "catch"})[1]
    told = usual_ticks()[: len(mistold)]
    end = next(
        k for k, t in enumerate(told, 1) if t.command and t.time > recording.events[i].onset_s
    )
    np.testing.assert_array_equal(scores(told)[:end], scores(mistold)[:end])
    assert np.abs(scores(told) - scores(mistold))[end + 2 :].max() > 1e-3


def test_without_adapting_the_scores_are_the_fixed_models():
    engine, ticks, _ = run(later_day(8), {"decoder.adapt": False, "gate.enabled": False})
    np.testing.assert_allclose(scores(ticks), score(catch_model(), later_day(8))[1], atol=1e-12)
    assert engine.adapted_model("today") is None


@pytest.mark.parametrize("decoder", ["ensemble", "tangent"])
def test_learning_recovers_from_swapped_electrodes_and_its_model_keeps_that(decoder, tmp_path):
    gains = np.array([[3], [0.4], [1], [2]])
    day = with_signal(later_day(24), gains * signal_of(later_day(24))[[1, 0, 3, 2]])
    model = catch_model(decoder)
    before = model.imagery.discriminant.weights.copy()
    engine, ticks, _ = run(day, AT_THE_END, model=model)
    fixed = area(run(day, AT_THE_END | {"decoder.adapt": False}, model=model)[1])
    assert area(ticks) > max(fixed + 0.05, 0.75)
    np.testing.assert_array_equal(model.imagery.discriminant.weights, before)
    save_model(engine.adapted_model("today"), tmp_path / "adapted.npz")
    adapted = load_model(tmp_path / "adapted.npz")
    assert area(run(day, AT_THE_END | {"decoder.adapt": False}, model=adapted)[1]) > fixed + 0.05


def test_untrusted_signal_is_neither_acted_on_nor_learnt_from():
    recording = later_day()
    signal, start_s = signal_of(recording), recording.events[13].onset_s
    loud = np.random.default_rng(0).normal(0, 300, signal.shape)
    loud[:, : round(start_s * RATE)] = 0
    engine, ticks, decisions = run(with_signal(recording, signal + loud))
    assert [d["trusted"] for d in decisions] == [1] * 8 + [0] * 24
    assert not any(tick.command for tick in ticks if tick.time > start_s)
    assert "clean signal" in engine.activity.warning
    cut = with_signal(recording, signal[:, : round(start_s * RATE)])
    learnt, early = (e.adapted_model("s").imagery.discriminant for e in (engine, run(cut)[0]))
    np.testing.assert_array_equal(learnt.weights, early.weights)
    np.testing.assert_array_equal(learnt.views[-1].projection, early.views[-1].projection)


def test_without_skill_the_false_rate_holds_and_the_operator_is_told():
    engine, _, decisions = run(later_day(70, skill=0), {"control.false_rate": 0.2})
    assert 0.08 < np.mean([d["decided"] == "imagery" for d in decisions]) < 0.28
    assert engine.activity.warning == AT_CHANCE


def test_a_sham_hand_follows_its_donor_and_the_warning_does_not_give_it_away():
    donor = (1.75, 3.0, 0.0, 4.0)
    engine, ticks, _ = run(later_day(32, skill=0), concealed=Concealed(yoked=donor))
    moved = {tick.trial for tick in ticks if tick.command}
    trials = sorted({tick.trial for tick in ticks if tick.phase == "imagery"})
    assert [trial in moved for trial in trials] == [seconds > 0 for seconds in donor * 4]
    assert seconds_to_grasp(later_day(32, skill=0), ticks) == [1.75, 3, 4] * 4
    assert moved <= set(trials) and not engine.activity.warning
    assert run(later_day(32), concealed=Concealed(yoked=(0.0,)))[0].activity.warning == AT_CHANCE


def test_a_sham_hand_stays_still_after_an_untrusted_trial_that_ends_clean():
    recording = later_day(4)
    signal = signal_of(recording)
    last = [event for event in recording.events if event.name == "imagery"][-1]
    burst = signal[:, round(last.onset_s * RATE) :][:, : 2 * RATE]
    burst += np.random.default_rng(0).normal(0, 60, burst.shape)
    _, ticks, decisions = run(with_signal(recording, signal), concealed=Concealed(yoked=(1.75,)))
    assert [d["trusted"] for d in decisions if d["period"] == "imagery"] == [1, 0]
    assert sum(bool(tick.command) for tick in ticks) == 1


def test_a_sham_hand_stays_still_if_the_signal_spoils_after_its_own_imagery_was_detected():
    recording = later_day(4)
    signal = signal_of(recording)
    last = [event for event in recording.events if event.name == "imagery"][-1]
    spoilt = signal[:, round((last.onset_s + 2) * RATE) :][:, : RATE // 2]
    spoilt += np.random.default_rng(0).normal(0, 60, spoilt.shape)
    day = with_signal(recording, signal)
    assert taken(run(day)[2], "imagery")[-1]
    _, ticks, decisions = run(day, concealed=Concealed(yoked=(4.0,)))
    assert [d["trusted"] for d in decisions if d["period"] == "imagery"] == [1, 0]
    assert not any(tick.command for tick in ticks if tick.time > last.onset_s)


def test_at_a_screen_it_waits_for_the_patient_and_shows_each_result():
    recording = later_day()
    settings = {"baseline.seconds": 8, "trials.runs": 1, "trials.count": 4}
    protocol = load_protocol("hand", settings)
    plan = plan_signal(protocol, recording.columns, RATE, catch_model(), "test")
    setup = Setup(
        protocol=protocol, seed=1, rate_hz=RATE, columns=recording.columns, plan=plan, screen=True
    )
    engine, shown, moved = Engine(setup, catch_model()), [], []
    person = SimulatedParticipant(Person(labels=CAP, rate_hz=RATE, skill=1, **STILL))
    waited = [o for o in engine.feed(person.generate(20 * RATE)) if isinstance(o, Tick)]
    assert {tick.phase for tick in waited} == {"instructions"}
    for _ in protocol.trials.briefing:
        engine.command(Command("key", {"key": "space", "at": engine.now}))
    while not engine.finished:
        person.observe(engine.sequencer.step.phase, 0.0)
        outputs = list(engine.feed(person.generate(engine.wanted)))
        if commanded := [o.phase for o in outputs if isinstance(o, Tick) and o.command]:
            assert engine.screen.args["outcome"] == "hit"
        moved += commanded
        shown.append(engine.screen.args)
    outcomes = [name for name, _ in groupby(args.get("outcome") for args in shown) if name]
    assert outcomes[:2] == ["example", "catch"] and sorted(outcomes[2:]) == ["catch", *["hit"] * 3]
    assert moved == ["imagery"] * 3 and (shown[-2]["hits"], shown[-2]["tries"]) == (3, 3)


@functools.cache
def timed(hidden_at=None, concealed=None):
    """Three trials on the protocol's own cues. The screen hides for a second at ``hidden_at``."""
    settings = {"baseline.seconds": 8, "trials.runs": 1, "trials.count": 3, "trials.catch": 0}
    protocol, columns = load_protocol("hand", settings), later_day().columns
    plan = plan_signal(protocol, columns, RATE, catch_model(), "test")
    setup = Setup(protocol=protocol, seed=1, rate_hz=RATE, columns=columns, plan=plan)
    engine, outputs = Engine(setup, catch_model(), concealed), []
    person = SimulatedParticipant(Person(labels=CAP, rate_hz=RATE, skill=1, **STILL))
    while not engine.finished:
        if hidden_at and engine.now == hidden_at:
            outputs += engine.command(Command("hidden", {"why": "covered"}))
            outputs += [*engine.feed(person.generate(RATE)), *engine.command(Command("visible"))]
        person.observe(engine.sequencer.step.phase, 0.0)
        outputs += engine.feed(person.generate(engine.wanted))
    return engine, outputs


def grasps(outputs):
    return [(o.trial, o.time) for o in outputs if isinstance(o, Tick) and o.command]


@pytest.mark.parametrize("after_s", [-0.25, 0, 0.25])
def test_a_trial_counts_once_when_the_screen_hides_around_its_decision(after_s):
    decided_s = grasps(timed()[1])[1][1]
    engine, outputs = timed(decided_s + after_s)
    assert [trial for trial, _ in grasps(outputs)] == [1, 2, 3]
    # Before the decision, the trial starts again. After it, the grasp stands.
    assert (grasps(outputs)[1][1] == decided_s) == (after_s >= 0)
    events = without_interrupted([o for o in outputs if isinstance(o, Event)])
    decided = [(e.fields["trial"], e.fields["period"]) for e in events if e.name == "decision"]
    assert decided == [(trial, period) for trial in (1, 2, 3) for period in ("rest", "imagery")]
    assert (engine.activity.points, len(engine.attempts)) == (3, 3)


def test_a_sham_session_sends_its_donors_markers_at_the_same_times():
    real = timed(concealed=Concealed())[1]
    starts = [o.onset_s for o in real if isinstance(o, Event) and o.name == "imagery"]
    donor = tuple(time - start for (_, time), start in zip(grasps(real), starts, strict=True))
    sham = timed(concealed=Concealed(yoked=donor))[1]
    assert max(donor) < 4
    assert [o for o in sham if isinstance(o, Marker)] == [o for o in real if isinstance(o, Marker)]
