import os

import pytest

from bci_rt.core.messages import set_language
from bci_rt.protocol.load import load_protocol, with_settings
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.request import SessionRequest
from bci_rt.ui.application import application
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import shut
from tools.rigs.sessions import noise, write_csv


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The app's settings and data stay in the test's own folder, and it speaks English."""
    monkeypatch.setenv("BCI_RT_HOME", str(tmp_path / "home"))
    set_language("en")
    yield tmp_path / "home"
    set_language("en")


@pytest.fixture
def unreported(monkeypatch):
    """The process that follows each session writes no report, for a test that reads none."""
    monkeypatch.setattr("bci_rt.ui.operator.results.summary_panel.write_report", os.fspath)


@pytest.fixture
def qt(qtbot):
    """The styled application. With qtbot active, an exception in any slot fails the test."""
    return application()


@pytest.fixture
def open_app(qt, stream_name, warm_children):
    """Open the operator's window, as a new launch does."""
    windows = []

    def open_window(**changes):
        preferences, _ = load_preferences()
        usual = {"language": "en", "publish": f"{stream_name}-results"}
        for name, value in (usual | changes).items():
            setattr(preferences, name, value)
        windows.append(OperatorWindow(preferences))
        # With no source chosen, it would pick another test's stream.
        windows[-1].workspace.flow.setup.source.use(SIMULATOR)
        windows[-1].resize(1366, 700)
        windows[-1].show()
        return windows[-1]

    yield open_window
    for window in windows:
        shut(window)


@pytest.fixture
def start_loop(tmp_path, stream_name, warm_children):
    """Start the real loop's process, on a minute of noise unless it is given a stream."""
    loops = []

    def start(name, settings, stream=None, **more):
        source = {"stream": stream, "publish": f"{stream_name}-results"}
        if stream is None:
            file = write_csv(tmp_path / "noise.csv", noise(60, 128, n_channels=2), ("Fz", "Cz"))
            source = {"file": file, "options": {"rate_hz": 128}}
        protocol = load_protocol(name, {"stale_after": 10, **settings})
        if protocol.blocks:
            protocol = with_settings(protocol, {"blocks.demonstration_seconds": 0} | settings)
        request = SessionRequest(
            protocol=protocol, out=tmp_path / "session", screen=True, seed=3, **source, **more
        )
        loops.append(LoopProcess.start(request))
        return loops[-1], request

    yield start
    for loop in loops:
        loop.close()
