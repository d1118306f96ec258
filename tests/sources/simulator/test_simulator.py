import subprocess
import sys

import numpy as np
import psutil
import pylsl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person, person_for
from bci_rt.storage.session import open_session
from tools.rigs.streams import outlet
from tools.rigs.waiting import wait_until

CALM = {"blinks_per_minute": 0, "clenches_per_minute": 0}


def power(participant, samples, label, low, high):
    row = [column.label for column in participant.columns].index(label)
    hz, density = signal.welch(samples[row], participant.rate_hz, nperseg=int(participant.rate_hz))
    return density[(hz >= low) & (hz <= high)].sum()


def doing(participant, phase, seconds):
    participant.observe(phase, 0.0)
    return participant.generate(round(seconds * participant.rate_hz))


@settings(max_examples=8)
@given(st.lists(st.integers(1, 3000), min_size=1, max_size=8))
def test_samples_do_not_depend_on_chunk_sizes(sizes):
    def run(pieces):
        participant, out = SimulatedParticipant(Person(seed=3, blinks_per_minute=30)), []
        for phase in ("imagery", "free", "count"):
            participant.observe(phase, 0.5)
            out += [participant.generate(n) for n in pieces]
        return np.hstack(out)

    np.testing.assert_array_equal(run(sizes), run([sum(sizes)]))


def test_without_skill_the_cues_leave_no_trace():
    def run(phases, **fields):
        participant = SimulatedParticipant(person_for(load_protocol("gait"), **fields))
        return np.hstack([doing(participant, phase, 2) for phase in phases])

    cued, resting = ("imagery", "count", "free"), ("rest",) * 3
    np.testing.assert_array_equal(run(cued, skill=0), run(resting, skill=0))
    assert not np.array_equal(run(cued, skill=0.1), run(resting, skill=0.1))
    assert not np.array_equal(run(resting, seed=1), run(resting, seed=2))


def test_the_resting_signal_looks_like_eeg():
    participant = SimulatedParticipant(Person(mains_hz=60, **CALM))
    samples = doing(participant, "rest", 60)
    hz, density = signal.welch(samples[0], 256, nperseg=512)
    fitted = (hz >= 1.5) & (hz <= 30)
    assert -1.8 < np.polyfit(np.log(hz[fitted]), np.log(density[fitted]), 1)[0] < -1
    assert density[hz == 60] > 10 * density[hz == 55]
    assert 7 < samples.std(axis=1).min() < samples.std(axis=1).max() < 20
    together = np.corrcoef(samples)
    assert together[1, 2] > 0.4 > 0.15 > abs(together[0, -1])
    alpha = power(participant, samples, "POz", 8, 13)
    assert alpha > 4 * power(participant, samples, "F7", 8, 13)
    closed = doing(participant, "eyes-closed-wander", 30)
    assert power(participant, closed, "POz", 8, 13) > 3 * alpha


def test_blinks_are_frontal_and_clenches_are_fast():
    person = Person(eog=True, blinks_per_minute=10, clenches_per_minute=3)
    participant = SimulatedParticipant(person)
    samples = doing(participant, "rest", 120)
    samples -= np.median(samples, axis=1, keepdims=True)
    middles = {"blink": [], "clench": []}
    for event in participant.artifacts:
        if 1 < event.onset_s < 118:
            middles[event.name].append(round((event.onset_s + event.duration_s / 2) * 256))
    assert 10 <= len(middles["blink"]) <= 30
    peak = dict(zip(participant.columns, samples[:, middles["blink"]].mean(axis=1), strict=True))
    peak = {column.label: uv for column, uv in peak.items()}
    assert peak["VEOGU"] > 200 > peak["Fz"] > 50 > abs(peak["POz"]) and peak["VEOGL"] < -50
    usual = power(participant, samples[:, :512], "Fz", 35, 40)
    for at in middles["clench"]:
        assert power(participant, samples[:, at - 128 : at + 128], "Fz", 35, 40) > 10 * usual


@pytest.mark.parametrize(("limb", "most", "less"), [("right", "C3", "C4"), ("left", "C4", "C3")])
def test_imagery_weakens_mu_and_beta_opposite_the_hand(limb, most, less):
    participant = SimulatedParticipant(Person(limb=limb, **CALM))
    rest, imagery = doing(participant, "rest", 60), doing(participant, "imagery", 60)
    for band in ((8, 13), (17, 25)):
        left = {
            label: power(participant, imagery, label, *band)
            / power(participant, rest, label, *band)
            for label in (most, less)
        }
        assert left[most] < min(0.6, left[less])


def test_gamma_tells_the_tasks_apart_and_stays_out_of_the_muscle_band():
    def rises(**fields):
        participant = SimulatedParticipant(person_for(load_protocol("gait"), **CALM, **fields))
        rest, imagery, count = (doing(participant, p, 30) for p in ("rest", "imagery", "count"))
        return {
            (label, band): [
                power(participant, task, label, *band) / power(participant, rest, label, *band)
                for task in (imagery, count)
            ]
            for label in ("CPz", "F3")
            for band in ((55, 90), (35, 40))
        }

    rise = rises(skill=1)
    assert rise["CPz", (55, 90)][0] > 2 > rise["CPz", (55, 90)][1]
    assert rise["F3", (55, 90)][1] > 2 > rise["F3", (55, 90)][0]
    assert max(rise["CPz", (35, 40)] + rise["F3", (35, 40)]) < 1.4
    assert rises(skill=1, attention=0)["CPz", (55, 90)][0] < 1.2


def test_free_walking_has_spells_of_imagery():
    participant, tasks = SimulatedParticipant(Person()), []
    for _ in range(120):
        doing(participant, "free", 1)
        tasks.append(participant.task)
    assert 4 <= np.count_nonzero(np.diff(np.equal(tasks, "imagery"))) <= 12


def trained_gain(seed, seconds, reward):
    """``reward`` maps the rank of the last second's Laplacian theta, and chance, to feedback."""
    participant = SimulatedParticipant(Person(labels=("Fz", "F3", "F4", "Cz"), seed=seed))
    window, values = participant.generate(256), []
    chance = np.random.default_rng(seed)
    for tick in range(4 * (seconds + 10)):
        window = np.hstack([window[:, 64:], participant.generate(64)])
        laplacian = window[0] - window[1:].mean(axis=0)
        spectrum = np.fft.rfft((laplacian - laplacian.mean()) * np.hanning(256))
        values.append(np.sum(np.abs(spectrum[4:9]) ** 2))
        if tick >= 40:
            rank = (np.sum(np.less(values[:40], values[-1])) + 0.5) / 41
            participant.observe("feedback", reward(rank, chance))
    return participant.theta_gain


def test_theta_is_learnt_only_from_a_reward_that_depends_on_it():
    for seed in range(3):
        assert trained_gain(seed, 40, lambda rank, chance: rank) > 1.4
        assert trained_gain(seed, 40, lambda rank, chance: 1 - rank) < 0.85
        assert trained_gain(seed, 120, lambda rank, chance: chance.random()) == pytest.approx(
            1, 0.05
        )
        assert trained_gain(seed, 20, lambda rank, chance: 0.9) == 1


def test_a_minute_of_the_real_protocol_raises_theta(tmp_path):
    short = {"baseline.seconds": 15, "blocks.count": 1, "blocks.seconds": 45, "closing.seconds": 0}
    request = SessionRequest(
        protocol=load_protocol("theta", short), out=tmp_path / "s", simulator={}, realtime=False
    )
    assert run_session(request).exit_status == 0
    ticks = open_session(request.out).ticks().query("status == 'ok'")
    before, after = ticks.query("phase == 'baseline'").value, ticks.query("time > 45").value
    assert after.median() > 1.5 * before.median()
    assert stats.mannwhitneyu(after[::4], before[::4]).pvalue < 0.05


def test_every_protocol_has_a_cap_and_bad_settings_are_named():
    for name in shipped_protocols():
        protocol = load_protocol(name)
        person = person_for(protocol)
        assert set(protocol.channels) <= set(person.labels)
        assert person.eog == name.startswith("gait")
    with pytest.raises(InputError, match='Did you mean "skill"'):
        person_for(protocol, skil=1)


def test_the_process_follows_its_parents_session_and_dies_with_it(lab):
    script = (
        "import sys\n"
        "from bci_rt.sources.simulator.person import Person\n"
        "from bci_rt.sources.simulator.stream import SimulatorProcess\n"
        "person = Person(skill=1, clenches_per_minute=0)\n"
        f"with SimulatorProcess(person, {lab.name!r}, {lab.name + '-loop'!r}):\n"
        "    print(flush=True)\n"
        "    sys.stdin.read()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        try:
            name = f"{lab.name}-loop-markers"
            own = outlet(name, 1, 0, "string", id=f"bci-rt-{parent.pid}-markers")
            other = outlet(name, 1, 0, "string", id="bci-rt-0-markers")
            parent.stdout.readline()
            children = psutil.Process(parent.pid).children(recursive=True)
            assert own.wait_for_consumers(30) and not other.have_consumers()
            own.push_sample(["phase/imagery"], pylsl.local_clock())
            reader = lab.connect().take(256)
            shaped = SimulatedParticipant(Person(**CALM))
            resting = power(shaped, doing(shaped, "rest", 10), "CPz", 57, 88)
            reader.until(
                lambda: power(shaped, reader.samples[-256:].T, "CPz", 57, 88) > 3 * resting
            )
            assert reader.gaps == []
        finally:
            parent.kill()
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
