"""Plays the participant's own music or video, as loud as the reward allows."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, QTimer, QUrl
from PyQt6.QtGui import QImage

if TYPE_CHECKING:
    from PyQt6.QtMultimedia import QVideoFrame

STUCK_AFTER_S = 2.0


class Player(QObject):
    """Goes round ``files`` in order, without those that cannot be played. Needs Qt's multimedia."""

    def __init__(
        self, files: list[Path], failed: Callable[[Path], None], start_ms: int = 0
    ) -> None:
        from PyQt6.QtMultimedia import QAudioOutput, QMediaPlayer, QVideoSink

        super().__init__()
        self._files, self._failed, self._wanted = list(files), failed, False
        self._start_ms = start_ms
        #: Its position in milliseconds, and since when it has been there.
        self._stood = (0, time.perf_counter())
        self._frame: QVideoFrame | None = None
        self._picture: QImage | None = None
        self._player = QMediaPlayer(self)
        self._audio, self._video = QAudioOutput(self), QVideoSink(self)
        self._audio.setVolume(0)
        self._player.setAudioOutput(self._audio)
        self._player.setVideoSink(self._video)
        self._video.videoFrameChanged.connect(self._take)
        self._player.mediaStatusChanged.connect(self._follow)
        self._load()

    @property
    def exhausted(self) -> bool:
        return not self._files

    @property
    def picture(self) -> QImage | None:
        """The video's newest frame, or None for music."""
        if self._frame is not None:
            self._picture = self._frame.toImage() if self._frame.isValid() else None
            self._frame = None
        return self._picture

    def is_stuck(self) -> bool:
        """Whether it has stood still while it should play. Ask often.

        Qt does not always say that the last audio output has gone, and then waits for it for ever.
        """
        now, player = time.perf_counter(), self._player
        playing = self._wanted and player.mediaStatus() == player.MediaStatus.BufferedMedia
        if not playing or player.position() != self._stood[0]:
            self._stood = (player.position(), now)
        return now - self._stood[1] > STUCK_AFTER_S

    def set(self, *, playing: bool, volume: float) -> None:
        """While it does not play, it keeps its place."""
        self._audio.setVolume(volume)
        if playing != self._wanted:
            self._wanted, self._stood = playing, (-1, 0.0)
            self._player.play() if playing else self._player.pause()

    def renewed(self) -> "Player":
        """Close this player, and give a new one at the same place, on today's audio output."""
        files, at_ms = self._files, self._start_ms or self._player.position()
        self.close()
        return Player(files, self._failed, at_ms)

    def close(self) -> None:
        self._files = []
        self._player.stop()
        self._player.setSource(QUrl())

    def _take(self, frame: "QVideoFrame") -> None:
        self._frame = type(frame)(frame)

    def _follow(self) -> None:
        status, statuses = self._player.mediaStatus(), self._player.MediaStatus
        if status == statuses.LoadedMedia and self._start_ms:
            at_ms, self._start_ms = self._start_ms, 0
            self._player.setPosition(at_ms)
        elif self._files and status in (statuses.EndOfMedia, statuses.InvalidMedia):
            file = self._files.pop(0)
            if status == statuses.EndOfMedia:
                self._files.append(file)
            else:
                self._failed(file)
            # The player is still busy with the file that it has just left.
            QTimer.singleShot(0, self._load)

    def _load(self) -> None:
        self._frame = self._picture = None
        self._player.setSource(QUrl())
        if self._files:
            self._player.setSource(QUrl.fromLocalFile(str(self._files[0])))
            if self._wanted:
                self._player.play()
