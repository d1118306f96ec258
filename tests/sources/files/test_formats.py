import mne
import pytest

from bci_rt.sources.files.ant import read_ant
from bci_rt.sources.files.bci2000 import read_bci2000
from bci_rt.sources.files.edf import read_edf
from bci_rt.sources.files.formats import FORMATS, file_format, file_suffixes
from bci_rt.sources.files.table.reader import read_signal_table
from bci_rt.sources.files.through_mne import MneReader


def test_mne_has_every_reader_that_the_table_names():
    named = [row.read.function for row in FORMATS if isinstance(row.read, MneReader)]
    assert named and all(hasattr(mne.io, f"read_raw_{name}") for name in named)


@pytest.mark.parametrize(
    ("name", "head", "reader"),
    [
        ("a.rec", b"0       X", read_edf),
        ("A.EDF", b"damaged", read_edf),
        ("a.txt", b"0       1.5", read_signal_table),
        ("a.dat", b"HeaderLen= 9", read_bci2000),
        ("a.dat", b"1 2", read_signal_table),
        ("a.raw", b"1,2", read_signal_table),
        ("a.raw", b"\0\0\0\4", "EGI"),
        ("a.cnt", b"RIFF", read_ant),
        ("a.cnt", b"Version 3.0", "Neuroscan"),
        ("a.fif.gz", b"\x1f\x8b", "FIF"),
    ],
)
def test_the_first_bytes_decide_and_then_the_suffix(tmp_path, name, head, reader):
    read = file_format(tmp_path / name, head).read
    assert (read.kind if isinstance(read, MneReader) else read) == reader


def test_dialogs_offer_files_and_no_folders():
    assert {".xdf", ".vhdr", ".csv", ".easy"} <= set(file_suffixes())
    assert ".mff" not in file_suffixes()
