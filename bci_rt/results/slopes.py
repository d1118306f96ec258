"""How ERD changes across one person's sessions."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bci_rt.analysis.stats.levels import spearman
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.results.origin import Origin

FEWEST_SESSIONS = 3
_KEYS = ["participant", "channel", "band", "condition", "hemisphere", "site", "against"]


def parse_days(text: str | None, names: Sequence[str]) -> dict[str, float]:
    """Read ``--days``: one whole number for each input."""
    days = [] if text is None else [day.strip() for day in text.split(",")]
    if days and not (len(days) == len(names) and all(day.isdecimal() for day in days)):
        raise InputError(
            _(
                '{days} "{text}" is not {count} whole numbers.',
                text=text,
                count=len(names),
                days=Option("days"),
            ),
            _("Give one for each input, in the same order, such as 90,92,95."),
        )
    return dict(zip(names, map(float, days), strict=False))


def session_times(origins: Mapping[str, Origin]) -> pd.DataFrame:
    """Each dated recording's "time", and what that is counted in, under "against"."""
    rows = []
    for person in dict.fromkeys(origin.participant for origin in origins.values()):
        own = {name: o for name, o in origins.items() if o.participant == person}
        days = {n: o.days_since_stroke for n, o in own.items() if o.days_since_stroke is not None}
        starts = {name: o.started for name, o in own.items() if o.started}
        if len(days) == len(own) and len(set(days.values())) > 1:
            times, against = days, "days since the stroke"
        elif len({start.date() for start in starts.values()}) > 1:
            first = min(starts.values()).date()
            times = {name: (start.date() - first).days for name, start in starts.items()}
            against = "days since the first session"
        else:
            times = {name: n for n, name in enumerate(sorted(starts, key=starts.__getitem__), 1)}
            against = "session number"
        rows += [(name, person, time, against) for name, time in times.items()]
    return pd.DataFrame(rows, columns=["recording", "participant", "time", "against"])


def timed_values(table: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    """The rows of an ERD table that have a time and a value."""
    plain = table.drop(columns="participant", errors="ignore")
    return plain.merge(times, on="recording").dropna(subset="value")


def erd_slopes(timed: pd.DataFrame) -> pd.DataFrame:
    """A least-squares line through each person's `timed_values`, and Spearman's test."""
    from scipy.stats import linregress

    rows = []
    for key, own in timed.groupby(_KEYS, sort=False):
        if len(own) >= FEWEST_SESSIONS and np.ptp(own["time"].to_numpy()):
            line = linregress(own["time"].to_numpy(float), own["value"].to_numpy(float))
            fit = (line.slope, line.intercept, line.rvalue, line.pvalue, len(own))
            rows.append((*key, *fit, *spearman_trend(own["time"], own["value"])))
    names = ["slope", "intercept", "r", "p", "sessions", "rho", "spearman_p"]
    return pd.DataFrame(rows, columns=[*_KEYS, *names])


def spearman_trend(times: pd.Series, values: pd.Series) -> tuple[float, float]:
    """Spearman's ρ of values with their times, and its exact p; NaN if either never changes."""
    return spearman(times.to_numpy(float), values.to_numpy(float))
