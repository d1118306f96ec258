"""What was done to a recording and what came of it, for its report."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bci_rt.core.arrays import FloatArray


class Verdict(NamedTuple):
    """What a component looks like."""

    #: "ocular" or "cardiac"; "" if it holds too much of the brain's signal to be suggested.
    kind: str
    evidence: str
    #: It holds the blinks, which are better subtracted one by one than with all of it.
    blinks: bool = False


@dataclass(frozen=True)
class Components:
    """A decomposition, from the largest component to the smallest. Each has unit variance."""

    labels: list[str]
    #: (n_channels, n_components) and (n_components, n_channels), in the recorded reference.
    patterns: FloatArray
    unmixing: FloatArray
    #: The patterns in the reference that the fit saw.
    maps: FloatArray
    variance_percent: FloatArray
    #: How much of the blink-free posterior alpha goes with each component.
    alpha_percent: FloatArray
    #: The components over up to three minutes of the longest unbroken stretch.
    excerpt: FloatArray
    rate_hz: float
    verdicts: dict[int, Verdict]


@dataclass(frozen=True)
class Change:
    """The signal before and after cleaning, which are the two rows of each array."""

    frequencies_hz: FloatArray
    #: The mean over channels, in µV²/Hz.
    spectra: FloatArray
    #: The mean blink at the channel where it is largest; empty if there was none.
    blink_channel: str
    blink_times_s: FloatArray
    blinks_uv: FloatArray
    alpha_lost_percent: float


@dataclass(frozen=True)
class Cleaning:
    """What the search for artifacts found, and what was taken out."""

    components: Components | None = None
    removed: tuple[int, ...] = ()
    #: How many blinks were found, and whether they were subtracted.
    blinks: int = 0
    subtracted: bool = False
    change: Change | None = None


@dataclass
class Log:
    """What a reader needs to know about how one recording was treated."""

    steps: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cleaning: Cleaning = field(default_factory=Cleaning)


@dataclass(frozen=True)
class Result:
    """One recording's rows of results.csv, how it was treated, and the channels that were used."""

    table: pd.DataFrame
    log: Log
    labels: list[str]
