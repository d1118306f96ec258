import pytest

from bci_rt import open_recording
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person


@pytest.fixture(scope="session")
def head():
    """Labels, rate and 40 s of a simulated cap with no blinks or clenches."""
    person = Person(blinks_per_minute=0, clenches_per_minute=0)
    return list(person.labels), 256, SimulatedParticipant(person).generate(40 * 256).astype(float)


@pytest.fixture
def real_cap(data):
    """A person's labels, rate and signal on the theta study's cap, and the blinks' witness."""

    def load(person):
        recording = open_recording(data / f"theta-cap/{person}R08.edf")
        labels = [label for label in recording.labels() if label not in ("Fp1", "Fp2")]
        witness = recording.microvolts(["Fp1", "Fp2"]).mean(axis=0)
        return labels, recording.rate_hz, recording.microvolts(labels), witness

    return load
