"""Damaged files, lying headers and sizes past the limits: a message, never a crash."""

import struct
import subprocess
import sys
import zipfile

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from tests.support.errors import refused
from tools.rigs import recordings as make

COUNTS = np.round(make.noise(2, 200) * 10)
LABELS = ["Fz", "Cz"]
TIMES = np.arange(200) / 100


def write_sound_files(folder):
    signals = [(label, "uV", counts) for label, counts in zip(LABELS, COUNTS, strict=True)]
    notes = [b"+0\x14\x14\0+0.5\x151\x14go\x14\0", b"+3\x14\x14\0"]
    make.write_edf(folder / "a.edf", signals, 2, notes, kind="EDF+D")
    make.write_gdf(folder / "a.gdf", LABELS, COUNTS, 100, [(5, 769)])
    make.write_brainvision(folder / "a.vhdr", LABELS, COUNTS, 100, [("Stimulus", "S1", 5, 1)])
    make.write_eeglab(folder / "a.set", LABELS, COUNTS, 100, [("a", 5, 0)] * 2, separate=True)
    make.write_csv(folder / "a.csv", ["time", "n", *LABELS], [TIMES[:9], range(9), *COUNTS[:, :9]])
    eeg = make.xdf_eeg(COUNTS[:, :20].astype(np.float32), TIMES[:20], 100, per_chunk=10)
    make.write_xdf(
        folder / "a.xdf", eeg, make.xdf_markers([0.1], [b"go"]), make.xdf_offset(1, 0, 0)
    )
    raw = mne.io.RawArray(COUNTS * 1e-7, mne.create_info(LABELS, 100, "eeg"), verbose="error")
    raw.save(folder / "a.fif", verbose="error")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    return folder, write_sound_files(folder)


@pytest.mark.parametrize("suffix", ["edf", "gdf", "vhdr", "set", "csv", "xdf", "fif"])
@settings(max_examples=40)
@given(st.integers(0, 1500), st.binary(max_size=3) | st.sampled_from([b"9e9", b"-1", b"nan", None]))
def test_damage_anywhere_is_read_or_refused(sound, suffix, at, patch):
    folder, contents = sound
    path, content = folder / f"a.{suffix}", contents[f"a.{suffix}"]
    at %= len(content)
    path.write_bytes(content[:at] + (b"" if patch is None else patch + content[at + len(patch) :]))
    try:
        recording = open_recording(path, strict=False)
        samples = recording.read(0, recording.n_samples)
    except InputError as error:
        assert path.stem in str(error)
    else:
        assert samples.shape == (len(recording.columns), recording.n_samples)
        assert all(np.isfinite(e.onset_s + e.duration_s) for e in recording.events)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "Cannot read"),
        (b"", "is empty"),
        (b"Fz,Cz\n", "holds no samples"),
        (b"Dear colleague,\nhere is the file.\n", "holds no samples"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "holds no samples"),
        (b"PK\x03\x04", "workbook or an archive"),
        (b"time\n0\n0.1\n0.2\n", "no column of samples"),
        (b"Fz,Cz\n1,5,2,5\n1,5,2,5\n", "2 column names but 4 values"),
    ],
)
def test_files_that_are_no_recording(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("rate", [0, -250, 20_001, float("nan"), float("inf")])
def test_impossible_rate_flag(tmp_path, rate):
    with refused(match="--rate"):
        open_recording(make.write_csv(tmp_path / "a.csv", [], COUNTS), SourceOptions(rate_hz=rate))


def write_liars(folder):
    """Files that claim or hold too much, and what the refusal of each must say."""
    sound = write_sound_files(folder)

    def patched(name, at, patch):
        return sound[name][:at] + patch + sound[name][at + len(patch) :]

    def xdf(n_columns, rate, n_samples):
        samples = struct.pack("<IBQ", 1, 8, n_samples) + bytes(1 + 4 * min(n_columns, 600))
        header = make.xdf_header(1, "amp", "EEG", n_columns, rate, "float32")
        return b"XDF:" + header + make.xdf_chunk(3, samples)

    fif_buffer = sound["a.fif"].index(struct.pack(">ii", 300, 4))
    liars = {
        "channels.edf": (patched("a.edf", 252, b"9999"), "1 to 512"),
        "record.edf": (patched("a.edf", 256 + 216 * 3, b"99999999"), "first whole record"),
        "rate.edf": (patched("a.edf", 244, b"0.000001"), "20000 Hz"),
        "records.gdf": (patched("a.gdf", 236, struct.pack("<q", 10**12)), "does not hold"),
        "channels.gdf": (patched("a.gdf", 252, b"\xff\xff"), "1 to 512"),
        "channels.vhdr": (
            sound["a.vhdr"].replace(b"Channels=2", b"Channels=999999999"),
            "1 to 512",
        ),
        "buffer.fif": (patched("a.fif", fif_buffer + 8, struct.pack(">i", 2**31 - 8)), "FIF"),
        "chunk.xdf": (b"XDF:\x08" + struct.pack("<QH", 2**60, 2), "no whole stream header"),
        "samples.xdf": (xdf(1, 100, 2**40), "no EEG stream with samples"),
        "channels.xdf": (xdf(600, 100, 1), "1 to 512"),
        "columns.xdf": (xdf(10**10, 100, 1), "10000000000 columns"),
        "rate.xdf": (xdf(1, 1e9, 1), "20000 Hz"),
        "wide.csv": (b"1.5," * 5_000_000, "1 to 512"),
        "line.csv": (b"Fz\n" + b"1.5\n" * 400 + b"1" * 5_000_000, "million characters"),
    }
    for name, (content, _) in liars.items():
        (folder / name).write_bytes(content)
    with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb:
        bomb.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    return {name: cause for name, (_, cause) in liars.items()} | {"bomb.xlsx": "limit"}


UNDER_A_CAP = """
import resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from bci_rt.core.errors import InputError
from bci_rt.core.text.tables import read_table
from bci_rt.sources.files.open import open_recording
for name in sys.argv[1:]:
    try:
        (read_table if name.endswith("xlsx") else open_recording)(Path(name))
        print("accepted")
    except InputError as error:
        print(ascii(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_refusals_hold_under_a_memory_cap(tmp_path):
    causes = write_liars(tmp_path)
    command = [sys.executable, "-c", UNDER_A_CAP, *(str(tmp_path / name) for name in causes)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    for (name, cause), message in zip(causes.items(), done.stdout.splitlines(), strict=True):
        assert cause in message, name


def test_openbci_with_text_where_its_counter_should_be(tmp_path):
    above = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    path = make.write_csv(tmp_path / "a.txt", [], [["x"] * 200, *COUNTS, *COUNTS], ", ", above)
    assert open_recording(path).n_samples == 200
