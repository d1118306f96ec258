from dataclasses import replace

import numpy as np
import pytest

from bci_rt.analysis.eeg import cleaning, epochs
from bci_rt.analysis.eeg.bands import RESTING_BANDS, Band, fit_bands, parse_band, parse_span
from bci_rt.analysis.eeg.sides import lobe_pair, relative_site
from bci_rt.analysis.eeg.signal import Preparation, load_signal
from bci_rt.core.errors import InputError
from tools.rigs.analyses import CAP_11, recording_of, wave, white


@pytest.mark.parametrize("text", ["8,13", "8-13", " 8.0 – 13 Hz", "alpha", "Mu", "mine=8,13"])
def test_every_spelling_of_a_band(text):
    band = parse_band(text)
    assert (band.low_hz, band.high_hz) == (8, 13)


@pytest.mark.parametrize(
    "text", ["", "13,8", "8", "-1,4", "7,5,12", "nan,inf", "alfa", "9" * 400 + ",1"]
)
def test_what_is_not_a_band(text):
    with pytest.raises(InputError, match="not a band"):
        parse_band(text)


def test_spans_may_be_negative():
    assert parse_span("-3,-0.5", "--baseline") == (-3, -0.5)
    with pytest.raises(InputError, match="earlier time first"):
        parse_span("4,1", "--window")


def test_bands_are_cut_at_half_the_rate_openly():
    warnings = []
    assert fit_bands(RESTING_BANDS, 50, warnings)[-1] == Band("beta2", 19, 25)
    assert "cut short" in warnings[0]
    assert "gamma (30–70 Hz) is left out" in warnings[1]


def test_unusable_stretches_and_dead_channels_are_left_out():
    data = white(4, 40, 100)
    data[0, 500] = np.nan
    data[1, 1000:1100] = 7
    data[2] = 3
    data[3, ::200] = np.inf
    data[:, 3800:] = 0
    recording = recording_of(data, 100, events=[(20, 1, "BAD_move")], gaps=(3000,))
    signal = load_signal(recording, Preparation())
    assert signal.labels == ["x1", "x2"]
    assert signal.runs == [(0, 500), (501, 1000), (1100, 2000), (2100, 3000), (3000, 3800)]
    assert np.isfinite(signal.data_uv).all()
    assert "x3, x4" in signal.log.warnings[0]


def test_a_flat_recording_is_refused():
    with pytest.raises(InputError, match="no usable signal"):
        load_signal(recording_of(np.zeros((2, 1000)), 100), Preparation())


def test_unnamed_channels_go_by_their_column():
    signal = load_signal(
        recording_of(white(3, 1, 100), 100, [""] * 3), Preparation(exclude=("CH2",))
    )
    assert signal.labels == ["ch1", "ch3"]


def test_an_offset_that_jumps_at_a_gap_does_not_ring():
    data = wave(20, 250, 10) + np.repeat([50_000, -20_000], 2500)
    signal = cleaning.prepare(recording_of(data, 250, gaps=(2500,)), Preparation(), 1, 40)
    assert np.abs(signal.data_uv).max() < 1.2


@pytest.mark.parametrize(
    ("labels", "averaged"), [(CAP_11, True), (CAP_11[:5], False), (None, False)]
)
def test_the_common_average_is_for_caps_only(labels, averaged):
    recording = recording_of(white(len(labels or CAP_11), 2, 100), 100, labels)
    signal = cleaning.prepare(recording, Preparation(filtered=False), 1, 40)
    assert np.allclose(signal.data_uv.sum(axis=0), 0) == averaged


def test_the_reference_electrode_is_restored():
    truth = white(4, 2, 100)
    truth -= truth.mean(axis=1, keepdims=True)
    recording = recording_of(truth[:3] - truth[3], 100, ["F3", "C3", "P3"])
    recording = replace(recording, reference="Cz")
    signal = cleaning.prepare(recording, Preparation(reference="average", filtered=False), 1, 40)
    assert signal.labels[3] == "Cz"
    np.testing.assert_allclose(signal.data_uv, truth - truth.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_mains_line_is_found_and_removed(mains):
    noise = white(1, 30, 250)
    signal = load_signal(recording_of(noise + wave(30, 250, mains + 0.1, 30), 250), Preparation())
    cleaning.notch_mains(signal, None, 98)
    assert len(signal.log.steps) == 1
    assert (signal.data_uv - noise)[0, 500:-500].std() < 0.25


def test_only_the_epoch_with_an_artifact_is_rejected():
    data = white(2, 20, 100)
    data[1, 520:540] += 30
    signal = load_signal(recording_of(data, 100), Preparation())
    tiles = epochs.tile(signal.runs, 200)
    assert set(tiles) - set(epochs.reject(signal, "all", tiles, 3)) == {(400, 600)}
    assert epochs.reject(signal, "all", tiles, 0) == tiles


def test_sites_are_named_by_hemisphere():
    names = [relative_site(label, "right") for label in ("C4", "T7", "Cz", "FC2", "insula-lh")]
    assert names == ["C_aff", "T_un", "Cz", "FC1/2_aff", "insula_un"]
    assert [lobe_pair("P3", other, "left") for other in ("F3", "F4")] == ["FP_aff", ""]


def test_markers_last_until_the_next_event_and_at_least_one_epoch():
    events = [(1, 0, "cue"), (1.4, 0, "key"), (2, 0, "cue"), (10, 0, "cue"), (18, 0, "key")]
    recording = recording_of(white(1, 20, 100), 100, events=events, gaps=(1500,))
    cues = [event for event in recording.events if event.name == "cue"]
    found = epochs.periods(load_signal(recording, Preparation()), recording, cues, 3)
    assert found == [(100, 1000), (1000, 1500), (1500, 1800)]


def test_identical_channels_leave_no_common_average():
    recording = recording_of([wave(5, 100, 10)] * 11, 100, CAP_11)
    with pytest.raises(InputError, match="leaves nothing"):
        cleaning.prepare(recording, Preparation(), 1, 40)
