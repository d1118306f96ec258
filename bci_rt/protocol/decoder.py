"""Protocol tables that say which decoders to train."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_WINDOW_S
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Band, Duration, Seconds

DecoderName = Literal["ensemble", "csp", "fbcsp", "tangent", "erd"]
#: What is imagined to steer a cursor: the left hand, the right hand or both feet.
Direction = Literal["left", "right", "feet"]
DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
ClassName = Literal["rest", "imagery", "count", "catch", "other_hand", Direction]


class Decoder(Settings):
    """The motor-imagery decoder."""

    kind: Literal[DecoderName, "plugin"] = "ensemble"
    #: For the kind "plugin": the name of a lab's own classifier among the entry points.
    plugin: str | None = Field(default=None, pattern=r"^\w[\w.-]{0,63}$")
    window: float = Field(1.0, ge=0.25, le=MAX_WINDOW_S, strict=True)
    #: Empty means the decoder's own bands.
    bands: tuple[Band, ...] = Field((), max_length=12)
    #: Seconds of signal from which the day's resting level is followed; 0 turns that off.
    recentre: float = Field(120.0, ge=0, le=3600, strict=True)
    #: Learn between trials, and re-centre the covariances. It is the running protocol's choice.
    adapt: bool = False
    #: Seconds left out at the start of each period in bci-rt's own sessions, by class.
    skip: dict[ClassName, Seconds] = Field(default_factory=dict)
    #: The same for other recordings, and for the classes that ``skip`` does not name.
    skip_other: Seconds = 0.5
    #: How long a period lasts, at most, when its event has no duration.
    marker_seconds: Duration = 4.0
    #: The particle swarm of ``fbcsp``.
    particles: int = Field(50, ge=2, le=500)
    generations: int = Field(50, ge=1, le=500)

    @model_validator(mode="after")
    def _plugin_is_named(self) -> Self:
        if (self.kind == "plugin") != (self.plugin is not None):
            raise InputError(
                _('decoder.plugin goes with decoder.kind = "plugin".'), _("Give both, or neither")
            )
        return self

    @property
    def name(self) -> str:
        """As ``--decoder`` takes it."""
        return self.plugin or self.kind


class Attention(Settings):
    """The attention decoder."""

    bands: tuple[Band, ...] = Field(((30.0, 45.0), (55.0, 90.0)), min_length=1, max_length=8)
    #: The length of an epoch, and the time from one to the next, in seconds.
    epoch: float = Field(1.0, ge=0.5, le=MAX_WINDOW_S, strict=True)
    step: float = Field(0.5, ge=0.1, le=MAX_WINDOW_S, strict=True)
    #: The order of the autoregressive model behind the spectrum.
    order: int = Field(16, ge=2, le=32)
    #: How many epochs the index averages.
    epochs: int = Field(10, ge=1, le=200)
    #: Use the H-infinity ocular filter, if there are EOG channels.
    ocular: bool = True
