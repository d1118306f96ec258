"""What a script, or another program on a marker stream, may do to a session."""

from collections import deque
from collections.abc import Iterator

from bci_rt.core.messages import _
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command
from bci_rt.engine.sequencer import PAUSED
from bci_rt.runtime.inbox import Inbox

_ALLOWED = ("pause", "resume", "stop")
#: With any of these, the operator takes over a pause that a program made.
_TAKING_OVER = ("pause", "resume", "skip", "repeat_baseline", "emergency_stop", "test_move")


class RemoteControl:
    """A program can pause, stop, and end a pause of its own. It can do nothing else."""

    def __init__(self, engine: Engine, inbox: Inbox) -> None:
        self._engine, self._inbox = engine, inbox
        self._asked: deque[str] = deque()
        self._owns_pause = False
        self._remarks: list[str] = []

    def ask(self, name: str) -> None:
        """Take a program's request."""
        if name in _ALLOWED:
            self._asked.append(name)
        else:
            refusal = _(
                'Another program asked for "{name}", which was ignored. A program can only pause, '
                "resume and stop.",
                name=name,
            )
            self._remarks.append(refusal)

    def take_remarks(self) -> list[str]:
        """Why requests were refused, since the last call."""
        remarks, self._remarks = self._remarks, []
        return remarks

    def operator_did(self, command: Command) -> None:
        if command.name in _TAKING_OVER:
            self._owns_pause = False

    def granted(self) -> Iterator[Command]:
        """The commands to obey, each before the next is judged. The device has been told already.

        A request waits behind every command of the operator's, who therefore always wins a race.
        """
        while self._asked:
            command = Command(self._asked[0])
            allowed = self._allows(command.name)
            if allowed and not self._inbox.act_if_idle(command):
                return
            self._asked.popleft()
            if allowed:
                self._owns_pause = command.name == "pause"
                yield command

    def _allows(self, name: str) -> bool:
        engine = self._engine
        # A wait for arming is no pause of anybody's. It returns by itself after a resume.
        paused = engine.sequencer.step is PAUSED and not engine.arming.holding
        if name == "resume" and engine.sequencer.step is PAUSED and not self._owns_pause:
            self._remarks.append(
                _(
                    "Another program asked to resume, which was ignored. It can only end a pause "
                    "of its own."
                )
            )
        return {"pause": not paused, "resume": self._owns_pause, "stop": True}[name]
