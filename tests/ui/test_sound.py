import numpy as np
import pytest
from scipy.signal import welch

from bci_rt.ui.sound import NOISE, RATE_HZ, SOUNDS, waveform


def pitch(samples):
    return np.abs(np.fft.rfft(samples)).argmax() * RATE_HZ / len(samples)


def test_the_noise_is_pink():
    frequencies, density = welch(waveform(NOISE), RATE_HZ, nperseg=8192)
    heard = (frequencies > 50) & (frequencies < 15_000)
    slope = np.polyfit(np.log(frequencies[heard]), np.log(density[heard]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.03)


@pytest.mark.parametrize(("name", "way"), [("eyes-closed", -1), ("eyes-open", 1)])
def test_tones_fall_to_close_the_eyes_and_rise_to_open_them(name, way):
    pitches = [pitch(note) for note in np.array_split(waveform(name), 3)]
    assert (np.sign(np.diff(pitches)) == way).all()


@pytest.mark.parametrize("name", SOUNDS)
def test_no_sound_clips_or_clicks(name):
    sound = waveform(name)
    assert 0.1 < np.abs(sound).max() <= 0.5
    assert abs(sound[0] - sound[-1]) <= np.abs(np.diff(sound)).max()
