"""The choices of a PDC analysis."""

from dataclasses import dataclass, field
from typing import Literal

from bci_rt.analysis.eeg.bands import Band
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, EventClasses
from bci_rt.analysis.eeg.signal import Preparation

STUDY_BAND = Band("9-13", 9, 13)
STUDY_WINDOW_S = 3.0


@dataclass(frozen=True)
class PdcSettings:
    events: EventClasses = field(default_factory=dict)
    #: Empty means `STUDY_BAND`, or every frequency if the rate is too low for that.
    bands: tuple[Band, ...] = ()
    fit: Literal["auto", "joint", "pairwise"] = "auto"
    #: Windows overlap by a third. 0 is one fit to everything; None is 3 s with events, else 0.
    epoch_s: float | None = None
    #: None chooses the order by AIC, up to ``max_order``.
    order: int | None = None
    max_order: int = 20
    #: How many evenly spaced frequencies stand for each band.
    frequencies: int = 17
    alpha: float = 0.05
    #: A significant link enters the graph if the mean of its significant values reaches this.
    threshold: float = 0.2
    #: Where channels are mixed at no lag, a significant link must also survive time reversal.
    reversal: bool = True
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)
