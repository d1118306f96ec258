import wave
from contextlib import closing
from types import SimpleNamespace

import pytest

from bci_rt.core.app_notes import SOUND_BACK, SOUND_LOST
from bci_rt.protocol.screen import Screen
from bci_rt.ui import sound
from bci_rt.ui.participant import player
from bci_rt.ui.participant.sounds import Sounds


def test_an_output_that_goes_and_returns_is_told_and_gets_a_new_player(
    qtbot, tmp_path, monkeypatch
):
    if not sound.multimedia_loads():
        pytest.skip("Qt's multimedia library cannot be loaded")
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(2 * 8000 * 30))
    plugged, told = [True], []
    monkeypatch.setattr(sound, "has_audio_device", lambda: plugged[-1])
    monkeypatch.setattr(sound, "SOUNDS", ())
    stage = SimpleNamespace(scene="media", words="", motion=SimpleNamespace(presence=1))
    with closing(Sounds(stage, lambda note, warning: told.append(warning))) as sounds:
        sounds.begin(Screen("feedback", {"sound": False, "scene": "media", "media": str(tmp_path)}))
        first = sounds._player
        qtbot.waitUntil(first._player.isSeekable)
        first._player.setPosition(12_000)
        for now in (False, True):
            plugged.append(now)
            sounds._outputs.audioOutputsChanged.emit()
        assert told == [SOUND_LOST, SOUND_BACK] and sounds._player is not first
        qtbot.waitUntil(lambda: sounds._player._player.position() == 12_000)

        # Qt may stay silent about the loss, and only stand still.
        stuck = sounds._player
        monkeypatch.setattr(stuck._player, "position", lambda: 12_000)
        monkeypatch.setattr(player, "STUCK_AFTER_S", 0.05)
        qtbot.waitUntil(lambda: sounds.follow() or sounds._player is not stuck)
        assert told[2:] == [SOUND_LOST]
