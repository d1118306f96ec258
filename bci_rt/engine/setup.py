"""All that decides the engine's results besides samples, commands and the model."""

from pydantic import Field

from bci_rt.core.limits import MAX_RATE_HZ
from bci_rt.core.montage import Place
from bci_rt.core.recording import Column, with_reference
from bci_rt.core.settings import Settings
from bci_rt.protocol.schema import Protocol

#: Of a session. It also says which signal path computed it.
FORMAT_VERSION = 2


class SignalPlan(Settings):
    """Which of the source's columns, by index, play which part."""

    #: The trained signal, as a weight for each column. The trained channel comes first.
    weights: tuple[tuple[int, float], ...] = ()
    gate: tuple[int, ...] = ()
    #: The electrodes that the trained ones are compared with, and that blinks are found on.
    context: tuple[int, ...] = ()
    model: tuple[int, ...] = ()
    #: The EEG columns whose faults make a tick untrusted.
    watched: tuple[int, ...]
    #: Where the electrodes are, as far as their names say.
    places: dict[int, Place] = Field(default_factory=dict)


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
    #: Whether a participant's screen reports frames and keys.
    screen: bool = False
    #: Whether trials wait until a device is armed.
    waits_for_arming: bool = False
    #: Where the source's markers are the cues: the phase that each one starts.
    marker_cues: dict[str, str] = Field(default_factory=dict)
    pictures: tuple[str, ...] = ()

    @property
    def reference_index(self) -> int | None:
        """A reference that the source does not send comes after its columns, in `plan` too."""
        return with_reference(self.columns, self.reference)[1]

    def label(self, index: int) -> str:
        columns, _ = with_reference(self.columns, self.reference)
        return columns[index].label or f"#{index + 1}"
