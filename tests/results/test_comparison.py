import numpy as np
import pandas as pd
import pytest

from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.analysis.stats.table import Design, run_tests
from bci_rt.core.errors import InputError
from bci_rt.results.comparison import compare_tables


@pytest.fixture
def results(tmp_path):
    """Theta rises from pre to post in people 1 to 8, and in nobody else. The rows are shuffled."""
    rng = np.random.default_rng(0)
    rows = [
        (f"{person:02}_{visit}.edf", "all", "Fz", measure, 10 * person + rng.normal() + 5 * planted)
        for person in range(1, 17)
        for visit in ("pre", "post")
        for measure in ("rp_theta", "rp_alpha")
        for planted in [person <= 8 and visit == "post" and measure == "rp_theta"]
    ]
    table = pd.DataFrame(rows, columns=["recording", "condition", "channel", "measure", "value"])
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "results.csv", index=False)
    arms = "".join(f"{n:02};{'real' if n <= 8 else 'sham'}\n" for n in range(1, 17))
    (tmp_path / "arms.csv").write_text(f"Participant;ARM\n{arms}", encoding="utf-8")
    return tmp_path / "results.csv"


NAMES = "{participant}_{visit}.edf"


def test_the_planted_change_is_found_in_its_arm_alone(results):
    design = results.with_name("arms.csv")
    settings = ComparisonSettings(names=NAMES, design=design, levels=("pre", "post"))
    tests = compare_tables([results], settings).tests
    found = tests[tests["significant"]]
    assert len(tests) == 4
    assert found[["arm", "measure", "n", "rank_biserial"]].to_numpy().tolist() == [
        ["real", "rp_theta", 8, 1]
    ]
    assert found["p_adjusted"].item() == pytest.approx(2 * 2 / 2**8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "nothing to compare"),
        ({"names": "{participant}-{visit}"}, "does not fit"),
        ({"names": "{who}_{visit}.edf"}, "nothing can be paired"),
        ({"names": NAMES, "levels": ("pre", "mid")}, 'no "mid"'),
        ({"names": NAMES, "value": "channel"}, "does not hold numbers"),
        ({"names": NAMES, "within": ("visit",)}, "two roles"),
        ({"names": "{participant}_{measure}.edf"}, "would overwrite"),
    ],
)
def test_what_cannot_be_compared(results, settings, message):
    with pytest.raises(InputError, match=message):
        compare_tables([results], ComparisonSettings(**settings))


def compared(tmp_path, header, rows):
    (tmp_path / "t.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return compare_tables(
        [tmp_path / "t.csv"], ComparisonSettings(names="{participant}_{visit}")
    ).tests


def test_a_pair_is_the_same_in_either_order(tmp_path):
    rows = [
        f"{who}_{visit},9,{n}"
        for who in "ab"
        for n, visit in enumerate(("pre,C3,C4", "post,C4,C3"))
    ]
    assert compared(tmp_path, "recording,source,target,epochs,value", rows)["n"].tolist() == [2]


def test_erd_is_compared_by_the_side_of_the_lesion(tmp_path):
    people = (("a", "C3"), ("b", "C4"))
    rows = [f"{who}_{n},{channel},affected,C_aff,{n}" for who, channel in people for n in (1, 2)]
    tests = compared(tmp_path, "recording,channel,hemisphere,site,value", rows)
    assert tests[["site", "n"]].to_numpy().tolist() == [["C_aff", 2]]


def test_a_misspelt_level_is_pointed_out(tmp_path):
    rows = "participant,visit,value\na,pre,1\na,post,2\nb,pre,1\nb,post,3\nc,pre,1\nc,psot,4"
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    result = compare_tables([tmp_path / "t.csv"], ComparisonSettings())
    assert '1 of 3 have no visit "post": c.' in result.warnings


@pytest.mark.parametrize("odd", ["PRE", "Pré", "pre."])
def test_one_level_in_two_spellings_keeps_the_sign(tmp_path, odd):
    rows = f"participant,visit,value\na,{odd},1\nA,post,2\nb,pre,1\nb,post,3\nc,pre,1\nc,post,4"
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    (tmp_path / "plain.csv").write_text(rows.replace(odd, "pre").lower(), encoding="utf-8")
    result, plain = (
        compare_tables([tmp_path / name], ComparisonSettings()) for name in ("t.csv", "plain.csv")
    )
    assert result.tests.equals(plain.tests) and result.tests["n"].tolist() == [3]
    assert f'In "visit", "{odd}" is taken as "pre".' in result.warnings


def test_levels_are_compared_in_the_order_given_and_an_empty_key_is_a_group():
    rows = [
        (person, visit, site, person * (visit == "post"))
        for person in range(1, 7)
        for visit in ("post", "pre", "later")
        for site in ("Fz", None)
    ]
    table = pd.DataFrame(rows, columns=["participant", "visit", "site", "value"])
    tests = run_tests(table, Design("visit", ["pre", "post"], by=["site"]))
    assert tests.median_change.tolist() == [3.5, 3.5] and tests.significant.all()
    assert len(run_tests(table, Design("visit", ["pre", "post", "later"]))) == 3
