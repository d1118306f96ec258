"""A movement that has been decided on, and waits for its moment."""

from bci_rt.protocol.step import Step

#: How long it may wait for a trusted tick. Later, it would overrun its cue.
_PATIENCE_S = 1.0


class DueMovement:
    """Outside cues give no phase to move in, so with them it is asked for ``at_once``."""

    def __init__(self, movement: str, tick_s: float, *, at_once: bool) -> None:
        self._movement, self._at_once = movement, at_once
        self._ticks = max(round(_PATIENCE_S / tick_s), 1)
        self._left = 0

    @property
    def waiting(self) -> bool:
        return self._left > 0

    def start(self) -> None:
        self._left = self._ticks

    def command(self, step: Step, *, trusted: bool, now: bool = False) -> str:
        """This tick's command, if any. With ``now``, it does not wait for the movement's cue."""
        if not (self._left and (now or self._at_once or step.phase == "move")):
            return ""
        self._left = 0 if trusted else self._left - 1
        return self._movement if trusted else ""

    def leave(self, step: Step, following: Step, *, finished: bool) -> None:
        """It never outlasts a pause or its trial, nor reaches into a catch trial."""
        same_trial = (step.block, step.trial) == (following.block, following.trial)
        if not finished or not (same_trial or self._at_once) or following.phase == "catch":
            self._left = 0
