import mne
import pytest

from bci_rt.core.montage import canonical, position, side, site


def test_every_standard_name_is_recognised_in_any_case_and_on_its_true_side():
    places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    for name in places.keys() - {"T3", "T4", "T5", "T6"}:
        assert site(name.upper()) == site(f"EEG {name.lower()}-REF") == name
        right = position(name)[0]
        assert side(name) == ("midline" if abs(right) < 0.005 else "right" if right > 0 else "left")


@pytest.mark.parametrize(
    "label", ["", "1", "Ch1", "E17", "A3", "Fp1-F7", "A2-A1", "EEG M1-M2", "ECG", "C33"]
)
def test_other_labels_have_no_place(label):
    assert (site(label), position(label), side(label)) == (None, None, None)
    assert canonical(f" {label} ") == label
