import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Column, Recording, find_columns, whole_names
from tests.support.errors import refused

COLUMNS = (Column("T7", "eeg", 0.5), Column("Cz", "other"), Column("VEOG", "eog", 1e3))


def test_microvolts_picks_and_scales_without_overflow():
    counts = np.array([[2, 4, 6], [7, 7, 7], [100, 200, 300]], np.int16)
    recording = Recording("a", 1.0, COLUMNS, 3, lambda start, stop: counts[:, start:stop])
    assert recording.microvolts().tolist() == [[1, 2, 3]]
    assert recording.microvolts(["veog", "T3"], 1, 99).tolist() == [[2e5, 3e5], [2, 3]]


def test_a_missing_channel_names_what_there_is():
    with pytest.raises(InputError, match="needs channel Cz, but it has only T7, VEOG"):
        find_columns(COLUMNS, ["T7", "Cz"], "it", "This")
    with refused(match=r"no channel names\.\nName its 2 columns.*--labels"):
        find_columns([Column("", "eeg")] * 2, ["Cz"], "it", "This")


def test_the_whole_text_is_tried_as_an_events_name_first():
    present = {"switch, 3,1", "3", "T1"}
    assert whole_names(("T1", "switch", "3", "1", "3"), present) == ("T1", "switch, 3,1", "3")
