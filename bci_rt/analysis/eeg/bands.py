"""Frequency bands and spans of time, as users type them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_PAIR = re.compile(f"{_NUMBER}[,:–-]{_NUMBER}")


@dataclass(frozen=True)
class Band:
    name: str
    low_hz: float
    high_hz: float

    def __str__(self) -> str:
        edges = f"{self.low_hz:g}–{self.high_hz:g} Hz"
        return (
            edges
            if self.name[0].isdigit()
            else _("{name} ({edges})", name=term(self.name), edges=edges)
        )

    @property
    def columns(self) -> dict[str, str | float]:
        """The band as it stands in a results table."""
        return {"band": self.name, "low_hz": self.low_hz, "high_hz": self.high_hz}


RESTING_BANDS = (
    Band("delta", 1, 4),
    Band("theta", 4, 8),
    Band("alpha", 8, 13),
    Band("beta1", 13, 19),
    Band("beta2", 19, 30),
    Band("gamma", 30, 70),
)
MOTOR_BANDS = (Band("alpha", 8, 13), Band("beta", 14, 32))
NAMED_BANDS = {band.name: band for band in (*RESTING_BANDS, *MOTOR_BANDS, Band("mu", 8, 13))}


def parse_band(text: str) -> Band:
    """Read "8,13", "8-13", a band's name, or "NAME=8,13"."""
    if text.strip().lower() in NAMED_BANDS:
        return NAMED_BANDS[text.strip().lower()]
    name, __, edges = text.rpartition("=")
    edges = edges.lower().strip().removesuffix("hz")
    # Where a dash separates the edges, as in "7,5-12", a comma can only be a decimal mark.
    pair = _pair(edges) or _pair(re.sub(r"(?<=\d),(?=\d)", ".", edges))
    if not pair or not 0 <= pair[0] < pair[1]:
        raise InputError(
            _('{band} "{text}" is not a band.', text=text, band=Option("band")),
            _(
                "Give its edges in Hz, the lower first, as in 8,13 or 7.5-12, or one of "
                "{named_bands}.",
                named_bands=", ".join(NAMED_BANDS),
            ),
        )
    return Band(name.strip() or f"{pair[0]:g}-{pair[1]:g}", *pair)


def parse_bands(texts: Sequence[str] | None) -> tuple[Band, ...]:
    """Read every ``--band``, each of which must have its own name."""
    bands = tuple(dict.fromkeys(map(parse_band, texts or ())))
    if len({band.name for band in bands}) < len(bands):
        raise InputError(
            _("Two {band} flags have the same name.", band=Option("band")),
            _("Give each band its own name."),
        )
    return bands


def parse_span(text: str, flag: str) -> tuple[float, float]:
    """Read "A,B": seconds from an event."""
    pair = _pair(text)
    if not pair:
        raise InputError(
            _('{flag} "{text}" is not START,END in seconds from the event.', flag=flag, text=text),
            _("Give the earlier time first, with a point for decimals: {flag} 0.5,3.5", flag=flag),
        )
    start, end = pair
    if start >= end:
        raise InputError(
            _(
                "{flag} starts at {start:g} s and ends at {end:g} s.",
                flag=flag,
                start=start,
                end=end,
            ),
            _("Give the earlier time first."),
        )
    return pair


def fit_bands(bands: Sequence[Band], rate_hz: float, warnings: list[str]) -> list[Band]:
    """The part of each band that lies below half the sampling rate; cuts go in ``warnings``."""
    top_hz = rate_hz / 2
    limit = _(
        "a rate of {rate_hz:g} Hz holds nothing above {top_hz:g} Hz", rate_hz=rate_hz, top_hz=top_hz
    )
    fitted = [replace(b, high_hz=min(b.high_hz, top_hz)) for b in bands if b.low_hz < top_hz]
    if not fitted:
        raise InputError(
            _("No band can be measured: {limit}.", limit=limit),
            _("Check {rate}, or give a lower {band}.", rate=Option("rate"), band=Option("band")),
        )
    for band in bands:
        if band.high_hz > top_hz:
            fate = (
                later("The band {band} is cut short: {limit}.")
                if band.low_hz < top_hz
                else later("The band {band} is left out: {limit}.")
            )
            warnings.append(_(fate, band=str(band), limit=limit))
    return fitted


def _pair(text: str) -> tuple[float, float] | None:
    match = _PAIR.fullmatch(text.replace("−", "-"))
    if not match or not all(math.isfinite(float(number)) for number in match.groups()):
        return None
    return float(match[1]), float(match[2])
