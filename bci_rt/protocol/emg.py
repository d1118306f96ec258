"""The protocol table that names EMG channels."""

from typing import Literal

from pydantic import Field

from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Labels


class Emg(Settings):
    """Muscles that should stay at rest while the participant imagines."""

    #: Columns of the EEG's stream or of a recorded one. "STREAM/NAME" says which.
    channels: Labels = Field(min_length=1, max_length=16)
    #: What happens to a period with activity, or with EMG that cannot be read.
    action: Literal["withhold", "mark"] = "withhold"
    #: Activity is an RMS of this many times the resting level.
    factor: float = Field(default=3.0, ge=1.5, le=100, strict=True)
    #: Seconds without usable EMG after which it counts as unread.
    late_after: float = Field(default=0.5, ge=0.2, le=2, strict=True)
