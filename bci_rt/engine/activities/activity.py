"""What a protocol does with readings and keys. The engine runs exactly one activity."""

from typing import NamedTuple

from bci_rt.engine.activities.tally import Standing
from bci_rt.engine.messages import Tick
from bci_rt.engine.setup import Handover
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.quality.habits import Task, task_of


class Decision(NamedTuple):
    feedback: float = 0.0
    threshold: float | None = None
    command: str = ""


NOTHING = Decision()


class Goal(NamedTuple):
    """What the operator sees of one reward or inhibit."""

    signal: str
    #: The share of clean ticks that its threshold is set to let through.
    reward_rate: float
    #: None before the baseline's end, and in a blinded session.
    threshold: float | None


class Activity:
    """Does nothing, which suits protocols that only record. Times are seconds of signal."""

    #: Seconds of reward, or right answers.
    points = 0.0
    #: What the operator should be told, for as long as it holds.
    warning = ""
    #: Whether the last tick decided its trial early, so that the movement's cue comes next.
    decided_early = False

    def calibrate(self, clean_values: list[list[float]], now: float) -> None:
        """The baseline has ended, with these values for each reward and inhibit."""

    def task(self, step: Step) -> Task:
        """What the participant is doing in ``step``, as far as habits are concerned."""
        return task_of(step.phase)

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        return NOTHING

    def after(self, tick: Tick) -> None:
        """Do the work that ``tick`` did not have to wait for."""

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> int | None:
        """``step`` ends; a pause, skip or stop leaves it unfinished. May give a step to go to."""
        return None

    def key(self, step: Step, key: str, at: float) -> bool:
        """Take a key press, and say whether it ends a step that waits."""
        return key in ("space", "enter")

    def set_reward_rate(self, rate: float, now: float, signal: str = "") -> None:
        """The operator changes the difficulty of one signal, or of every reward."""

    @property
    def goals(self) -> tuple[Goal, ...]:
        return ()

    @property
    def standing(self) -> Standing | None:
        return None

    @property
    def handover(self) -> Handover | None:
        return None

    def device_changed(self, *, moving: bool) -> None:
        """The supervisor started, ended or refused a movement."""

    def screen(self, step: Step) -> Screen:
        return step.screen
