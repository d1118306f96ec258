"""Whether the participant can see their screen, from the reports of its window."""

import math

from bci_rt.core.messages import _
from bci_rt.engine.messages import Command

#: Why they cannot, by the code that the session's ``hidden`` events have.
WHY_HIDDEN = {
    "minimised": _("The participant's window is minimised."),
    "closed": _("The participant's window is closed, or on another desktop."),
    "covered": _("Another window covers the participant's screen."),
    "list": _("An open list or menu covers the participant's screen."),
    "question": _("A question covers the participant's screen."),
    "off-screen": _("The participant's window lies partly outside the monitor."),
    "unplugged": _("The participant's monitor was disconnected."),
    "silent": _("The participant's window has stopped responding."),
}
#: The window reports ten times in this span. Silence for longer means that it has frozen.
SILENCE_S = 1.0
#: Back in sight, the screen says "Paused" for this long, so that no cue takes anyone by surprise.
SETTLE_S = 1.0


class SightWatch:
    """Turns the window's reports into the commands ``hidden`` and ``visible``.

    A screen counts as seen only while its window keeps saying so. With no report yet, or none for
    ``silence_s``, it is hidden. Every ``now`` is a `time.perf_counter` reading.
    """

    def __init__(self, silence_s: float) -> None:
        self._silence_s = silence_s
        self._reported, self._reported_at = "", -math.inf
        self._hidden, self._hidden_at = "", -math.inf

    def report(self, why: str, now: float) -> None:
        """``why`` is a key of `WHY_HIDDEN`, or "" while the screen is in sight."""
        self._reported, self._reported_at = why, now

    def change(self, now: float) -> Command | None:
        """The command to apply, if the answer has changed since the last call."""
        why = self._reported if now - self._reported_at <= self._silence_s else "silent"
        if why:
            self._hidden_at = now
        if why == self._hidden or (not why and now - self._hidden_at < SETTLE_S):
            return None
        self._hidden = why
        return Command("hidden", {"why": why}) if why else Command("visible")
