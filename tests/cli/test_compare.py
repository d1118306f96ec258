import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.core.errors import InputError
from bci_rt.results.comparison import compare_tables

VISITS = ("pre", "mid", "post")


@pytest.fixture
def trial(tmp_path):
    """Only the real arm gains, by 2 a visit. Gives the shuffled table and (person, visit)."""
    rng = np.random.default_rng(0)
    values = 5 * rng.normal(size=(24, 1)) + rng.normal(size=(24, 3))
    values[:8] += [0, 2, 4]
    arms = np.repeat(["real", "placebo", "yoked"], 8)
    rows = [(f"P{p}", arms[p], VISITS[v], value) for (p, v), value in np.ndenumerate(values)]
    table = pd.DataFrame(rows, columns=["participant", "arm", "visit", "value"])
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv", values


def compared(trial, **settings):
    return compare_tables([trial[0]], ComparisonSettings(**settings)).tests


def test_each_arms_change_against_one_control(cli, trial, tmp_path):
    flags = ["--between", "arm", "--change", "visit=pre,post", "--control", "placebo"]
    assert cli("analyze", "compare", trial[0], *flags, "--out", tmp_path / "out").returncode == 0
    tests = pd.read_csv(tmp_path / "out" / "results.csv").set_index("second")
    change = trial[1][:, 2] - trial[1][:, 0]
    assert tests["significant"].to_dict() == {"yoked": False, "real": True}
    assert tests.loc["real", "p"] == pytest.approx(
        stats.mannwhitneyu(change[:8], change[8:16], method="exact")[1]
    )
    assert tests.loc["real", "difference_low"] < 4 < tests.loc["real", "difference_high"]
    drawn = pd.read_csv(tmp_path / "out" / "figures" / "comparison.csv").query("arm == 'real'")
    assert sorted(drawn["value"]) == pytest.approx(sorted(change[:8]), rel=1e-5)
    assert "post − pre" in (tmp_path / "out" / "figures" / "comparison.svg").read_text("utf-8")
    assert "), adjusted p " in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_t_test_against_a_value_is_named_as_one_of_one_sample(trial):
    only = (("arm", ("real",)), ("visit", ("post",)))
    (test,) = compared(trial, against=1.5, test="t", only=only).itertuples()
    assert test.test == "one-sample t"
    assert test.p == pytest.approx(stats.ttest_1samp(trial[1][:8, 2], 1.5).pvalue)


def test_someone_who_changes_arm_is_named(cli, tmp_path):
    rows = [f"P{i},{'ab'[i % 2]},{visit},{i}" for i in range(6) for visit in ("pre", "post")]
    text = "\n".join(["participant,arm,visit,value", *rows]).replace("P2,a,post", "P2,b,post")
    (table := tmp_path / "table.csv").write_text(text)
    flags = ["--between", "arm", "--change", "visit=pre,post", "--out", tmp_path / "out"]
    assert '"P2" changes from one "arm"' in cli("analyze", "compare", table, *flags).stderr


def test_a_guessed_order_and_a_pairing_across_arms_are_said(trial):
    def warnings(**settings):
        return " ".join(compare_tables([trial[0]], ComparisonSettings(**settings)).warnings)

    assert "takes pre, mid, post in that order" in warnings(test="mixed")
    assert not warnings(across=("visit", VISITS)) and not warnings(between="arm")
    table = pd.read_csv(trial[0])
    table.assign(participant=table.participant.str[1:].astype(int) % 8).to_csv(
        trial[0], index=False
    )
    assert "so the test is paired" in warnings(between="arm")


def test_groups_are_compared_at_each_visit(trial):
    tests = compared(trial, between="arm", levels=("placebo", "real"), test="t").set_index("visit")
    expected = stats.ttest_ind(trial[1][:8, 1], trial[1][8:16, 1], equal_var=False)
    assert tests.loc["mid", ["statistic", "p"]].tolist() == pytest.approx(list(expected))


def test_friedman_and_slopes_within_and_between_arms(trial):
    tests = compared(trial, test="friedman", approximate=True).set_index("arm")
    assert tests.loc["real", "p"] == pytest.approx(stats.friedmanchisquare(*trial[1][:8].T)[1])
    slopes = compared(trial, test="mixed").set_index("arm")["difference"]
    assert slopes["real"] == pytest.approx(np.polyfit(range(3), trial[1][:8].mean(axis=0), 1)[0])
    between = compared(trial, between="arm", across=("visit", ()), levels=("placebo", "real"))
    assert between["difference"].item() == pytest.approx(slopes["real"] - slopes["placebo"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"change": ("visit", ())}, "two levels"),
        ({"change": ("visit", ("pre", "later"))}, 'no "later"'),
        ({"change": ("visit", ("pre", "post")), "between": "visit"}, "two roles"),
        ({"across": ("visit", ("pre", "post"))}, "three levels"),
        ({"across": ("visit", ()), "test": "friedman"}, "tests a slope"),
        ({"between": "arm", "control": "sham"}, 'no "sham"'),
    ],
)
def test_designs_that_cannot_be_tested(trial, settings, message):
    with pytest.raises(InputError, match=message):
        compared(trial, **settings)


def test_files_of_unknown_people_are_unpaired_only_with_a_warning(tmp_path):
    rows = "".join(f"{group}_{n}.edf,{n}\n" for group in ("patient", "control") for n in range(3))
    (tmp_path / "t.csv").write_text(f"recording,value\n{rows}", encoding="utf-8")
    settings = ComparisonSettings(names="{group}_{n}.edf", between="group")
    said = " ".join(compare_tables([tmp_path / "t.csv"], settings).warnings)
    assert "counts as a different person" in said and "cannot fall below 0.1," in said
