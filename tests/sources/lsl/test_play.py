import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bci_rt.core.recording import Column, Event, Recording
from bci_rt.sources.lsl.notices import Lost, OutsideMarker
from bci_rt.sources.lsl.play import Player, default_name
from bci_rt.storage.inputs import open_input
from tools.rigs.streams import noise


def marker_places(reader):
    stamps = [reader.source.local_time(stamp) for stamp in np.concatenate(reader.stamps)]
    markers = reader.of(OutsideMarker)
    return [(m.text, int(np.argmin(np.abs(np.subtract(stamps, m.stamp))))) for m in markers]


def test_columns_gaps_and_events_come_through_round_after_round(lab):
    counts = (noise(500).T * 10).astype(np.int16)
    columns = (
        Column("Fz", "eeg", 0.1),
        Column("", "eeg", 0.1),
        Column("left eye", "eog", 0.2),
        Column("Cz impedance", "other"),
    )
    events = (Event(0.0, 0, "start"), Event(1.2, 0, "señal"), Event(1.996, 0, "last"))
    recording = Recording("x", 250, columns, 500, lambda a, b: counts[:, a:b], events, gaps=(300,))
    player, stop = Player(recording, lab.name, speed=4), threading.Event()
    reader = lab.connect(markers=[f"{lab.name}-markers"])
    thread = threading.Thread(
        target=lambda: player.play(stop.is_set, loop=True, progress=lambda *_: None)
    )
    thread.start()
    try:
        reader.take(1200).until(lambda: len(reader.of(OutsideMarker)) > 6)
    finally:
        stop.set()
        thread.join()
    assert reader.source.columns == tuple(Column(c.label, c.kind) for c in columns)
    microvolts = counts.T * [0.1, 0.1, 0.2, 1]
    np.testing.assert_array_equal(reader.samples[:1000], np.vstack([microvolts] * 2))
    assert reader.gaps[:4] == [300, 500, 800, 1000]
    once = [("start", 0), ("señal", 300), ("last", 499)]
    assert marker_places(reader)[:6] == once + [(text, at + 500) for text, at in once]


def test_a_real_file_is_played_whole_from_its_first_sample(lab, cli, data):
    path = data / "motor-imagery" / "S001R04.edf"
    recording = open_input(path)

    def listen():
        reader = lab.connect(markers=[f"{lab.name}-markers"])
        return reader.until(lambda: reader.count == recording.n_samples or reader.of(Lost))

    with ThreadPoolExecutor() as pool:
        listening = pool.submit(listen)
        played = cli("play", path, "--name", lab.name, "--speed", 100, "--wait", 30)
    reader = listening.result()
    assert played.returncode == 0 and reader.gaps == []
    assert [column.label for column in reader.source.columns] == recording.labels()
    np.testing.assert_array_equal(reader.samples.T, recording.microvolts())
    assert [m.text for m in reader.of(OutsideMarker)] == [e.name for e in recording.events]


def test_the_default_name_is_the_files_stem(tmp_path):
    (tmp_path / "visit.1").mkdir()
    names = ["Subject00_1.edf", "run.2.xdf", "a_raw.fif.gz", "visit.1"]
    assert [default_name(tmp_path / n) for n in names] == [
        "Subject00_1",
        "run.2",
        "a_raw",
        "visit.1",
    ]


@pytest.mark.parametrize("flag", [("--speed", "0"), ("--speed", "nan"), ("--name", " ")])
def test_bad_flags_are_refused(cli, tmp_path, flag):
    np.savetxt(tmp_path / "x.csv", noise(100), delimiter=",", header="Fz,Cz,Pz,Oz", comments="")
    refused = cli("play", tmp_path / "x.csv", "--rate", 250, *flag)
    assert refused.returncode == 2 and flag[0] in refused.stderr
