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
    """The motor-imagery decoder, which docs/decoders.md explains.

    These keys take effect in training and are stored in the model, except for ``adapt``.
    """

    #: † The decoder to train. ``--decoder`` sets the same thing.
    kind: Literal[DecoderName, "plugin"] = "ensemble"
    #: For the kind ``plugin``, the name of your own installed classifier. See docs/own-decoder.md.
    plugin: str | None = Field(default=None, pattern=r"^\w[\w.-]{0,63}$")
    #: † The seconds of signal from which each score is computed.
    window: float = Field(1.0, ge=0.25, le=MAX_WINDOW_S, strict=True)
    #: † The frequency bands, such as ``[[8, 13], [13, 30]]``. An empty list means the decoder's own
    #: bands.
    bands: tuple[Band, ...] = Field((), max_length=12)
    #: † The seconds of signal from which the decoder follows the day's resting level. 0 turns this
    #: re-centring off.
    recentre: float = Field(120.0, ge=0, le=3600, strict=True)
    #: † Whether the decoder learns between trials, and re-centres its covariances. The running
    #: protocol decides this, not the model. With ``false``, the scores are those of the fixed
    #: model, and the threshold still follows the day. Only the rules ``mean`` and ``cursor`` can
    #: learn.
    adapt: bool = False
    #: † For each class, the seconds that are left out at the start of its periods in bci-rt's own
    #: sessions, as in ``{ rest = 0.5, imagery = 0.5 }``.
    skip: dict[ClassName, Seconds] = Field(default_factory=dict)
    #: † The seconds that are left out at the start of each period in other recordings, and for the
    #: classes that ``skip`` does not name.
    skip_other: Seconds = 0.5
    #: † The longest that a period lasts, in seconds, when its event has no duration.
    marker_seconds: Duration = 4.0
    #: † The number of particles in the swarm with which ``fbcsp`` selects its features.
    particles: int = Field(50, ge=2, le=500)
    #: † The number of generations for which that swarm searches.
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
    """The attention decoder, which walking needs. docs/decoders.md gives its method.

    These keys take effect in training and are stored in the model.
    """

    #: The frequency bands whose power the decoder classifies.
    bands: tuple[Band, ...] = Field(((30.0, 45.0), (55.0, 90.0)), min_length=1, max_length=8)
    #: † The length of an epoch, in seconds.
    epoch: float = Field(1.0, ge=0.5, le=MAX_WINDOW_S, strict=True)
    #: † The time from one epoch to the next, in seconds.
    step: float = Field(0.5, ge=0.1, le=MAX_WINDOW_S, strict=True)
    #: † The order of the autoregressive (Burg) model that estimates the spectrum.
    order: int = Field(16, ge=2, le=32)
    #: The attention index is the share of this many latest epochs that were classed as imagery.
    epochs: int = Field(10, ge=1, le=200)
    #: Whether the H∞ filter removes the eyes' signal, if there are EOG channels.
    ocular: bool = True
