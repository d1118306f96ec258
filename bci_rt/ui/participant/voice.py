"""The system's voice. It runs in a process of its own, so that it can never hold up a frame."""

from typing import IO

from bci_rt.core.child import ChildProcess
from bci_rt.runtime.process import wire

_CLOSING_S = 2.0


class Voice:
    """It stays silent where the system has no voice for ``language``.

    ``engine`` names one of Qt's text-to-speech engines in place of the system's.
    """

    def __init__(self, language: str, engine: str = "") -> None:
        #: Whether it is speaking, as far as its process has said.
        self.speaking = False
        module = "bci_rt.ui.participant.voice_worker"
        # Where there is no speech engine, Qt would say so in the terminal.
        quiet = {"QT_LOGGING_RULES": "*=false"}
        self._child = ChildProcess([module, language, engine], self._listen, environment=quiet)

    def say(self, words: str) -> None:
        """Break off whatever is being said, and say ``words``. With "", fall silent."""
        self._child.send(wire.line(words))

    def close(self) -> None:
        # A speech server would finish the sentence of a process that was killed.
        self.say("")
        self._child.close_input()
        if not self._child.wait(_CLOSING_S):
            self._child.kill()

    def _listen(self, pipe: IO[bytes]) -> None:
        for line in pipe:
            self.speaking = line == wire.line(True)
        self.speaking = False
