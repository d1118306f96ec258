"""A live session whose decoder asks for a movement every 1.5 s."""

import time
from contextlib import closing, contextmanager

from bci_rt.decoding.model import save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.training.train import train
from tools.rigs.device_rig import edited_driver
from tools.rigs.sessions import simulated_session
from tools.rigs.streams import Amplifier, outlet

RATE_HZ, CHUNK = 256, 8
PROTOCOL = """
stale_after = {stale_after}
gate.enabled = false
decoder.window = 1.0
control = {{ rule = "vote", movement = "grasp", threshold = 0.0, windows = 1, votes = 1 }}

[trials]
runs = 1
count = 1000
cues = [
    {{ phase = "imagery", screen = "arrow", seconds = 1.25 }},
    {{ phase = "move", screen = "grey", seconds = 0.25 }},
]
"""


class EagerSession:
    """The files for such a session. Its grasp takes ``grasp_s``, and needs no rest."""

    def __init__(self, folder, *, stale_after, grasp_s=60, decoder=None):
        self.protocol, self.model = folder / "eager.toml", folder / "model.npz"
        self.protocol.write_text(PROTOCOL.format(stale_after=stale_after), encoding="utf-8")
        self.driver = edited_driver(
            "orthosis", folder / "hand", seconds=grasp_s, longest=100, rest=0, safe_action='"hold"'
        )
        settings = {"trials.runs": 1, "trials.count": 12, "gate.enabled": False}
        calibration = simulated_session(folder / "calibration", "orthosis-calibration", settings)
        recording = calibration.recording()
        model = train(load_protocol("orthosis"), [recording], decoder=decoder)
        save_model(model, self.model)
        self._labels = [column.label for column in recording.columns]
        self._signal = recording.read(0, recording.n_samples).T.astype("float32")

    @contextmanager
    def amplifier(self, name):
        """Streams the calibration. Its ``pushed_at`` has the `time.perf_counter` of each chunk."""
        pushed_at = []

        def stamp(index, true_time):
            pushed_at.append(time.perf_counter())
            return true_time

        stream = outlet(name, self._labels, RATE_HZ)
        with closing(Amplifier(stream, RATE_HZ, self._signal, CHUNK, stamp)) as amplifier:
            del stream
            amplifier.pushed_at = pushed_at
            yield amplifier

    def request(self, stream, port, out):
        return SessionRequest(
            protocol=load_protocol(self.protocol),
            out=out,
            stream=stream,
            publish=f"{stream}-results",
            model=self.model,
            driver=str(self.driver),
            port=port,
            arm=True,
            override=True,
        )

    def arguments(self, stream, port, out):
        """The same for the command line."""
        source = ["--stream", stream, "--publish", f"{stream}-results", "--model", self.model]
        device = ["--device", self.driver, "--port", port, "--arm", "--override"]
        return list(map(str, ["run", self.protocol, "--headless", "--out", out, *source, *device]))
