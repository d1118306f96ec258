"""All that decides the engine's results besides samples, commands and the model."""

from pydantic import Field

from bci_rt.core.limits import MAX_RATE_HZ
from bci_rt.core.montage import Place
from bci_rt.core.recording import Column, with_reference
from bci_rt.core.settings import Settings
from bci_rt.protocol.named_signal import Signal
from bci_rt.protocol.schema import Protocol

#: Of a session folder.
FORMAT_VERSION = 3
#: A weight for each column. The site's own electrode comes first.
Weights = tuple[tuple[int, float], ...]


class SignalPlan(Settings):
    """Which of the source's columns, by index, play which part."""

    #: The first of `sites`.
    weights: Weights = ()
    #: The signal at each electrode that a named signal uses, after the spatial filter.
    sites: dict[str, Weights] = Field(default_factory=dict)
    #: The electrodes that take the place of those that the cap lacks.
    stand_ins: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    gate: tuple[int, ...] = ()
    #: The electrodes that the trained ones are compared with, and that blinks are found on.
    context: tuple[int, ...] = ()
    model: tuple[int, ...] = ()
    #: The EEG columns whose faults make a tick untrusted.
    watched: tuple[int, ...]
    #: Where the electrodes are, as far as their names say.
    places: dict[int, Place] = Field(default_factory=dict)


class EmgChannel(Settings):
    """Where one of the protocol's EMG channels comes from."""

    label: str
    #: The recorded stream that has it, or "" for the EEG's own.
    stream: str = ""
    column: int = Field(ge=0)
    #: None if its source states no unit.
    uv_per_count: float | None = None


def trained_columns(signals: dict[str, Signal], sites: dict[str, Weights]) -> list[int]:
    deciding = [s for s in signals.values() if s.role != "record"] or signals.values()
    return list(dict.fromkeys(sites[label][0][0] for s in deciding for label in s.electrodes))


class Handover(Settings):
    """What a neurofeedback session leaves for the participant's next."""

    #: In the next session, the name of the one that left it.
    session: str = ""
    #: By signal; none from a blinded session.
    thresholds: dict[str, float] = Field(default_factory=dict)
    #: Seconds of reward in all sessions so far, in the best block, and in the longest run.
    points: float = Field(default=0.0, ge=0, le=1e9)
    best_block: int = Field(default=0, ge=0)
    best_streak_s: float = Field(default=0.0, ge=0)


class Setup(Settings):
    """A protocol fitted to a source. A session stores this, so replay makes no choice again."""

    format_version: int = FORMAT_VERSION
    protocol: Protocol
    seed: int
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    columns: tuple[Column, ...]
    #: The electrode that the cap is recorded against, if it was named.
    reference: str = ""
    plan: SignalPlan
    emg: tuple[EmgChannel, ...] = ()
    #: Whether a participant's screen reports frames and keys.
    screen: bool = False
    #: Whether trials wait until a device is armed.
    waits_for_arming: bool = False
    #: Where the source's markers are the cues: the phase that each one starts.
    marker_cues: dict[str, str] = Field(default_factory=dict)
    pictures: tuple[str, ...] = ()
    #: What is taken over from the participant's last session.
    previous: Handover | None = None

    @property
    def signals(self) -> dict[str, Signal]:
        """`Protocol.all_signals`, on the electrodes that were used."""
        signals = self.protocol.all_signals
        return {name: signal.on(self.plan.stand_ins) for name, signal in signals.items()}

    @property
    def trained_columns(self) -> list[int]:
        """The electrodes of the rewards and inhibits or, with none, of all signals."""
        return trained_columns(self.signals, self.plan.sites)

    @property
    def reference_index(self) -> int | None:
        """A reference that the source does not send comes after its columns, in `plan` too."""
        return with_reference(self.columns, self.reference)[1]

    def label(self, index: int) -> str:
        columns, _ = with_reference(self.columns, self.reference)
        return columns[index].label or f"#{index + 1}"
