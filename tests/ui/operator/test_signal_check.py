import math

import numpy as np
import pytest

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from bci_rt.sources.lsl.discovery import FoundStream
from bci_rt.ui.operator.check.preview import scalp_place
from bci_rt.ui.operator.check.quality import judge
from bci_rt.ui.operator.plots import Traces
from bci_rt.ui.operator.setup.source import stream_sources
from tools.rigs.sessions import RATE, noise, sine


def test_each_fault_gets_its_verdict():
    eeg = noise(4, n_channels=1)[0]
    blink, hole, unplugged = eeg.copy(), eeg.copy(), eeg.copy()
    blink[300:380] += 400 * np.hanning(80)
    hole[5] = np.nan
    unplugged[-300:] = 0
    cases = [
        ("good", eeg),
        ("good", eeg + 50_000 + np.linspace(0, 300, eeg.size)),
        ("good", blink),
        ("good", eeg + sine(4, 50, 20)),
        ("flat", 0 * eeg),
        ("flat", hole),
        ("flat", unplugged),
        ("railed", 0 * eeg - 187_500),
        ("railed", np.clip(40 * eeg, -1e9, 300)),
        ("mains", eeg + sine(4, 50, 60)),
        ("mains", eeg + sine(4, 60, 60)),
        ("noisy", 20 * eeg),
    ]
    verdicts, signals = zip(*cases, strict=True)
    assert judge(np.array(signals), RATE).verdicts == verdicts


def test_the_spectrum_holds_a_sines_power():
    quality = judge(sine(4, 10, 20)[None], RATE)
    assert quality.frequencies_hz[quality.density.argmax()] == 10
    # SciPy's median is scaled up for noise, in which the median lies below the mean.
    assert 200 <= quality.density.sum() <= 200 / math.log(2)


@pytest.mark.parametrize("name", ["arithmetic/Subject00_1.edf", "blinks/eeglab_data.set"])
def test_real_eeg_passes(data, name):
    recording = open_recording(data / name, SourceOptions())
    n = round(4 * recording.rate_hz)
    verdicts = [
        verdict
        for start in range(0, 10 * n, n)
        for verdict in judge(
            recording.microvolts(None, start, start + n), recording.rate_hz
        ).verdicts
    ]
    assert set(verdicts) == {"good"}


def test_electrodes_are_drawn_nose_up_with_left_on_the_left():
    ideal = {"Cz": (0, 0), "Fpz": (0, 1), "Oz": (0, -1), "T3": (-1, 0), "C4": (0.5, 0)}
    for name, place in ideal.items():
        assert math.dist(scalp_place(name), place) < 0.12, name
    assert scalp_place("#3") is None


def test_traces_recover_from_a_nan_and_show_true_amplitudes(qt):
    traces = Traces()
    traces.begin(["Fz"], 1000)
    signal = sine(12, 8, 50, 1000)[None]
    signal[0, 100] = np.nan
    for chunk in np.array_split(signal, 371, axis=1):
        traces.push([chunk])
    traces.redraw()
    times, heights = traces.plot_item.items[0].getData()
    assert np.abs(heights).max() * traces.scale_uv == pytest.approx(50, rel=0.03)
    assert np.sum(np.diff(np.sign(heights)) > 0) / np.ptp(times) == pytest.approx(8, abs=0.2)


def test_every_regular_stream_is_offered_under_a_name_of_its_own():
    def found(name, kind, source_id, rate_hz=250.0, form="float32"):
        return FoundStream(name, kind, 8, rate_hz, "room-2", source_id, form, source_id + kind)

    sources = stream_sources(
        [
            found("cues", "Markers", "c", 0, "string"),
            found("motion", "Accelerometer", "a"),
            found("Muse", "EEG", "m"),
            found("Muse", "PPG", "m"),
            found("amp", "Data", "one"),
            found("amp", "Data", "two"),
        ]
    )
    assert [source.name for source in sources] == ["Muse", "amp@one", "amp@two", "motion"]
    assert {source.elsewhere for source in sources} == {"room-2"}
