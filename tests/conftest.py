import gc
import importlib.util
import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import once, warm_start

ROOT = Path(__file__).resolve().parent.parent

# Set before liblsl, Qt or BLAS load, and inherited by every process that a test starts.
os.environ["LSLAPICFG"] = str(ROOT / "bci_rt" / "sources" / "loopback.cfg")
os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if os.environ.get("BCI_RT_XVFB") else "offscreen")
if sys.platform == "win32":
    # There Qt's offscreen platform finds no fonts by itself.
    fonts = Path(importlib.util.find_spec("matplotlib").origin).with_name("mpl-data") / "fonts/ttf"
    os.environ.setdefault("QT_QPA_FONTDIR", str(fonts))
os.environ.setdefault("OMP_NUM_THREADS", "1")
# The libraries that check our measures would spend a minute compiling.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")
os.environ.setdefault("MNE_USE_NUMBA", "false")
# A worker holds every library at once, and each full collection would walk them all.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Give each worker its own display, since a session pauses when any window covers its own."""
    if not (sys.platform == "linux" and os.environ.get("BCI_RT_XVFB")):
        return
    if not hasattr(config, "workerinput"):
        return
    # Qt aborts if its display goes first. This pipe closes only when the worker's process ends.
    alive, _held = os.pipe()
    xvfb = "Xvfb -displayfd 1 -screen 0 1920x1080x24 -nolisten tcp -noreset"
    config.x_server = subprocess.Popen(
        ["sh", "-c", f"{xvfb} & exec >/dev/null; cat; kill $!"],
        stdin=alive,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    with config.x_server.stdout as told:
        os.environ["DISPLAY"] = f":{int(told.readline())}"


@pytest.fixture(scope="session", autouse=True)
def _shared_folder(request, tmp_path_factory):
    own = tmp_path_factory.getbasetemp()
    once.folder = own.parent if hasattr(request.config, "workerinput") else own


@pytest.fixture(autouse=True)
def _english(monkeypatch):
    monkeypatch.setenv("BCI_RT_LANGUAGE", "en")
    monkeypatch.setenv("BCI_RT_OPERATOR", "")


@pytest.fixture(autouse=True)
def _no_bootloader(monkeypatch):
    """Few boards here reset when their port opens. tests/devices/test_bootloaders.py has those."""
    monkeypatch.setattr("bci_rt.devices.link.BOOT_S", 0.0)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("BCI_RT_TEST_DATA")
    if not folder:
        pytest.skip("BCI_RT_TEST_DATA does not name the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, but neither laid out nor drawn, for a test that looks at none."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)


@pytest.fixture(scope="session")
def _warm_popen():
    if sys.platform != "linux":
        yield subprocess.Popen
        return
    with warm_start.server() as popen:
        yield popen


@pytest.fixture
def warm_children(_warm_popen, monkeypatch):
    """The product's children start quickly, for a test whose subject is not how they start."""
    monkeypatch.setattr(subprocess, "Popen", _warm_popen)


@pytest.fixture
def stream_name():
    """A name that no other test's stream has."""
    return f"test-{uuid.uuid4().hex[:10]}"


@pytest.fixture
def cli(capfd):
    """Run a command in this process; gives its returncode, stdout and stderr."""
    from bci_rt.cli.main import main

    def run(*arguments):
        capfd.readouterr()
        words = [str(argument) for argument in arguments]
        with pytest.raises(SystemExit) as ended:
            main(words)
        return subprocess.CompletedProcess(words, ended.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def spawn():
    """Start a command in its own process, which is killed when the test ends."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        started.append(
            subprocess.Popen([sys.executable, "-m", "bci_rt", *map(str, arguments)], **options)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
