"""Cues, the chime, a steady tone and pink noise. Without an audio device all are silent."""

import functools
import tempfile
import wave
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QLoggingCategory, QObject, QUrl

from bci_rt.core.arrays import FloatArray

if TYPE_CHECKING:
    from PyQt6.QtMultimedia import QSoundEffect

RATE_HZ = 44_100
NOISE = "pink-noise"
DRONE = "drone"
_NOISE_S = 8
#: A soft chord. Whole numbers of hertz make a second of it loop without a click.
_DRONE_NOTES = ((220, 0.28), (330, 0.14), (440, 0.07))
#: QSoundEffect.Loop.Infinite
_FOR_EVER = -2
#: The notes of each cue in Hz, and the length of a note in seconds.
_MELODIES = {
    "tone": ((880.0,), 0.2),
    "falling": ((659.3, 440.0), 0.16),
    "walk-warning": ((523.3, 1046.5, 523.3, 1046.5), 0.12),
    "reward": ((1046.5,), 0.3),
    "eyes-closed": ((784.0, 659.3, 523.3), 0.28),
    "eyes-open": ((523.3, 659.3, 784.0), 0.28),
}
SOUNDS = (*_MELODIES, NOISE, DRONE)


@functools.cache
def multimedia_loads() -> bool:
    # Qt would list its codecs and sound servers in the terminal.
    QLoggingCategory.setFilterRules("qt.multimedia*=false")
    try:
        import PyQt6.QtMultimedia  # noqa: F401
    except ImportError:
        # Qt's multimedia library needs system libraries that the windows do not.
        return False
    return True


def has_audio_device() -> bool:
    """Whether sound can be played. Call it once the Qt application exists."""
    if not multimedia_loads():
        return False
    from PyQt6.QtMultimedia import QMediaDevices

    return bool(QMediaDevices.audioOutputs())


def on_output_change(changed: Callable[[], None]) -> QObject | None:
    """Call ``changed`` when an output is plugged or unplugged, while the result is kept."""
    if not multimedia_loads():
        return None
    from PyQt6.QtMultimedia import QMediaDevices

    devices = QMediaDevices()
    devices.audioOutputsChanged.connect(changed)
    return devices


def waveform(name: str) -> FloatArray:
    """One of `SOUNDS` at `RATE_HZ`, within ±1."""
    if name == NOISE:
        return _pink_noise()
    if name == DRONE:
        turns = 2 * np.pi * np.arange(RATE_HZ) / RATE_HZ
        return np.sum([size * np.sin(hz * turns) for hz, size in _DRONE_NOTES], axis=0)
    notes, seconds = _MELODIES[name]
    time = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    envelope = np.clip(np.minimum(time / 0.005, (seconds - time) / 0.03), 0, 1)
    if name == "reward":
        envelope *= 0.5 * np.exp(-time / 0.08)
    return np.concatenate([0.5 * envelope * np.sin(2 * np.pi * note * time) for note in notes])


def _pink_noise() -> FloatArray:
    # Built in the frequency domain it is periodic, so it loops without a click.
    frequencies = np.fft.rfftfreq(_NOISE_S * RATE_HZ, 1 / RATE_HZ)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, frequencies.size)
    amplitudes = (frequencies >= 20) / np.sqrt(np.maximum(frequencies, 20))
    noise = np.fft.irfft(amplitudes * np.exp(1j * phases))
    return 0.5 * noise / np.abs(noise).max()


class Speaker:
    """Plays `SOUNDS` without blocking."""

    def __init__(self) -> None:
        self.available = has_audio_device()
        self._effects: dict[str, QSoundEffect] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        if self.available:
            self._folder = tempfile.TemporaryDirectory(prefix="bci-rt-", ignore_cleanup_errors=True)
            self._effects = {name: _effect(name, Path(self._folder.name)) for name in SOUNDS}

    def play(self, name: str) -> None:
        """Start a sound. The noise goes on until `hush`."""
        if effect := self._effects.get(name):
            effect.play()

    def drone(self, volume: float) -> None:
        """Keep the steady tone going at ``volume``, from 0 to 1, until `hush`."""
        if effect := self._effects.get(DRONE):
            effect.setVolume(volume)
            if not effect.isPlaying():
                effect.play()

    def hush(self) -> None:
        for name in (NOISE, DRONE):
            if effect := self._effects.get(name):
                effect.stop()

    def close(self) -> None:
        for effect in self._effects.values():
            effect.stop()
        self._effects = {}
        if self._folder:
            self._folder.cleanup()


def _effect(name: str, folder: Path) -> "QSoundEffect":
    from PyQt6.QtMultimedia import QSoundEffect

    path = folder / f"{name}.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((waveform(name) * 32767).astype("<i2").tobytes())
    effect = QSoundEffect()
    effect.setSource(QUrl.fromLocalFile(str(path)))
    if name in (NOISE, DRONE):
        effect.setLoopCount(_FOR_EVER)
    return effect
