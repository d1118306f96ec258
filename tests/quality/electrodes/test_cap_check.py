import math

import numpy as np
import pytest

from bci_rt import open_recording
from bci_rt.quality.electrodes.cap_check import CapCheck
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person
from tools.rigs.sessions import RATE, sine


def checked(labels, signal, rate=RATE, **more):
    check = CapCheck(labels, rate, **more)
    for chunk in np.array_split(signal, 20, axis=1):
        check.push(chunk)
    return check.quality()


def faults_of(labels, signal, rate=RATE, **more):
    verdicts = checked(labels, signal, rate, **more).verdicts
    return {label: found for label, found in zip(labels, verdicts, strict=True) if found != "good"}


def cap(seconds=5, **fields):
    person = Person(clenches_per_minute=0, rate_hz=RATE, **fields)
    return list(person.labels), SimulatedParticipant(person).generate(seconds * RATE).astype(float)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (lambda x: x + 50_000 + np.linspace(0, 100, x.size), None),
        (lambda x: x + np.pad(400 * np.hanning(80), (900, x.size - 980)), None),
        (lambda x: x + sine(5, 50, 20), None),
        (lambda x: x + sine(5, 50, 60), "hum"),
        (lambda x: x + sine(5, 60, 60), "hum"),
        (lambda x: 0 * x, "flat"),
        (lambda x: np.nan * x, "invalid"),
        (lambda x: 0 * x - 187_500, "railed"),
        (lambda x: np.minimum(40 * (x - x.mean()), -100), "railed"),
        (lambda x: x + 200 * np.random.default_rng(0).normal(size=x.size), "noisy"),
        (lambda x: 2.5 * np.random.default_rng(0).normal(size=x.size), "faint"),
    ],
)
def test_each_fault_gets_its_verdict(change, verdict):
    labels, signal = cap()
    signal[labels.index("Cz")] = change(signal[labels.index("Cz")])
    assert faults_of(labels, signal) == ({"Cz": verdict} if verdict else {})


def test_a_bridge_names_both_electrodes():
    labels, signal = cap(fault="bridged", fault_channels=["Fz"], fault_after=0)
    assert faults_of(labels, signal) == {"Fz": "bridged", "FCz": "bridged"}


def test_a_cap_that_is_not_on_is_never_good():
    labels, signal = cap(fault="cap-off", fault_after=0)
    assert faults_of(labels, signal) == dict.fromkeys(labels, "faint")
    assert not checked(labels, signal).like_eeg
    assert checked(labels, signal[:, : 2 * RATE]) is None


def test_the_reference_is_no_fault():
    labels, signal = cap()
    signal -= signal[labels.index("Fz")]
    assert faults_of(labels, signal) == {"Fz": "flat"}
    assert faults_of(labels, signal, reference="fz") == {}


def test_the_spectrum_holds_a_sines_power():
    quality = checked(["Oz"], sine(4, 10, 20)[None])
    assert quality.frequencies_hz[quality.density.argmax()] == 10
    # SciPy's median is scaled up for noise, in which the median lies below the mean.
    assert 200 <= quality.density.sum() <= 200 / math.log(2)


@pytest.mark.parametrize(
    "name", ["arithmetic/Subject09_1.edf", "blinks/eeglab_data.set", "theta-cap/S015R08.edf"]
)
def test_real_eeg_passes(data, name):
    recording = open_recording(data / name)
    n = round(4 * recording.rate_hz)
    for start in range(0, 10 * n, n):
        signal = recording.microvolts(None, start, start + n)
        assert faults_of(recording.labels(), signal, recording.rate_hz) == {}
