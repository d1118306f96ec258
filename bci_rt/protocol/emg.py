"""The protocol table that names EMG channels."""

from typing import Literal

from pydantic import Field

from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Labels


class Emg(Settings):
    """The muscles that should stay at rest while the participant imagines. See docs/emg.md."""

    #: The EMG columns, of the EEG's own stream or of a recorded stream. Unnamed columns are
    #: ``ch1``, ``ch2`` and so on, and ``my-emg/ch1`` says which stream is meant.
    channels: Labels = Field(min_length=1, max_length=16)
    #: What happens to a period with muscle activity, or whose EMG cannot be read. With
    #: ``withhold``, the period earns nothing and moves nothing. ``mark`` only records the finding,
    #: which suits participants who are asked to attempt the movement.
    action: Literal["withhold", "mark"] = "withhold"
    #: A muscle counts as active when its RMS is this many times its resting level.
    factor: float = Field(default=3.0, ge=1.5, le=100, strict=True)
    #: The seconds without usable EMG after which a channel counts as unread.
    late_after: float = Field(default=0.5, ge=0.2, le=2, strict=True)
