import numpy as np
import pytest

from bci_rt.dsp.mains import shown_mains
from bci_rt.protocol.load import load_protocol
from bci_rt.sources.files.open import open_recording
from bci_rt.training.attention import make_chain
from tests.support.decoding import gait
from tools.rigs.sessions import noise, sine


@pytest.mark.parametrize(("hum_hz", "stated_hz"), [(50, 60), (60, 50), (60, 60)])
def test_the_hum_outweighs_the_stated_frequency(hum_hz, stated_hz):
    signal = noise(20, 250) + sine(20, hum_hz, 3, 250)
    signal[0], signal[1] = 0, np.nan
    assert shown_mains(signal, 250, stated_hz) == hum_hz


@pytest.mark.parametrize("stated_hz", [50, 60])
def test_without_evidence_the_stated_frequency_holds(stated_hz):
    hum = sine(4, 110 - stated_hz, 30, 250)
    for signal, rate_hz in [(noise(20, 250), 250), (noise(4, 250) + hum, 250), (noise(20, 80), 80)]:
        assert shown_mains(signal, rate_hz, stated_hz) == stated_hz


def test_a_recording_from_the_united_states_shows_60_hz(data):
    recording = open_recording(data / "motor-imagery" / "S001R04.edf")
    assert shown_mains(recording.microvolts(), recording.rate_hz, 50) == 60


def test_the_attention_decoder_notches_the_mains_of_its_calibration():
    protocol = load_protocol("gait")
    assert protocol.mains_hz == 50
    assert make_chain(protocol, [gait(2, mains_hz=60)])[0].mains_hz == 60
