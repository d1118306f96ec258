"""Protocol tables that say which decoders to train."""

from typing import Literal

from pydantic import Field

from bci_rt.core.limits import MAX_WINDOW_S
from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Band, Duration, Seconds

DecoderName = Literal["ensemble", "csp", "fbcsp", "tangent", "erd"]
ClassName = Literal["rest", "imagery", "count", "catch"]


class Decoder(Settings):
    """The motor-imagery decoder."""

    kind: DecoderName = "ensemble"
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
