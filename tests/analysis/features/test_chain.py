import numpy as np
import pytest

from bci_rt.analysis.eeg.signal import Preparation, load_signal
from bci_rt.analysis.features import ica
from bci_rt.analysis.features.analysis import FeatureSettings, analyse_features
from bci_rt.analysis.features.review import Removal, parse_removal, review_table
from bci_rt.analysis.results import write_results
from bci_rt.core.errors import InputError
from bci_rt.storage.inputs import open_input
from tools.rigs.analyses import recording_of, wave, white

CAP = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "T7", "T8", "O1", "O2"]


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


@pytest.fixture(scope="module")
def blinking():
    """Brain-like sources, blinks over the forehead, and a pulse from left to right."""
    rng, times = np.random.default_rng(0), np.arange(40 * 128) / 128
    brain = 2 * rng.standard_normal((10, 7)) @ rng.laplace(size=(7, times.size))
    blinks = 150 * np.exp(-(((times % 4.3 - 2) / 0.1) ** 2))
    pulse = 60 * np.exp(-(((times % 0.8 - 0.4) / 0.012) ** 2))
    eyes = np.outer([1, 1, 0.4, 0.4, 0.1, 0.1, 0, 0, 0, 0], blinks)
    heart = np.outer([0, 0, 0.3, -0.3, 0.5, -0.5, 1, -1, 0.6, -0.2], pulse)
    return recording_of(brain + eyes + heart, 128, CAP), recording_of(brain, 128, CAP)


def test_ica_suggests_but_removes_only_what_is_accepted(blinking):
    dirty, clean = blinking
    kept = analyse_features(dirty, FeatureSettings(reject=0))
    assert sorted(kind for kind, _ in kept.components.suggestions.values()) == ["cardiac", "ocular"]
    assert kept.table.equals(analyse_features(dirty, FeatureSettings(ica=False, reject=0)).table)
    assert "nothing was removed" in kept.log.warnings[-1]
    cleaned = measures(dirty, FeatureSettings(removal=Removal(suggested=True)))
    truth = measures(clean, FeatureSettings(ica=False))
    key = ("all", slice(None), "variance")
    np.testing.assert_allclose(cleaned[key], truth[key], rtol=0.1)


def test_a_reviewed_table_is_obeyed_only_for_the_same_components(blinking, tmp_path):
    dirty, clean = (ica.find_components(load_signal(r, Preparation()), r) for r in blinking)
    table = review_table("=made", dirty, [2])
    table.loc[0, "remove"] = "Sí"
    write_results(table, tmp_path / "ica.csv")
    removal = parse_removal(str(tmp_path / "ica.csv"))
    assert removal.choose("=made", dirty) == [0, 2]
    with pytest.raises(InputError, match="not the ones that were reviewed"):
        removal.choose("=made", clean)
    with pytest.raises(InputError, match="no row"):
        removal.choose("other", dirty)
    with pytest.raises(InputError, match="so not 40"):
        parse_removal("0, 40").choose("made", dirty)


def test_the_suggested_component_holds_real_blinks(data):
    recording = open_input(data / "blinks" / "eeglab_data.set")
    signal = load_signal(recording, Preparation())
    components = ica.find_components(signal, recording)
    front = signal.data_uv[signal.labels.index("Fpz")]

    def swings():
        return [np.ptp(front[round(128 * t) - 20 :][:40]) for t in (4.1, 24.9, 42.8, 92.1, 208.2)]

    before = swings()
    ica.remove_components(signal, components, list(components.suggestions))
    assert len(components.suggestions) <= 3
    assert np.median(np.divide(swings(), before)) < 0.4


def test_relative_alpha_falls_during_arithmetic_in_most_people(data):
    settings = FeatureSettings(preparation=Preparation(channels=("O1",)))
    alpha = [
        measures(open_input(path), settings)["all", "O1", "rp_alpha"]
        for path in sorted((data / "arithmetic").glob("*.edf"))
    ]
    assert (np.diff(np.reshape(alpha, (12, 2))) < 0).sum() >= 9
