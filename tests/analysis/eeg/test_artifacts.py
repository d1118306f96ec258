import numpy as np
import pytest

from bci_rt.analysis.eeg import epochs
from bci_rt.analysis.eeg.cleaning import clean, prepare
from bci_rt.analysis.eeg.review import parse_removal, review_table
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.core.errors import InputError
from bci_rt.results.output import write_results
from bci_rt.storage.inputs import open_input
from tools.rigs.analyses import cleaning_record, recording_of, wave, white

CAP = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "T7", "T8", "O1", "O2"]


@pytest.fixture(scope="module")
def blinking():
    """Brain-like sources, blinks over the forehead, and a pulse from left to right."""
    rng, times = np.random.default_rng(0), np.arange(40 * 128) / 128
    brain = 2 * rng.standard_normal((10, 6)) @ rng.laplace(size=(6, times.size))
    brain += np.outer([0, 0, 0, 0, 0.2, 0.2, 0, 0, 1, 1], wave(40, 128, 10, 30))
    blinks = 150 * np.exp(-(((times % 4.3 - 2) / 0.1) ** 2))
    pulse = 60 * np.exp(-(((times % 0.8 - 0.4) / 0.012) ** 2))
    eyes = np.outer([1, 1, 0.4, 0.4, 0.1, 0.1, 0, 0, 0, 0], blinks)
    heart = np.outer([0, 0, 0.3, -0.3, 0.5, -0.5, 1, -1, 0.6, -0.2], pulse)
    return recording_of(brain + eyes + heart, 128, CAP), recording_of(brain, 128, CAP)


def cleaned(recording, removal=None, **choices):
    return clean(recording, Preparation(removal=removal and parse_removal(removal), **choices), 1)


def test_blinks_go_by_default_and_components_only_when_asked_for(blinking):
    dirty, brain = blinking
    kept = cleaned(dirty, "none", ica=True)
    verdicts = kept.log.cleaning.components.verdicts.values()
    assert {verdict.kind for verdict in verdicts} == {"cardiac", "ocular"}
    np.testing.assert_allclose(np.diff(kept.data_uv), np.diff(dirty.microvolts()), atol=1e-9)
    np.testing.assert_array_equal(cleaned(dirty).data_uv, cleaned(dirty, "blinks").data_uv)
    assert cleaned(dirty).data_uv[0].var() < kept.data_uv[0].var() / 3
    assert "9 blinks" in kept.log.warnings[0] and "no component was" in kept.log.warnings[1]
    truth = cleaned(brain).data_uv.var(axis=1)
    for removal in ("suggested", ",".join(map(str, kept.log.cleaning.components.verdicts))):
        np.testing.assert_allclose(cleaned(dirty, removal).data_uv.var(axis=1), truth, rtol=0.1)


def test_a_few_channels_are_cleaned_as_part_of_the_whole_cap(blinking):
    pair = cleaned(blinking[0], "suggested", channels=("O1", "F3"))
    whole = cleaned(blinking[0], "suggested").data_uv
    assert pair.labels == ["O1", "F3"]
    np.testing.assert_array_equal(pair.data_uv, whole[[CAP.index("O1"), CAP.index("F3")]])
    assert (
        "9 blinks are left" in cleaned(blinking[0], "none", channels=("O1", "F3")).log.warnings[0]
    )


def test_a_signal_without_blinks_is_left_as_it_is(blinking):
    signal = cleaned(blinking[1], "suggested")
    np.testing.assert_array_equal(signal.data_uv, cleaned(blinking[1]).data_uv)
    assert not signal.log.warnings


def test_a_reviewed_table_is_obeyed_only_for_the_same_components(blinking, tmp_path):
    automatic, path = cleaned(blinking[0], "suggested"), tmp_path / "ica.csv"
    table = review_table("made", automatic.log.cleaning)
    assert set(table["remove"]) == {"blinks", "yes", "no"}
    write_results(table.replace({"remove": {"yes": "Sí"}}), path)
    np.testing.assert_array_equal(cleaned(blinking[0], str(path)).data_uv, automatic.data_uv)
    with pytest.raises(InputError, match="not the ones that were reviewed"):
        cleaned(blinking[1], str(path))
    with pytest.raises(InputError, match="no row"):
        parse_removal(str(path)).choose("other", automatic.log.cleaning.components)
    with pytest.raises(InputError, match="so not 40"):
        cleaned(blinking[0], "0, 40")


def test_unnamed_channels_cannot_be_freed_of_blinks():
    assert (
        "cannot be found" in cleaned(recording_of(white(5, 10, 128), 128), "blinks").log.warnings[0]
    )


@pytest.mark.parametrize("person", ["S003", "S021"])
def test_real_blinks_go_and_alpha_stays(data, person):
    # The first blinks most strongly. The second has a pulse that makes a quarter of their alpha.
    record = cleaning_record(open_input(data / "theta-cap" / f"{person}R08.edf"), ("Fp1", "Fp2"))
    assert record["removed"] > 0.8 and record["alpha_lost"] < 0.1


def test_the_limit_rejects_what_the_ratio_cannot_but_spares_alpha():
    def kept(data, **choices):
        signal = prepare(recording_of(data, 128), Preparation(**choices), 1, 40)
        return len(epochs.reject(signal, "", epochs.tile(signal.runs, 256), 3)), signal.log.warnings

    most = np.repeat([1] * 12 + [0] * 8, 256) * np.tile(np.hanning(256), 20)
    noise = 20 * white(1, 40, 128)
    count, warnings = kept(noise + most * wave(40, 128, 3, 150))
    assert count == 8 and "12 of 20 epochs are over ±100" in warnings[0]
    assert kept(noise + most * wave(40, 128, 3, 150), limit_uv=0) == (20, [])
    assert kept(noise + np.hanning(40 * 128) * wave(40, 128, 10.5, 250)) == (20, [])
    count, warnings = kept(100 * noise)
    assert count == 20 and "not applied" in warnings[0]
