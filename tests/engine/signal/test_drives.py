"""What the participant gets for artifacts and for true theta, through the whole engine."""

import functools

import numpy as np
import pytest

from bci_rt import open_recording
from bci_rt.engine.signal.drives import Drives
from bci_rt.engine.signal.measures import Measure, measures_of
from bci_rt.protocol.load import load_protocol
from tools.rigs.faults import artifact, run
from tools.rigs.sessions import make_engine, sine

RATE, BASELINE_S = 160, 25


@pytest.fixture(scope="module")
def feedback(data):
    """Gives the feedback ticks of a session that plays its baseline again, with something added."""
    recording = open_recording(data / "theta-cap/S005R08.edf")
    labels = [label for label in recording.labels() if label not in ("Fp1", "Fp2")]
    signal = recording.microvolts(labels, 0, BASELINE_S * RATE)

    @functools.cache
    def ticks(name="theta", kind=None, band=None, size=None, at_fz=0, **settings):
        later = signal + np.outer(np.array(labels) == "Fz", sine(BASELINE_S, 6, at_fz, RATE))
        if kind:
            later += artifact(kind, labels, RATE, signal.shape[1], band, size)
        settings["baseline.seconds"] = BASELINE_S
        found = run(name, settings, labels, RATE, np.hstack([signal, later]))[1]
        return [tick for tick in found if tick.phase == "feedback"]

    return ticks


def rewarded(ticks):
    return np.mean([tick.feedback >= 0.5 for tick in ticks])


@pytest.mark.parametrize(
    ("name", "kind", "band", "cause"),
    [
        ("theta", "flutter", None, "eyes"),
        ("theta", "tremor", None, "movement"),
        ("alpha", "tremor", (8, 13), "movement"),
    ],
)
def test_an_artifact_raises_the_value_and_not_the_reward(feedback, name, kind, band, cause):
    sound, spoilt = feedback(name), feedback(name, kind, band)
    assert np.median([t.value for t in spoilt]) > 1.2 * np.median([t.value for t in sound])
    assert rewarded(spoilt) < rewarded(sound) - 0.1
    assert cause in {tick.verdict.cause for tick in spoilt}


def test_a_flutter_too_slight_to_be_refused_earns_nothing_either(feedback):
    sound, slight = feedback("theta"), feedback(kind="flutter", size=15)
    assert np.mean([t.status == "ok" for t in slight]) > 0.7
    assert rewarded(slight) < rewarded(sound)


def test_true_theta_is_rewarded_even_beside_a_slight_flutter(feedback):
    ticks = [t for t in feedback(kind="flutter", size=10, at_fz=8) if t.status == "ok"]
    assert len(ticks) > 70 and rewarded(ticks) > 0.95


def honest_ticks(name, labels, rest, task):
    """The feedback ticks of 35 s of ``task``, with 39 s of ``rest`` as the baseline."""
    rate = rest.rate_hz
    before = rest.microvolts(labels, 0, round(39 * rate))
    after = task.microvolts(labels, 0, round(35 * rate))
    ticks = run(name, {"baseline.seconds": 39}, labels, rate, np.hstack([before, after]))[1]
    return [tick for tick in ticks if tick.phase == "feedback"]


def earned(ticks):
    return [tick for tick in ticks if tick.status == "ok" and tick.value > tick.threshold]


def test_the_alpha_of_closed_eyes_is_rewarded_after_a_baseline_with_open_eyes(data):
    cap = open_recording(data / "theta-cap/S005R08.edf").labels()
    labels = [label for label in cap if label not in ("Fp1", "Fp2")]
    rest, task = (open_recording(data / f"motor-imagery/S001R0{k}.edf") for k in (1, 2))
    ticks = earned(honest_ticks("alpha", labels, rest, task))
    assert len(ticks) > 80 and rewarded(ticks) > 0.8


@pytest.mark.parametrize("person", ["00", "04"])
def test_components_that_the_baseline_lacks_do_not_cost_the_reward(data, person):
    """Each of these recordings had its own few independent components removed."""
    rest, task = (open_recording(data / f"arithmetic/Subject{person}_{k}.edf") for k in (1, 2))
    labels = [label for label in rest.labels() if label not in ("Fp1", "Fp2", "A2")]
    ticks = earned(honest_ticks("theta", labels, rest, task))
    assert len(ticks) > 10 and rewarded(ticks) > 0.8


def test_turning_the_head_is_not_trusted_where_blinks_are_corrected(feedback):
    assert np.mean([tick.status == "ok" for tick in feedback("smr", "turning")]) < 0.3


def test_a_reward_cannot_improve_during_a_corrected_blink_but_is_not_held_for_ever():
    setup = make_engine("smr", {"tick": 0.25}).setup
    measures, followed = measures_of(setup, None, None)
    drives = Drives(setup, followed, [0], np.zeros((1, 1)))
    drives = drives.fitted(measures, {}, np.ones((1, 1)), None, np.ones(1, dtype=bool), 0)

    def tick(value, *, blinking):
        found = drives.of([value] * 3, [], 0.0, blinking=blinking)[0]
        drives.keep()
        assert found[1:] == [value] * 2
        return found[0]

    assert tick(5, blinking=False) == 5
    assert [tick(value, blinking=True) for value in (9, 3, *[9] * 9)] == [5, 3, *[5] * 8, 9]
    assert tick(7, blinking=False) == 7


@pytest.mark.parametrize(
    ("name", "rows", "band", "halved"),
    [
        ("smr", [0], (12, 15), 1),
        ("theta-beta", [0], (13, 21), 4),
        ("alpha-asymmetry", [0], (8, 13), 2 - np.log(2)),
        ("theta-pli", [0, 1], (4, 8), 1),
    ],
)
def test_a_doubt_counts_against_whatever_earns_the_reward(name, rows, band, halved):
    protocol = load_protocol(name)
    key, signal = next(iter(protocol.all_signals.items()))
    measure = Measure(key, signal, protocol, RATE, signal.electrodes)
    assert (measure.lever.rows, measure.lever.band) == (rows, band)
    assert measure.discounted(2, 0.5) == pytest.approx(halved)
