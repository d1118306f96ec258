import signal
import sys

import numpy as np
import pylsl
import pytest

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.lsl.bridge import Bridge

pytest.importorskip("brainflow")


def test_the_synthetic_board_arrives_whole_with_labels_units_and_our_clock(lab, spawn):
    bridge = spawn("bridge", "synthetic", "--name", lab.name)
    assert "Fz, C3, Cz" in bridge.stderr.readline()
    reader = lab.connect().take(250)
    source, labels = reader.source, [column.label for column in reader.source.columns]
    assert (source.rate_hz, labels[:3], len(labels)) == (250, ["Fz", "C3", "Cz"], 32)
    assert [column.kind for column in source.columns] == ["eeg"] * 16 + ["other"] * 16
    assert set(np.diff(reader.samples[:, labels.index("package_num")]) % 256) == {1}
    # BrainFlow's synthetic channel k is a sine of 10 k µV RMS.
    assert reader.samples[-250:, :3].std(axis=0) == pytest.approx([10, 20, 30], rel=0.15)
    assert np.concatenate(reader.stamps)[-1] == pytest.approx(pylsl.local_clock(), abs=10)
    if sys.platform != "win32":
        bridge.send_signal(signal.SIGTERM)
        assert bridge.wait(30) == 0


def test_electrodes_that_the_user_places_are_not_guessed():
    def labels(board, **options):
        columns = Bridge(board, [], SourceOptions(**options)).columns
        return [column.label for column in columns if column.kind == "eeg"]

    assert labels("CYTON_BOARD") == [""] * 8
    assert labels("0", labels=("fz", "-", "T3")) == ["Fz", "T7"]
    assert labels("Muse 2") == ["TP9", "AF7", "AF8", "TP10"]


def test_every_listed_board_can_be_described(cli):
    rows = [line.split() for line in cli("bridge").stdout.splitlines()[3:] if line.strip()]
    assert ["synthetic", "-1", "16", "250"] in rows
    for name, _, n_eeg, _ in rows:
        columns = Bridge(name, [], SourceOptions()).columns
        assert sum(column.kind != "other" for column in columns) == int(n_eeg), name


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sinthetic"], "Did you mean synthetic"),
        (["synthetic", "--set", "mac=1"], "mac_address"),
        (["synthetic", "--set", "timeout=soon"], "whole number"),
        (["synthetic", "--rate", "0"], "--rate"),
        (["playback-file"], "master_board"),
        (["emotibit"], "has no EEG"),
        (["cyton"], "--port"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, words):
    refused = cli("bridge", *arguments)
    assert refused.returncode == 2 and words in refused.stderr


def test_ant_neuro_boards_send_volts():
    assert Bridge("ant-neuro-ee-411", [], SourceOptions()).columns[0].uv_per_count == 1e6
    assert Bridge("cyton", [], SourceOptions()).columns[0].uv_per_count == 1


def test_a_played_file_is_no_amplifier(lab, spawn, tmp_path):
    rows = np.zeros((5000, 24))
    rows[:, 0], rows[:, 22] = np.arange(5000) % 256, 1.7e9 + np.arange(5000) / 250
    rows[:, 1:9] = np.random.default_rng(0).normal(0, 20, (5000, 8))
    np.savetxt(tmp_path / "a.csv", rows, "%f", "\t")
    settings = ["--set", "master_board=cyton", "--set", f"file={tmp_path / 'a.csv'}"]
    bridge = spawn("bridge", "playback-file", "--name", lab.name, *settings)
    assert "8 unnamed" in bridge.stderr.readline()
    assert lab.connect().source.made_by == "recording"


def test_a_library_for_another_processor_is_named_as_the_cause(cli, monkeypatch):
    def cannot_load():
        raise OSError("libBoardController.so: cannot open shared object file")

    monkeypatch.setattr("brainflow.board_shim.BoardShim.disable_board_logger", cannot_load)
    refused = cli("bridge", "cyton")
    assert (
        refused.returncode == 2 and "ARM Linux" in refused.stderr and "disk" not in refused.stderr
    )
