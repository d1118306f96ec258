"""Variants of formats that labs bring: paused, padded, cut into epochs, or with side files."""

import json
import shutil
import struct
import sys
from collections import Counter

import numpy as np
import pytest

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.boards import eeg_boards, plain_name
from bci_rt.sources.files.open import open_recording
from bci_rt.sources.files.table.brainflow_boards import BOARDS
from tests.support.errors import refused
from tools.rigs import recordings as rig
from tools.rigs.recordings import events_of, noise, write_csv, write_edf

N = 1000
EEG, INDEX = noise(8, N), np.arange(N)
COUNTS = np.round(EEG * 10)
AT_250 = SourceOptions(rate_hz=250)
MUSE_EVENTS = {"/Marker/1": 2, "/Marker/2": 1, "/muse/elements/blink": 2}


@pytest.mark.parametrize(
    ("name", "rate", "n_samples", "spread", "events", "gaps"),
    [
        ("three-marker-streams.xdf", 160, 9600, ("C3", 44.30),
         {"cues/1": 4, "2": 3, "blinks/1": 5, "contact/1": 26}, ()),
        ("eego-paused.cnt", 500, 10000, ("Fz", 51.23), {}, (4000, 7000)),
        ("eego-no-info.cnt", 500, 10000, ("Fz", 51.23), {}, ()),
        ("nihon-kohden.edf", 160, 3200, ("Fz", 49.25), {"T1": 2, "T2": 1}, ()),
        ("padded.bdf", 250, 4805, ("Fz", 49.65), {}, ()),
        ("explore_ExG.csv", 250, 5000, None, {"sw_2": 3, "sw_1": 1}, ()),
        ("mind-monitor.csv", 256, 1536, ("TP9", 53.93),
         {**MUSE_EVENTS, "/muse/event/connected Muse-0000": 1}, ()),
        ("crown.csv", 256, 2560, ("CP3", 48.66), {"left": 2, "right": 1}, ()),
        ("crown-headed.csv", 256, 2560, ("CP3", 48.66), {"left": 2, "right": 1}, ()),
        ("epoched.set", 160, 12480, ("C3", 42.72), {"T1": 6, "T2": 7}, range(960, 12480, 960)),
        ("rows.vhdr", 160, 3200, ("Fz", 49.25), {"Stimulus/S  1": 1, "Stimulus/S  2": 1}, (1600,)),
    ],
)  # fmt: skip
def test_the_field_samples(data, name, rate, n_samples, spread, events, gaps):
    recording = open_recording(data / "field-files" / name)
    assert (recording.rate_hz, recording.n_samples, recording.gaps) == (rate, n_samples, (*gaps,))
    assert Counter(event.name for event in recording.events) == events
    if spread:
        assert recording.microvolts([spread[0]]).std() == pytest.approx(spread[1], abs=0.006)


def test_events_beside_a_table_have_their_times_and_a_missing_file_is_noted(data, tmp_path):
    table = data / "field-files" / "explore_ExG.csv"
    assert events_of(open_recording(table))[0] == (4.1, 0, "sw_2")
    assert open_recording(table.with_name("explore_Marker.csv")).n_samples == 5000
    assert "explore_Marker.csv" in open_recording(tmp_path / shutil.copy(table, tmp_path)).notes[0]


def test_events_beside_a_table_are_found_in_lower_case(data, tmp_path):
    for part in (data / "field-files").glob("explore_*"):
        shutil.copy(part, tmp_path / part.name.lower())
    for name in ("explore_exg.csv", "explore_marker.csv"):
        assert events_of(open_recording(tmp_path / name))[0] == (4.1, 0, "sw_2")


@pytest.mark.parametrize("options", [SourceOptions(), AT_250])
def test_a_row_a_second_is_no_eeg_at_any_rate(data, options):
    with refused(match=r"(?s)1.0 s apart.*Constant"):
        open_recording(data / "field-files" / "mind-monitor-1s.csv", options)


def test_namesake_streams_are_one_only_if_they_follow_one_another(tmp_path):
    eeg = rig.xdf_eeg(EEG, 500 + INDEX / 100, 100)
    first = rig.xdf_markers([501, 503], [b"1", b"1"])
    for start, names in ((504, {"1": 3}), (502, {"cues#2/1": 2, "cues#3/1": 1})):
        path = rig.write_xdf(tmp_path / "a.xdf", eeg, first, rig.xdf_markers([start], [b"1"], 3))
        assert Counter(event.name for event in open_recording(path).events) == names


def test_a_code_on_a_trigger_line_and_in_the_annotations_is_not_counted_twice(tmp_path):
    signals = [("Fz", "uV", COUNTS[0]), ("Trigger", "", 50 * (INDEX == 500))]
    annotations = [b"+%d\x14\x14\0" % second for second in range(4)]
    annotations[2] += b"+2\x145\x14\0"
    recording = open_recording(write_edf(tmp_path / "a.edf", signals, 4, annotations))
    assert events_of(recording) == [(2, 0, "5"), (2, 0, "Trigger/5")]


def test_annotations_that_run_together_are_parted_and_a_signed_name_is_kept(tmp_path):
    annotations = [
        b"+0.000000\x14\x14+0.500000\x14go\x14+0.750000\x150.5\x14hold\x14",
        b"+1\x14\x14\0+1.5\x14-1\x14+1\x14\0",
    ]
    path = write_edf(tmp_path / "a.edf", [("Fz", "uV", COUNTS[0])], 2, annotations)
    expected = [(0.5, 0, "go"), (0.75, 0.5, "hold"), (1.5, 0, "-1"), (1.5, 0, "+1")]
    assert events_of(open_recording(path)) == expected


@pytest.mark.parametrize(("n_zeros", "n_samples"), [(100, 900), (1, N - 1), (300, N)])
def test_only_zeros_inside_the_last_record_are_padding(tmp_path, n_zeros, n_samples):
    counts = (COUNTS[:2] + 9000) * (N - n_zeros > INDEX)
    path = write_edf(tmp_path / "a.edf", [("Fz", "uV", counts[0]), ("Cz", "uV", counts[1])], 4)
    assert open_recording(path).n_samples == n_samples


@pytest.mark.parametrize(
    ("n_filled", "fill", "n_samples"),
    [(100, (-32768, -32768), 900), (100, (0, None), N), (2, (0, 0), N)],
)
def test_padding_is_told_from_a_signal_that_ends_in_zeros(tmp_path, n_filled, fill, n_samples):
    signals = [
        (label, "uV", row if count is None else np.where(N - n_filled > INDEX, row, count))
        for label, row, count in zip(["Fz", "Cz"], COUNTS, fill, strict=False)
    ]
    assert open_recording(write_edf(tmp_path / "a.edf", signals, 4)).n_samples == n_samples


def test_padding_is_no_event_on_a_line_that_rests_high(tmp_path):
    line = np.where(INDEX // 5 == 100, 0, 70)
    signals = [("Fz", "uV", COUNTS[0] * (INDEX < 950)), ("Trigger", "", line * (INDEX < 950))]
    assert events_of(open_recording(write_edf(tmp_path / "a.edf", signals, 4))) == [(2, 0, "0")]


def test_a_crown_with_numbers_for_markers_and_an_early_gap(tmp_path):
    times_ms = 1_600_000_000_000 + INDEX * 1000 // 256 + 500 * (INDEX >= 100)
    markers = np.where(INDEX == 64, "2", "")
    recording = open_recording(write_csv(tmp_path / "a.csv", [], [INDEX, *EEG, markers, times_ms]))
    assert (recording.labels()[0], recording.gaps) == ("CP3", (100,))
    assert events_of(recording) == [(0.25, 0, "2")]


@pytest.mark.parametrize("timed", [True, False])
def test_numbers_for_headings_before_a_named_column(tmp_path, timed):
    header, columns = [*"0123", "label"], [*EEG[:4], np.where(INDEX < 500, "rest", "left")]
    if timed:
        header, columns = ["time", *header], [INDEX / 250, *columns]
    recording = open_recording(write_csv(tmp_path / "a.csv", header, columns), AT_250)
    assert events_of(recording) == [(0, 2, "rest"), (2, 2, "left")]


def test_the_brainflow_table_is_as_brainflow_describes_its_boards():
    pytest.importorskip("brainflow")
    described = {plain_name(name): about for name, about in eeg_boards().items()}
    for board in BOARDS:
        for about in filter(None, map(described.get, board.names.split(", "))):
            assert list(board.eeg) == about["eeg_channels"], board
            assert (board.time, board.counter, board.marker or board.time + 1, board.rate_hz) == (
                about["timestamp_channel"],
                about["package_num_channel"],
                about["marker_channel"],
                about["sampling_rate"],
            )


def test_a_brainflow_file_is_read_without_brainflow(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    cyton = [INDEX % 256, *EEG, *np.zeros((13, N)), 1.7e9 + INDEX / 250, INDEX == 500]
    np.savetxt(tmp_path / "a.csv", np.transpose(cyton), "%f", "\t")
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.microvolts(), EEG, atol=1e-5)
    assert events_of(recording) == [(2, 0, "1")]


def test_a_crash_of_ants_library_is_a_refusal(data, tmp_path):
    whole = (data / "field-files" / "eego-paused.cnt").read_bytes()
    (tmp_path / "a.cnt").write_bytes(whole[:200] + b"\xff" * 40_000 + whole[40_200:])
    with refused(match="cannot be read as ANT"):
        open_recording(tmp_path / "a.cnt")


def test_ants_disconnections_are_gaps(data, tmp_path, monkeypatch):
    from bci_rt.sources.files import ant

    found = ([100, 900], [0, 0], ["7", "impedance"], [], {"start": [300], "stop": [350]})
    monkeypatch.setattr("antio.parser.read_triggers", lambda cnt: found)
    header = ant._decode(data / "field-files" / "eego-no-info.cnt", tmp_path / "samples")
    assert header.gaps == [300, 350, 900] and header.marks[0][:3] == (100, 0, "7")


@pytest.mark.parametrize("orientation", ["VECTORIZED", "MULTIPLEXED"])
def test_brainvision_text_with_labels_tabs_and_decimal_commas(tmp_path, orientation):
    path = rig.write_brainvision(tmp_path / "a.vhdr", ["Fz", "Cz"], COUNTS[:2], 250, resolution=1)
    header = path.read_text(encoding="utf-8").replace("MULTIPLEXED", orientation)
    text = "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=1\n"
    header = header.replace("BINARY", "ASCII").replace("[Channel", f"{text}[Channel")
    path.write_text(header, encoding="utf-8")
    rows = EEG[:2] if orientation == "VECTORIZED" else EEG[:2].T
    lines = ["title", *("\t".join(["x", *map(str, row)]).replace(".", ",") for row in rows)]
    path.with_suffix(".eeg").write_text("\r\n".join(lines))
    np.testing.assert_allclose(open_recording(path).microvolts(), EEG[:2], atol=1e-4)


@pytest.mark.parametrize("n_stated", [0, 7, N, 2 * N])
@pytest.mark.parametrize("width", [2, 4])
def test_neuroscan_in_either_width_whatever_its_header_counts(tmp_path, width, n_stated):
    path = rig.write_neuroscan(tmp_path / "a.cnt", COUNTS[:2], width, n_stated)
    recording = open_recording(path)
    np.testing.assert_allclose(recording.microvolts(), EEG[:2], atol=0.051)
    assert events_of(recording) == [(1, 0, "7")]


def test_nihon_kohden_with_two_blocks_and_no_side_files(tmp_path):
    version, data = b"EEG-1100A V01.00", bytearray(0x2000)
    data[:16], data[0x81:0x91], data[0x91], data[0x17FE] = version, version, 1, 1
    struct.pack_into("<I", data, 0x92, 0x400)
    data[0x400 + 17] = 2
    for number, counts in enumerate(np.hsplit(np.round(EEG[:4] * 10.24), 2)):
        struct.pack_into("<I", data, 0x400 + 18 + 20 * number, len(data))
        block = bytearray(0x27 + 40)
        struct.pack_into("<HI", block, 0x1A, 250, 20)
        block[0x26], block[0x27::10] = 4, [4, 16, 17, 18]
        data += block + (np.pad(counts, ((0, 1), (0, 0))).T + 0x8000).astype("<u2").tobytes()
    (tmp_path / "a.EEG").write_bytes(data)
    recording = open_recording(tmp_path / "a.EEG")
    assert (recording.labels(), recording.gaps) == (["C3", "Fz", "Cz", "Pz"], (500,))
    np.testing.assert_allclose(recording.microvolts(None, 400, 600), EEG[:4, 400:600], atol=0.06)
    assert "a.21E" in recording.notes[0]


def test_eximia_is_in_microvolts(tmp_path):
    counts = np.round(noise(64, N) / 0.0762951)
    counts[:3] = 0
    (tmp_path / "a.nxe").write_bytes(counts.T.astype("<i2").tobytes())
    fp1 = open_recording(tmp_path / "a.nxe").microvolts(["Fp1"])[0]
    np.testing.assert_allclose(fp1, noise(64, N)[4], atol=0.04)


def test_what_a_reader_prints_stays_out_of_the_json(cli, tmp_path):
    (tmp_path / "a.dat").write_bytes(COUNTS[:1].T.astype("<i2").tobytes())
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=250\nHeaderLength=0\n"
        "Calibration=0.1\nWaveformCount=1\nDataType=0\n[ChannelMap]\nFz=1\n[Patient]\n"
        "Sex=m\nHand=r\nBirthDate=//\nTestDate=01/02/2020\nTestTime=10:00:00\n"
    )
    assert json.loads(cli("info", tmp_path / "a.lay", "--json").stdout)["samples"] == N


@pytest.mark.parametrize(
    "board",
    ["BRAINBIT", "NOTION_2", "NTL_WIFI", "GANGLION_WIFI", "MUSE_S_ATHENA", "PIEEG", "GALEA",
     "ANT_NEURO_EE_411"],
)  # fmt: skip
def test_brainflow_boards_that_share_a_width_are_told_apart(tmp_path, board):
    pytest.importorskip("brainflow")
    about = eeg_boards()[f"{board}_BOARD"]
    eeg, rate = noise(len(about["eeg_channels"]), N), about["sampling_rate"]
    table = np.zeros((about["num_rows"], N))
    table[about.get("resistance_channels", [])] = 8e5 + 100 * EEG[0]
    for key in ("emg_channels", "other_channels"):
        table[about.get(key, [])] = EEG[1]
    table[about["eeg_channels"]] = eeg * (1e-6 if "ANT" in board else 1)
    table[0], table[about["timestamp_channel"]] = INDEX % 256, 1.7e9 + INDEX / rate
    np.savetxt(tmp_path / "a.csv", table.T, "%.9f", "\t")
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.microvolts(), eeg, atol=1e-3)
    assert recording.rate_hz == rate


@pytest.mark.parametrize("motion", ["ax ay az", "acc1 acc2 gyr1", "roll pitch yaw", "X Y Z"])
def test_motion_beside_numbered_channels_is_not_eeg(tmp_path, motion):
    path = write_csv(tmp_path / "a.csv", ["ch1", "ch2", "ch3", "ch4", *motion.split()], EEG[:7])
    assert open_recording(path, AT_250).labels("other") == motion.split()


def test_none_is_a_class_but_no_event_between_markers(tmp_path):
    classes = np.where(INDEX < 500, "none", "left")
    markers = np.where(INDEX == 0, "go", "None")
    path = write_csv(tmp_path / "a.csv", ["Fz", "label", "marker"], [EEG[0], classes, markers])
    expected = [(0, 2, "none"), (0, 0, "go"), (2, 2, "left")]
    assert events_of(open_recording(path, AT_250)) == expected


def test_a_log_that_a_spreadsheet_has_saved_again(tmp_path):
    times = [f"25/03/2025 12:00:{index / 250:06.3f}" for index in INDEX]
    lines = [f",{value},{time}" for value, time in zip(EEG[0], times, strict=True)]
    lines = ["Elements,Raw Tp9,TimeStamp", f"/Marker/1,,{times[0]}", "", *lines, ",9999,Total"]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.microvolts(["TP9"]), EEG[:1])
    assert (recording.rate_hz, events_of(recording)) == (250, [(0, 0, "/Marker/1")])
    assert "Total" in recording.notes[0]


def test_an_accent_on_or_after_its_letter_names_the_same_event(tmp_path):
    markers = np.select([INDEX == 10, INDEX == 20], ["señal", "sen\u0303al"], "")
    path = write_csv(tmp_path / "a.csv", ["Fz", "marker"], [EEG[0], markers])
    assert [event.name for event in open_recording(path, AT_250).events] == ["señal"] * 2
