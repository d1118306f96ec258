import numpy as np
import pandas as pd
import pytest
from edfio import Edf, EdfAnnotation, EdfSignal
from scipy.io import savemat

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.results.mep_sweeps import SweepSource, read_sweeps
from tests.support.errors import refused
from tests.support.mep import sweeps, time_ms

TIME = time_ms()
SAMPLES = sweeps(np.linspace(200, 900, 12), TIME).round(3)
FRAME = pd.DataFrame(SAMPLES.T)


def read(path, unit=None, rate_hz=1500, **fields):
    options = SourceOptions(unit=unit, rate_hz=rate_hz)
    return read_sweeps(path, SweepSource(options, 0.05, **fields)).samples_uv


TEXTS = {
    "bare": FRAME.to_csv(header=False, index=False),
    "sweeps in rows": FRAME.T.to_csv(header=False, index=False),
    "numbered rows and columns": FRAME.to_csv(),
    "named rows": FRAME.add_prefix("sweep ").T.to_csv(),
    "times": FRAME.add_prefix("s").set_index(TIME.round(2)).to_csv(index_label="ms"),
    "Spanish": "Sesión 1\n\n" + FRAME.add_prefix("µV ").to_csv(sep=";", decimal=",", index=False),
    "settings above": "rate,1500\n" + FRAME.to_csv(header=False, index=False),
    "spaces": FRAME.to_string(header=False, index=False),
    "closing delimiter": FRAME.assign(empty="").to_csv(
        header=False, index=False, lineterminator="\r\n"
    ),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_as_people_save_it(tmp_path, form):
    (tmp_path / "emg.csv").write_bytes(TEXTS[form].encode("cp1252"))
    np.testing.assert_allclose(read(tmp_path / "emg.csv"), SAMPLES)


@pytest.mark.parametrize("count", [1, 30, 400])
@pytest.mark.parametrize("transpose", [False, True])
def test_time_is_found_even_with_more_sweeps_than_samples(tmp_path, count, transpose):
    samples = sweeps(np.random.default_rng(0).uniform(200, 900, count), TIME)
    np.save(tmp_path / "emg.npy", samples.T if transpose else samples)
    np.testing.assert_array_equal(read(tmp_path / "emg.npy"), samples)


def test_a_mat_file_with_several_matrices_needs_a_name(tmp_path):
    path = tmp_path / "emg.mat"
    savemat(path, {"fs": 1500, "t": TIME, "raw": 2 * SAMPLES, "run": {"meps": SAMPLES.T}})
    with refused(match=r"--variable: .*run\.meps \(300 × 12\)"):
        read(path)
    np.testing.assert_array_equal(read(path, variable="run.meps"), SAMPLES)
    savemat(path, {"fs": 1500, "t": TIME, "meps": SAMPLES.T})
    np.testing.assert_array_equal(read(path), SAMPLES)


def test_millivolts_are_refused_until_the_unit_is_given(tmp_path):
    np.save(tmp_path / "emg.npy", SAMPLES / 1000)
    with refused(match="--unit"):
        read(tmp_path / "emg.npy")
    np.testing.assert_allclose(read(tmp_path / "emg.npy", "mV"), SAMPLES)


def test_times_that_contradict_the_rate_are_refused(tmp_path):
    (tmp_path / "emg.csv").write_text(TEXTS["times"], encoding="utf-8")
    with pytest.raises(InputError, match="does not fit 3000 Hz"):
        read(tmp_path / "emg.csv", rate_hz=3000)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mat", b"not a matrix" * 20, "cannot be read as MAT"),
        ("a.npy", b"", "cannot be read as NPY"),
        ("a.csv", b"a,b\n", "no rows of numbers"),
        ("a.csv", b"1,2,3\n4,x,6\n", '"x" in line 2'),
        ("a.csv", b"1,2,#DIV/0!\n4,5,6\n", "in line 1"),
        ("a.csv", b"1,2,3\n4,5\n", "2 values in line 2"),
    ],
)
def test_damaged_files_name_their_fault(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


def test_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "emg.npy", SAMPLES.astype(object))
    with pytest.raises(InputError, match="cannot be read as NPY"):
        read(tmp_path / "emg.npy")


def test_continuous_emg_is_cut_at_its_events_in_its_declared_unit(tmp_path):
    whole = sweeps([300, 600, 900], time_ms(1500, 500, 500))
    signals = [
        EdfSignal(whole.ravel()[::-1], 1500, label="C3", physical_dimension="uV"),
        EdfSignal(whole.ravel() / 1000, 1500, label="EMG FDI", physical_dimension="mV"),
    ]
    marks = [EdfAnnotation(at, None, "TMS") for at in (0.5, 1.5, 2.5, 2.95)]
    path = tmp_path / "emg.edf"
    Edf(signals, annotations=[*marks, EdfAnnotation(0, None, "start")]).write(path)
    with refused(match=r"--event: TMS \(4\), start \(1\)"):
        read(path)
    cut = read(path, events=("TMS",))
    np.testing.assert_allclose(cut[:3], whole[:, 600:1050], atol=0.1)
    assert np.isnan(cut[3]).all()
