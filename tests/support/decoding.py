"""Small cued recordings from the simulated participant, and models trained on them."""

import functools
from dataclasses import replace

import numpy as np

from bci_rt.core.recording import Event, Recording
from bci_rt.protocol.load import load_protocol
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person
from bci_rt.training.train import train
from tests.support.once import once

CAP = ("F3", "C3", "Cz", "C4")
CURSOR_CAP = ("F7", "F8", "T7", "C3", "Cz", "C4", "T8")
GAIT_CAP = ("F3", "Fz", "FCz", "Cz", "CPz", "Pz")
RATE = 128
HAND_TRIAL = (("rest", 4), ("imagery", 4))
GAIT_TRIAL = (("rest", 7), ("imagery", 7), ("count", 7))
DECODERS = ("ensemble", "csp", "fbcsp", "tangent")


def cued(cues, labels=CAP, rate_hz=RATE, **person):
    """A recording in which the participant follows ``cues``, each a phase and its seconds."""
    person = {"skill": 1, "blinks_per_minute": 0, "clenches_per_minute": 0, **person}
    participant = SimulatedParticipant(Person(labels=labels, rate_hz=rate_hz, **person))
    parts, events, now = [], [], 0
    for phase, seconds in cues:
        participant.observe(phase, 0.0)
        parts.append(participant.generate(round(seconds * rate_hz)))
        events.append(Event(now, seconds, phase))
        now += seconds
    blank = Recording(f"seed-{person.get('seed', 0)}", rate_hz, participant.columns, 0, None)
    return with_signal(replace(blank, events=tuple(events)), np.hstack(parts))


def with_signal(recording, signal):
    return replace(recording, n_samples=signal.shape[1], read=lambda a, b: signal[:, a:b])


def signal_of(recording):
    return recording.read(0, recording.n_samples).astype(float)


@functools.cache
def hand(trials=8, **person):
    return cued(HAND_TRIAL * trials, **person)


@functools.cache
def gait(trials=8, **person):
    return cued(GAIT_TRIAL * trials, GAIT_CAP, 250, **{"eog": True, "limb": "legs", **person})


@once
def hand_model(decoder="ensemble"):
    return train(load_protocol("orthosis"), [hand()], decoder=decoder)


@once
def gait_model():
    return train(load_protocol("gait"), [gait()], decoder="csp")


def physionet(data, person, runs):
    return [data / "motor-imagery" / f"S{person:03}R{run:02}.edf" for run in runs]


def with_catch_trials(trials=16, order=0, **person):
    """Rest, then imagery or a catch trial in random order, after a baseline."""
    cued_ = np.random.default_rng(order).permutation(["imagery", "catch"] * (trials // 2))
    cues = [cue for name in cued_ for cue in (("rest", 4), (str(name), 4), ("interval", 1))]
    return cued([("baseline", 8), *cues], **person)


@once
def catch_model(decoder="ensemble"):
    return train(load_protocol("hand"), [with_catch_trials()], decoder=decoder)


def with_directions(classes=("left", "right"), each=10, rest_s=2, **person):
    """A cursor's calibration: its classes in random order, each after a rest."""
    order = np.random.default_rng(1).permutation(classes * each).tolist()
    cues = [cue for name in order for cue in (("rest", rest_s), (name, 3)) if cue[1]]
    return cued(cues, CURSOR_CAP, **person)


@once
def cursor_model(classes=("left", "right", "feet")):
    return train(load_protocol("cursor"), [with_directions(classes)], decoder="tangent")
