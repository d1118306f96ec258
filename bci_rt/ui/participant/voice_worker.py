"""The process that speaks for `bci_rt.ui.participant.voice.Voice`."""

import json
import sys
import threading
from typing import IO

from PyQt6.QtCore import QCoreApplication, QLocale, QObject, Qt
from PyQt6.QtTextToSpeech import QTextToSpeech

from bci_rt.core.child import pipes_to_parent
from bci_rt.ui.signals import Signal

#: A little slower than usual, on Qt's scale from -1 to 1, for people with aphasia.
_RATE = -0.15


class Reader(QObject):
    """Of the requests that wait, it says only the newest, so nothing is said after its screen."""

    asked = Signal()
    gone = Signal()

    def __init__(self, speech: QTextToSpeech, language: str) -> None:
        super().__init__()
        self._speech, self._language = speech, QLocale(language).language()
        self._newest: list[str] = []
        self._has_voice = False
        self.asked.connect(self._say)

    def follow(self, requests: IO[bytes]) -> None:
        for line in requests:
            self._newest.append(json.loads(line))
            self.asked.emit()
        self.gone.emit()

    def _say(self) -> None:
        if count := len(self._newest):
            words = self._newest[count - 1]
            del self._newest[:count]
            self._speech.stop(QTextToSpeech.BoundaryHint.Immediate)
            if words and self._choose_voice():
                self._speech.say(words)

    def _choose_voice(self) -> bool:
        """Another language's voice would be harder to follow than none."""
        if not self._has_voice:
            fitting = [v for v in self._speech.availableLocales() if v.language() == self._language]
            if fitting:
                self._speech.setLocale(
                    QLocale.system() if QLocale.system() in fitting else fitting[0]
                )
                self._speech.setRate(_RATE)
                self._has_voice = True
        return self._has_voice


def main() -> None:
    language, engine = sys.argv[1:]
    requests, send = pipes_to_parent()
    app = QCoreApplication([])
    speech = QTextToSpeech(engine)
    speech.stateChanged.connect(
        lambda state: send(b"true\n" if state == QTextToSpeech.State.Speaking else b"false\n")
    )
    reader = Reader(speech, language)
    reader.gone.connect(app.quit, Qt.ConnectionType.QueuedConnection)
    threading.Thread(target=reader.follow, args=(requests,), daemon=True).start()
    app.exec()


if __name__ == "__main__":
    main()
