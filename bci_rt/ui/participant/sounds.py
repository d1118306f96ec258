"""What the participant hears: cues, speech, the chime, the tone, and their own music or video."""

import time
from collections.abc import Callable
from pathlib import Path

from bci_rt.core.app_notes import NO_MEDIA, NO_SOUND, NO_TONE, NOT_PLAYED, SOUND_BACK, SOUND_LOST
from bci_rt.core.errors import InputError
from bci_rt.core.messages import later, tr
from bci_rt.protocol.media import media_files
from bci_rt.protocol.screen import Screen
from bci_rt.ui.participant.player import Player
from bci_rt.ui.participant.scenes.motion import REWARD
from bci_rt.ui.participant.stage import Stage
from bci_rt.ui.participant.voice import Voice
from bci_rt.ui.sound import NOISE, Speaker, multimedia_loads, on_output_change

_ONE_FAILED = later(
    "A music or video file could not be played. Its name is in the session's notes."
)
_CHIME_EVERY_S = 1.0
#: Decibels from no feedback to full. Loudness is heard on that scale.
_TONE_DB, _MEDIA_DB = 30, 26


class Sounds:
    def __init__(self, stage: Stage, report: Callable[[str, str], None]) -> None:
        """``report`` takes a note for the session, and a warning marked with `later`."""
        self._stage, self._report = stage, report
        self._speaker = Speaker()
        self._player: Player | None = None
        self._voice: Voice | None = None
        self._said = ""
        self._told: set[str] = set()
        self._chimes, self._chimed_at = False, 0.0
        self._noise_is_on, self._has_output = False, self._speaker.available
        self._outputs = on_output_change(self._change_output)

    def begin(self, screen: Screen) -> None:
        """A new step is shown."""
        self.hush()
        self._say("")
        self._chimes = screen.kind == "feedback" and screen.args["sound"]
        scene = screen.args.get("scene")
        if scene == "tone" and not self._speaker.available:
            self._told.add(NO_SOUND)
            self._tell(NO_TONE)
        if screen.sound:
            self._play(screen.sound)
        if self._stage.scene == "media" and self._player is None:
            self._open(screen.args["media"])

    def follow(self) -> None:
        """Keep up with the stage, once a frame."""
        stage, now = self._stage, time.perf_counter()
        self._say(stage.words)
        if stage.scene == "tone":
            self._speaker.drone(10 ** (_TONE_DB * (stage.motion.level - 1) / 20))
        if stage.scene == "media" and self._player:
            volume = 10 ** (_MEDIA_DB * (stage.motion.presence - 1) / 20)
            self._player.set(playing=True, volume=volume)
            stage.video = self._player.picture
            if self._player.is_stuck():
                self._player = self._player.renewed()
                self._tell_output(present=False)
        rewarded = self._chimes and (stage.feedback or 0) >= REWARD
        if rewarded and now - self._chimed_at >= _CHIME_EVERY_S:
            self._chimed_at = now
            self._play("reward")

    def hush(self) -> None:
        self._chimes = self._noise_is_on = False
        self._speaker.hush()
        if self._player:
            self._player.set(playing=False, volume=0)

    def close(self) -> None:
        self._outputs = None
        self._speaker.close()
        if self._voice:
            self._voice.close()
        if self._player:
            self._player.close()

    def _say(self, words: str) -> None:
        if words and self._voice is None and self._speaker.available:
            self._voice = Voice(self._stage.language)
        if self._voice and words != self._said:
            self._voice.say(words)
        self._said = words

    def _change_output(self) -> None:
        """Qt's players stay with an output that has gone, and hang, so new ones take over."""
        self._speaker.close()
        self._speaker = Speaker()
        if self._voice:
            self._voice.close()
            self._voice = None
        if self._noise_is_on:
            self._speaker.play(NOISE)
        if self._player:
            self._player = self._player.renewed()
        self._tell_output(present=self._speaker.available)

    def _tell_output(self, *, present: bool) -> None:
        if present != self._has_output:
            self._has_output, warning = present, SOUND_BACK if present else SOUND_LOST
            self._report(warning, warning)

    def _open(self, name: str) -> None:
        try:
            files = media_files(name)
        except InputError:
            files = []
        if not (files and multimedia_loads()):
            self._give_up()
            return
        if not self._speaker.available:
            self._tell(NO_SOUND)
        self._player = Player(files, self._failed)

    def _failed(self, file: Path) -> None:
        self._report(tr(NOT_PLAYED, path=str(file)), _ONE_FAILED)
        if self._player and self._player.exhausted:
            self._give_up()

    def _give_up(self) -> None:
        self._stage.media_failed = True
        self._tell(NO_MEDIA)

    def _play(self, sound: str) -> None:
        self._speaker.play(sound)
        self._noise_is_on |= sound == NOISE
        if not self._speaker.available:
            self._tell(NO_SOUND)

    def _tell(self, warning: str) -> None:
        if warning not in self._told:
            self._told.add(warning)
            self._report(warning, warning)
