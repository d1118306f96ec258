"""Text tables in the layouts that amplifiers' programs and spreadsheets write."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from tests.support.errors import refused
from tools.rigs.recordings import events_of, noise, write_csv

N = 1000
EEG = noise(16, N)
INDEX = np.arange(N)
ZERO = np.zeros(N)
MARKER = (INDEX == 500) * 2.0
AT_250 = SourceOptions(rate_hz=250)


def unix_time(rate):
    """Stamped on arrival, ten samples at a time."""
    return 1.7e9 + (INDEX // 10 + 1) * 10 / rate + np.repeat(noise(1, N // 10)[0], 10) * 5e-5


def assert_reads(path, n_eeg, rate, events=(), options=None):
    recording = open_recording(path, options or SourceOptions())
    np.testing.assert_allclose(recording.microvolts(), EEG[:n_eeg], atol=1e-9)
    assert (recording.rate_hz, recording.gaps, events_of(recording)) == (rate, (), list(events))
    return recording


@pytest.mark.parametrize(("n_eeg", "rate"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("version", [2, 3, 4])
def test_old_openbci(tmp_path, n_eeg, rate, version):
    count = f"%Number of channels = {n_eeg}" if version > 2 else "%"
    above = (
        f"%OpenBCI Raw EEG Data\n{count}\n%Sample Rate = {rate}.0 Hz\n%First Column = SampleIndex\n"
        "%Last Column = Timestamp \n%Other Columns = EEG data, then the accelerometer\n"
    )
    times = [["12:00:53.329"] * N, (unix_time(rate) * 1000).astype(int)][: version - 2]
    columns = [INDEX % 256, *EEG[:n_eeg], ZERO, ZERO, ZERO + 0.98, *times]
    assert_reads(write_csv(tmp_path / "a.txt", [], columns, ", ", above), n_eeg, rate)


def test_openbcis_first_row_of_zeros_is_cut_off_by_a_gap(tmp_path):
    above = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    columns = [INDEX % 256, *(EEG[:8] + 60_000) * (INDEX > 0)]
    assert open_recording(write_csv(tmp_path / "a.txt", [], columns, ", ", above)).gaps == (1,)


def test_new_openbci_shows_lost_packets_by_its_counter(tmp_path):
    above = "%OpenBCI Raw EXG Data\n%Number of channels = 16\n%Sample Rate = 125 Hz\n%Board = x\n"
    header = ["Sample Index", *(f"EXG Channel {i}" for i in range(16)), "Accel Channel 0", "Other"]
    header += ["Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    columns = [INDEX * 2.0 % 256, *EEG, ZERO, ZERO + 192, unix_time(125), MARKER, ["2023-1-1"] * N]
    assert_reads(
        write_csv(tmp_path / "a.txt", header, columns, ", ", above), 16, 125, [(4, 0, "2")]
    )
    lossy = write_csv(tmp_path / "b.txt", header, [np.delete(c, 300) for c in columns], ", ", above)
    assert open_recording(lossy).gaps == (300,)


@pytest.mark.parametrize(
    "board",
    ["CYTON", "CYTON_DAISY", "GANGLION", "SYNTHETIC", "UNICORN", "MUSE_2", "CROWN", "FREEEEG32"],
)
@pytest.mark.filterwarnings("ignore:pkg_resources is deprecated")
def test_brainflow_as_its_own_library_describes_each_board(tmp_path, board):
    brainflow = pytest.importorskip("brainflow")
    rows = brainflow.BoardShim.get_board_descr(brainflow.BoardIds[f"{board}_BOARD"].value)
    rate, eeg = rows["sampling_rate"], noise(len(rows["eeg_channels"]), N)
    table = noise(rows["num_rows"], N, seed=1)
    table[rows["eeg_channels"]], table[rows["package_num_channel"]] = eeg, INDEX % 256
    table[rows["timestamp_channel"]], table[rows["marker_channel"]] = unix_time(rate), MARKER
    np.savetxt(tmp_path / "a.csv", table.T, "%f", "\t")
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.microvolts(), eeg)
    assert (recording.rate_hz, events_of(recording)) == (rate, [(500 / rate, 0, "2")])


@pytest.mark.parametrize("headed", [True, False])
def test_unicorn(tmp_path, headed):
    header = [f"EEG {i}" for i in range(1, 9)]
    header += [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    header += ["Battery Level", "Counter", "Validation Indicator"]
    columns = [*EEG[:14], ZERO + 93.3, INDEX + 1, ZERO + 1]
    recording = assert_reads(write_csv(tmp_path / "a.csv", header * headed, columns), 8, 250)
    assert recording.labels() == [""] * 8


def test_emotiv_pro(tmp_path):
    above = "title:a, start timestamp:1700000000.1, channels:9, sampling rate:eeg_128;mot_64\n"
    header = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.RawCq,MarkerIndex"
    header += ",MarkerValueInt,CQ.AF3,MOT.Q0,POW.AF3.Theta"
    sparse = np.where(INDEX == 500, "22", "")
    columns = [
        1.7e9 + INDEX / 128,
        INDEX % 128,
        ZERO,
        *EEG[:3],
        sparse,
        sparse,
        ZERO,
        sparse,
        sparse,
    ]
    path = write_csv(tmp_path / "a.csv", header.split(","), columns, above=above)
    assert assert_reads(path, 2, 128, [(500 / 128, 0, "22")]).labels() == ["AF3", "T7"]


def test_emotiv_testbench(tmp_path):
    names = "COUNTER INTERPOLATED AF3 F7 GYROX MARKER TIME_STAMP_s TIME_STAMP_ms"
    above = f"title:a, sampling:128, labels:{names}, chan:8, units:emotiv\n"
    columns = [INDEX % 129, ZERO, *EEG[:3], MARKER, INDEX // 128, INDEX % 128 * 1000 // 128]
    path = write_csv(tmp_path / "a.csv", [], columns, above=above)
    assert assert_reads(path, 2, 128, [(500 / 128, 0, "2")]).labels() == ["AF3", "F7"]


def test_mind_monitor_events_are_not_samples(tmp_path):
    times = [f"2024-03-01 12:00:{i / 256:06.3f}" for i in INDEX]
    rows = [f"{t},0.5,{a},{b},1," for t, a, b in zip(times, *EEG[:2], strict=True)]
    rows.insert(256, f"{times[256]},,,,,/muse/elements/blink")
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,HeadBandOn,Elements"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    recording = assert_reads(tmp_path / "a.csv", 2, 256, [(1, 0, "/muse/elements/blink")])
    assert recording.labels() == ["TP9", "AF7"]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", INDEX / 250),
        ("t", INDEX / 250),
        ("Zeit", INDEX / 250),
        ("Time", INDEX * 4),
        ("Tiempo (ms)", INDEX * 4),
        ("time_s", INDEX / 250),
        ("timestamp", 1_700_000_000_000 + INDEX * 4),
        ("timestamp", 1_700_000_000_000_000 + INDEX * 4000),
        ("time", [f"09:30:{i / 250:06.3f}" for i in INDEX]),
        ("", INDEX / 250),
    ],
)
def test_the_rate_comes_from_a_time_column(tmp_path, name, times):
    header = [name, "Fz", "Cz"] * bool(name)
    assert_reads(write_csv(tmp_path / "a.csv", header, [times, *EEG[:2]]), 2, 250)


@pytest.mark.parametrize(
    "header", ["time,Fz,Cz", "sample,Fz,Cz", ",Fz,Cz", ",0,1", "# n,Fz,Cz", "Fz,Cz", ""]
)
def test_row_numbers_are_neither_a_channel_nor_a_rate(tmp_path, header):
    path = write_csv(tmp_path / "a.csv", [header] * bool(header), [INDEX + 1, *EEG[:2]])
    with refused(match="--rate"):
        open_recording(path)
    assert_reads(path, 2, 250, options=AT_250)


@pytest.mark.parametrize("header", ["", "Fz", "0", "# Fz"])
@pytest.mark.parametrize("decimal", ".,")
def test_one_column(tmp_path, header, decimal):
    cells = [str(value).replace(".", decimal) for value in EEG[0]]
    path = write_csv(tmp_path / "a.csv", [header] * bool(header), [cells])
    assert_reads(path, 1, 250, options=AT_250)


@pytest.mark.parametrize("others", [0, 1])
@pytest.mark.parametrize("offset", [0, 50_000])
def test_a_pure_sine_is_accepted(tmp_path, others, offset):
    sine = 10 * np.sin(2 * np.pi * 6 * INDEX / 250)
    columns = np.array([sine, others * sine, others * sine]) + offset
    for header in (["Fz", "Cz", "Pz"], []):
        recording = open_recording(write_csv(tmp_path / "a.csv", header, columns), AT_250)
        np.testing.assert_allclose(recording.microvolts(), columns, atol=1e-9)


def test_units_in_the_header_or_below_it(tmp_path):
    columns = [INDEX * 4, EEG[0] / 1e3, EEG[1] / 1e6]
    assert_reads(write_csv(tmp_path / "a.csv", ["t [ms]", "Fz (mV)", "Cz_V"], columns), 2, 250)
    path = write_csv(tmp_path / "b.csv", ["ms", "mV", "V"], columns, above="t,Fz,Cz\n")
    assert assert_reads(path, 2, 250).labels() == ["Fz", "Cz"]


def test_a_second_header_and_two_decimal_marks(tmp_path):
    columns = [INDEX / 250, *np.char.replace(EEG[:2].astype(str), ".", ",")]
    path = write_csv(tmp_path / "a.csv", ["", "-", "-"], columns, ";", above="t;Fz;Cz\n")
    assert assert_reads(path, 2, 250).labels() == ["Fz", "Cz"]


def test_held_labels_last_and_other_numbers_are_not_eeg(tmp_path):
    label = np.repeat(["rest", "imagery", "", "rest"], 250)
    path = write_csv(tmp_path / "a.csv", ["Fz", "Cz", "age", "label"], [*EEG[:2], ZERO + 61, label])
    events = [(0, 1, "rest"), (1, 1, "imagery"), (3, 1, "rest")]
    assert "age" in assert_reads(path, 2, 250, events, AT_250).notes[0]


def test_missing_values_and_missing_rows(tmp_path):
    cells = EEG[0].astype(str)
    cells[[0, 5, 6, 7]] = "", "NaN", "#N/A", "inf"
    columns = [np.delete(column, slice(400, 410)) for column in (INDEX / 250, cells, EEG[1])]
    recording = open_recording(write_csv(tmp_path / "a.csv", ["time", "Fz", "Cz"], columns))
    assert np.flatnonzero(~np.isfinite(recording.microvolts()[0])).tolist() == [0, 5, 6, 7]
    assert (recording.rate_hz, recording.gaps) == (250, (400,))


def test_a_last_line_that_was_cut_is_no_sample(tmp_path):
    path = write_csv(tmp_path / "a.csv", ["Fz", "Cz", "Pz"], EEG[:3])
    path.write_bytes(path.read_bytes() + b"12.5,3")
    assert "cut short" in assert_reads(path, 3, 250, options=AT_250).notes[0]


@pytest.mark.parametrize("line", [3, 900])
@pytest.mark.parametrize(
    ("row", "cause"),
    [("1.5,oops,2.5", "'oops' in line {}, column Cz"), ("1,5,2,5,3,5", "6 values")],
)
def test_a_bad_row_is_named(tmp_path, line, row, cause):
    path = write_csv(tmp_path / "a.csv", ["Fz", "Cz", "Pz"], EEG[:3])
    lines = path.read_text(encoding="utf-8").split("\n")
    lines[line - 1] = row
    path.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(InputError, match=cause.format(line)):
        open_recording(path, AT_250)


def test_a_table_too_long_for_memory_reads_the_same(tmp_path):
    rows = "".join(",".join(map(str, row)) + "\n" for row in EEG.T)
    (tmp_path / "a.csv").write_text(rows * 130, encoding="utf-8")
    recording = open_recording(tmp_path / "a.csv", AT_250)
    np.testing.assert_allclose(recording.microvolts(), np.tile(EEG, 130), atol=1e-9)


@given(
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " .", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Sesión\n\n", "# 3 channels, 2024\n", "Paciente{0}12{0}{0}\n"]),
    quoted=st.booleans(),
    ending=st.sampled_from(["", "\n", "\n\n\n", "\n{0}{0}{0}\n"]),
    case=st.sampled_from([str.lower, str.upper]),
)
def test_however_it_was_saved(
    tmp_path_factory, marks, encoding, newline, title, quoted, ending, case
):
    delimiter, decimal = marks
    rows = [[case(name) for name in ("Time", "Fz", "Cz", "Marker")]]
    rows += [
        [
            *(str(x).replace(".", decimal) for x in (i / 250, *EEG[:2, i])),
            "señal" if i == 500 else "0",
        ]
        for i in range(N)
    ]
    quote = '"' * (quoted or delimiter == decimal)
    text = (
        title + "\n".join(delimiter.join(quote + c + quote for c in row) for row in rows) + ending
    )
    path = tmp_path_factory.mktemp("José Núñez") / "sesión 1.csv"
    path.write_bytes(text.format(delimiter).replace("\n", newline).encode(encoding))
    assert assert_reads(path, 2, 250, [(2, 0, "señal")]).labels() == ["Fz", "Cz"]
