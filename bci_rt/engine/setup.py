"""All that decides the engine's results besides samples, commands and the model."""

from pydantic import Field

from bci_rt.core.limits import MAX_RATE_HZ
from bci_rt.core.recording import Column
from bci_rt.core.settings import Settings
from bci_rt.protocol.schema import Protocol


class SignalPlan(Settings):
    """Which of the source's columns, by index, play which part."""

    #: The trained signal, as a weight for each column. The trained channel comes first.
    weights: tuple[tuple[int, float], ...] = ()
    gate: tuple[int, ...] = ()
    model: tuple[int, ...] = ()
    #: The EEG columns whose faults make a tick untrusted.
    watched: tuple[int, ...]


class Setup(Settings):
    """A protocol fitted to a source. A session stores this, so replay makes no choice again."""

    protocol: Protocol
    seed: int
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    columns: tuple[Column, ...]
    plan: SignalPlan
    #: Whether a participant's screen reports frames and keys.
    screen: bool = False
    #: Whether trials wait until a device is armed.
    waits_for_arming: bool = False
    #: Where the source's markers are the cues: the phase that each one starts.
    marker_cues: dict[str, str] = Field(default_factory=dict)
    pictures: tuple[str, ...] = ()
