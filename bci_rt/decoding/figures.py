"""The figures by which a model is judged, in validation and on new recordings alike."""

from typing import Literal

from pydantic import Field

from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array
from bci_rt.protocol.fields import Band

#: A model beats chance when its permutation p-value is at most this.
ALPHA = 0.05
#: A habit is likely to come back in therapy, so luck must not pass a model that has one.
ALPHA_DESPITE_HABIT = 0.01

#: Counts by true class, then by decided class.
Confusion = dict[str, dict[str, int]]
#: Whether a calibration has enough trials, needs more, or would gain nothing from them.
Sufficiency = Literal["enough", "more", "futile"]


class Performance(Settings):
    """How well scores told imagery from rest or from catch trials, or a cursor's classes apart."""

    #: Over windows.
    auc: float
    balanced_accuracy: float
    confusion: Confusion
    #: Over whole periods, each decided by the protocol's rule.
    percent_correct: float
    trial_confusion: Confusion
    #: None for a cursor, like ``against``.
    false_starts_per_minute: float | None
    p_value: float
    beats_chance: bool
    windows: dict[str, int]
    trials: dict[str, int]
    #: The class that ``auc``, ``balanced_accuracy`` and ``p_value`` hold imagery against.
    against: Literal["rest", "catch"] | None = "rest"
    #: The AUC over whole periods; over windows against each class; and the periods of each class
    #: that were taken for imagery. Version 1 has none of them.
    trial_auc: float | None = None
    auc_against: dict[str, float] = Field(default_factory=dict)
    triggered_percent: dict[str, float] = Field(default_factory=dict)
    #: For a cursor, the AUC of each pair of classes, such as "left/right". ``auc`` is their mean.
    auc_pairs: dict[str, float] = Field(default_factory=dict)


class AttentionPerformance(Settings):
    """How well held-out epochs were classed."""

    balanced_accuracy: float
    confusion: Confusion
    #: The mean attention index in each class.
    index: dict[str, float]
    #: For imagery against the other two classes.
    p_value: float
    beats_chance: bool


class Pattern(Settings):
    """How closely the decoder's output follows each channel's power in one band."""

    name: str
    band: Band
    correlations: Array
    #: For a cursor, the two classes. The output is higher in the second.
    pair: tuple[str, ...] = ()
