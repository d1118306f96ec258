"""Whether a calibration has enough trials, needs more, or would gain nothing from them."""

import math

from bci_rt.core.messages import _
from bci_rt.decoding.figures import Performance, Sufficiency

#: A decoder is of use in therapy from this AUC over whole periods: it then finds about half of
#: the imagery at one false trigger in five.
_USEFUL_AUC = 0.7
#: A verdict needs this many standard errors, which one look in ten gets wrong.
_MARGIN = 1.28
#: Trials of each class. With fewer, a decoder is still improving fast; with the second number it
#: gains little more, and therapy goes on learning in any case.
_LEAST, _GIVE_UP, _PLENTY = 15, 30, 35
ADVICE: dict[str, str] = {
    "enough": _("There are enough trials: the calibration can end here."),
    "more": _("More trials should help: go on with another run."),
    "futile": _(
        "More trials will not help. Check the cap, go over the instructions, and start a new "
        "calibration."
    ),
}


def sufficiency(figures: Performance) -> Sufficiency:
    area, trials = figures.trial_auc, figures.trials
    counts = (trials["imagery"], trials[figures.against]) if figures.against else trials.values()
    n, m, *_others = counts if figures.against else sorted(counts)
    assert area is not None
    margin, fewer = _MARGIN * _standard_error(area, n, m), min(n, m)
    if figures.beats_chance:
        sure = fewer >= _LEAST and area - margin >= _USEFUL_AUC
        return "enough" if sure or fewer >= _PLENTY else "more"
    return "futile" if fewer >= _GIVE_UP and area + margin < _USEFUL_AUC else "more"


def _standard_error(area: float, n: int, m: int) -> float:
    """Of an AUC between ``n`` and ``m`` periods (Hanley and McNeil 1982)."""
    first, second = area / (2 - area) - area**2, 2 * area**2 / (1 + area) - area**2
    return math.sqrt(max(area * (1 - area) + (n - 1) * first + (m - 1) * second, 0) / (n * m))
