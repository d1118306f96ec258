import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bci_rt
from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.reports.analyses import erd_maps
from bci_rt.reports.analyses.comparison import comparison_page
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study import rest
from bci_rt.results.comparison import compare_tables
from tools.rigs.analyses import CAP_11, pink, save_table, wave
from tools.rigs.null_studies import resting_rows
from tools.rigs.studies import text_of


@pytest.fixture
def drawn(monkeypatch):
    found = {}
    monkeypatch.setattr(
        Sheet, "plot", lambda page, name, figure, numbers, caption="": found.update({name: numbers})
    )
    return found


def test_the_eyes_do_not_loosen_the_studys_own_question():
    rows = resting_rows(np.random.default_rng(0), people=12, measures=10)
    (guided,), (eyes,), _ = rest.questions(rows)
    assert (len(guided.tests), len(guided.significant), len(eyes.significant)) == (100, 0, 20)
    expected = stats.false_discovery_control(guided.tests["p"])
    assert guided.tests["p_adjusted"].tolist() == pytest.approx(expected)
    for one_family in (False, True):
        settings = ComparisonSettings(between="condition", one_family=one_family)
        tests = compare_tables([rows.drop(columns="arm")], settings).tests
        same_eyes = tests["first"].str[:7] == tests["second"].str[:7]
        assert tests["significant"][same_eyes].any() == one_family


def test_too_few_people_are_told_so_and_no_chance_result_is_drawn(drawn):
    rows = resting_rows(np.random.default_rng(0), people=5, measures=10)
    pair = rows[rows["condition"].isin(["eyes-open-wander", "eyes-open-family"])]
    page = comparison_page(compare_tables([pair.drop(columns="arm")], ComparisonSettings()))
    assert "cannot fall below 0.0625" in page.html() and "at least 6 people" in page.html()
    assert not drawn and "adjusted p<" not in page.html()


@pytest.mark.parametrize("field", ["condition", "visit", "task"])
def test_the_fields_of_file_names_stay_apart_and_reach_compare(tmp_path, drawn, field):
    paths = [
        save_table(tmp_path / f"P{n}_{name}.csv", pink(1, 6, 128, n) + wave(6, 128, 10, uv), ["Oz"])
        for n in range(3)
        for name, uv in (("rest", 30), ("work", 0))
    ]
    names = f"{{participant}}_{{{field}}}.csv"
    table = bci_rt.analyze("features", paths, names=names, rate=128, band="alpha", no_ica=True)
    assert table[field].tolist() == [name[3:-4] for name in table["recording"]]
    assert drawn["grand-spectra"]["head"].nunique() == 2
    tests = bci_rt.analyze("compare", table, only="measure=rp_alpha", test="t")
    assert tests[["first", "second", "n"]].to_numpy().tolist() == [["rest", "work", 3]]
    assert len(bci_rt.analyze("compare", table, only="measure=rp_alpha", against=0)) == 2


def test_left_against_right_erd_with_its_cluster_test_and_each_bands_tests(
    tmp_path, drawn, monkeypatch
):
    for slow in ("_panel", "scalp_map"):
        monkeypatch.setattr(erd_maps, slow, lambda *_: pd.DataFrame())
    monkeypatch.setattr(erd_maps, "time_frequency", lambda *_: None)
    rate, paths = 64, []
    for person in range(6):
        signal, marks = pink(11, 50, rate, person) / 4, np.zeros(50 * rate)
        rhythm = np.tile(wave(50, rate, 10, 20), (11, 1)) * (np.isin(CAP_11, ["C3", "C4"]))[:, None]
        rhythm[CAP_11.index("C4")] = wave(50, rate, 11, 20)
        for trial in range(6):
            start, other_side = (4 + 8 * trial) * rate, ("C4", "C3")[trial % 2]
            marks[start] = 1 + trial % 2
            rhythm[CAP_11.index(other_side), start : start + 4 * rate] *= 0.3
        path = tmp_path / f"P{person}.csv"
        paths.append(save_table(path, [*(signal + rhythm), marks], [*CAP_11, "Marker"]))
    flags = {"rate": rate, "band": "alpha", "reference": "none", "names": "{participant}.csv"}
    table = bci_rt.analyze("erd", paths, tmp_path / "o", events={"left": 1, "right": 2}, **flags)
    found = pd.read_csv(tmp_path / "o" / "clusters.csv").query("first == 'left' and significant")
    assert {(row.channels[:2], row.mass > 0) for row in found.itertuples()} <= {
        ("C3", False),
        ("C4", True),
    }
    assert len(found) and "erd-contrast_left_right" in drawn
    assert "Right against left: the cluster" in text_of(tmp_path / "o" / "report.html")[:200]

    def means(rows):
        return rows.groupby("participant")["value"].mean()

    central = table[table["channel"].isin(["C3", "C4"])]
    sides = [
        means(central[central["laterality"] == side]) for side in ("contralateral", "ipsilateral")
    ]
    test = bci_rt.analyze("compare", table, between="laterality", test="t").set_index("channel")
    assert test.loc["C3/C4", ["statistic", "p"]].tolist() == pytest.approx(stats.ttest_rel(*sides))
    test = bci_rt.analyze("compare", table, against=0, roi="motor=c3,C4").set_index("condition")
    expected = stats.wilcoxon(means(central[central["condition"] == "left"]))
    assert test.loc["left", ["channel", "p"]].tolist() == ["motor", pytest.approx(expected.pvalue)]
    with pytest.raises(bci_rt.InputError, match="no channel"):
        bci_rt.analyze("compare", table, against=0, roi="Oz")

    # The same files could be six runs of one person.
    del flags["names"]
    bci_rt.analyze("erd", paths, tmp_path / "o", events={"left": 1, "right": 2}, **flags)
    assert not [name for name in ("clusters.csv", "tests.csv") if (tmp_path / "o" / name).exists()]
    told = text_of(tmp_path / "o" / "report.html")
    assert "no test across people is made" in told and "6 people" not in told


def test_a_groups_pdc_without_events_is_timed_from_the_recordings_start(tmp_path, monkeypatch):
    labels, random = {}, np.random.default_rng(0)

    def plot(page, name, figure, numbers, caption=""):
        labels[name] = {axes.get_xlabel() for axes in figure.axes}

    monkeypatch.setattr(Sheet, "plot", plot)
    paths = [
        save_table(tmp_path / f"P{n}_rest.csv", 10 * random.standard_normal((2, 1280)), ["a", "b"])
        for n in range(2)
    ]
    names = "{participant}_{condition}.csv"
    bci_rt.analyze("pdc", paths, tmp_path / "o", rate=64, epoch=6, order=1, names=names)
    (grand,) = (found for name, found in labels.items() if name.startswith("grand-pdc-time"))
    assert "Time in the recording (s)" in grand


def test_pdc_over_time_shows_when_a_link_begins(tmp_path, drawn):
    source, target = np.random.default_rng(0).standard_normal((2, 40 * 64))
    target[20 * 64 :] += source[20 * 64 - 1 : -1]
    path = save_table(tmp_path / "late.csv", [10 * source, 10 * target], ["a", "b"])
    bci_rt.analyze("pdc", path, tmp_path / "o", rate=64, epoch=6, order=1)
    link = pd.read_csv(tmp_path / "o" / "time.csv").query("source == 'a'").set_index("seconds")
    # With a weight of 1 from a white source, PDC is 1 / √2.
    assert link.loc[23:, "value"].mean() == pytest.approx(0.5**0.5, abs=0.04)
    assert link.loc[:17, "value"].max() < 0.15 and "pdc-time_all_9-13" in drawn
