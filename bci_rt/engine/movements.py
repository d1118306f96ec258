"""What the device really did, against what the decoder asked for."""

from collections.abc import Iterable
from dataclasses import dataclass

from bci_rt.core.messages import _
from bci_rt.core.recording import Event

#: The state is "moving" from the order on. These reasons, this soon, say that it never began.
_NOT_BEGUN = ("refused", "no-reply", "port-lost", "device-reset", "device-fault")
_ANSWER_S = 1.0


@dataclass
class Movements:
    """Counted from a session's events. The operator's test movements are left out."""

    asked: int = 0
    moved: int = 0
    _ended_s: float = 0.0
    _since: float | None = None
    _state: str = ""

    @classmethod
    def among(cls, events: Iterable[Event]) -> "Movements":
        movements = cls()
        for event in events:
            movements.take(event)
        return movements

    def take(self, event: Event) -> None:
        if "origin" in event.fields:
            return
        value = str(event.fields.get("value"))
        if event.name == "command":
            self.asked += value != "stop"
        elif event.name == "device" and value != self._state:
            self._change(value, str(event.fields.get("reason")), event.onset_s)

    def seconds(self, now: float) -> float:
        """How long the device has moved in all, up to ``now``."""
        return self._ended_s + (0.0 if self._since is None else now - self._since)

    def _change(self, state: str, reason: str, now: float) -> None:
        if self._since is not None and reason in _NOT_BEGUN and now - self._since < _ANSWER_S:
            self.moved -= 1
        else:
            self._ended_s = self.seconds(now)
        self._state, self._since = state, None
        if state == "moving" and reason != "test-move":
            self.moved += 1
            self._since = now


def moved_in_words(moved: float, asked: float) -> str:
    return _("Movements: {moved} of {asked}", moved=int(moved), asked=int(asked))
