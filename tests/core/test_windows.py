"""What goes wrong on Windows. Elsewhere, a file that is open is imitated by refusing the calls."""

import contextlib
import io
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from bci_rt.cli.checks import check_disk
from bci_rt.cli.main import main
from bci_rt.core import windows, writing
from bci_rt.core.child import ChildProcess
from bci_rt.jobs.analyse import save
from bci_rt.reports.page import Page
from bci_rt.runtime.replay.recompute import verify
from bci_rt.storage.recorder import Recorder
from bci_rt.storage.session import open_session
from tools import dev
from tools.rigs.recordings import noise, write_csv


@pytest.fixture
def held(monkeypatch):
    """Opens a file as another program does, allowing others to write to it or only to read."""
    monkeypatch.setattr(writing, "_WAITS_S", (0.01,))

    @contextlib.contextmanager
    def on_windows(path, *, writable):
        import _winapi

        handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, 1 + 2 * writable, 0, 3, 0, 0)
        yield
        _winapi.CloseHandle(handle)

    @contextlib.contextmanager
    def elsewhere(path, *, writable):
        def refusing(call, refused):
            def method(self, *more, **named):
                if refused(self, *more):
                    raise PermissionError(13, "Permission denied", str(path))
                return call(self, *more, **named)

            return method

        def writes(file, mode="r", *_):
            return file == path and not writable and mode not in ("r", "rb")

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "replace", refusing(Path.replace, lambda *both: path in both))
            patch.setattr(Path, "open", refusing(Path.open, writes))
            yield

    return on_windows if sys.platform == "win32" else elsewhere


@pytest.mark.parametrize("writable", [True, False])
def test_a_session_closes_while_its_files_are_open(cli, held, tmp_path, monkeypatch, writable):
    out, close = tmp_path / "sesión 1", Recorder.close
    with contextlib.ExitStack() as viewers:

        def close_in_view(recorder, *more, **ending):
            # Windows lets nobody deny writing to a file that is being written.
            viewers.enter_context(held(out / "events.tsv", writable=True))
            viewers.enter_context(held(out / "session.json", writable=writable))
            close(recorder, *more, **ending)

        monkeypatch.setattr(Recorder, "close", close_in_view)
        file = write_csv(tmp_path / "a.csv", ["Fz", "Cz", "Pz"], noise(3, 500) / 2)
        ran = cli("run", "rest", "--file", file, "--rate", 125, "--headless", "--out", out)
    assert ran.returncode == 0 and ("had session.json open" in ran.stderr) != writable
    assert open_session(out).meta.samples == 500 and verify(out).differences == []


def test_results_that_are_open_in_excel_stay_and_the_new_ones_are_kept(held, tmp_path):
    (tmp_path / "results.csv").write_text("old")
    with held(tmp_path / "results.csv", writable=False):
        notes = save(tmp_path, {"results.csv": pd.DataFrame({"who": ["José"]})}, Page("x"))
    assert (tmp_path / "results.csv").read_text() == "old" and "results-2.csv" in " ".join(notes)
    assert (tmp_path / "results-2.csv").read_bytes().split() == [
        "\ufeffwho".encode(),
        "José".encode(),
    ]


def test_a_file_that_is_let_go_of_is_replaced(held, tmp_path, monkeypatch):
    (path := tmp_path / "a").write_text("old")
    with contextlib.ExitStack() as scanner:
        scanner.enter_context(held(path, writable=False))
        monkeypatch.setattr("time.sleep", lambda seconds: scanner.close())
        writing.write_atomically(path, "new")
    assert path.read_text() == "new"


def test_a_checkout_with_accents_is_found_in_any_code_page(tmp_path):
    checkout = tmp_path.resolve() / "José Álvarez"
    site = checkout / ".venv" / "Lib" / "site-packages"
    site.mkdir(parents=True)
    (checkout / "found.py").touch()
    (site / "_editable_impl_bci_rt.pth").write_bytes(str(checkout).encode())
    dev.mend_path_files(checkout / ".venv", checkout)
    assert (site / "_editable_impl_bci_rt.pth").read_bytes().isascii()
    script = "import site, sys; site.addsitedir(sys.argv[1]); import found"
    subprocess.run([sys.executable, "-c", script, site], check=True)


def test_a_closed_console_waits_for_the_session_to_close():
    done, asked = threading.Event(), []
    assert not windows.last_call(lambda: asked.append("Ctrl+C"), done, 0) and not asked
    assert windows.last_call(threading.Timer(0.05, done.set).start, done, 2) and done.is_set()


def test_without_a_console_errors_go_to_a_log(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_log_path", lambda *_, **__: tmp_path)
    with contextlib.redirect_stdout(None), contextlib.redirect_stderr(None):
        windows.log_without_console()
        with sys.stderr:
            print("señal perdida", file=sys.stderr)
    assert (tmp_path / "bci-rt.log").read_text(encoding="utf-8") == "señal perdida\n"


def test_without_a_console_a_childs_errors_go_to_the_log_too(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "__stderr__", None)
    with (tmp_path / "log").open("a") as log, contextlib.redirect_stderr(log):
        ChildProcess(["no_such_module"], lambda pipe: pipe.read()).wait()
    assert "no_such_module" in (tmp_path / "log").read_text()


def test_qts_runtime_is_loaded_only_where_the_system_has_none(monkeypatch):
    loaded = []

    def load(name):
        if name == "msvcp140.dll":
            raise OSError
        loaded.append(Path(name).parts[-3:])

    monkeypatch.setattr("ctypes.CDLL", load)
    windows.borrow_cpp_runtime()
    assert loaded[1:] == [("vcruntime140_1.dll",), ("Qt6", "bin", "msvcp140.dll")]


def test_doctor_on_a_drive_that_is_missing(tmp_path, monkeypatch):
    assert check_disk(tmp_path).status != "failed" and not os.listdir(tmp_path)  # noqa: PTH208
    monkeypatch.setattr(Path, "exists", lambda path: False)
    assert check_disk(tmp_path / "gone").status == "failed"


def test_a_protocol_is_saved_without_the_shell(cli, tmp_path):
    assert cli("protocols", "theta", "--out", tmp_path / "mío.toml").returncode == 0
    assert cli("protocols", tmp_path / "mío.toml").stdout == cli("protocols", "theta").stdout
    assert cli("protocols", "rest", "--out", tmp_path / "mío.toml").returncode == 2


def test_only_paths_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "erd").mkdir()
    write_csv(tmp_path / "cohort [1].csv", ["y", "erd_c3", "erd_c4"], noise(3, 12))
    words = [
        "outcomes",
        "regress",
        "cohort [1]*",
        "--target",
        "y",
        "--predictors",
        "erd*",
        "--json",
    ]
    monkeypatch.setattr("sys.argv", ["bci-rt", *words])
    with pytest.raises(SystemExit) as ended, contextlib.redirect_stdout(io.StringIO()) as said:
        main()
    assert not ended.value.code and list(json.loads(said.getvalue())["coefficients"]) == [
        "erd_c3",
        "erd_c4",
    ]
