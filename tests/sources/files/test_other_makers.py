"""Files in the layouts of other makers' programs, which were once misread."""

import struct
from collections import Counter

import mne
import numpy as np
import pytest

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from bci_rt.sources.triggers import LiveLines
from tests.support.errors import refused
from tools.rigs import recordings as rig
from tools.rigs.recordings import events_of, noise, write_csv, write_edf

N = 1000
EEG, INDEX = noise(8, N), np.arange(N)
COUNTS = np.round(EEG * 10)
AT_250 = SourceOptions(rate_hz=250)


def pulses(codes, rest=0):
    line = np.full(N, rest)
    for start, code in codes.items():
        line[start : start + 3] = code
    return line


@pytest.mark.parametrize(
    ("name", "n_eeg", "rate", "events", "spread"),
    [
        ("openvibe.csv", 4, 128, {"768": 2, "786": 2, "769": 1, "800": 1}, (0, 48.8)),
        ("openvibe-old.csv", 4, 128, {}, None),
        ("enobio.easy", 8, 500, {"5": 2, "6": 1}, (3, 45.1)),
        ("emotivpro.edf", 14, 128, {"2": 2, "3": 1}, None),
        ("referenced-to-pz.edf", 8, 300, {}, (1, 37.0)),
        ("openbci-decimal-comma.txt", 8, 250, {}, (1, 545.1)),
        ("two-trigger-lines.csv", 2, 125, {"marker1": 2, "marker2": 2}, None),
        ("label-column.csv", 2, 125, {"0": 3, "1": 2}, None),
    ],
)
def test_the_field_samples(data, name, n_eeg, rate, events, spread):
    recording = open_recording(data / "field-files" / name)
    assert (len(recording.labels()), recording.rate_hz, recording.gaps) == (n_eeg, rate, ())
    assert Counter(event.name for event in recording.events) == events
    if spread:
        assert recording.microvolts()[spread[0]].std() == pytest.approx(spread[1], abs=0.06)


def test_openvibes_events_have_their_own_times(tmp_path):
    cells = np.full((3, N), "", object)
    cells[:, 700] = "768:786", "102.8040000000:102.7000000000", "0.0000000000:1.5000000000"
    cells[:, 701] = "768", "102.8040000000", "0"
    header = ["Time:250Hz", "Epoch", "Channel 1", "Event Id", "Event Date", "Event Duration"]
    path = write_csv(tmp_path / "a.csv", header, [100 + INDEX / 250, INDEX // 32, EEG[0], *cells])
    assert events_of(open_recording(path)) == [(2.7, 1.5, "786"), *[(2.804, 0, "768")] * 2]


def test_a_column_that_states_the_rate_is_no_channel(tmp_path):
    header, rate = ["Channel 1", "Channel 2", "Sampling Rate"], ["512"] + [""] * (N - 1)
    recording = open_recording(write_csv(tmp_path / "a.csv", header, [*EEG[:2], rate], ";"))
    assert (len(recording.columns), recording.rate_hz) == (2, 512)


@pytest.mark.parametrize("sensors", [0, 3])
def test_neuroelectrics_without_its_info_file(tmp_path, sensors):
    columns = [*COUNTS * 100, *COUNTS[:sensors], pulses({500: 5}), 1.7e12 + 2 * INDEX]
    recording = open_recording(write_csv(tmp_path / "a.easy", [], columns, "\t"))
    np.testing.assert_allclose(recording.microvolts(), EEG, atol=0.051)
    assert events_of(recording) == [(1, 0, "5")] and "a.info" in recording.notes[0]


def test_decimal_commas_among_commas(tmp_path):
    columns = [INDEX % 256, *([f"{v:.2f}".replace(".", ",") for v in row] for row in EEG[:3])]
    recording = open_recording(write_csv(tmp_path / "a.txt", [], columns, ", "), AT_250)
    np.testing.assert_allclose(recording.microvolts(), EEG[:3])
    with refused(match="cut at its decimal comma"):
        open_recording(write_csv(tmp_path / "b.txt", [], columns), AT_250)


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ({"trigger": pulses({250: 7, 500: 0}, rest=-1)}, ["7", "0"]),
        ({"trigger": pulses({250: 7, 500: -1})}, ["7", "-1"]),
        ({"trigger": pulses({250: 7, 500: 0}, rest=255)}, ["7"]),
        ({"marker": np.repeat([1, 1, 2, 1], 250)}, ["1", "2", "1"]),
        ({"label": pulses({250: 1, 500: 2})}, ["1", "2"]),
        ({"class": np.repeat([0, 1, 0, 2], 250)}, ["0", "1", "0", "2"]),
        ({"DIN1": pulses({250: 1}), "DIN2": pulses({500: 4})}, ["DIN1", "DIN2/4"]),
        ({"stim": pulses({250: 3}), "event": pulses({500: 3, 600: 4})}, ["stim/3", "event/3", "4"]),
        ({"stim": pulses({250: 3}), "event": pulses({250: 3})}, ["3"]),
    ],
)
def test_resting_levels_classes_and_several_lines(tmp_path, lines, names):
    path = write_csv(tmp_path / "a.csv", ["Fz", *lines], [EEG[0], *lines.values()])
    assert [event.name for event in open_recording(path, AT_250).events] == names


def test_fif_lines_are_named(tmp_path):
    info = mne.create_info(["Fz", "left", "right"], 250, ["eeg", "stim", "stim"])
    values = [EEG[0] * 1e-6, pulses({250: 1}), pulses({500: 1})]
    mne.io.RawArray(values, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    assert events_of(open_recording(tmp_path / "a_raw.fif")) == [(1, 0, "left"), (2, 0, "right")]


def test_a_column_that_the_user_names_as_a_trigger_gives_events(tmp_path):
    path = write_csv(tmp_path / "a.csv", [], [*EEG[:2], pulses({250: 9})])
    options = SourceOptions(("Fz", "Cz", "Trigger"), rate_hz=250)
    assert events_of(open_recording(path, options)) == [(1, 0, "9")]


def test_xdf_marker_vectors_scaling_and_counters(tmp_path):
    stamps = 100 + INDEX / 250 + np.random.default_rng(0).uniform(0, 0.003, N)
    stamps[300:] += 0.3
    values = np.array([COUNTS[0], INDEX + (INDEX >= 600)], "<i2")
    unit = "uV</unit><scaling_factor>0.1</scaling_factor><unit>"
    eeg = rig.xdf_eeg(values, stamps, 250, ["Fz", "Counter"], unit)
    columns = ["MarkerTime", "MarkerValue", "CurrentTime"]
    codes = rig.xdf_header(2, "codes", "Markers", 3, 0, "double64", columns)
    codes += rig.xdf_samples(2, [101], [np.array([1.7e9, 112, 1.7e9])])
    recording = open_recording(rig.write_xdf(tmp_path / "a.xdf", eeg, codes))
    np.testing.assert_allclose(recording.microvolts(), EEG[:1], atol=0.051)
    assert ([event.name for event in recording.events], recording.gaps) == (["112"], (600,))


def test_nothing_is_dropped_or_assumed_in_silence(tmp_path):
    header = ["Fz", "Cz", "marker", "remark"]
    path = write_csv(tmp_path / "a.csv", header, [*EEG[:2], INDEX * 7, ["fine"] * N])
    lines = path.read_text().split("\n")
    lines[500] = "#N/A" + lines[500][lines[500].index(",") :]
    path.write_text("\n".join([*lines[:600], "# paused", *lines[600:]]))
    recording = open_recording(path, AT_250)
    assert recording.n_samples == N and np.isnan(recording.microvolts()[0, 499])
    for told in ("changes too often", "not read: remark", "1, from line 601"):
        assert told in " ".join(recording.notes)
    path.write_text("\n".join(lines).replace("#N/A", "#DIV/0!"))
    with refused(match="'#DIV/0!' in line 501"):
        open_recording(path, AT_250)
    assert "motion" in open_recording(write_csv(path, [], EEG), AT_250).notes[0]


def test_slow_edf_channels_are_never_the_eeg(tmp_path):
    slow = [(name, "uV", COUNTS[1, :4]) for name in ("2", "3", "Resp")]
    path = write_edf(tmp_path / "a.edf", [("1", "uV", COUNTS[0]), *slow], 4)
    recording = open_recording(path)
    assert (recording.rate_hz, len(recording.labels())) == (250, 1)
    assert "2, 3" in recording.notes[0] and "Resp" in recording.notes[1]
    with refused(match="another rate"):
        open_recording(path, SourceOptions(("Fz", "Cz")))


def test_bci2000(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 512 SourceCh= 2 StatevectorLen= 4 DataFormat= int16\r\n"
        "[ State Vector Definition ] \r\nRunning 1 0 0 0\r\nSourceTime 16 0 0 1\r\n"
        "TargetCode 8 0 2 1\r\nFeedback 1 0 3 1\r\n[ Parameter Definition ] \r\n"
        "Source int SamplingRate= 250Hz 256 1 % // sample rate\r\n"
        "Source list ChannelNames= 2 C3 C4 % % % // names\r\n"
        "Source floatlist SourceChOffset= 2 0 100 0 % % //\r\n"
        "Source floatlist SourceChGain= 2 0.1 0.0001mV 1 % % //\r\n\r\n"
    )
    rows = np.zeros(N, [("values", "<i2", 2), ("states", "<u4")])
    rows["values"] = COUNTS[:2].T + np.array([0, 100])
    rows["states"] = 1 | INDEX << 1 | np.repeat([0, 200, 0, 1], 250) << 17 | (INDEX >= 875) << 25
    path = tmp_path / "S001R01.dat"
    path.write_bytes(header.encode().ljust(512, b"\n") + rows.tobytes())
    recording = open_recording(path)
    np.testing.assert_allclose(recording.microvolts(["C3", "C4"]), EEG[:2], atol=0.051)
    assert events_of(recording) == [
        (1, 1, "TargetCode/200"), (3, 1, "TargetCode/1"), (3.5, 0.5, "Feedback"),
    ]  # fmt: skip
    theirs = mne.io.read_raw_bci2k(path, preload=True, verbose="error").get_data()
    np.testing.assert_allclose(recording.microvolts()[0], theirs[0] / 10)


def nicolet(folder):
    (folder / "a.head").write_text(
        "elec_names=[FZ,CZ]\nconversion_factor=0.1\nnum_channels=2\nsample_freq=250\n"
        f"num_samples={N}\nstart_ts=2020-01-01 10:00:00.000\n"
    )
    COUNTS[:2].T.astype("<i2").tofile(folder / "a.data")
    return "a.data", []


def persyst(folder):
    (folder / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=250\nCalibration=0.1\n"
        "WaveformCount=2\nDataType=0\n[ChannelMap]\nFz-Ref=1\nCz-Ref=2\n[Patient]\nSex=m\nHand=r\n"
        "BirthDate=01/01/80\nTestDate=2020.01.01\nTestTime=10:00:00\n[Comments]\n1.0,0,0,100,cue\n"
    )
    COUNTS[:2].T.astype("<i2").tofile(folder / "a.dat")
    return "a.dat", ["cue"]


def v_amp(folder):
    header = rig.write_brainvision(folder / "a.vhdr", ["Fz", "Cz"], COUNTS[:3], 250)
    header.rename(folder / "a.ahdr")
    return "a.ahdr", []


def egi(folder):
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 10, 0, 0, 0, 250, 2, 1, 0, 0, N, 1) + b"DIN1"
    rows = np.array([*EEG[:2], INDEX == 250]).T.astype(">f4")
    (folder / "a.raw").write_bytes(head + rows.tobytes())
    return "a.raw", ["DIN1"]


def nedf(folder):
    pytest.importorskip("defusedxml")
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>2"
        "</TotalNumberOfChannels><EEGSamplingRate>250</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{N}</NumberOfRecordsOfEEG><EEGMontage><c>Fz</c><c>Cz</c></EEGMontage></EEGSettings></nedf>"
    )
    counts = np.round(EEG[:2].T * 6 * 8388607 / 2.4e6).astype(">i4", order="C")
    codes = pulses({250: 5}).astype(">i4")[:, None].view("u1")
    rows = np.hstack([counts.view("u1").reshape(N, 2, 4)[:, :, 1:].reshape(N, 6), codes])
    blocks = np.pad(rows.reshape(N // 5, -1), ((0, 0), (6, 0)))
    (folder / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + blocks.tobytes())
    return "a.nedf", ["5"]


def neuroscan(folder):
    rig.write_neuroscan(folder / "a.cnt", COUNTS[:2], 2, N)
    return "a.cnt", ["7"]


@pytest.mark.parametrize("write", [nicolet, persyst, v_amp, egi, nedf, neuroscan])
def test_what_mne_reads(tmp_path, write):
    name, events = write(tmp_path)
    recording = open_recording(tmp_path / name)
    np.testing.assert_allclose(recording.microvolts(start=3, stop=998), EEG[:2, 3:998], atol=0.051)
    assert (recording.rate_hz, [event.name for event in recording.events]) == (250, events)


@pytest.mark.parametrize(
    ("name", "head", "kind"),
    [("a.cnt", b"RIFF", "ANT"), ("a.cdt", b"", "Curry"), ("a.eeg", b"EEG-1100A", "Nihon Kohden")],
)
def test_a_damaged_file_is_refused_as_its_own_format(tmp_path, name, head, kind):
    (tmp_path / name).write_bytes(head + bytes(100))
    with refused(match=f"(read as|Reading) {kind}"):
        open_recording(tmp_path / name)


def test_a_bids_folder(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    signals = [(name, "uV", row) for name, row in zip(("Fz", "Cz", "Fp1"), COUNTS, strict=False)]
    write_edf(folder / "sub-01_task-a_eeg.edf", signals, 4)
    (folder / "sub-01_task-a_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nFz\tEEG\tV\tgood\nCz\tEEG\tV\tbad\nFp1\tVEOG\tV\tn/a\n"
    )
    (tmp_path / "task-a_events.tsv").write_text(
        "onset\tduration\ttrial_type\tvalue\n1.5\t2\tleft\t1\n3\tn/a\tn/a\t9\n"
    )
    (tmp_path / "dataset_description.json").write_text("{}")
    recording = open_recording(tmp_path)
    assert (recording.labels(), recording.labels("eog")) == (["Fz", "Cz"], ["Fp1"])
    assert events_of(recording) == [(1.5, 2, "left"), (3, 0, "9")]
    assert "Cz as bad" in recording.notes[0]
    write_edf(folder / "sub-01_task-b_eeg.edf", signals, 4)
    assert open_recording(folder / "sub-01_task-b_eeg.edf").events == ()
    with refused(match="2 EEG recordings"):
        open_recording(tmp_path / "sub-01")


def opened_with(tmp_path, lines, names=("C3", "Cz", "C4")):
    table = np.vstack([EEG[: len(names)], *lines.values()]).T
    header = ",".join([*names, *lines])
    np.savetxt(tmp_path / "a.csv", table, "%.3f", ",", header=header, comments="")
    return open_recording(tmp_path / "a.csv", AT_250)


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ({"TriggerA": {100: 1}, "TriggerB": {300: 1}}, ["TriggerA", "TriggerB"]),
        ({"marker_left": {100: 1}, "marker_right": {300: 1}}, ["marker_left", "marker_right"]),
        ({"DI1": {100: 1}, "DI2": {300: 1}}, ["DI1", "DI2"]),
        *(
            ({name: {100: 4, 300: 7}}, ["4", "7"])
            for name in ("Trigger Input", "event_marker", "Stimulus Type", "LPT")
        ),
    ],
)
def test_trigger_lines_under_other_names_in_a_file_and_live(tmp_path, lines, names):
    lines = {label: pulses(codes) for label, codes in lines.items()}
    events = opened_with(tmp_path, lines).events
    assert [(event.onset_s, event.name) for event in events] == [(0.4, names[0]), (1.2, names[1])]
    live = LiveLines(list(lines)).events(np.array(list(lines.values())).T)
    assert live == [(100, names[0]), (300, names[1])]


@pytest.mark.parametrize("high", [1, 5])
def test_an_active_low_line_gives_its_dips(tmp_path, high):
    line = pulses({100: 0, 300: 0, 700: 0}, rest=high)
    recording = opened_with(tmp_path, {"TTL": line})
    assert [(e.onset_s, e.name) for e in recording.events] == [(0.4, "0"), (1.2, "0"), (2.8, "0")]
    assert f"rests at {high}" in " ".join(recording.notes)
    assert LiveLines(["TTL"]).events(line[:, None]) == [(100, "0"), (300, "0"), (700, "0")]


def test_codes_in_a_column_of_no_known_name_come_with_the_remedy(tmp_path):
    recording = opened_with(tmp_path, {"gun": pulses({100: 4, 300: 7})})
    assert not recording.events and "name it trigger" in " ".join(recording.notes)


@pytest.mark.parametrize("suffix", ["-LE", "-AV", "_Pz", "-linked_ref"])
def test_spare_inputs_with_the_electrodes_suffix_are_not_eeg(tmp_path, suffix):
    names = [f"EEG {name}{suffix}" for name in ("Fz", "C3", "Cz", "C4", "X2", "CM")]
    columns = opened_with(tmp_path, {}, names).columns
    assert [c.label for c in columns if c.kind == "eeg"] == ["Fz", "C3", "Cz", "C4"]


def test_thousands_set_apart_by_a_no_break_space(tmp_path):
    rows = [f"{i},50;1\u00a0{i:03},25" for i in range(300)]
    (tmp_path / "a.csv").write_text("\n".join(["Fz;Cz", *rows]), "utf-8")
    assert open_recording(tmp_path / "a.csv", AT_250).read(7, 8).tolist() == [[7.5], [1007.25]]
