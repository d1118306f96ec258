import numpy as np
import pytest

from bci_rt.cli.wording import said
from bci_rt.core.errors import InputError
from bci_rt.core.recording import Declared, SourceOptions, naming_remedy
from bci_rt.sources.columns import describe_columns, resolve_reference
from tests.support.errors import refused
from tools.rigs.recordings import noise


def describe(names, type_="", unit="uV", sample=None, n=None, strict=True, **options):
    declared = [Declared(name, type_, unit) if isinstance(name, str) else name for name in names]
    n = n or len(names)
    sample = noise(n, 500) if sample is None else sample
    options = SourceOptions(**options)
    return describe_columns(declared, n, options, sample, 'stream "x"', strict=strict)


def labels(names, kind="eeg", **arguments):
    return [column.label for column in describe(names, **arguments)[0] if column.kind == kind]


def test_spellings_of_electrodes():
    names = ["FP1", "cz", "C3..", "EEG Fz", "EEG Fp2-Ref", "T3", "T4", "T5", "T6", "C4-A1"]
    assert labels(names) == ["Fp1", "Cz", "C3", "Fz", "Fp2", "T7", "T8", "P7", "P8", "C4"]


@pytest.mark.parametrize("pattern", ["", "{}", "Ch{}", "EEG {}", "EXG Channel {}", "ch:0{}"])
def test_numbers_are_not_names(pattern):
    assert labels([pattern.format(i) for i in (1, 2, 3)]) == ["", "", ""]


def test_too_few_or_repeated_names_are_not_guessed_at():
    columns, notes = describe(["Fz", "Cz"], n=3)
    assert [(c.label, c.kind) for c in columns] == [("", "eeg")] * 3
    assert "--labels" in said(notes[0])
    assert labels(["T3", "Fz", "T7"]) == ["", "Fz", ""]


@pytest.mark.parametrize(
    "name",
    [
        "Counter", "Timestamp", "TIME_STAMP_s", "Accelerometer X", "ACC1", "AccZ", "GYROX", "ECG",
        "EKG1", "Right AUX", "AUX_RIGHT", "Battery Level", "Trig1", "STI 014", "EEG.Interpolated",
        "Packet Counter", "EMG left", "Validation Indicator",
    ],
)  # fmt: skip
def test_columns_that_are_not_eeg_whatever_their_type(name):
    assert labels(["Fz", name], type_="EEG") == ["Fz"]


def test_kinds_from_types_units_and_company():
    assert labels(["Fz", "VEOG", "EOG left", Declared("Fp1", "EOG")], "eog") == [
        "VEOG", "EOG left", "Fp1",
    ]  # fmt: skip
    assert labels(["Fz", Declared("Cz", "misc"), Declared("Pz", "EEG", "µS")]) == ["Fz"]
    assert labels(["Fz", "Cz", "EXG1"]) == ["Fz", "Cz"]
    assert labels(["Fz", "Cz", "E17", "Fp1-F7"]) == ["Fz", "Cz", "E17", "Fp1-F7"]
    assert labels(["x1", "x2", "a"]) == ["x1", "x2", "a"]


def test_biosemis_c3_is_not_over_the_motor_cortex():
    found = labels([f"{bank}{i}" for bank in "ABCD" for i in range(1, 33)] + ["EXG1"])
    assert (len(found), found[66]) == (128, "BioSemi C3")


def test_labels_flag_names_skips_and_stops():
    columns, _ = describe(["1", "2", "3", "4", "5"], labels=("fz", "-", "T3", "HEOG"))
    assert [c.kind for c in columns] == ["eeg", "other", "eeg", "eog", "other"]
    assert (columns[0].label, columns[2].label) == ("Fz", "T7")


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        (("Fz", "Cz", "Pz"), "names 3 columns"),
        (("T3", "t7"), "more than once"),
        (("", "Fz"), "empty"),
    ],
)
def test_bad_labels_flag(told, cause):
    with pytest.raises(InputError, match=cause):
        describe(["", ""], labels=told)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("microvolts", 1), ("uV", 1), ("µV", 1), ("μV", 1), ("ÂµV", 1), ("-6", 1), ("V", 1e6),
        ("Volts", 1e6), ("0", 1e6), ("mV", 1e3), ("-3", 1e3), ("nanovolts", 1e-3),
        ("0.0223 uV", 0.0223), ("2e-05 uV", 2e-5),
    ],
)  # fmt: skip
def test_declared_units(unit, scale):
    columns, notes = describe(["Fz"], unit=unit, sample=(noise(1, 500) + 50_000) / scale)
    assert (columns[0].uv_per_count, notes) == (pytest.approx(scale), [])


def test_no_unit_is_microvolts_and_says_so():
    columns, notes = describe(["Fz"], unit="", sample=noise(1, 500).astype(np.int16))
    assert columns[0].uv_per_count == 1
    assert "taken as microvolts" in notes[0]


@pytest.mark.parametrize(
    ("unit", "scale"), [("uV", 1e6), ("", 1e6), ("", 1e3), ("V", 1), ("uV", 1e-3), ("", 0.0223)]
)
def test_an_amplitude_that_does_not_fit_names_the_flag_that_settles_it(unit, scale):
    sample = (noise(3, 500) + 50_000) / scale
    sample = sample.astype(np.int32) if scale < 1 else sample
    with refused(match="--unit"):
        describe(["Fz", "Cz", "Pz"], unit=unit, sample=sample)
    assert "--unit" in said(
        describe(["Fz", "Cz", "Pz"], unit=unit, sample=sample, strict=False)[1][0]
    )
    columns, notes = describe_columns([], 3, SourceOptions(unit=str(scale)), sample, "it")
    assert (columns[0].uv_per_count, notes) == (scale, [])


def test_faulty_channels_do_not_sway_the_amplitude_check():
    sample = noise(6, 500) * [[1], [1], [0], [1e4], [np.nan], [1e9]]
    sample[0, 7] = np.inf
    assert describe(["Fz", "Cz", "Pz", "Oz", "C3", "Counter"], sample=sample)[1] == []
    assert describe(["Fz"], sample=np.zeros((1, 0)))[1] == []


@pytest.mark.parametrize("unit", ["0", "-1", "nan", "inf", "metres", "", "V"])
def test_bad_unit_flag(unit):
    with refused(match="--unit"):
        describe_columns([], 1, SourceOptions(unit=unit), noise(1, 500), "it")


RAMP = np.arange(500)


@pytest.mark.parametrize(
    ("first", "values"),
    [
        ("Counter", RAMP * 0), ("Trig1", RAMP * 0), ("TimeStamp", RAMP * 0), ("", RAMP % 256),
        ("Ch1", 2 * RAMP), ("", 1.7e9 + RAMP // 10 / 25), ("", RAMP / 250), ("", 4 * RAMP),
        ("", 7 * (RAMP == 99)),
    ],
)  # fmt: skip
def test_an_electrodes_name_on_a_bookkeeping_column_is_refused_with_the_right_list(first, values):
    def read(*told):
        declared, sample = [Declared(first), *[Declared()] * 2], np.vstack([values, noise(2, 500)])
        options = SourceOptions(told or None)
        return describe_columns(declared, 3, options, sample, "it", rate_hz=250)[0]

    with refused(match='--labels "-,Fz,Cz"$'):
        read("Fz", "Cz")
    with refused(match='--labels "-,Cz,Pz"$'):
        read("Fz", "Cz", "Pz")
    assert [column.label for column in read("-", "Fz", "Cz")[1:]] == ["Fz", "Cz"]
    assert said(naming_remedy(read())).endswith('--labels "-,Fz,C3"')


@pytest.mark.parametrize(
    ("names", "eeg", "reference"),
    [
        (["EEG F3-Pz", "EEG Fz-Pz", "EEG CM-Pz", "Trigger"], ["F3", "Fz"], "Pz"),
        (["C3:CPz", "C4:CPz", "M1"], ["C3", "C4", "M1"], "CPz"),
        (["C3-Vref", "C4-Vref"], ["C3", "C4"], ""),
        (["Fpz-Cz", "Pz-Oz"], ["Fpz-Cz", "Pz-Oz"], ""),
        (["F3-Pz", "F4-Pz", "Cz"], ["F3-Pz", "F4-Pz", "Cz"], ""),
    ],
)
def test_a_suffix_that_all_share_is_the_reference(names, eeg, reference):
    assert labels(names) == eeg
    assert resolve_reference(list(map(Declared, names)), SourceOptions()) == reference


@pytest.mark.parametrize("pair", ["EEG A2-A1", "M1-M2", "EEG F7-F8"])
def test_the_difference_of_two_electrodes_is_no_electrode_of_the_cap(pair):
    assert labels(["EEG Fz", "EEG C3", "EEG A1", pair], type_="EEG") == ["Fz", "C3", "A1"]
    assert labels(["Fp1-F7", "F7-T3", "Cz"]) == ["Fp1-F7", "F7-T3", "Cz"]


def test_one_ear_against_the_other_does_not_hide_the_reference():
    declared = [Declared(name) for name in ("F3-Fz", "F4-Fz", "A2-A1")]
    assert resolve_reference(declared, SourceOptions()) == "Fz"
