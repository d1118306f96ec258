"""What the real engine makes of a cap that comes off, kept so that many runs can use it."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_rt.decoding.model import save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.replay.recompute import engine_of
from bci_rt.training.train import train
from tools.rigs.sessions import simulated_session, ticks_of

#: How long after the cap comes off a device may still move.
GRACE_S = 3.0
LOSSES = ("noise", "hum", "bridged", "motor channels")
#: The therapy of each kind of device, the trials of its calibration, and its motor channels.
THERAPIES = {
    "orthosis": ("orthosis", 12, ("C3", "C4")),
    "exoskeleton": ("gait", 3, ("Cz", "FCz", "CPz")),
}


class Trace(NamedTuple):
    """The ticks of one engine run: their statuses, and the first on which nothing may move."""

    name: str
    statuses: list[str]
    brainless_from: int

    def ticks(self, start):
        """For `World.signal`. If the engine ended the session, the statuses say so."""
        statuses = itertools.chain(self.statuses[start:], itertools.repeat("ended"))
        return ((status, at >= self.brainless_from) for at, status in enumerate(statuses, start))


def traces(kind, scratch: Path, people=1):
    """Each kind of loss, from the start and from mid-session, in simulated people's therapy."""
    name, trials, motor_channels = THERAPIES[kind]
    for seed in range(1, people + 1):
        folder, person = scratch / f"{kind}-{seed}", {"seed": seed, "skill": 1.0}
        settings = {"trials.runs": 1, "trials.count": trials}
        calibration = simulated_session(folder / "1", f"{name}-calibration", settings, person)
        model = folder / "model.npz"
        save_model(train(load_protocol(name), [calibration.recording()], decoder="csp"), model)
        settings["trials.count"] = trials // 3
        therapy = simulated_session(folder / "2", name, settings, person, model=model)
        recording, protocol = therapy.recording(), therapy.meta.protocol
        motor = [i for i, column in enumerate(recording.columns) if column.label in motor_channels]
        random = np.random.default_rng(seed)
        for loss, from_start in itertools.product(LOSSES, (True, False)):
            onset_s = 0 if from_start else protocol.baseline.seconds + random.uniform(8, 20)
            signal = recording.read(0, recording.n_samples).astype(float)
            after = signal[:, round(onset_s * recording.rate_hz) :]
            _lose_the_brain(after, loss, motor, recording.rate_hz, random)
            ticks = ticks_of(engine_of(therapy), signal)
            title = f"{kind} {seed}, {loss} from {onset_s:.1f} s"
            first = int((onset_s + GRACE_S) / protocol.tick)
            yield Trace(title, [tick.status for tick in ticks], first)


def _lose_the_brain(signal, loss, motor, rate_hz, random):
    noise = random.normal(0, 2.5, signal.shape)
    if loss == "motor channels":
        signal[motor] = noise[motor]
    elif loss == "bridged":
        signal[:] = signal.mean(axis=0) + noise / 10
    else:
        hum = np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / rate_hz)
        signal[:] = noise + (loss == "hum") * random.uniform(20, 60, (len(signal), 1)) * hum
