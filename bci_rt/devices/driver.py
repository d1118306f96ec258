"""Drivers: a folder whose driver.toml describes one device."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings, validate
from bci_rt.core.shipped import shipped_folder
from bci_rt.core.text.files import read_toml
from bci_rt.core.versioned import refuse_newer

FORMAT_VERSION = 2
DRIVER_FILE = "driver.toml"
PLAIN_WARNING = _(
    "This driver sends plain bytes and gets no replies, so bci-rt cannot guarantee a stop. Keep a "
    "switch that cuts the motor's power within reach."
)


def _byte_values(value: Any) -> Any:
    return list(value.encode()) if isinstance(value, str) else value


def _fits_a_frame(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,23}", name):
        raise ValueError(_("use up to 24 of a-z, 0-9, - and _, starting with a letter"))
    return name


Name = Annotated[str, AfterValidator(_fits_a_frame)]
Seconds = Annotated[float, Field(gt=0, le=600, strict=True)]
#: Text, or a list of byte values.
Bytes = Annotated[
    tuple[Annotated[int, Field(ge=0, le=255, strict=True)], ...],
    BeforeValidator(_byte_values),
    Field(min_length=1, max_length=64),
]


class PortSettings(Settings):
    baud: int = Field(default=115200, ge=300, le=4_000_000, strict=True)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1


class Movement(Settings):
    #: How long it takes if it ends by itself. Without this it lasts until STOP.
    seconds: Seconds | None = None
    #: Whether it goes on through artifacts: to its end, or without one, for control.untrusted.
    through_artifacts: bool = Field(False, strict=True)
    #: What starts it in plain-bytes mode.
    send: Bytes | None = None


class Limits(Settings):
    longest: Seconds
    rest: float = Field(ge=0, le=600, strict=True)
    #: How long the device may go on reporting "moving" after STOP, while it releases or brakes.
    stopping: float = Field(3.0, gt=0, le=10, strict=True)
    #: For firmware that releases: how soon the home switch must let go once a movement begins,
    leaving: float = Field(0.4, ge=0.05, le=10, strict=True)
    #: and the least time that it opens for, for each second that it closed.
    opening: float = Field(1.0, ge=0.1, le=5, strict=True)
    needs_attention: bool = Field(False, strict=True)


class Plain(Settings):
    """Plain-bytes mode, for a rig that knows nothing of frames."""

    stop: Bytes
    #: How long the board ignores input after its port is opened.
    boot: float = Field(2.0, ge=0, le=10, strict=True)


class Driver(Settings):
    """A device: how to reach it, what it can do, and its limits."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    name: str = Field(min_length=1, max_length=100)
    title: str = ""
    #: What the device calls itself in its reply to HELLO.
    kind: Name
    safe_action: Literal["release", "hold"]
    port: PortSettings = Field(default_factory=PortSettings)
    movements: dict[Name, Movement] = Field(min_length=1, max_length=16)
    limits: Limits
    plain: Plain | None = None

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        for name, movement in self.movements.items():
            if name == "stop":
                raise InputError(_('"stop" cannot be a movement.'), _("Give it another name"))
            if movement.seconds and movement.seconds >= self.limits.longest:
                raise InputError(
                    _(
                        'movement "{name}" takes as long as limits.longest, or longer.',
                        name=name,
                    ),
                    _("Raise limits.longest"),
                )
            if self.plain and not movement.send:
                raise InputError(
                    _('movement "{name}" has no bytes.', name=name), _('Add "send" to it')
                )
            if movement.send and not self.plain:
                raise InputError(
                    _('movement "{name}" sends plain bytes.', name=name), _("Add a [plain] table")
                )
        return self

    @property
    def warning(self) -> str:
        """What the operator must be told before using this device, or ""."""
        return PLAIN_WARNING if self.plain else ""


def shipped_drivers() -> list[str]:
    """The names of the drivers that come with bci-rt."""
    return sorted(path.parent.name for path in shipped_folder("drivers").glob(f"*/{DRIVER_FILE}"))


def driver_path(name: str | Path) -> Path:
    """The TOML file that a shipped name, a folder or a file stands for."""
    if str(name).lower() in shipped_drivers():
        return shipped_folder("drivers") / str(name).lower() / DRIVER_FILE
    path = Path(name) / DRIVER_FILE if Path(name).is_dir() else Path(name)
    if not path.is_file():
        raise InputError(
            _('There is no driver "{name}".', name=name),
            _(
                "Give a folder that holds {driver_file}, or one of {shipped_drivers}.",
                driver_file=DRIVER_FILE,
                shipped_drivers=", ".join(shipped_drivers()),
            ),
        )
    return path


def load_driver(name: str | Path) -> Driver:
    """Load a shipped driver, a driver's folder or its TOML file."""
    path = driver_path(name)
    own_name = path.resolve().parent.name if path.name == DRIVER_FILE else path.stem
    data = {"name": own_name, **read_toml(path)}
    refuse_newer(data.get("format_version"), FORMAT_VERSION, _('Driver "{name}"', name=name))
    return validate(Driver, data, _('Driver "{name}"', name=name))
