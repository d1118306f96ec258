"""What every decoder must do, and what training does with imperfect recordings."""

from dataclasses import replace

import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Column
from bci_rt.decoding.model import load_model, save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.training.evaluation import evaluate, score
from bci_rt.training.train import train
from tests.support.decoding import (
    CAP,
    DECODERS,
    GAIT_CAP,
    GAIT_TRIAL,
    RATE,
    cued,
    gait,
    gait_model,
    hand,
    hand_model,
    signal_of,
    with_signal,
)


def trained(*recordings, decoder="csp", protocol="orthosis", **settings):
    return train(load_protocol(protocol, settings), recordings, decoder=decoder)


@pytest.mark.parametrize("decoder", DECODERS)
class TestEveryDecoder:
    def test_eight_trials_beat_chance_and_hold_on_another_day(self, decoder):
        model = hand_model(decoder)
        assert model.beats_chance
        assert model.warnings == ()
        result = evaluate(model, [hand(seed=1)])
        assert result["beats_chance"]
        assert result["auc"] > 0.85
        assert result["balanced_accuracy"] > 0.75

    def test_no_skill_is_at_chance(self, decoder):
        model = trained(hand(16, skill=0), decoder=decoder)
        assert not model.beats_chance
        assert "does not beat chance" in model.warnings[0]
        assert model.validation.auc == pytest.approx(0.5, abs=0.15)

    def test_shuffled_labels_are_at_chance(self, decoder):
        recording = hand(16)
        names = np.random.default_rng(0).permutation([e.name for e in recording.events])
        events = [replace(e, name=str(n)) for e, n in zip(recording.events, names, strict=True)]
        assert not trained(replace(recording, events=tuple(events)), decoder=decoder).beats_chance

    def test_later_samples_never_change_an_earlier_score(self, decoder):
        recording = hand(2, seed=1)
        changed = signal_of(recording)
        changed[:, 8 * RATE :] *= 3
        before, after = (
            score(hand_model(decoder), r)[1] for r in (recording, with_signal(recording, changed))
        )
        np.testing.assert_array_equal(before[:32], after[:32])
        assert before[32] != after[32]

    def test_its_file_scores_the_same(self, decoder, tmp_path):
        model = hand_model(decoder)
        save_model(model, tmp_path / "m")
        loaded = load_model(tmp_path / "m")
        assert loaded.summary() == model.summary()
        np.testing.assert_array_equal(score(loaded, hand(2, seed=1)), score(model, hand(2, seed=1)))

    def test_flat_invalid_and_dependent_channels_do_not_stop_it(self, decoder):
        signal = signal_of(hand())
        signal -= signal.mean(axis=0)
        signal = np.vstack([signal, signal[1], 0 * signal[0] + 7, np.nan * signal[0]])
        signal[0, 1000], signal[2, 3000:3200] = np.inf, 0
        extra = tuple(Column(label, "eeg") for label in ("P3", "Pz", "P4"))
        recording = with_signal(replace(hand(), columns=hand().columns + extra), signal)
        model = trained(recording, decoder=decoder)
        assert set(model.channels) == {*CAP, "P3"}
        assert any("flat or invalid" in note and "Pz, P4" in note for note in model.notes)
        assert model.beats_chance


def test_drift_between_two_blocks_is_not_skill():
    recording = cued([("rest", 4)] * 10 + [("imagery", 4)] * 10, skill=0)
    drifting = signal_of(recording) * np.linspace(2, 0.5, recording.n_samples)
    model = trained(with_signal(recording, drifting))
    assert not model.beats_chance
    assert "do not alternate" in model.warnings[0]


def test_one_recording_for_each_class_is_not_skill():
    rest, imagery = cued([("rest", 4)] * 6, seed=1), cued([("imagery", 4)] * 6, seed=2)
    assert not trained(rest, imagery).beats_chance


def test_the_pattern_shows_mu_falling_opposite_the_hand():
    mu = next(pattern for pattern in hand_model().patterns if pattern.name == "mu")
    assert hand_model().eeg_channels[mu.correlations.argmin()] == "C3"


def test_it_keeps_to_the_protocols_channels():
    assert trained(hand(), exclude=["Cz"]).channels == ("F3", "C3", "C4")
    assert trained(hand(), channels=["C3"], decoder="ensemble").channels == ("C3",)
    assert trained(hand(), channels=[]).channels == CAP
    with pytest.raises(InputError, match="needs channels T7, P3"):
        trained(hand(), missing_channels="refuse")


@pytest.mark.parametrize(
    ("recordings", "said"),
    [
        (lambda: [hand(3)], 'Too few trials of "rest": 3'),
        (lambda: [cued([("rest", 20)])], 'no events of class "imagery".*\nIts events are rest'),
        (lambda: [hand(), hand(2, rate_hz=256)], "128 Hz, but .* 256 Hz"),
        (lambda: [hand(), replace(hand(), name="copy")], "the same signal"),
        (lambda: [replace(hand(), rate_hz=64)], "Record at 71 Hz or more"),
        (lambda: [with_signal(hand(), 0 * signal_of(hand()))], "Every channel is flat"),
        (lambda: [replace(hand(), columns=(Column("", "eeg"),) * 4)], "no channel names"),
    ],
)
def test_unusable_recordings_are_refused(recordings, said):
    with pytest.raises(InputError, match=said):
        trained(*recordings())


def test_progress_only_rises_and_ends_full():
    calls = []
    train(load_protocol("orthosis"), [hand()], decoder="csp", progress=lambda *c: calls.append(c))
    assert calls == sorted(calls)
    assert calls[-1] == (100, 100)


def test_a_gait_model_holds_both_decoders():
    model = gait_model()
    assert model.channels == (*GAIT_CAP, "VEOGU", "VEOGL", "HEOGL", "HEOGR")
    assert model.beats_chance
    assert model.attention_validation.beats_chance
    assert model.attention_validation.balanced_accuracy > 0.8


def test_gait_without_skill_eog_or_a_fast_rate_says_so():
    model = trained(cued(GAIT_TRIAL * 8, GAIT_CAP, 160, skill=0), protocol="gait")
    assert model.attention.chain.settings.bands == ((30, 45), (55, 72))
    assert "cut to 30–45 and 55–72 Hz" in model.notes[-2]
    assert "ocular filter is skipped" in model.notes[-1]
    assert not model.beats_chance
    assert not model.attention_validation.beats_chance


def test_gait_needs_the_counting_class():
    recording = gait()
    events = tuple(event for event in recording.events if event.name != "count")
    with pytest.raises(InputError, match='class "count"'):
        trained(replace(recording, events=events), protocol="gait")
