"""Everything needed to start a session."""

from pathlib import Path
from typing import Any

from pydantic import Field

from bci_rt.core.recording import SourceOptions
from bci_rt.core.settings import Settings
from bci_rt.engine.concealed import Concealed
from bci_rt.protocol.schema import Protocol


class SessionRequest(Settings):
    """A session to run. Exactly one of ``stream``, ``file`` and ``simulator`` is its source."""

    protocol: Protocol
    out: Path
    stream: str | None = None
    file: Path | None = None
    #: Fields of `bci_rt.sources.simulator.Person`; an empty table gives the default person.
    simulator: dict[str, Any] | None = None
    options: SourceOptions = Field(default_factory=SourceOptions)
    #: Outside marker streams to record. "<stream>-markers" is taken whenever it exists.
    markers: tuple[str, ...] = ()
    #: False runs a file or the simulator as fast as it can, with no LSL and no real port.
    realtime: bool = True
    #: A participant's screen is attached: it reports frames and keys, and steps wait for it.
    screen: bool = False
    seed: int | None = Field(None, ge=0)
    publish: str = Field("bci-rt", min_length=1)
    model: Path | None = None
    driver: str | None = None
    #: A port name, socket://host:port, or "virtual" for the built-in virtual device.
    port: str | None = None
    arm: bool = False
    #: Arm even though the model did not beat chance. This is recorded.
    override: bool = False
    #: Where the session belongs: "study", "participant", "visit", "affected" and so on.
    tags: dict[str, str] = Field(default_factory=dict)
    #: Set in every arm of a blinded study, and only there.
    concealed: Concealed | None = None
