"""A byte on a serial port for each cue and decision, for a trigger box."""

import queue
import threading
from array import array
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from time import perf_counter, sleep

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.devices.driver import PortSettings
from bci_rt.devices.ports import PORT_ERRORS, Port, open_port
from bci_rt.engine.messages import Marker
from bci_rt.protocol.step import Step

#: By the names that the marker stream has. Labs' analyses hold these numbers, so none may change.
CODES = {
    "phase/rest": 1, "phase/imagery": 2, "phase/catch": 3, "phase/count": 4, "phase/free": 5,
    "phase/left": 6, "phase/right": 7, "phase/feet": 8, "phase/other_hand": 9,
    "phase/cue": 10, "phase/move": 11, "phase/interval": 12, "phase/wait": 13,
    "phase/baseline": 20, "phase/feedback": 21, "phase/transfer": 22, "phase/task": 23,
    "phase/break": 24, "phase/closing": 25, "phase/instructions": 26, "phase/practice": 27,
    "phase/paused": 28,
    "cross": 40, "task": 41, "go": 42, "end": 43, "arrow": 44, "tone": 45, "relax": 46,
    "imagine": 47, "blue": 48, "grey": 49,
    "target": 50, "nontarget": 51, "item": 52, "picture_shown": 53,
    "command/move": 60, "command/stop": 61,
    "decision/untrusted": 70, "decision/rest": 71, "decision/imagery": 72, "decision/left": 73,
    "decision/right": 74, "decision/feet": 75, "decision/other": 79,
}  # fmt: skip
_FIRST_OWN_CODE = 100
#: Two samples at 200 Hz. Then the lines go back to 0, for boxes that hold their last byte.
PULSE_S = 0.01
#: A trigger that is later than this would mark the wrong moment, so it is not sent.
_TOO_LATE_S = 0.25
_CLOSE_WAIT_S = 1.0
_FAILURES: tuple[type[Exception], ...] = (*PORT_ERRORS, InputError)


def codes_for(steps: Iterable[Step]) -> dict[str, int]:
    """`CODES`, and from 100 the other phases and cues of ``steps``, in order of their names."""
    names = {name for step in steps for name in (f"phase/{step.phase}", step.marker) if name}
    own = sorted(names - CODES.keys())
    if _FIRST_OWN_CODE + len(own) > 256:
        raise InputError(
            _("The protocol has more phases and cues than there are trigger codes."),
            _("Give some of them the same name."),
        )
    return CODES | {name: code for code, name in enumerate(own, _FIRST_OWN_CODE)}


class TriggerOutput:
    """Only its own thread waits for the port. A port that fails costs triggers, and nothing else.

    A blinded session sends no decision: beside the movements, even its time would show the arm.
    """

    def __init__(self, port: str, steps: list[Step], *, blinded: bool) -> None:
        self.codes = codes_for(steps)
        self._cue_names = {step.marker for step in steps}
        self._name, self._blinded = port, blinded
        self._port: Port | None = open_port(port, PortSettings())
        self._gathered: list[int] = []
        self._phase = ""
        self._queue: queue.SimpleQueue[tuple[int, float] | None] = queue.SimpleQueue()
        self._remarks: deque[str] = deque()
        self._failing = False
        #: For each trigger that was sent, the seconds from the loop until the system had its byte.
        self.delays = array("f")
        self.asked = 0
        self._thread = threading.Thread(target=self._run, name="triggers", daemon=True)
        self._thread.start()

    def command(self, command: str) -> None:
        """Send a tick's command at once."""
        self._gathered.append(self.codes["command/stop" if command == "stop" else "command/move"])
        self.flush()

    def take(self, output: Event | Marker) -> None:
        """Gather the code, if it has one, of something that the engine gave."""
        name = output.name
        if isinstance(output, Marker):
            # The engine follows "phase/task" with "task", which is not the cue of that name.
            repeats_phase, self._phase = f"phase/{name}" == self._phase, name
            is_cue = name in self._cue_names and not repeats_phase
            if (is_cue or name.startswith("phase/")) and name in self.codes:
                self._gathered.append(self.codes[name])
        elif name == "decision" and "origin" not in output.fields and not self._blinded:
            outcome = output.fields["decided"] if output.fields["trusted"] else "untrusted"
            other = self.codes["decision/other"]
            self._gathered.append(self.codes.get(f"decision/{outcome}", other))

    def flush(self) -> None:
        """Send what has gathered. Decisions go last, since the time of a cue matters more."""
        if self._gathered:
            now, decisions = perf_counter(), range(CODES["decision/untrusted"], _FIRST_OWN_CODE)
            for code in sorted(self._gathered, key=decisions.__contains__):
                self._queue.put((code, now))
            self.asked += len(self._gathered)
            self._gathered = []

    def take_remarks(self) -> list[str]:
        """What the operator should be told once."""
        return [self._remarks.popleft() for __ in range(len(self._remarks))]

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_CLOSE_WAIT_S)

    def _run(self) -> None:
        lines = 0
        # A box may still hold a code from another program.
        self._write(0)
        while trigger := self._queue.get():
            code, asked_at = trigger
            if code == lines:
                self._write(0)
                sleep(PULSE_S)
            if self._write(code, asked_at):
                self.delays.append(perf_counter() - asked_at)
                lines, self._failing = code, False
                sleep(PULSE_S)
            if lines and self._queue.empty():
                self._write(lines := 0)
        if lines:
            self._write(0)
        self._hang_up()

    def _write(self, code: int, asked_at: float | None = None) -> bool:
        try:
            self._port = self._port or open_port(self._name, PortSettings())
            if asked_at is None or perf_counter() - asked_at < _TOO_LATE_S:
                self._port.write(bytes([code]))
                return True
        except _FAILURES:
            self._hang_up()
        if not self._failing:
            self._failing = True
            self._remarks.append(
                _(
                    'Triggers are being lost on port "{port}". The session goes on. Check the '
                    "trigger box and its cable.",
                    port=self._name,
                )
            )
        return False

    def _hang_up(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(*PORT_ERRORS):
                port.close()
