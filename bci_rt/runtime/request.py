"""Everything needed to start a session."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.core.remedies import Command, Option
from bci_rt.core.settings import Settings
from bci_rt.engine.concealed import Concealed
from bci_rt.protocol.schema import Protocol

_MOST_RECORDED = 64


class SessionRequest(Settings):
    """A session to run. Exactly one of ``stream``, ``file`` and ``simulator`` is its source."""

    protocol: Protocol
    out: Path
    stream: str | None = None
    file: Path | None = None
    #: Fields of `bci_rt.sources.simulator.person.Person`; an empty table gives the default person.
    simulator: dict[str, Any] | None = None
    options: SourceOptions = Field(default_factory=SourceOptions)
    #: Outside marker streams to record. "<stream>-markers" is taken whenever it exists.
    markers: tuple[str, ...] = ()
    #: The marker stream, also recorded, on which another program may pause, resume and stop.
    commands: str | None = Field(default=None, min_length=1)
    #: Further streams to store as they come.
    record: tuple[str, ...] = Field(default=(), max_length=_MOST_RECORDED)
    #: The port of a trigger box.
    triggers: str | None = Field(default=None, min_length=1)
    #: A script is attached: it gets every tick, and its markers may be the cues.
    script: bool = False
    #: A lost stream may come back under another source id, without the operator's word.
    accept_restart: bool = False
    #: False runs a file or the simulator as fast as it can, with no LSL and no real port.
    realtime: bool = True
    #: A participant's screen is attached: it reports frames and keys, and steps wait for it.
    screen: bool = False
    seed: int | None = Field(default=None, ge=0)
    #: The name of the result streams. Without one, only a session on the simulator has any.
    publish: str | None = Field(default=None, min_length=1)
    #: ``PORT`` or ``HOST:PORT``, to send OSC to.
    osc: str | None = None
    #: The session to go on from, in place of the participant's last one beside ``out``.
    previous: Path | None = None
    #: The participant's sessions by the clinic's records, in place of those beside ``out``.
    earlier: tuple[Path, ...] | None = None
    model: Path | None = None
    #: Whose the model is by the clinic's records, which know of changed codes and corrections.
    model_identity: Identity | None = None
    driver: str | None = None
    #: A port name, socket://host:port, or "virtual" for the built-in virtual device.
    port: str | None = None
    arm: bool = False
    #: Arm even though the model did not beat chance, or came from the simulator. This is recorded.
    override: bool = False
    #: Where the session belongs: "study", "participant", "visit", "affected" and so on.
    tags: dict[str, str] = Field(default_factory=dict)
    #: Set in every arm of a blinded study, and only there.
    concealed: Concealed | None = None

    @field_validator("record")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if sum(source is not None for source in (self.stream, self.file, self.simulator)) != 1:
            raise InputError(
                _("a session has one source."),
                _(
                    "Give {stream} NAME or {file} FILE",
                    stream=Option("stream"),
                    file=Option("file"),
                ),
            )
        if self.protocol.control and self.model is None:
            raise InputError(
                _('protocol "{name}" needs a trained decoder.', name=self.protocol.name),
                _(
                    "Record a calibration, run {command} on it, and give the result with {model}",
                    model=Option("model"),
                    command=Command("train"),
                ),
            )
        if self.stream is None and self.port not in (None, "virtual"):
            raise InputError(
                _("only a live stream may move a real device."),
                _(
                    "Use {stream}, or try the virtual device with {port} virtual",
                    stream=Option("stream"),
                    port=Option("port"),
                ),
            )
        if (self.driver is None) != (self.port is None):
            raise InputError(
                _("a device needs a driver and a port."),
                _(
                    "Give both {device} and {port}",
                    device=Option("device"),
                    port=Option("port"),
                ),
            )
        if self.arm and self.driver is None:
            raise InputError(
                _("there is no device to arm."),
                _("Give {device} and {port}", device=Option("device"), port=Option("port")),
            )
        if self.driver and not (self.protocol.control and self.protocol.control.movement):
            raise InputError(
                _('protocol "{name}" moves no device.', name=self.protocol.name),
                _(
                    "Leave out {device}, or use a protocol with a control.movement",
                    device=Option("device"),
                ),
            )
        on_lsl = self.stream is not None or (self.simulator is not None and self.realtime)
        if (self.record or self.commands) and not on_lsl:
            raise InputError(
                _(
                    "{option} needs a live stream.",
                    option=Option("record" if self.record else "commands"),
                ),
                _("Leave it out, or give {stream} NAME", stream=Option("stream")),
            )
        if self.triggers and self.triggers == self.port:
            raise InputError(
                _("the trigger box and the device have the same port."),
                _("Give {triggers} the trigger box's own", triggers=Option("triggers")),
            )
        if not self.realtime and (self.stream or self.driver or self.triggers):
            raise InputError(_("a stream or a device runs in real time."), _("Set realtime"))
        return self
