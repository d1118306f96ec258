import subprocess
import sys

import pandas as pd
import pytest

from bci_rt.runtime.replay.recompute import verify
from bci_rt.storage.session import open_session
from tools.rigs.sessions import FZ, SHORT, noise, set_flags, write_csv


@pytest.fixture
def run(cli, tmp_path):
    def run(*more, protocol="theta", signal=None):
        file = write_csv(tmp_path / "señal 1.csv", noise(12) if signal is None else signal)
        short = set_flags(SHORT) if protocol == "theta" else []
        source = ["--file", file, "--rate", 256, "--headless", "--out", tmp_path / "out"]
        return cli("run", protocol, *source, *short, *more)

    return run


def test_a_file_that_ends_early_ends_the_session_normally(run, tmp_path):
    assert run().returncode == 0
    session = open_session(tmp_path / "out")
    assert (session.meta.ended, len(session.ticks())) == ("source-ended", 48)
    assert (tmp_path / "out" / "report.html").is_file()
    assert verify(tmp_path / "out").differences == []


def test_a_session_is_never_overwritten(run, tmp_path):
    run()
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    result = run()
    assert result.returncode == 2 and "already holds a session" in result.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("protocol", "flags", "message"),
    [
        ("thetta", [], "one of alpha, alpha-asymmetry, corsi"),
        ("theta", ["--set", "gate.enable=false"], 'Did you mean "enabled"'),
        ("theta", ["--set", "feature.band=[120,140]"], "Nyquist"),
        ("theta", ["--set", "feature.channel=Oz"], "needs channel Oz"),
        ("theta", ["--file", "absent.edf"], "absent.edf"),
        ("theta", ["--stream", "x"], "one source"),
        ("theta", ["--device", "orthosis", "--port", "COM3"], "only a live stream"),
        ("orthosis", [], "--model"),
        ("pictures", [], "pictures.folder"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(run, tmp_path, protocol, flags, message):
    result = run(*flags, protocol=protocol)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 2)
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_failed_baseline_keeps_its_recording(run, tmp_path):
    signal = noise(12)
    signal[FZ] = 3
    result = run(signal=signal)
    assert result.returncode == 2 and "Flat: Fz." in result.stderr
    assert "--reference-channel Fz" in result.stderr
    assert open_session(tmp_path / "out").recording().n_samples == 4 * 256
    assert verify(tmp_path / "out").differences == []


def test_n_back_events_name_position_and_block(run, tmp_path):
    assert run("--seed", 5, protocol="n-back", signal=noise(100)).returncode == 0
    events = pd.read_csv(tmp_path / "out" / "events.tsv", sep="\t")
    first = events[events.trial_type.isin(["target", "nontarget"]) & (events.block == 1)]
    assert len(first) == 30
    assert list(first.position == first.position.shift(3)) == list(first.trial_type == "target")


def test_pictures_come_in_natural_order(run, tmp_path):
    for name in ("10.png", "2.JPG", "notes.txt"):
        (tmp_path / name).touch()
    run("--set", f"pictures.folder={tmp_path}", protocol="pictures", signal=noise(40))
    events = open_session(tmp_path / "out").events()
    assert [e.fields["value"] for e in events if e.name == "picture_shown"] == ["2.JPG", "10.png"]


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


MAIN = """
import sys
from bci_rt.cli.main import main
try:
    main(sys.argv[1:])
finally:
    print(*sorted({name.partition(".")[0] for name in sys.modules}))
"""


def test_help_loads_no_heavy_library():
    loaded = python(MAIN, "--help").stdout.splitlines()[-1].split()
    assert "typer" in loaded and not {"numpy", "pydantic", "PyQt6"} & set(loaded)


def test_a_headless_file_run_loads_neither_qt_nor_lsl(data, tmp_path):
    file = data / "arithmetic/Subject01_1.edf"
    settings = SHORT | {"baseline.seconds": 20}
    flags = ["--file", file, "--headless", "--out", tmp_path, *set_flags(settings)]
    result = python(MAIN, "run", "theta", *flags)
    assert result.returncode == 0
    assert not {"PyQt6", "pylsl"} & set(result.stdout.splitlines()[-1].split())
    assert open_session(tmp_path).ticks().feedback.max() > 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_stops_the_session_and_keeps_what_was_written(cli, tmp_path):
    file = write_csv(tmp_path / "eeg.csv", noise(40))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (800_000, 800_000))"
    flags = ["--file", file, "--rate", 256, "--headless", "--out", tmp_path / "out"]
    result = python(limit + MAIN, "run", "theta", *flags)
    assert result.returncode == 1
    assert "bci-rt repair" in result.stderr and "Traceback" not in result.stderr
    assert cli("repair", tmp_path / "out").returncode == 0
    assert open_session(tmp_path / "out").recording().duration_s >= 10
    assert verify(tmp_path / "out").differences == []


def test_the_demo_falls_back_to_the_terminal(spawn, tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    settings = {"baseline.seconds": 3, "blocks.count": 1, "blocks.seconds": 3, "stale_after": 5}
    settings["blocks.demonstration_seconds"] = 0
    demo = spawn("demo", "--out", tmp_path, *set_flags(settings))
    _, said = demo.communicate(timeout=120)
    assert demo.returncode == 0, said
    if sys.platform == "linux":
        assert "display" in said.lower() and "feedback   [" in said
    assert verify(tmp_path).differences == []
