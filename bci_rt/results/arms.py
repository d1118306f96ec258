"""Comparing an unblinded study's arms, with one number per participant for each outcome."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.analysis.stats.levels import paired, spearman, unpaired
from bci_rt.results.session_measures import percent_change, slope
from bci_rt.results.study_measures import CLINICAL

#: The primary outcome, fixed beforehand: the mean over sessions of this measure.
PRIMARY = "feedback_change_percent"
ARTIFACTS = "untrusted_percent"
_RATIOS = (PRIMARY, "transfer_change_percent", "rest_change_percent")
_BEHAVIOUR = ("d_prime", "reaction_time_s", "forward_span", "backward_span")
_KEYS = ["protocol", "measure", "summary"]
_LEAST_CORRELATED = 5


def outcomes(table: pd.DataFrame) -> pd.DataFrame:
    """From `StudyMeasures.table`: participant, arm, protocol, measure, summary, value, primary.

    ``summary`` is "mean" or "slope" over sessions, or the "change" or "percent change" from the
    first planned session to the last.
    """
    keys = ["participant", "arm", "protocol", "measure"]
    trained = set(table.protocol[table.measure == PRIMARY])
    rows = [
        (*key, summary, value)
        for key, sessions in table.groupby(keys, sort=False)
        for summary, value in _summaries(sessions, key[2] in trained)
    ]
    result = pd.DataFrame(rows, columns=[*keys, "summary", "value"]).dropna()
    result["primary"] = (result.measure == PRIMARY) & (result.summary == "mean")
    rank = -2 * result.primary - result.protocol.isin(trained) * (result.measure != ARTIFACTS)
    return result.loc[rank.sort_values(kind="stable").index]


def within_arms(people: pd.DataFrame) -> pd.DataFrame:
    """Wilcoxon's signed-rank test of each outcome against 0, in each arm."""
    rows = []
    tested = people[people.measure != ARTIFACTS]
    for key, outcome in tested.groupby([*_KEYS, "primary"], sort=False):
        for arm, values in sorted(outcome.groupby("arm").value, key=lambda g: g[0] != "real"):
            test = paired(np.zeros(len(values)), values.to_numpy(float), parametric=False)
            figures = (
                test[name] for name in ("n", "median_change", "rank_biserial", "p", "smallest_p")
            )
            rows.append((*key, arm, *figures))
    tests = pd.DataFrame(
        rows, columns=[*_KEYS, "primary", "arm", "n", "median", "effect", "p", "smallest_p"]
    )
    return _adjusted(tests, ["primary", "arm"])


def between_arms(people: pd.DataFrame) -> pd.DataFrame:
    """The Mann-Whitney test of the real arm against each other, for each outcome.

    ``difference`` is the median of all real-minus-control differences (Hodges-Lehmann), and
    ``effect`` the rank-biserial correlation.
    """
    rows = []
    for key, outcome in people.groupby([*_KEYS, "primary"], sort=False):
        real = outcome.value[outcome.arm == "real"].to_numpy(float)
        for arm, values in outcome[outcome.arm != "real"].groupby("arm").value if real.size else ():
            test = unpaired(values.to_numpy(float), real, parametric=False)
            figures = (test[name] for name in ("difference", "rank_biserial", "p", "smallest_p"))
            rows.append((*key, arm, real.size, len(values), *figures))
    names = ["primary", "arm", "n_real", "n", "difference", "effect", "p", "smallest_p"]
    return _adjusted(pd.DataFrame(rows, columns=[*_KEYS, *names]), ["primary"])


def correlations(people: pd.DataFrame) -> pd.DataFrame:
    """Spearman's correlation of the primary outcome with each behavioural or clinical change."""
    success = people[people.primary].groupby("participant").value.mean()
    rows = []
    for key, change in people[people.summary == "change"].groupby(_KEYS, sort=False):
        pairs = pd.concat([success, change.set_index("participant").value], axis=1).dropna()
        if len(pairs) >= _LEAST_CORRELATED and (pairs.nunique() > 1).all():
            rows.append((*key, False, len(pairs), *spearman(*pairs.to_numpy(float).T)))
    return _adjusted(pd.DataFrame(rows, columns=[*_KEYS, "primary", "n", "rho", "p"]), ["primary"])


def _summaries(sessions: pd.DataFrame, trained: bool) -> Iterator[tuple[str, float]]:
    protocol, measure, planned = sessions.iloc[0][["protocol", "measure", "planned"]]
    values = sessions.set_index("number").value
    first, last = values.get(1, math.nan), values.get(planned, math.nan)
    if measure in _RATIOS:
        # A plain mean of ratios lies above 1 even where nothing changes.
        yield "mean", 100 * np.expm1(np.log1p(values / 100).mean())
    if measure == "slope_percent_per_block" or (measure == ARTIFACTS and trained):
        yield "mean", values.mean()
    if measure in (PRIMARY, "transfer_change_percent"):
        yield "slope", slope(values.index, values)
    if planned > 1 and measure == "rest_before":
        yield "percent change", percent_change(last, first)
    if planned > 1 and (measure in _BEHAVIOUR or protocol == CLINICAL):
        yield "change", last - first


def _adjusted(tests: pd.DataFrame, family: list[str]) -> pd.DataFrame:
    """Behaviour is a question of its own, which true effects on the signal must not loosen."""
    behaviour = tests.measure.isin(_BEHAVIOUR) | (tests.protocol == CLINICAL)
    families = (
        tests.astype({"p": float}).assign(behaviour=behaviour).groupby([*family, "behaviour"])
    )
    adjusted = families.p.transform(benjamini_hochberg)
    return tests.assign(p_adjusted=adjusted, primary=tests.primary.astype(bool))
