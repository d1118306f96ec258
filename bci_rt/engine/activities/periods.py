"""What the rules that decide whole periods have in common."""

from bci_rt.core.recording import Event
from bci_rt.protocol.step import Step

#: The phases that are decided.
JUDGED = ("rest", "imagery", "catch")


def same_period(step: Step, following: Step) -> bool:
    """Neighbouring cues of one trial with the same phase make one period."""
    return all(getattr(step, key) == getattr(following, key) for key in ("phase", "block", "trial"))


def decision(step: Step, now: float, *, imagined: bool, trusted: bool) -> Event:
    """The event that records how the period of ``step`` was decided."""
    outcome: dict[str, str | int] = {
        "period": step.phase,
        "decided": "imagery" if imagined else "rest",
        "correct": int(imagined == (step.phase == "imagery")),
        "trusted": int(trusted),
        "block": step.block or 1,
        "trial": step.trial or 1,
    }
    return Event(now, 0, "decision", outcome)
