"""The study's rules for MEPs, and the choices that ``analyze mep`` offers."""

from typing import Self

from pydantic import Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.settings import Settings, validate

PRESENT_UV = 50.0
ABSENT_LATENCY_MS = 50.0
WINDOW_MS = 10.0
#: The part of a sweep that is used, from the pulse.
SWEEP_MS = (-100.0, 200.0)


class MepSettings(Settings):
    search_ms: tuple[float, float] = (5.0, 50.0)
    threshold_uv: float = Field(PRESENT_UV, ge=0)
    keep: int = Field(20, ge=1)
    #: None tries 50 and 60 Hz, and 0 leaves mains in.
    mains_hz: float | None = Field(None, ge=0, le=100)

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        start, end = self.search_ms
        if not (start >= 0 and start + 2 * WINDOW_MS <= end <= 100):
            span = {"search": Option("search"), "start": start, "end": end}
            cause = _("{search} {start:g},{end:g} cannot be used.", **span)
            remedy = _("Give a span of 20 ms or more within 0 to 100 ms, such as 5,50")
            raise InputError(cause, remedy)
        return self


def mep_settings(search: str, threshold: float, keep: int, mains: float | None) -> MepSettings:
    """Check the command's flags."""
    try:
        start, end = map(float, search.split(","))
    except ValueError:
        raise InputError(
            _(
                '{search_option} "{search}" is not A,B.',
                search=search,
                search_option=Option("search"),
            ),
            _("Give milliseconds, as in 5,50."),
        ) from None
    given = {"search_ms": (start, end), "threshold_uv": threshold, "keep": keep, "mains_hz": mains}
    return validate(MepSettings, given, _("Options"))
