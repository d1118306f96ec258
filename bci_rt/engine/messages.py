"""What goes into the engine besides samples, and what comes out."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bci_rt.quality.verdict import Status, Verdict


class Tick(NamedTuple):
    """One decision: a row of ticks.csv. Fields that do not apply are None."""

    time: float
    phase: str
    verdict: Verdict
    value: float | None = None
    feedback: float = 0.0
    score: float | None = None
    attention: float | None = None
    #: A movement's name on the tick that asks for it, and "stop" on the tick that ends a walk.
    command: str = ""
    #: The value, or score, at which feedback is 0.5 and a reward begins.
    threshold: float | None = None
    #: The block or run, and the trial, counted from 1.
    block: int | None = None
    trial: int | None = None
    #: The value of each of the protocol's ``signals``: one column for each.
    signals: tuple[float | None, ...] = ()

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def reason(self) -> str:
        return self.verdict.reason

    def blinded(self) -> "Tick":
        """Without what would show whether the feedback or the device follows the participant."""
        return self._replace(value=None, score=None, signals=(None,) * len(self.signals))


class Marker(NamedTuple):
    """A word for the marker stream, sent as soon as it applies."""

    time: float
    name: str


@dataclass(frozen=True)
class Command:
    """Anything that the wall clock causes. It is recorded with the sample that it came after.

    From the operator: ``pause``, ``resume``, ``skip``, ``stop``, ``continue`` (end a step that
    waits), ``repeat_baseline``, ``note(text)``, ``difficulty(reward_rate, signal)``, where no
    signal means every reward; for the device ``arm(override)``, ``disarm``, ``emergency_stop``,
    ``test_move``, ``go_without`` (run trials unarmed).

    From the participant's screen, each with ``stamp``, a `time.perf_counter` reading that the
    loop turns into ``at``, in seconds of signal: ``shown(step)`` once a step's first frame is
    painted, and ``key(key)``, where key is "space", "enter", "backspace" or a digit (for Corsi,
    the block's index).

    From the loop: ``gap``, ``doubt(status)``, ``marker(name, at, duration)``, ``device(state)``,
    and ``hidden(why)`` and ``visible``, which `bci_rt.runtime.sight` makes of the window's reports.
    EMG on a recorded stream comes as ``emg(frames)``.

    From a script, for the loop alone: ``mark(text, stamp, duration)`` and ``remote(name)``.
    """

    name: str
    args: dict[str, Any] = field(default_factory=dict)
