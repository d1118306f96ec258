"""What is decided about one tick's signal: whether it is trusted and, if it is not, why."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

if TYPE_CHECKING:
    from pandas import DataFrame

#: Only "ok" is trusted. docs/formats.md says what each of the others means.
Status = Literal[
    "ok", "warming", "artifact", "electrode", "flat", "invalid", "gap", "late", "rate", "plugin",
    "unknown",
]  # fmt: skip
#: Why an electrode does not read EEG. Muscle alone is no fault of the electrode's.
Fault = Literal[
    "invalid", "railed", "flat", "frozen", "bridged", "faint", "loose", "unlike", "hum", "noisy",
    "drift", "pop", "muscle",
]  # fmt: skip
Cause = Literal[
    Fault,
    "amplitude",
    "broadband",
    "blink",
    "eyes",
    "movement",
    "tension",
    "gaze",
    "tremor",
    "emg",
    "no_emg",
    "plugin",
]

_MOST_NAMED = 10


class Verdict(NamedTuple):
    status: Status
    cause: Cause | None = None
    #: The electrodes to blame, the worst first. For the cause "plugin", the signal's name.
    channels: tuple[str, ...] = ()

    @property
    def kind(self) -> Cause | Status:
        """The cause or, where there is none, the status."""
        return self.cause or self.status

    @property
    def unreadable(self) -> bool:
        """Whether the samples must stay out of every filter."""
        return self.status in ("gap", "invalid")

    @property
    def of_emg(self) -> bool:
        """Whether the protocol's EMG channels withheld the tick."""
        return self.cause in ("emg", "no_emg")

    @property
    def reason(self) -> str:
        """The cause and its channels as text, for the column ``reason`` of ticks.csv."""
        return f"{self.cause} {listed(self.channels, ' ')}".strip() if self.cause else ""

    @classmethod
    def from_columns(cls, status: str, reason: str) -> "Verdict":
        """The verdict that a stored row holds. Nothing else reads `reason` back."""
        # A label may hold a space, and must not make the list look longer than it was.
        words = reason.split(" ", _MOST_NAMED) if reason else []
        cause = cast(Cause, words[0]) if words else None
        return cls(cast(Status, status), cause, tuple(words[1:]))


def stored_verdicts(ticks: "DataFrame") -> list[Verdict]:
    """The verdict in each row of a ticks.csv."""
    return list(map(Verdict.from_columns, ticks.status, ticks.reason))


TRUSTED = Verdict("ok")
#: No whole window of signal has come yet.
WARMING = Verdict("warming")
GAP = Verdict("gap")


def artifact(cause: Cause, *channels: str) -> Verdict:
    return Verdict("artifact", cause, channels)


def listed(names: Sequence[str], between: str = ", ") -> str:
    """The first few of ``names``, with an ellipsis if there are more."""
    return between.join(names[:_MOST_NAMED]) + ("…" if len(names) > _MOST_NAMED else "")
