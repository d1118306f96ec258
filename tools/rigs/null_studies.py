"""Studies in which nothing differs, or only the eyes do, for the tests' false-positive rates."""

import numpy as np
import pandas as pd

from bci_rt.analysis.outcomes.cohort import Cohort
from bci_rt.analysis.outcomes.compare import compare
from bci_rt.analysis.stats import levels, mixed
from bci_rt.analysis.stats.clusters import find_clusters
from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.reports.analyses.study import rest
from tools.rigs.analyses import CAP_11

THOUGHTS = ("wander", "guided", "family", "animals", "landscape", "adding")


def null_study(rng, people=20, sessions=6):
    """(people, sessions) with skewed levels, slopes of their own, and no effect of anything."""
    slopes = 0.3 * rng.standard_normal((people, 1)) * (np.arange(sessions) - (sessions - 1) / 2)
    return rng.lognormal(0, 0.5, (people, 1)) + slopes + rng.standard_normal((people, sessions))


def null_rates(studies, people=20, whole=False, seed=0):
    """How often each group test rejects at 0.05, and how often its interval misses the truth."""
    rng, found, half = np.random.default_rng(seed), {}, people // 2
    scored = np.round if whole else np.asarray
    for _ in range(studies):
        raw = null_study(rng, people)
        x, level = scored(raw), scored(raw[:, 2:3] + rng.standard_normal((people, 12)))
        change, holed = x[:, -1] - x[:, 0], np.where(rng.random(x.shape) < 0.15, np.nan, x)
        apart = np.where(np.arange(people)[:, None] % 3 == range(3), x[:, :1], np.nan)
        family = [levels.paired(level[:, 0], other, False)["p"] for other in level.T[1:]]
        rows = {
            "Wilcoxon": levels.paired(x[:, 0], x[:, -1], False),
            "Paired t": levels.paired(x[:, 0], x[:, -1], True),
            "Mann-Whitney": levels.unpaired(x[:half, 0], x[half:, 0], False),
            "Welch": levels.unpaired(x[:half, 0], x[half:, 0], True),
            "Changes between arms": levels.unpaired(change[:half], change[half:], False),
            "Friedman": levels.friedman(level[:, :3]),
            "Kruskal-Wallis": levels.kruskal(apart),
            "Mixed, one slope": mixed.trend(holed, np.arange(6.0)),
            "Mixed, between arms": mixed.trend(holed, np.arange(6.0), np.arange(people) >= half),
            "Spearman": {"p": levels.spearman(np.arange(people, dtype=float), x[:, 0])[1]},
            "A family of 11": {"p": benjamini_hochberg(family).min()},
        }
        for name, row in rows.items():
            low, high = (row.get(f"difference_{end}", np.nan) for end in ("low", "high"))
            found.setdefault(name, []).append((row["p"] <= 0.05, low > 0 or high < 0))
    return {name: np.mean(outcomes, axis=0) for name, outcomes in found.items()}


def visit_rates(studies, people, whole, seed=0):
    """How often ``outcomes compare`` finds that three visits differ, and that some two do."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(studies):
        x = rng.lognormal(0, 0.5, (people, 1)) + rng.standard_normal((people, 3))
        table = pd.DataFrame(np.round(x) if whole else x, columns=list("abc"))
        result = compare(Cohort("null", table), "a,b,c")
        found.append((result.friedman_p <= 0.05, any(pair.significant for pair in result.pairs)))
    return np.mean(found, axis=0)


def cluster_rate(studies, people, seed=0):
    """How often the cluster test finds something in skewed noise that neighbours share."""
    rng, rejected = np.random.default_rng(seed), 0
    for _ in range(studies):
        level = np.log(rng.gamma(15, size=(people, len(CAP_11), 3, 10)))
        level = level + np.roll(level, 1, axis=1) + np.roll(level, 1, axis=2)
        change = level[..., 6:] - level[..., :6].mean(axis=3, keepdims=True)
        rejected += any(cluster.p <= 0.05 for cluster in find_clusters(change, CAP_11))
    return rejected / studies


def resting_rows(rng, people, measures=40):
    """A resting study's means, in which closing the eyes changes every measure and nothing else."""
    names = [f"eyes-{eyes}-{thought}" for eyes in ("closed", "open") for thought in THOUGHTS]
    values = 3 * rng.standard_normal((people, 1, measures))
    values = values + rng.standard_normal((people, len(names), measures))
    values[:, : len(THOUGHTS)] += 4
    values[:, 1], values[:, 7] = values[:, 2:6].mean(axis=1), values[:, 8:].mean(axis=1)
    levels_of = [[f"P{n}" for n in range(people)], names, [f"m{n}" for n in range(measures)]]
    index = pd.MultiIndex.from_product(levels_of, names=["participant", "condition", "measure"])
    return pd.DataFrame({"value": values.ravel(), "arm": "", "visit": "rest"}, index).reset_index()


def resting_claims(studies, people, measures=40, seed=0):
    """How often a study finds the eyes' effect, and how often it claims a guided thought's."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(studies):
        (guided,), (eyes,), _ = rest.questions(resting_rows(rng, people, measures))
        found.append((len(eyes.significant) > 0, len(guided.significant) > 0))
    return np.mean(found, axis=0)
