"""What a reviewer decided about a recording. The samples themselves are never changed."""

from typing import Self

from pydantic import Field, model_validator

from bci_rt.core.limits import MAX_CHANNELS, MAX_EVENTS
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings

FORMAT_VERSION = 1


class BadStretch(Settings):
    """In seconds of signal from the first sample."""

    onset: float = Field(ge=0, le=1e9)
    duration: float = Field(gt=0, le=1e9)
    note: str = ""


class Component(Settings):
    """An independent component to subtract: ``pattern`` times ``filter``'s sum of the channels.

    Both are for microvolts in the recorded reference, so no decomposition has to be repeated.
    """

    channels: tuple[str, ...] = Field(min_length=2, max_length=MAX_CHANNELS)
    filter: tuple[float, ...]
    pattern: tuple[float, ...]
    note: str = ""

    @model_validator(mode="after")
    def _is_a_component(self) -> Self:
        n = len(self.channels)
        if not n == len(set(self.channels)) == len(self.filter) == len(self.pattern):
            raise ValueError(_("filter and pattern need one number for each of distinct channels"))
        gain = sum(a * b for a, b in zip(self.filter, self.pattern, strict=True))
        if not abs(gain - 1) < 0.01:
            raise ValueError(_("the products of filter and pattern must add up to 1"))
        return self


class Marks(Settings):
    """A whole marks file."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    #: The length of the recording that was reviewed, if it is to be checked.
    samples: int | None = Field(default=None, ge=0)
    bad_stretches: tuple[BadStretch, ...] = Field(default=(), max_length=MAX_EVENTS)
    bad_channels: tuple[str, ...] = Field(default=(), max_length=MAX_CHANNELS)
    components: tuple[Component, ...] = Field(default=(), max_length=MAX_CHANNELS)
