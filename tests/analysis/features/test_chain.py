import numpy as np
import pytest

from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.features.analysis import FeatureSettings, analyse_features
from bci_rt.analysis.features.spectral import aperiodic_measures
from bci_rt.storage.inputs import open_input
from tools.rigs.analyses import recording_of, wave, white


def measures(recording, settings=None):
    table = analyse_features(recording, settings).table
    return table.set_index(["condition", "channel", "measure"])["value"]


@pytest.mark.parametrize("rate", [128, 160, 250, 500])
def test_sines_come_through_the_whole_chain(rate):
    mixed = wave(15, rate, 10, 20) + wave(15, rate, 6, 10) + wave(15, rate, 50, 5) + 40_000
    values = measures(recording_of([wave(15, rate, 10, 20), mixed], rate))["all"]
    assert values["x1", "rp_alpha"] == pytest.approx(1, abs=0.001)
    assert values["x1", "iaf"] == pytest.approx(10, abs=0.01)
    assert values["x1", "hjorth_mobility"] == pytest.approx(
        2 * np.sin(np.pi * 10 / rate), rel=0.002
    )
    assert values["x1", "hjorth_activity"] == pytest.approx(200, rel=0.01)
    assert values["x2", "rp_alpha"] == pytest.approx(0.8, abs=0.002)
    assert values["x2", "rp_theta"] == pytest.approx(0.2, abs=0.002)


def test_lasting_events_are_the_conditions():
    data = np.append(wave(15, 128, 10), wave(15, 128, 6))
    events = [(0, 12, "closed"), (12, 6, "break"), (18, 12, "open"), (3, 0, "tone")]
    alpha = measures(recording_of(data, 128, events=events))[:, "x1", "rp_alpha"]
    assert alpha.to_dict() == pytest.approx({"closed": 1, "open": 0}, abs=0.001)


def test_short_events_get_short_epochs_openly():
    recording = recording_of(white(1, 20, 160), 160, events=[(1, 4.1, "T1"), (9, 4.2, "T1")])
    result = analyse_features(recording, FeatureSettings(events={"left": ("T1",)}))
    assert set(result.table["epochs"]) == {2}
    assert "epochs are 4 s long" in result.log.warnings[0]


@pytest.mark.parametrize(("rate", "exponent"), [(128, 1.0), (250, 2.0)])
def test_the_one_over_f_line_ignores_an_alpha_peak(rate, exponent):
    n = 60 * rate
    hz = np.maximum(np.fft.rfftfreq(n, 1 / rate), 1)
    density = 30 / hz**exponent * (1 + 8 * np.exp(-(((hz - 10) / 1.2) ** 2)))
    data = np.fft.irfft(np.fft.rfft(white(1, 60, rate)) * np.sqrt(density * rate / 2))
    values = measures(recording_of(data, rate))["all", "x1"]
    assert values["aperiodic_exponent"] == pytest.approx(exponent, abs=0.1)
    assert values["aperiodic_offset"] == pytest.approx(np.log10(30), abs=0.12)


def exponent_at_fz(path):
    settings = FeatureSettings(preparation=Preparation(channels=("Fz",), limit_uv=0))
    result = analyse_features(open_input(path), settings)
    return result.table.set_index("measure")["value"]["aperiodic_exponent"], result.spectra


@pytest.mark.filterwarnings("ignore")
def test_the_one_over_f_exponent_is_specparams(data):
    from specparam import SpectralModel

    errors = []
    for path in sorted((data / "arithmetic").glob("*_1.edf")):
        exponent, spectrum = exponent_at_fz(path)
        model = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1)
        model.fit(spectrum["hz"].to_numpy(), spectrum["value"].to_numpy(), (2, 35))
        errors.append(abs(exponent - model.get_params("aperiodic")[1]))
    assert len(errors) == 12 and np.median(errors) < 0.1


def test_a_noise_floor_is_not_taken_for_the_whole_background(data):
    # This spectrum falls steeply up to 15 Hz and is level above that, where most of its bins lie.
    exponent, spectrum = exponent_at_fz(data / "catch-trials/G05_therapy.edf")
    hz, density = spectrum.query("2 <= hz <= 35")[["hz", "value"]].to_numpy().T
    assert exponent == pytest.approx(-np.polyfit(np.log(hz), np.log(density), 1)[0], abs=0.5)


def test_a_flat_spectrum_or_a_few_bins_give_no_exponent():
    hz = np.arange(1.0, 70)
    for case in ((hz, 0 * hz), (hz[::6], 1 / hz[::6])):
        assert np.isnan(list(aperiodic_measures(*case, 250).values())).all()


def test_relative_alpha_falls_during_arithmetic_in_most_people(data):
    settings = FeatureSettings(preparation=Preparation(channels=("O1",)))
    alpha = [
        measures(open_input(path), settings)["all", "O1", "rp_alpha"]
        for path in sorted((data / "arithmetic").glob("*.edf"))
    ]
    assert (np.diff(np.reshape(alpha, (12, 2))) < 0).sum() >= 9
