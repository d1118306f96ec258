"""Small synthetic signals, and the engine and sessions run on them."""

from types import SimpleNamespace

import numpy as np

from bci_rt.core.recording import Column
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol
from bci_rt.quality.electrodes.calibration import judge_calibration
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.session import open_session

CAP = ("F7", "F3", "Fz", "F4", "F8", "FCz", "C3", "Cz", "C4", "CPz", "P3", "Pz", "P4", "POz")
FZ = CAP.index("Fz")
RATE = 256
SHORT = {
    "baseline.seconds": 4,
    "blocks.demonstration_seconds": 0,
    "blocks.count": 2,
    "blocks.seconds": 6,
    "blocks.break_seconds": 1,
    "closing.seconds": 1,
}


def noise(seconds, rate=RATE, uv=10, seed=0, n_channels=None):
    shape = (n_channels or len(CAP), round(seconds * rate))
    return np.random.default_rng(seed).normal(0, uv, shape)


def sine(seconds, hz, uv, rate=RATE):
    return uv * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def make_engine(
    name="theta", settings=SHORT, labels=CAP, rate=RATE, concealed=None, model=None, **setup
):
    protocol = load_protocol(name, settings)
    columns = tuple(Column(label, "eeg") for label in labels)
    plan = plan_signal(protocol, columns, rate, model, 'stream "test"')
    setup = {"seed": 1, **setup}
    return Engine(
        Setup(protocol=protocol, rate_hz=rate, columns=columns, plan=plan, **setup),
        model,
        concealed,
    )


def scripted_model(script, calibration=None, labels=CAP, rate=RATE, events=None):
    """A model whose decoder gives ``script()``, calibrated on `noise` unless told otherwise."""
    signal = noise(8) if calibration is None else calibration
    decoder = SimpleNamespace(
        step=lambda block: script(),
        restart=lambda: None,
        follow_level=lambda: None,
        unanswered=False,
    )
    return SimpleNamespace(
        channels=tuple(labels),
        eeg_channels=tuple(labels),
        rate_hz=rate,
        window_s=1.0,
        has_attention=True,
        classes=(),
        own_classifiers={},
        settings=SimpleNamespace(name="scripted"),
        events=events,
        signal=judge_calibration([(signal, False)], labels, rate)[0],
        start=lambda tick_s, asks: decoder,
    )


def ticks_of(engine, signal):
    return [output for output in engine.feed(signal) if isinstance(output, Tick)]


def simulated_session(folder, name="theta", settings=SHORT, person=None, **request):
    protocol = load_protocol(name, settings)
    request = {"seed": 1, "simulator": person or {}, "realtime": False, **request}
    ended = run_session(SessionRequest(protocol=protocol, out=folder, **request))
    assert ended.how == "completed", ended.message
    return open_session(folder)


def write_csv(path, signal, labels=CAP):
    np.savetxt(path, signal.T, delimiter=",", header=",".join(labels), comments="", fmt="%.4f")
    return path


def set_flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
