"""Whether the session may run, given the device's state and the participant's screen."""

from dataclasses import dataclass

from bci_rt.core.messages import _
from bci_rt.engine.marker_cues import BETWEEN_CUES
from bci_rt.protocol.step import Step


@dataclass
class Arming:
    """Trials wait for an armed device, unless the operator has chosen to go without.

    Every step waits while the participant cannot see their screen.
    """

    #: False with no device, or with no operator to wait for.
    waits: bool
    #: The session is paused only for want of arming or of the screen, and goes on by itself.
    holding: bool = False
    #: This choice lasts until the device is next armed.
    going_without: bool = False
    #: Why the participant cannot see their screen, or "".
    hidden: str = ""
    _armed: bool = False
    _trial_ticks: int = 0
    _armed_ticks: int = 0

    @property
    def armed_share(self) -> float | None:
        """The share of the trials' time in which the device could move."""
        return self._armed_ticks / self._trial_ticks if self._trial_ticks else None

    def blocks(self, step: Step) -> bool:
        return bool(self.hidden) or self.lacks_device(step)

    def lacks_device(self, step: Step) -> bool:
        in_trials = step.trial is not None or step is BETWEEN_CUES
        return in_trials and self.waits and not (self._armed or self.going_without)

    def device_is(self, state: str) -> None:
        self._armed = state in ("armed", "moving")
        self.going_without &= not self._armed

    def count_tick(self, step: Step) -> None:
        if step.trial is not None:
            self._trial_ticks += 1
            self._armed_ticks += self._armed


def unarmed_warning(armed_share: float) -> str:
    return _("The device was armed for only {share:.0%} of the trials' time.", share=armed_share)
